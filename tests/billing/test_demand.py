from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill_contracts.facts import MeterLink
from tests.clerk import day, intervals, quantity

ITOU = {"tariff": "ethekwini/itou", "start": "2025-07-01", "voltage": 11000}


def access(documents):
    return [quantity(document, "access") for document in documents]


async def test_exceeding_the_nmd_raises_access_for_good_and_is_charged_once(clerk):
    await clerk.open("A1", **ITOU, nmd_kva=500)
    await clerk.send(intervals("M-A1", "2025-07-01", "2025-10-01", 100, at={"2025-08-03 03:00": 600}))
    invoices = await clerk.run("2025-10-01")
    assert access(invoices) == [500, 600, 600]
    assert [quantity(invoice, "excess_demand") for invoice in invoices] == [0, 120, 0]
    assert [quantity(invoice, "demand") for invoice in invoices] == [100, 100, 100]


async def test_history_from_a_former_system_starts_the_ratchet(clerk):
    await clerk.open("A1", **ITOU, nmd_kva=500)
    await clerk.report("A1", "2023-02-01", "demand_history", "kva=640")
    await clerk.send(intervals("M-A1", "2025-07-01", "2025-09-01", 100))
    assert access(await clerk.run("2025-08-01") + await clerk.run("2025-09-01")) == [640, 640]


async def test_a_raised_nmd_prevents_the_excess_charge(clerk):
    await clerk.open("A1", **ITOU, nmd_kva=500)
    await clerk.report("A1", "2025-08-01", "terms_changed", "nmd_kva=700")
    await clerk.send(intervals("M-A1", "2025-07-01", "2025-09-01", 100, at={"2025-08-05 10:00": 650}))
    invoices = await clerk.run("2025-09-01")
    assert (access(invoices), quantity(invoices[1], "excess_demand")) == ([500, 700], 0)


async def test_a_reduction_waits_for_its_notice_and_is_allowed_once_a_year(clerk):
    await clerk.open("A1", **ITOU, nmd_kva=500)
    with pytest.raises(BadInput, match="at least 3"):
        await clerk.report("A1", "2025-07-10", "nmd_reduction_requested", "400 notice_months=2")
    await clerk.report("A1", "2025-07-10", "nmd_reduction_requested", "400")
    assert (await clerk.office.account("A1")).contracts[-1].start == day("2026-08-01")
    with pytest.raises(BadInput, match="12 months apart"):
        await clerk.report("A1", "2026-01-01", "nmd_reduction_requested", "300")
    with pytest.raises(BadInput, match="no reduction"):
        await clerk.report("A1", "2027-01-01", "nmd_reduction_requested", "450")


async def test_exceeding_a_reduced_nmd_rebills_access_from_the_reduction_in_the_next_run(clerk):
    await clerk.open("A1", **ITOU, nmd_kva=500)
    await clerk.report("A1", "2025-07-01", "nmd_reduction_requested", "300 notice_months=3")
    peaks = {"2025-07-08 10:00": 550, "2025-12-09 10:00": 360}
    await clerk.send(intervals("M-A1", "2025-07-01", "2026-02-01", 100, at=peaks))
    assert access(await clerk.run("2025-12-01")) == [550, 550, 550, 300, 300]

    october, november, december = await clerk.run("2026-01-01")
    assert [(note.type, note.start.month, quantity(note, "access")) for note in (october, november)] == [
        ("debit_note", 10, 60),
        ("debit_note", 11, 60),
    ]
    assert "reduced NMD" in october.reason and not quantity(october, "excess_demand")
    assert (quantity(december, "access"), quantity(december, "excess_demand")) == (360, 72)
    assert access(await clerk.run("2026-02-01")) == [360]
    assert await clerk.rebill("2026-02-02") == []


@pytest.mark.parametrize(
    ("first_kw", "second_at", "expected"),
    [
        (280, "2025-07-09 10:00", (500, 0)),
        (330, "2025-07-09 10:00", (530, "31.80")),
        (340, "2025-07-08 10:00", (540, "43.20")),
    ],
    ids=["apart and within their own", "one point over its own", "together over the sum"],
)
async def test_points_of_delivery_share_their_nmds_but_none_may_pass_its_own(clerk, first_kw, second_at, expected):
    points = [MeterLink(meter, day("2025-07-01"), nmd_kva=Decimal(kva)) for meter, kva in (("P1", 300), ("P2", 200))]
    await clerk.open("A1", **ITOU, meters=points)
    await clerk.send(intervals("P1", "2025-07-01", "2025-08-01", 50, at={"2025-07-08 10:00": first_kw}))
    await clerk.send(intervals("P2", "2025-07-01", "2025-08-01", 50, at={second_at: 200}))
    [invoice] = await clerk.run("2025-08-01")
    assert (quantity(invoice, "access"), quantity(invoice, "excess_demand")) == tuple(map(Decimal, expected))


