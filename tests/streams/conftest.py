import pytest
from msgspec.structs import replace

from gridbill.office.opening import connect, open_store, reach
from gridbill.runtime.meter_access import open_to_meters
from gridbill.tariffs.shelf import Library
from tests.driving import held_open
from tests.ports import reserved_port


@pytest.fixture
def doors(settings):
    """Settings with the meters' ports and password."""
    with reserved_port() as nats_port, reserved_port() as mqtt_port:
        yield open_to_meters(replace(settings, nats_port=nats_port, mqtt_port=mqtt_port))[0]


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
