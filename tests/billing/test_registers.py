from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from tests.clerk import amount, by_period, day, intervals, quantity, shipped


def spans(documents):
    return [(str(d.start), str(d.end), d.metering.kwh) for d in documents]


async def test_the_bill_printed_in_ethekwinis_book(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-18")
    await clerk.read("M-A1", {"2025-07-18": 24556, "2025-08-15": 24739})
    [invoice] = await clerk.run("2025-08-21")
    assert (invoice.number, invoice.due) == ("A1-000001", day("2025-09-11"))
    assert [str(figure) for figure in (invoice.subtotal, invoice.vat, invoice.total)] == ["600.15", "90.02", "690.17"]


async def test_reads_that_came_before_the_account_are_billed_once_it_opens(clerk):
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-01": 100})
    assert await clerk.run("2025-08-02") == []
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    assert spans(await clerk.run("2025-08-03")) == [("2025-07-01", "2025-08-01", 100)]


async def test_an_unread_register_waits_a_week_is_estimated_and_is_put_right_by_the_next_run(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 1000, "2025-08-01": 1310})
    await clerk.run("2025-08-01")
    assert await clerk.run("2025-09-07") == []
    estimates = await clerk.run("2025-09-08") + await clerk.run("2025-10-08")
    assert spans(estimates) == [("2025-08-01", "2025-09-01", 310), ("2025-09-01", "2025-10-01", 300)]
    assert all(invoice.estimated for invoice in estimates)

    await clerk.read("M-A1", {"2025-11-01": 1310 + 92 * 5})
    august, september, october = await clerk.run("2025-11-01")
    assert [(n.type, n.corrects, quantity(n, "energy")) for n in (august, september)] == [
        ("credit_note", "A1-000002", 155 - 310),
        ("credit_note", "A1-000003", 150 - 300),
    ]
    assert august.reason == "Actual reads replaced estimates"
    assert (october.metering.kwh, october.estimated) == (155, False)
    uses = [each.metering.registers[0] for each in (*estimates, august, september, october)]
    assert [(use.opening_basis, use.closing_basis) for use in uses] == [
        ("read", "estimated"),
        ("estimated", "estimated"),
        ("read", "interpolated"),
        ("interpolated", "interpolated"),
        ("interpolated", "read"),
    ]
    assert await clerk.differences() == []


