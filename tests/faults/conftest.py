import asyncio

import pytest

from gridbill.office import running
from gridbill.office.filing import import_file
from gridbill.office.opening import connect, open_store, reach
from gridbill.tariffs.shelf import Library
from tests.driving import Command, catch_up, held_open
from tests.faults.stores import COMMANDS, DATE, copy_store, outcome_of, settings_of, write_files


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """For each command, a folder as it stood before, and the outcome after."""
    folder, found = tmp_path_factory.mktemp("town"), {}
    write_files(folder)

    async def carry_out(verb, *arguments):
        async with open_store(settings_of(folder)) as office:
            if verb == "import":
                await import_file(office, arguments[0], folder / arguments[1])
            else:
                await getattr(running, verb)(office, DATE)
            await catch_up(office)  # so that the state which tests copy is always the same
            return await outcome_of(office)

    async def create():
        async with open_store(settings_of(folder)):
            pass

    asyncio.run(create())
    for name, command in COMMANDS.items():
        copy_store(folder, before := tmp_path_factory.mktemp(f"before-{name}"))
        found[name] = before, asyncio.run(carry_out(*command))
    return found


@pytest.fixture
def before(undisturbed, tmp_path):
    """Sets up the store as it stood before a command, and returns the outcome that the command must have."""

    def set_up(name, folder=tmp_path):
        copy_store(undisturbed[name][0], folder)
        return undisturbed[name][1]

    return set_up


@pytest.fixture
def gridbill(tmp_path):
    return Command(tmp_path, GRIDBILL_PARTITIONS="2")


@pytest.fixture
async def bare_office(settings):
    """A real server with the streams, and no service."""
    async with held_open(reach(settings)) as (reached, _), connect(reached, Library(), create=True) as office:
        yield office
