import datetime as dt
import json
from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from gridbill.office.comparing import compare_tariffs
from gridbill_contracts.reads import Reading, ReadsRecorded
from tests.tariffs.books import EXAMPLE, SHELF
from tests.tariffs.supplies import bill, steady

JULY, OCTOBER = dt.date(2025, 7, 1), dt.date(2025, 10, 1)
HOME = steady(JULY, OCTOBER, wh=400)
WORKS = steady(JULY, OCTOBER, wh=250_000, varh=254_851)
BUSINESS = {"customer_class": "business", "voltage": "11kV", "nmd_kva": "800"}


def compare(reads, terms, utility="ethekwini", **options):
    options.setdefault("rates_on", SHELF.nearest(utility).start)
    return compare_tariffs(SHELF, utility, reads, terms=terms, start=JULY, end=OCTOBER, **options)


def outcome(comparison, code):
    [one] = [one for one in (*comparison.ranked, *comparison.excluded) if one.tariff.endswith(f"/{code}")]
    return one


def total(tariff, reads, **terms):
    return sum(invoice.total for invoice in bill(tariff, reads, JULY, OCTOBER, **terms))


def test_tariffs_are_ranked_by_what_their_invoices_come_to():
    comparison = compare(WORKS, BUSINESS)
    assert [one.tariff for one in comparison.ranked] == ["ethekwini/itou", "ethekwini/scale-1"]
    assert [one.total for one in comparison.ranked] == [
        total(one.tariff, WORKS, **BUSINESS) for one in comparison.ranked
    ]
    assert (comparison.kwh, comparison.highest_kva, comparison.load_factor) == (1_104_000, 714, Decimal("0.700"))
    assert len(comparison.ranked + comparison.excluded) == len(SHELF.find("ethekwini/itou").book.tariffs)


@pytest.mark.parametrize(
    ("reads", "terms", "tariff", "ground", "reason"),
    [
        (WORKS, BUSINESS, "ethekwini/lv3-part", "status", "closed to new customers"),
        (HOME, {}, "ethekwini/rtou", "status", "not yet offered"),
        (HOME, {}, "ethekwini/scale-8", "prepaid", "prepaid"),
        (HOME, {"metering": "prepaid"}, "ethekwini/scale-12", "condition", "indigent"),
        (WORKS, {}, "ethekwini/ctou", "condition", "highest_kva is 714"),
        (WORKS, {"voltage": "11kV"}, "ethekwini/itou", "terms", "nmd_kva"),
        (WORKS, BUSINESS, "ekurhuleni/d", "condition", "access is 714"),
        (HOME, {"metering": "prepaid", "voltage": "230"}, "ekurhuleni/b-residential", "terms", "sale by sale"),
        (HOME, {"customer_class": "residential"}, "ekurhuleni/c-off-peak", "condition", "for bulk supplies"),
        (WORKS, {"voltage": "33kV"}, "ekurhuleni/c-off-peak", "condition", "up to 11 kV"),
        (WORKS, {}, "tshwane/9", "figure", "its publication lacks"),
        (WORKS, BUSINESS | {"declared_kva": "700"}, "langalibalele/tou-low-load-factor", "condition", "is 70.0%"),
        (steady(JULY, OCTOBER, wh=9_000, minutes=1440), {}, "ethekwini/ctou", "reads", "at least hourly"),
    ],
)
def test_each_other_tariff_says_why_it_is_excluded(reads, terms, tariff, ground, reason):
    utility, code = tariff.split("/")
    excluded = outcome(compare(reads, terms, utility), code)
    assert excluded.ground == ground
    assert reason in excluded.reason


def test_conditions_that_cannot_be_judged_are_named():
    unsure = compare(HOME, {"voltage": "230", "breaker_amps": "60"})
    assert outcome(unsure, "scale-4").provided == ("for residential premises", "for single-phase supplies")
    assert "customer_class" in unsure.remarks[0]


def test_the_present_tariff_is_ranked_even_if_it_is_closed_or_unsuitable():
    present = outcome(compare(WORKS, BUSINESS, current="ethekwini/lv3-part"), "lv3-part")
    assert (present.current, present.breaks) == (True, ("for supplies at 400 V (voltage is 11000)",))


def test_a_prepaid_supply_is_costed_on_prepaid_tariffs():
    assert outcome(compare(HOME, {"metering": "prepaid"}), "scale-8").total == total("ethekwini/scale-4", HOME)


