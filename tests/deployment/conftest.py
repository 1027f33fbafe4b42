import pytest

from gridbill.office import lookups, running
from gridbill.office.opening import open_store
from tests.deployment.collector import collecting
from tests.deployment.processes import RUN_DATES, Processes, import_town


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
async def billed_in_one_process(settings, tmp_path):
    """The town's documents after every run, from the embedded store."""
    async with open_store(settings) as office:
        await import_town(office, tmp_path)
        for date in RUN_DATES:
            await running.run(office, date)
        return (await lookups.documents(office)).items


@pytest.fixture
def collector():
    with collecting() as receiving:
        yield receiving
