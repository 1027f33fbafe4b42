import datetime as dt
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from gridbill.dates import SAST
from gridbill.demand import watching
from gridbill.office.opening import STATE_FOLDER, open_store
from gridbill_contracts import subjects
from gridbill_contracts.facts import MeterLink
from gridbill_contracts.warnings import ExceedanceCost
from tests.clerk import Clerk, amount, day, intervals
from tests.streams.meters import events, eventually, message, post

ITOU = {"nmd_kva": 500, "voltage": 11000}


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(watching, "PAUSE_SECONDS", 0.02)


async def warnings_of(office, account):
    return await events(office, subjects.warning(account, "*", "*"))


async def settled(office, account="A.1"):
    """An account's warnings, once a later one to another account shows that the watcher has seen everything."""
    marker = f"Z{await office.log.end_of('gridbill.>')}"
    await Clerk(office).open(marker, "ethekwini/itou", "2026-06-01", **ITOU)
    await post(office, message(f"M-{marker}", "2026-06-01T00:00", [300]))
    await eventually(lambda: warnings_of(office, marker))
    return await warnings_of(office, account)


def briefly(warnings):
    return [(warning.month.month, warning.level, warning.kva) for warning in warnings]


async def test_a_supply_is_warned_once_at_each_level_with_what_the_invoice_then_charges(office, clerk):
    await clerk.open("A.1", "ethekwini/itou", "2025-07-01", meters=["M1"], **ITOU)
    await post(office, message(kwh=[100, 224.99]))
    assert await settled(office) == []
    await post(office, message(start="2025-07-02T10:00", kwh=[225]))
    (near,) = await settled(office)
    assert (near.level, near.kva, near.at) == ("near", 450, dt.datetime(2025, 7, 2, 10, tzinfo=SAST))
    # At 525 kVA: 525 × 5% and 25 kVA, each at R53.00 plus the surcharge of 10.5%.
    assert near.cost == ExceedanceCost(Decimal(525), Decimal("1537.33"), Decimal("1464.13"), Decimal("3001.46"))
    await post(office, message(start="2025-07-02T11:00", kwh=[250]))
    await post(office, message(start="2025-07-03T10:00", kwh=[220], kvarh=[165]))
    await settled(office)
    await post(office, message(start="2025-07-04T10:00", kwh=[280]))
    await settled(office)
    await post(office, message(start="2025-07-05T10:00", kwh=[300]))
    warnings = await settled(office)
    assert briefly(warnings) == [(7, "near", 450), (7, "exceeded", 550), (7, "exceeded", 600)]
    assert warnings[-1].cost == ExceedanceCost(
        Decimal(600), Decimal("7027.80"), Decimal("5856.50"), Decimal("12884.30")
    )

    await clerk.send(
        intervals("M1", "2025-07-06", "2025-08-01", 100) + intervals("M1", "2025-07-01", "2025-07-05", 100)
    )
    await clerk.send(intervals("M1", "2025-07-05", "2025-07-06", 100, at={"2025-07-05 10:00": 600}))
    (invoice,) = await clerk.run("2025-08-01")
    assert amount(invoice, "excess_demand") * Decimal("1.105") == warnings[-1].cost.excess

    # July is billed now, and has raised the access charge to 600 kVA for good.
    await post(office, [message(start="2025-07-09T10:00", kwh=[400]), message(start="2025-08-01T10:00", kwh=[275])])
    (august,) = (await settled(office))[3:]
    assert (august.month, august.cost.excess, august.cost.access) == (day("2025-08-01"), Decimal("3513.90"), 0)


async def test_quarter_hours_meters_and_multipliers_add_up_when_the_last_piece_comes(office, clerk):
    links = [MeterLink("M1", day("2025-07-01"), multiplier=Decimal(40)), MeterLink("M2", day("2025-07-01"))]
    await clerk.open("A.1", "ethekwini/itou", "2025-07-01", meters=links, **ITOU)
    await post(office, message("M1", "2025-07-02T10:15", [5], minutes=15))
    await post(office, message("M2", "2025-07-02T10:00", [50]))
    await post(office, message("M2", "2025-07-03T10:00", [400], estimated=True))
    await post(office, message("M1", "2025-07-03T10:00", [1, 1], minutes=15))
    assert await settled(office) == []
    await post(office, message("M1", "2025-07-02T10:00", ["0.25"], minutes=15))
    assert briefly(await settled(office)) == [(7, "exceeded", 520)]


async def test_an_earlier_unbilled_month_moves_the_ratchet_and_a_month_without_a_book_has_no_cost(office, clerk):
    await clerk.open("A.1", "ethekwini/itou", "2025-06-01", meters=["M1"], **ITOU)
    await clerk.send(intervals("M1", "2025-07-01", "2025-07-02", 600))
    assert await settled(office) == []
    await post(office, [message(start="2025-06-10T10:00", kwh=[260]), message(start="2025-08-01T10:00", kwh=[275])])
    june, august = await settled(office)
    assert (june.kva, june.cost) == (520, None)
    assert (august.cost.excess, august.cost.access) == (Decimal("3513.90"), 0)
    await post(office, message(start="2025-07-20T10:00", kwh=[1]))
    assert briefly(await settled(office))[2:] == [(7, "exceeded", 600)]


async def test_a_lower_nmd_is_noticed_at_the_next_read(office, clerk):
    await clerk.open("A.1", "ethekwini/itou", "2025-07-01", meters=["M1"], **ITOU)
    await post(office, message(start="2025-08-01T10:00", kwh=[210]))
    assert await settled(office) == []
    await clerk.report("A.1", "2025-08-01", "terms_changed", "nmd_kva=400")
    await post(office, message(start="2025-08-02T10:00", kwh=[1]))
    assert briefly(await settled(office)) == [(8, "exceeded", 420)]


async def test_a_restart_or_a_lost_state_neither_repeats_nor_misses_a_warning(settings):
    async with open_store(settings) as office:
        await Clerk(office).open("A.1", "ethekwini/itou", "2025-07-01", meters=["M1"], **ITOU)
        await post(office, message(kwh=[230]))
        await settled(office)
        await post(office, message(start="2025-07-02T00:00", kwh=[260]))
    for _ in range(2):
        async with open_store(settings) as office:
            assert briefly(await settled(office)) == [(7, "near", 460), (7, "exceeded", 520)]
        shutil.rmtree(Path(settings.data, STATE_FOLDER))