@pytest.fixture
async def ekurhuleni(clerk):
    await clerk.open("A1", "ekurhuleni/e", "2017-07-01", voltage=11000)
    return clerk


async def test_a_rolling_nac_forgets_a_peak_after_twelve_months_and_ignores_off_peak_hours(ekurhuleni):
    await ekurhuleni.report("A1", "2016-09-01", "demand_history", "kva=400")
    await ekurhuleni.send(intervals("M-A1", "2017-07-01", "2017-10-01", 100, at={"2017-07-02 03:00": 900}))
    assert access(await ekurhuleni.run("2017-10-01")) == [400, 400, 100]


async def test_a_rolling_nac_can_be_reduced_early_and_an_overshoot_exempted(ekurhuleni):
    peaks = {"2017-07-04 10:00": 600, "2017-12-05 10:00": 700}
    await ekurhuleni.report("A1", "2017-08-01", "nac_reduction_requested", "200 notice_months=3")
    await ekurhuleni.report("A1", "2017-12-05", "demand_exempted")
    await ekurhuleni.send(intervals("M-A1", "2017-07-01", "2018-02-01", 100, at=peaks))
    invoices = await ekurhuleni.run("2018-02-01")
    assert access(invoices) == [600, 600, 600, 600, 200, 200, 200]
    assert quantity(invoices[5], "demand") == 700


async def test_a_rolling_nac_falls_away_after_three_idle_months(clerk):
    await clerk.open("A1", "ekurhuleni/d", "2017-07-01", voltage=11000)
    for span, kw in (
        (("2017-07-01", "2017-08-01"), 1200),
        (("2017-08-01", "2017-12-01"), 0),
        (("2017-12-01", "2018-01-01"), 300),
    ):
        await clerk.send(intervals("M-A1", *span, kw))
    invoices = [invoice for month in range(8, 13) for invoice in await clerk.run(f"2017-{month:02}-01")]
    assert access(invoices + await clerk.run("2018-01-01")) == [1200, 1200, 1200, 1200, 0, 300]


async def test_a_year_at_850_kwh_proposes_tariff_b_which_is_then_locked(clerk):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01")
    await clerk.read("M-A1", {f"{2017 + (6 + n) // 12}-{(6 + n) % 12 + 1:02}-01": 850 * n for n in range(13)})
    await clerk.run("2018-06-01")
    assert await clerk.all(lookups.proposals) == []
    await clerk.run("2018-07-01")
    [proposal] = await clerk.all(lookups.proposals)
    assert (proposal.value, proposal.date) == ("ekurhuleni/b-residential", day("2018-07-01"))
    await clerk.report("A1", "2018-07-01", proposal.event, proposal.value)
    assert await clerk.all(lookups.proposals) == []
    with pytest.raises(BadInput, match="until 2019-07-01"):
        await clerk.report("A1", "2019-01-01", "tariff_changed", "ekurhuleni/a-ibt")
    assert (await clerk.report("A1", "2019-01-01", "tariff_imposed", "ekurhuleni/a-ibt")).recorded


async def test_a_nac_above_1_mva_proposes_tariff_d(ekurhuleni):
    await ekurhuleni.send(intervals("M-A1", "2017-07-01", "2018-07-01", 500, at={"2018-01-09 10:00": 1100}))
    await ekurhuleni.run("2018-07-01")
    assert [proposal.value for proposal in await ekurhuleni.all(lookups.proposals)] == ["ekurhuleni/d"]


async def test_langalibalele_charges_70_percent_of_the_declaration_and_asks_for_a_new_one_each_year(clerk):
    await clerk.open("A1", "langalibalele/industrial-mv", "2016-07-01", declared_kva=500)
    await clerk.send(intervals("M-A1", "2016-07-01", "2017-06-01", 100, at={"2016-08-09 10:00": 620.5}))
    invoices = await clerk.run("2017-06-01")
    assert [quantity(invoice, "demand") for invoice in invoices[:3]] == [350, Decimal("620.5"), 350]
    [proposal] = await clerk.all(lookups.proposals)
    assert (proposal.date, proposal.value) == (day("2017-07-01"), "declared_kva=621")
