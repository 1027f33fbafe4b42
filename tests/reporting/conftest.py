import nats
import pytest

from gridbill.runtime.connection import connection_options
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import ensure_streams
from tests.reporting.stage import Stage


@pytest.fixture
async def idle_stage(tmp_path):
    async with embedded_server(Settings(), tmp_path) as settings:
        client = await nats.connect(**connection_options(settings, "test"))
        yield Stage(client, await ensure_streams(client, partitions=2, replicas=1), settings, tmp_path / "state")
        await client.close()


@pytest.fixture
async def stage(idle_stage):
    idle_stage.folder = None
    async with idle_stage.serving():
        yield idle_stage
