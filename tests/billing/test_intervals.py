from decimal import Decimal

import pytest

from gridbill.ingest.usage import kva_of
from gridbill.office import lookups, rehearsing
from tests.clerk import amount, day, intervals, quantity

JULY = ("2025-07-01", "2025-08-01")


@pytest.fixture
async def factory(clerk):
    await clerk.open("A1", "ethekwini/itou", "2025-07-01", nmd_kva=500, voltage=11000)
    return clerk


@pytest.mark.parametrize(("va", "kva"), [(1004, "1.00"), (1005, "1.01"), (0, "0.00"), (999_999_995, "1000000.00")])
def test_kva_rounds_half_up(va, kva):
    assert str(kva_of(va * va)) == kva


@pytest.mark.parametrize("minutes", [5, 10, 15, 20, 30, 60])
async def test_every_interval_length_gives_the_same_month(factory, minutes):
    await factory.send(intervals("M-A1", *JULY, 120, minutes=minutes, varh=1500 * minutes))
    [invoice] = await factory.run("2025-08-01")
    assert (invoice.metering.kwh, invoice.metering.maximum_kva) == (120 * 24 * 31, 150)
    assert any("hourly" in remark for remark in invoice.metering.remarks) == (minutes in (20, 60))


async def test_daily_reads_carry_a_flat_tariff_but_not_a_demand_one(factory):
    await factory.open("A2", "ethekwini/scale-4", "2025-07-01")
    await factory.send([*intervals("M-A1", *JULY, 1, minutes=1440), *intervals("M-A2", *JULY, 1.0000417, minutes=1440)])
    [invoice] = await factory.run("2025-08-01")
    assert (invoice.account, invoice.metering.kwh) == ("A2", Decimal("24.001") * 31)
    assert "at least hourly" in (await factory.held())["A1"]


async def test_a_short_gap_waits_a_week_and_is_then_interpolated_without_setting_demand(factory):
    gap = [("2025-07-10 10:00", "2025-07-10 11:30")]
    await factory.send(intervals("M-A1", *JULY, 100, at={"2025-07-10 11:30": 300}, without=gap))
    assert await factory.run("2025-08-07") == []
    [invoice] = await factory.run("2025-08-08")
    assert invoice.estimated
    assert invoice.metering.kwh == 100 * 24 * 31 + (50 + 100 + 150 + 200) / Decimal(2)

    await factory.send(intervals("M-A1", *gap[0], 400))
    [note] = await factory.run("2025-08-09")
    assert (note.type, note.estimated, quantity(note, "demand")) == ("debit_note", False, 100)


async def test_a_long_gap_copies_the_nearest_day_of_its_kind_and_the_earlier_on_a_tie(factory):
    loads = {"2025-07-05 12:00": 200, "2025-07-19 12:00": 400, "2025-07-11 12:00": 450}
    await factory.send(intervals("M-A1", *JULY, 100, at=loads, without=[("2025-07-12", "2025-07-13")]))
    [invoice] = await factory.run("2025-08-08")
    assert invoice.metering.kwh == 100 * 24 * 31 + (100 + 300 + 350 + 100) / Decimal(2)


async def test_a_first_month_that_is_mostly_missing_is_held(factory):
    await factory.send(intervals("M-A1", "2025-07-01", "2025-07-25", 100))
    assert await factory.run("2025-08-08") == []
    assert "over 20%" in (await factory.held())["A1"]


async def test_tshwane_deems_an_unread_months_demand_from_the_three_before(clerk):
    await clerk.open("A1", "tshwane/8", "2020-07-01")
    peaks = {"2020-07-07 09:00": 900, "2020-08-04 09:00": 500, "2020-09-08 09:00": 400}
    await clerk.send(intervals("M-A1", "2020-07-01", "2020-11-01", 200, at=peaks))
    invoices = await clerk.run("2020-12-08")
    assert [quantity(invoice, "demand") for invoice in invoices] == [900, 500, 400, 200, Decimal("0.6") * 500]
    assert (invoices[-1].estimated, invoices[-1].metering.kwh) == (True, 200 * 24 * 30)


async def test_an_actual_beats_an_estimate_then_the_higher_revision_then_the_later(factory):
    slot = ("2025-07-10 10:00", "2025-07-10 10:30")
    await factory.send(intervals("M-A1", *JULY, 100))
    await factory.send(intervals("M-A1", *slot, 200, revision=1))
    await factory.send(intervals("M-A1", *slot, 220, revision=1, minutes=15))
    await factory.send(intervals("M-A1", *slot, 400, revision=9, estimated=1))
    await factory.send(intervals("M-A1", *JULY, 100))
    [invoice] = await factory.run("2025-08-01")
    assert (invoice.metering.maximum_kva, invoice.estimated) == (220, False)


