import datetime as dt
import random
from decimal import Decimal
from itertools import pairwise

import msgspec
import pytest

from gridbill.files.options import ReadOptions
from gridbill.office import lookups
from gridbill.office.filing import import_file
from gridbill.office.opening import scratch_store
from tests.clerk import Clerk, amount, by_period, day, intervals, quantity, shipped
from tests.driving import catch_up

DEARER = shipped(
    "ethekwini", "2025-07-01", ("start = 2025-07-01", "start = 2025-08-01"), ("327.95 c/kWh", "330.00 c/kWh")
)


@pytest.fixture
async def town(clerk):
    for account, tariff in (("HOME", "ethekwini/scale-4"), ("SHOP", "ethekwini/scale-1")):
        await clerk.open(account, tariff, "2025-07-01")
        await clerk.read(f"M-{account}", {"2025-07-01": 0, "2025-08-01": 100, "2025-09-01": 300})
    await clerk.run("2025-09-01")
    return clerk


async def test_a_backdated_book_corrects_only_the_periods_and_accounts_that_it_touches(town):
    await town.publish(DEARER)
    assert await town.run("2025-09-02") == []
    [stale] = await town.all(lookups.out_of_date)
    assert (stale.account, stale.start, stale.difference) == ("HOME", day("2025-08-01"), Decimal("4.71"))

    preview = await town.preview("2025-09-03")
    [note] = await town.rebill("2025-09-03")
    assert preview == [note]
    assert (note.number, note.type, note.corrects, note.total) == (
        "HOME-000003",
        "debit_note",
        "HOME-000002",
        stale.difference,
    )
    assert [(line.quantity, str(line.rate)) for line in note.lines] == [(-200, "3.2795"), (200, "3.3000")]
    assert await town.all(lookups.out_of_date) == []
    assert await town.rebill("2025-09-04") == await town.run("2025-09-04") == []
    assert await town.differences() == []


async def test_a_book_can_be_tried_without_publishing_it(town):
    await catch_up(town.office)
    before = await town.office.log.end_of("gridbill.>")
    assert [note.account for note in await town.preview("2025-09-03", book=(DEARER, "dearer.toml"))] == ["HOME"]
    assert await town.office.log.end_of("gridbill.>") == before
    assert await town.rebill("2025-09-03") == []


async def test_one_account_can_be_rebilled_alone(town):
    for account in ("HOME", "SHOP"):
        await town.read(f"M-{account}", {"2025-08-01": 150})
    notes = await town.rebill("2025-09-03", accounts=["SHOP"])
    assert [(note.account, quantity(note, "energy"), note.reason) for note in notes] == [
        ("SHOP", 50, "Reads were corrected"),
        ("SHOP", -50, "Reads were corrected"),
    ]
    await town.run("2025-09-04")
    assert {stale.account for stale in await town.all(lookups.out_of_date)} == {"HOME"}


async def test_a_correction_that_is_taken_back_leaves_nothing_out_of_date(town):
    await town.read("M-HOME", {"2025-09-01": 350})
    await town.run("2025-09-02")
    assert len(await town.all(lookups.out_of_date)) == 1
    await town.read("M-HOME", {"2025-09-01": 300})
    await town.run("2025-09-03")
    assert await town.all(lookups.out_of_date) == []


async def test_lowering_one_january_half_hour_credits_every_month_whose_ratchet_it_set(clerk, reference_dir):
    await clerk.publish(shipped("ethekwini", "2025-07-01", ("start = 2025-07-01", "start = 2018-01-01")))
    await clerk.open("STEEL", "ethekwini/itou", "2018-01-01", nmd_kva=560, voltage="11kV")
    path = reference_dir / "meter-data/steel-plant-2018.csv"
    await import_file(clerk.office, "reads", path, options=ReadOptions(meter="M-STEEL"))
    invoices = await clerk.run("2019-01-01")
    peak = invoices[0].metering.maximum_at.replace(tzinfo=None)
    await clerk.send(intervals("M-STEEL", str(peak), str(peak + dt.timedelta(minutes=30)), 100, revision=1, varh=0))

    assert await clerk.run("2019-01-02") == []
    notes = await clerk.rebill("2019-01-03")
    assert [(note.type, note.corrects) for note in notes] == [("credit_note", invoice.number) for invoice in invoices]
    assert amount(notes[0], "energy") < 0 and not any(amount(note, "energy") for note in notes[1:])
    highest = Decimal(0)
    for note in notes:
        highest = max(highest, note.metering.maximum_kva)
        assert quantity(note, "access") == highest - Decimal("661.30")


