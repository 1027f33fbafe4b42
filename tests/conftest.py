import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as property_settings
from hypothesis.internal.conjecture import providers

from gridbill.office.opening import open_store
from gridbill.runtime.settings import Settings
from tests.clerk import Clerk
from tests.driving import Command, held_open
from tests.nats_image import open_on_image

property_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
property_settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever of our modules are imported by then, so its examples would depend on
# the tests that ran before. It has no setting for this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def reference_dir():
    if not os.environ.get("GRIDBILL_REFERENCE_DIR"):
        pytest.skip("GRIDBILL_REFERENCE_DIR does not name a folder of reference data")
    return Path(os.environ["GRIDBILL_REFERENCE_DIR"]).resolve()


@pytest.fixture
def settings(tmp_path):
    return Settings(ahead_days=36500, data=str(tmp_path / "store"), partitions=2, patience_seconds=120)


@pytest.fixture
async def office(settings, tmp_path):
    """A real store with every service running: on the embedded server, or on request on the official NATS image."""
    store = open_on_image(settings, tmp_path) if os.environ.get("GRIDBILL_TEST_DOCKER") else open_store(settings)
    async with held_open(store) as opened:
        yield opened


@pytest.fixture
def gridbill(tmp_path):
    """Runs the real command in a folder of its own."""
    return Command(tmp_path)


@pytest.fixture
def clerk(office):
    return Clerk(office)