async def test_a_senders_estimate_is_billed_at_once_but_sets_no_demand(factory):
    slot = ("2025-07-10 10:00", "2025-07-10 10:30")
    await factory.send([*intervals("M-A1", *JULY, 100, without=[slot]), *intervals("M-A1", *slot, 900, estimated=1)])
    [invoice] = await factory.run("2025-08-01")
    assert (invoice.metering.kwh, invoice.metering.maximum_kva, invoice.estimated) == (74400 + 400, 100, True)


async def test_negative_reads_and_spikes_are_set_aside_until_a_clerk_accepts_the_spike(factory):
    await factory.send(intervals("M-A1", *JULY, 100, at={"2025-07-03 10:00": -5, "2025-07-10 10:00": 90_000}))
    [invoice] = await factory.run("2025-08-08")
    assert (invoice.metering.kwh, invoice.metering.maximum_kva, invoice.estimated) == (74400, 100, True)
    exceptions = str((await lookups.report(factory.office, "exceptions")).rows)
    assert "negative" in exceptions and "impossibly large" in exceptions
    await factory.report("A1", "2025-07-10", "reads_accepted")
    [note] = await factory.run("2025-08-09")
    assert note.metering.maximum_kva == 90_000


async def test_a_first_part_month_takes_fixed_charges_by_days_and_demand_whole(clerk):
    await clerk.open("A1", "ethekwini/itou", "2025-09-21", nmd_kva=500, voltage=11000)
    await clerk.send(intervals("M-A1", "2025-09-01", "2025-10-01", 100, at={"2025-09-10 10:00": 900}))
    [invoice] = await clerk.run("2025-10-01")
    assert (amount(invoice, "service"), quantity(invoice, "demand")) == (Decimal("2395.51"), 100)
    assert quantity(invoice, "access") == 500


async def test_a_change_of_tariff_shares_the_months_demand_by_days(clerk):
    await clerk.open("A1", "ethekwini/itou", "2025-09-01", nmd_kva=500, voltage=11000)
    await clerk.report("A1", "2025-09-11", "tariff_changed", "ethekwini/ctou")
    await clerk.send(intervals("M-A1", "2025-09-01", "2025-10-01", 60, at={"2025-09-02 10:00": 90}))
    [invoice] = await clerk.run("2025-10-01")
    assert [(n.quantity, str(n.rate)) for n in invoice.lines if n.kind == "demand"] == [(30, "154.35"), (60, "137.04")]
    assert invoice.metering.kwh == quantity(invoice, "energy") == 60 * 24 * 30 + 15


async def test_an_unmetered_supply_is_billed_on_its_formula(clerk):
    await clerk.open("A1", "ekurhuleni/f-traffic-lights", "2017-09-01", meters=[], lights=1)
    [invoice] = await clerk.run("2017-10-01")
    assert (invoice.metering.basis, invoice.metering.kwh) == ("unmetered", Decimal("74.004"))


async def test_the_month_so_far_is_priced_and_nothing_is_recorded(factory):
    await factory.send(intervals("M-A1", "2025-07-01", "2025-07-11", 100))
    [so_far] = await rehearsing.so_far(factory.office, "A1")
    assert (so_far.end, so_far.metering.kwh) == (day("2025-07-11"), 24000)
    await factory.send(intervals("M-A1", "2025-07-11", "2025-08-01", 100))
    assert [(d.number, d.end) for d in await factory.run("2025-08-01")] == [("A1-000001", day("2025-08-01"))]


async def test_a_multiplier_applies_from_its_date_to_energy_demand_and_the_load_shown(factory):
    await factory.report("A1", "2025-07-11", "terms_changed", "multiplier=2.5")
    await factory.send(intervals("M-A1", *JULY, 100, without=[("2025-07-31 23:30", "2025-08-01")]))
    [invoice] = await factory.run("2025-08-08")
    assert (invoice.metering.kwh, invoice.metering.maximum_kva) == (24 * (10 * 100 + 21 * 250), 250)
    load = await rehearsing.load(factory.office, "A1", *map(day, JULY))
    assert (load.wh[0], load.wh[-2], load.wh[-1]) == (50_000, 125_000, None)