def final_facts(chance):
    """Facts for three accounts, as steps that a clerk can take in any order once the accounts are open."""
    steps = [lambda clerk: clerk.publish(DEARER)]
    for event in (
        ("WORKS", "2025-09-01", "terms_changed", "nmd_kva=300"),
        ("WORKS", f"2025-10-{chance.randint(2, 28):02}", "terms_changed", "voltage=400"),
        ("SHOP", f"2025-08-{chance.randint(2, 28):02}", "tariff_changed", "ethekwini/scale-1"),
        ("SHOP", f"2025-11-{chance.randint(2, 28):02}", "closed"),
    ):
        steps.append(lambda clerk, event=event: clerk.report(*event))
    for meter in ("M-WORKS", "M-SHOP"):
        cuts = sorted({0, 153, *chance.sample(range(153), 6)})
        for first, last in pairwise(str(day("2025-07-01") + dt.timedelta(days)) for days in cuts):
            series = intervals(meter, first, last, chance.uniform(50, 250), varh=chance.randint(0, 60_000))
            steps.append(lambda clerk, series=series: clerk.send(series))
        for revision in (1, 2, 3):
            at = f"2025-{chance.randint(7, 11):02}-{chance.randint(1, 2):02} 10:"
            series = intervals(meter, at + "00", at + "30", chance.uniform(100, 700), revision=revision)
            steps.append(lambda clerk, series=series: clerk.send(series))
    for month, revision in [*((month, 0) for month in range(7, 13)), (9, 1)]:
        reading = {f"2025-{month:02}-01": 400 * month + chance.randint(0, 300)}
        steps.append(lambda clerk, reading=reading, revision=revision: clerk.read("M-HOME", reading, revision=revision))
    return steps


async def open_accounts(clerk):
    await clerk.open("WORKS", "ethekwini/itou", "2025-07-01", nmd_kva=500, voltage=11000)
    await clerk.open("SHOP", "ethekwini/ctou", "2025-07-01")
    await clerk.open("HOME", "ethekwini/scale-4", "2025-07-01")


@pytest.mark.parametrize("seed", range(8))
async def test_any_order_and_repetition_of_facts_adds_up_to_one_fresh_billing(clerk, settings, seed):
    chance = random.Random(seed)
    steps = final_facts(chance)
    shuffled = steps + chance.sample(steps, 8)
    chance.shuffle(shuffled)
    await open_accounts(clerk)
    for place, step in enumerate(shuffled):
        await step(clerk)
        date = str(day("2025-08-01") + dt.timedelta(place * 120 // len(shuffled)))
        if chance.random() < 0.4:
            await (clerk.run if chance.random() < 0.7 else clerk.rebill)(date)
    await clerk.run("2025-12-01")
    await clerk.rebill("2025-12-01")
    documents = await clerk.documents()

    async with scratch_store(settings) as office:
        fresh = Clerk(office)
        await open_accounts(fresh)
        for step in steps:
            await step(fresh)
        invoices = await fresh.run("2025-12-01")
    expected = by_period(invoices)
    billed = {period: sums for period, sums in by_period(documents).items() if sums}
    # A billed period keeps its dates. Where a read came too late to end one, the fresh billing has two periods in its
    # place, which round separately, so there the energy must agree to the watt-hour instead.
    for invoice in (d for d in documents if d.account == "HOME" and d.type == "invoice"):
        inside = [d for d in invoices if d.account == "HOME" and invoice.start <= d.start < invoice.end]
        if len(inside) > 1:
            own = [d for d in documents if invoice.number in (d.number, d.corrects)]
            assert sum(quantity(d, "energy") for d in own) == sum(quantity(d, "energy") for d in inside)
            del billed["HOME", invoice.start]
            for other in inside:
                del expected["HOME", other.start]
    assert billed == expected
    assert len(expected) >= 10
    assert await clerk.differences() == []


async def test_following_a_rebill_does_not_reread_the_run_before_it(town):
    for number in range(40):
        await town.open(f"A{number}", "ethekwini/scale-4", "2025-07-01")
        await town.read(f"M-A{number}", {"2025-07-01": 0, "2025-08-01": 100})
    earlier = msgspec.json.encode(await town.run("2025-09-02"))
    received = town.office.log.client.stats["in_bytes"]
    assert await town.rebill("2025-09-03", accounts=["HOME"]) == []
    assert town.office.log.client.stats["in_bytes"] - received < len(earlier)
