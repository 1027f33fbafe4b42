"""Billing on the official NATS image. It uses a Docker engine only when asked to."""

import json
import os

import pytest
from msgspec.structs import replace

from gridbill.office import lookups, running, services, serving
from gridbill.office.opening import open_store
from gridbill.tariffs.shelf import Library
from tests.deployment.manifests import workloads
from tests.deployment.processes import RUN_DATES, import_town

pytestmark = pytest.mark.skipif(
    not os.environ.get("GRIDBILL_TEST_DOCKER"), reason="needs a Docker engine; set GRIDBILL_TEST_DOCKER=1 to use one"
)


@pytest.fixture
def nats_url(tmp_path):
    from testcontainers.core.container import DockerContainer

    config = {"max_payload": 8 << 20, "jetstream": {"store_dir": "/data", "sync_interval": "always"}}
    (tmp_path / "nats.conf").write_text(json.dumps(config))
    container = DockerContainer(workloads("small")["nats"]["spec"]["containers"][0]["image"])
    container.with_volume_mapping(str(tmp_path / "nats.conf"), "/nats.conf").with_exposed_ports(4222)
    with container.with_command("nats-server --config /nats.conf"):
        yield f"nats://{container.get_container_host_ip()}:{container.get_exposed_port(4222)}"


async def test_the_official_image_bills_as_the_embedded_server_does(
    nats_url, settings, tmp_path, billed_in_one_process
):
    settings = replace(settings, nats_url=nats_url)
    await serving.set_up(settings)
    async with (
        services.running(services.SERVICES, settings, folder=None, library=Library(), alone=False),
        open_store(settings) as office,
    ):
        await import_town(office, tmp_path)
        for date in RUN_DATES:
            await running.run(office, date)
        assert (await lookups.documents(office)).items == billed_in_one_process
