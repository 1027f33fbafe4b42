import asyncio

import duckdb
import pytest

from gridbill.errors import GridbillError
from gridbill.office import lookups
from gridbill.reporting.core import Changes
from gridbill.reporting.database import Database
from gridbill.reporting.service import FILE
from gridbill_contracts.envelope import Envelope
from tests.reporting.stage import changed, document, payment


def left_alone(path):
    pass


def deleted(path):
    path.unlink()


def cut_short(path):
    path.write_bytes(path.read_bytes()[:5000])


def from_another_release(path):
    with duckdb.connect(path) as own:
        own.execute("UPDATE stored.progress SET edition = 'older'; DELETE FROM stored.entries")


@pytest.mark.parametrize("fate", [left_alone, deleted, cut_short, from_another_release])
async def test_a_restart_counts_everything_once_whatever_became_of_the_file(idle_stage, fate):
    stage = idle_stage
    await stage.open("A")
    await stage.issue(document("A-000001", "2025-01-01"))
    async with stage.serving() as service:
        assert (await lookups.statement(stage, "A")).balance == 115
    fate(service.path(FILE))
    await stage.pay("A", "2025-02-02", "15.00")
    async with stage.serving():
        assert (await lookups.statement(stage, "A")).balance == (await lookups.account(stage, "A")).balance == 100


async def test_a_rebuild_starts_from_nothing_and_no_answer_sees_it_half_done(idle_stage):
    stage = idle_stage
    await stage.open("A")
    await stage.issue(document("A-000001", "2025-01-01"))
    async with stage.serving() as service:
        await lookups.counts(stage)
    with duckdb.connect(service.path(FILE)) as own:
        own.execute("UPDATE stored.balances SET receivable = 1")

    async def read_on():
        return [(await lookups.statement(stage, "A")).balance for _ in range(15)]

    async with stage.serving():
        assert (await lookups.account(stage, "A")).balance == 1
        balances, *counts = await asyncio.gather(read_on(), lookups.rebuild(stage), lookups.rebuild(stage))
        assert (set(balances), [it.documents for it in counts]) == ({115}, [1, 1])
        assert (await lookups.account(stage, "A")).balance == 115


async def test_each_of_many_writers_reads_its_own_write(stage):
    async def pay_and_look(number):
        for count in range(1, 6):
            await stage.pay(number, "2025-02-02", "1.00")
            assert (await lookups.account(stage, number)).balance == -count

    await stage.open(*"ABCD")
    await asyncio.gather(*map(pay_and_look, "ABCD"))


def test_a_write_that_fails_leaves_neither_rows_nor_position():
    database, changes = Database(None), Changes()
    changes.take(1, "accounts", "0", Envelope(1, [changed("A")]))
    changes.take(2, "credit", "0", Envelope(1, [payment("A", "2025-01-01", "1.00")]))
    changes.added["bundles"] += [(1, ""), (1, "")]
    with pytest.raises(GridbillError, match="gridbill rebuild"):
        database.write(changes, 2)
    with database.snapshot() as cursor:
        assert cursor.execute("SELECT position, (SELECT count(*) FROM accounts) FROM stored.progress").fetchall() == [
            (0, 0)
        ]
    database.close()