async def test_a_meter_whose_reading_day_moves_is_not_estimated_for_ever(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-01": 310})
    await clerk.run("2025-09-08")
    await clerk.read("M-A1", {"2025-09-10": 510})
    assert [note.type for note in await clerk.run("2025-10-08")] == ["credit_note"]
    await clerk.read("M-A1", {"2025-10-10": 810})
    assert spans(await clerk.run("2025-10-10")) == [("2025-09-01", "2025-10-10", 45 + 300)]


async def test_a_late_read_inside_an_estimated_period_is_acted_on_by_the_next_run(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-01": 310})
    await clerk.run("2025-10-08")
    await clerk.read("M-A1", {"2025-08-30": 410})
    # 410 kWh in 60 days makes 14 kWh of August's last two days, and 205 of September.
    assert spans(await clerk.run("2025-10-09")) == [
        ("2025-08-01", "2025-09-01", 114),
        ("2025-09-01", "2025-10-01", 205),
    ]
    assert await clerk.rebill("2025-10-10") == []


async def test_a_read_dated_after_the_run_does_not_end_a_period_early(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-04": 340})
    assert await clerk.run("2025-08-02") == []
    assert spans(await clerk.run("2025-08-04")) == [("2025-07-01", "2025-08-04", 340)]


async def test_free_units_that_are_also_a_block_are_one_line(clerk):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01")
    await clerk.read("M-A1", {"2017-07-01": 0, "2017-08-01": 500})
    [invoice] = await clerk.run("2017-08-01")
    assert [(line.quantity, str(line.amount)) for line in invoice.lines] == [(100, "0.00"), (400, "422.64")]


async def test_an_account_read_on_the_31st_keeps_its_day_through_february(clerk):
    await clerk.publish(shipped("ethekwini", "2025-07-01", ("end = 2026-07-01", "end = 2028-07-01")))
    await clerk.open("A1", "ethekwini/scale-4", "2027-12-31")
    await clerk.read("M-A1", {"2027-12-31": 0, "2028-01-31": 310})
    assert spans(await clerk.run("2028-06-08")) == [
        ("2027-12-31", "2028-01-31", 310),
        ("2028-01-31", "2028-02-29", 290),
        ("2028-02-29", "2028-03-31", 310),
        ("2028-03-31", "2028-04-30", 300),
        ("2028-04-30", "2028-05-31", 310),
    ]


async def test_a_new_years_rates_split_the_period_by_days(clerk):
    dates = ("end = 2026-07-01", "end = 2027-07-01"), ("start = 2025-07-01", "start = 2026-07-01")
    await clerk.publish(shipped("ethekwini", "2025-07-01", *dates, ("327.95 c/kWh", "400.00 c/kWh")))
    await clerk.open("A1", "ethekwini/scale-4", "2026-06-21")
    await clerk.read("M-A1", {"2026-06-21": 0, "2026-07-21": 300})
    [invoice] = await clerk.run("2026-07-21")
    assert [(n.quantity, str(n.amount)) for n in invoice.lines] == [(100, "327.95"), (200, "800.00")]


async def test_a_register_read_daily_is_still_billed_monthly(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {f"2025-07-{n:02}": n for n in range(1, 32)} | {"2025-08-01": 32, "2025-08-02": 33})
    assert await clerk.run("2025-07-28") == []
    assert spans(await clerk.run("2025-08-02")) == [("2025-07-01", "2025-08-01", 31)]


async def test_monthly_charges_fall_twice_on_two_months_between_reads(clerk):
    await clerk.open("A1", "ethekwini/scale-1", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-09-02": 100, "2025-10-17": 200})
    assert [quantity(invoice, "service") for invoice in await clerk.run("2025-10-17")] == [2, 1]


@pytest.mark.parametrize(
    ("terms", "readings"), [({}, (99950, 20)), ({"dials": 5}, (80000, 20)), ({"dials": 5}, (99950, 10000))]
)
async def test_a_register_that_goes_backwards_is_held_until_it_is_corrected(clerk, terms, readings):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01", **terms)
    await clerk.open("A2", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": readings[0], "2025-08-01": readings[1]})
    await clerk.read("M-A2", {"2025-07-01": 0, "2025-08-01": 5})
    assert [invoice.account for invoice in await clerk.run("2025-08-01")] == ["A2"]
    assert "went backwards" in (await clerk.held())["A1"]
    assert await clerk.run("2025-07-20") == []  # too early to reach the period, so it proves nothing
    assert "went backwards" in (await clerk.held())["A1"]
    await clerk.read("M-A1", {"2025-08-01": readings[0] + 30})
    assert spans(await clerk.run("2025-08-02")) == [("2025-07-01", "2025-08-01", 30)]
    assert await clerk.held() == {}


async def test_an_unread_register_without_history_is_held_and_with_a_former_systems_is_estimated(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0})
    assert await clerk.run("2025-08-08") == []
    assert "no history" in (await clerk.held())["A1"]
    await clerk.report("A1", "2025-06-01", "demand_history", "kwh=600")
    assert spans(await clerk.run("2025-08-09")) == [("2025-07-01", "2025-08-01", 620)]


async def test_a_replaced_meter_and_its_successor_share_one_invoice(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.report("A1", "2025-07-20", "meter_replaced", "NEW multiplier=10")
    await clerk.read("M-A1", {"2025-07-01": 5000, "2025-07-20": 5190})
    await clerk.read("NEW", {"2025-07-20": 0, "2025-08-01": 12})
    [invoice] = await clerk.run("2025-08-01")
    assert [(use.meter, use.used) for use in invoice.metering.registers] == [("M-A1", 190), ("NEW", 120)]


async def test_a_register_replaced_by_an_interval_meter_moves_to_calendar_months(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-05")
    await clerk.report("A1", "2025-07-21", "meter_replaced", "SMART")
    await clerk.read("M-A1", {"2025-07-05": 0, "2025-07-21": 160})
    await clerk.send(intervals("SMART", "2025-07-21", "2025-09-01", 1))
    assert spans(await clerk.run("2025-09-01")) == [
        ("2025-07-05", "2025-07-21", 160),
        ("2025-07-21", "2025-08-01", 11 * 24),
        ("2025-08-01", "2025-09-01", 31 * 24),
    ]


@pytest.mark.parametrize("closed_first", [True, False])
async def test_a_new_tenant_takes_over_the_meter_and_no_unit_is_billed_twice(clerk, closed_first):
    await clerk.open("OLD", "ethekwini/scale-4", "2025-07-01", meters=["M1"])
    if closed_first:
        await clerk.report("OLD", "2025-07-11", "closed")
    opened = await clerk.open("NEW", "ethekwini/scale-4", "2025-07-11", meters=["M1"])
    assert bool(opened.warnings) != closed_first
    await clerk.read("M1", {"2025-07-01": 0, "2025-08-10": 400})
    assert spans(await clerk.run("2025-08-20")) == [
        ("2025-07-11", "2025-08-10", 300),
        ("2025-07-01", "2025-07-11", 100),
    ]
    assert list(await clerk.held()) == ([] if closed_first else ["OLD"])


async def test_two_accounts_cannot_start_on_one_meter(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01", meters=["M1"])
    with pytest.raises(BadInput, match="at once"):
        await clerk.open("A2", "ethekwini/scale-4", "2025-07-01", meters=["M1"])


async def test_several_registers_on_one_account_are_added_up(clerk):
    await clerk.open("A1", "ethekwini/scale-1", "2025-07-01", meters=["M1", "M2"])
    await clerk.read("M1", {"2025-07-01": 0, "2025-08-01": 100})
    await clerk.read("M2", {"2025-07-01": 0})
    assert await clerk.run("2025-08-02") == []
    await clerk.read("M2", {"2025-08-01": 50})
    [invoice] = await clerk.run("2025-08-03")
    assert (invoice.metering.kwh, quantity(invoice, "service")) == (150, 1)


async def test_a_backdated_closing_cancels_what_was_billed_after_it(clerk):
    await clerk.open("A1", "ethekwini/scale-1", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-01": 310, "2025-09-01": 620})
    await clerk.run("2025-09-01")
    await clerk.report("A1", "2025-07-11", "closed")
    assert await clerk.run("2025-09-02") == []
    await clerk.rebill("2025-09-03")
    periods = by_period(await clerk.documents())
    assert periods["A1", day("2025-07-01")]["energy"] == Decimal("370.32")
    assert periods["A1", day("2025-08-01")] == {}


async def test_a_multi_rate_meter_with_a_kva_register_carries_a_time_of_use_tariff(clerk):
    await clerk.open("A1", "ethekwini/ctou", "2025-09-01")
    for register, used in {"peak": 100, "standard": 200, "off-peak": 300}.items():
        await clerk.read("M-A1", {"2025-09-01": 0, "2025-10-01": used}, register)
    await clerk.read("M-A1", {"2025-10-01": 60}, "kva")
    [invoice] = await clerk.run("2025-10-01")
    assert amount(invoice, "energy") == Decimal("316.82") + Decimal("509.74") + Decimal("444.78")
    assert quantity(invoice, "demand") == 60


async def test_a_single_register_cannot_carry_a_time_of_use_tariff(clerk):
    await clerk.open("A1", "ethekwini/rtou", "2025-09-01")
    await clerk.read("M-A1", {"2025-09-01": 0, "2025-10-01": 100})
    assert await clerk.run("2025-10-01") == []
    assert "a register for each of" in (await clerk.held())["A1"]


async def test_an_event_that_only_the_ledger_can_refuse_is_refused_before_it_is_recorded(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    before = await clerk.office.log.end_of("gridbill.log.facts.*")
    with pytest.raises(BadInput, match="no meter-test fee"):
        await clerk.report("A1", "2025-07-05", "fee_waived", "meter-test reason=goodwill")
    assert await clerk.office.log.end_of("gridbill.log.facts.*") == before
