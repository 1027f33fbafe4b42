import pytest

from gridbill.office.opening import connect, open_store, reach
from gridbill.runtime.meter_access import open_to_meters
from gridbill.tariffs.shelf import Library
from tests.driving import held_open


@pytest.fixture
def doors(settings):
    """Settings with the meters' ports and password."""
    return open_to_meters(settings, any_ports=True)[0]


@pytest.fixture
async def listening(doors):
    """A store as `gridbill up` opens it."""
    async with held_open(open_store(doors, share=True)) as office:
        yield office


@pytest.fixture
async def unattended(doors):
    """A store that takes messages, with no service running."""
    async with (
        held_open(reach(doors, share=True)) as (reached, _),
        held_open(connect(reached, Library(), create=True)) as office,
    ):
        yield office
