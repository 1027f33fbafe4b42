"""Local state is a cache. Whatever becomes of it, no document may change."""

import contextlib
import shutil
import sqlite3

import pytest

from gridbill.errors import GridbillError
from gridbill.office import running
from gridbill.office.opening import open_store
from tests.faults.stores import DATE, outcome_of, settings_of


def deleted(path):
    path.unlink()


def overwritten(path):
    path.write_bytes(b"not a database " * 1000)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:5000])


async def rebilled(folder):
    async with open_store(settings_of(folder)) as office:
        await running.rebill(office, DATE)
        return await outcome_of(office)


@pytest.mark.parametrize("fate", [deleted, overwritten, cut_short])
async def test_files_that_cannot_be_opened_are_remade_from_the_log(before, tmp_path, fate):
    wanted = before("rebill")
    files = [*tmp_path.glob("store/state/*/*-0.sqlite"), *tmp_path.glob("store/state/*/ingest-reads.sqlite")]
    assert len(files) == 7
    for path in files:
        fate(path)
    assert await rebilled(tmp_path) == wanted


async def test_an_unreadable_value_stops_the_work_and_holds_no_account(before, gridbill, tmp_path):
    wanted = before("rebill")
    with contextlib.closing(sqlite3.connect(*tmp_path.glob("store/state/*/invoicing-0.sqlite"))) as state, state:
        for (table,) in state.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
            state.execute(f"UPDATE {table} SET value = x'c1' WHERE key LIKE 'H%'")
    with pytest.raises(GridbillError, match=r"local state is damaged .* `gridbill rebuild`"):
        await rebilled(tmp_path)
    gridbill("rebuild")
    assert await rebilled(tmp_path) == wanted


async def test_state_that_is_ahead_of_its_log_is_refused(before, undisturbed, tmp_path):
    before("rebill")
    shutil.rmtree(tmp_path / "store" / "log")
    shutil.copytree(undisturbed["run"][0] / "store" / "log", tmp_path / "store" / "log")
    with pytest.raises(GridbillError, match="messages that the log no longer holds"):
        await rebilled(tmp_path)