def test_register_reads_are_compared_with_their_multiplier():
    dates = (JULY, dt.date(2025, 8, 1), dt.date(2025, 9, 1), OCTOBER)
    reads = ReadsRecorded(readings=tuple(Reading("M1", day, Decimal(10 * n)) for n, day in enumerate(dates)))
    comparison = compare(reads, {"multiplier": "40"})
    assert (comparison.kwh, comparison.average_kwh, comparison.highest_kva) == (1200, 400, None)
    assert outcome(comparison, "scale-4").subtotal == Decimal("3935.40")
    assert outcome(comparison, "ctou").ground == "reads"


@pytest.mark.parametrize("peaks_kva", [(120, 121, 180), (180, 120, 150), (104, 150, 149), (60, 70, 80)])
def test_the_cheapest_nmd_is_the_one_that_trying_each_finds(peaks_kva):
    peaks = {dt.datetime(2025, month, 10, 23): kva * 500 for month, kva in zip((7, 8, 9), peaks_kva, strict=True)}
    reads, terms = steady(JULY, OCTOBER, wh=25_000, peaks=peaks), {"voltage": "11kV"}
    totals = {nmd: total("ethekwini/itou", reads, nmd_kva=str(nmd), **terms) for nmd in range(200, 100, -1)}
    advice = outcome(compare(reads, terms | {"nmd_kva": "200"}), "itou").cheapest_nmd
    assert advice.nmd_kva == min(totals, key=totals.get)
    assert (advice.saving, advice.notice_months) == (totals[200] - min(totals.values()), 12)


@pytest.mark.parametrize(
    ("peak_kva", "declared", "least", "fewer_kva_months"),
    [(400, 1000, 400, (700 - 400) + 2 * (700 - 280)), (400, 200, 400, 2 * (140 - 280)), (60, 200, 101, 3 * 69.3)],
)
def test_the_cheapest_declaration_is_the_least_that_is_allowed(peak_kva, declared, least, fewer_kva_months):
    reads = steady(JULY, OCTOBER, wh=25_000, peaks={dt.datetime(2025, 8, 10, 23): peak_kva * 500})
    comparison = compare(reads, {"declared_kva": str(declared)}, "langalibalele", rates_on=dt.date(2018, 4, 1))
    advice = outcome(comparison, "industrial-lv").cheapest_declaration
    assert advice.declared_kva == least
    assert float(advice.saving) == pytest.approx(fewer_kva_months * 252.51 * 1.15, abs=0.03)


def test_there_is_no_nmd_advice_where_the_nmd_sets_no_price():
    assert outcome(compare(WORKS, BUSINESS, "ekurhuleni"), "e").cheapest_nmd is None


@pytest.mark.parametrize("reads", [WORKS, steady(JULY, OCTOBER, wh=250_000, va=714_000)], ids=["kvarh", "kVA"])
def test_correcting_the_power_factor_saves_demand_as_in_ethekwinis_example(reads):
    comparison = compare(reads, BUSINESS)
    advice = outcome(comparison, "itou").power_factor
    assert advice.highest_kva == Decimal("505.05")
    three_months = 3 * (714 - Decimal("505.05")) * Decimal("154.35") * Decimal("1.105") * Decimal("1.15")
    assert abs(advice.saving - three_months) < Decimal("0.06")
    assert outcome(comparison, "scale-1").power_factor is None


def test_a_misspelt_term_is_refused():
    with pytest.raises(BadInput, match="did you mean nmd_kva"):
        compare(HOME, {"nmd_kwa": "5"})


def test_compare_reads_a_file_and_needs_a_book_for_its_dates(command, tmp_path):
    (tmp_path / "town.toml").write_text(EXAMPLE)
    (tmp_path / "reads.csv").write_text("date,reading\n2013-01-01,0\n2013-02-01,500\n")
    line = ("compare", "reads.csv", "--utility", "example", "--book", "town.toml")
    assert "--rates-on" in command(*line, status=2).stderr
    comparison = json.loads(command(*line, "--rates-on", "2025-07-01", "--json").stdout)
    assert [(one["tariff"], one["total"]) for one in comparison["ranked"]] == [("example/home", "1348.38")]
    printed = command(*line, "--rates-on", "2025-07-01").stdout
    assert "R1,348.38" in printed
    assert "example/works: needs the term" in printed
