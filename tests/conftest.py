import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_dir():
    if not os.environ.get("GRIDBILL_REFERENCE_DIR"):
        pytest.skip("GRIDBILL_REFERENCE_DIR does not name a folder of reference data")
    return Path(os.environ["GRIDBILL_REFERENCE_DIR"]).resolve()
