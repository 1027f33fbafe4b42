from typing import NamedTuple

import pytest

from tests.driving import Command
from tests.web.site import SUPPLIER, TOKEN, client, fill, serving


class Town(NamedTuple):
    address: str
    command: Command
    run: str


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A store that has billed July. Tests that share it change only accounts and tokens of their own."""
    command = Command(tmp_path_factory.mktemp("town"), GRIDBILL_PARTITIONS="2")
    with serving(command, GRIDBILL_TOKEN=TOKEN, **SUPPLIER) as (address, _), client(address, TOKEN) as api:
        yield Town(address, command, fill(api)["run"])


@pytest.fixture
def api(town):
    with client(town.address, TOKEN) as opened:
        yield opened
