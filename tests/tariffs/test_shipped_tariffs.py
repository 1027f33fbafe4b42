import datetime as dt
import re
from decimal import Decimal

import pytest

from gridbill.errors import Unbillable
from gridbill.tariffs.catalogue import show_tariff
from gridbill_contracts.reads import Reading, ReadsRecorded
from tests.tariffs.books import SHELF
from tests.tariffs.supplies import amount, bill, steady

OFFERS = [
    SHELF.library.offer(book.digest, f"{book.utility}/{code}")
    for book in SHELF.books
    for code in SHELF.library.book(book.digest).tariffs
]
JULY, AUGUST = dt.date(2025, 7, 1), dt.date(2025, 8, 1)


def offer_id(offer):
    return f"{offer.id}-{offer.book.start.year}"


def terms_for(offer):
    """Give each term that has no default its example, and a voltage that the tariff has rates for."""
    known = show_tariff(SHELF, offer.id, offer.book.start).terms
    terms = {name: term.example or term.choices[0] for name, term in known.items() if term.default is None}
    for voltage in ("400", "11000", "132000"):
        if not offer.unmet({"voltage": voltage}, {}):
            break
    return terms | {"metering": "credit", "voltage": voltage}


@pytest.mark.parametrize("offer", [offer for offer in OFFERS if not offer.missing], ids=offer_id)
def test_every_complete_tariff_bills_in_both_seasons(offer):
    start, end = offer.book.start.replace(month=8), offer.book.start.replace(month=10)
    terms = terms_for(offer)
    invoices = bill(offer.id, steady(start, end, wh=20_000, varh=9_000), start, end, **terms)
    assert [invoice.start.month for invoice in invoices] == [8, 9]
    for invoice in invoices:
        assert invoice.total > 0
        assert all(line.source for line in invoice.lines)
        prices = offer.plan(terms, offer.book.season_of(invoice.start.month)).prices
        charged = {(line.kind, line.rate) for line in invoice.lines}
        assert {(price.kind, price.rate) for price in prices if price.kind == "energy"} <= charged
        if any(price.kind == "energy" for price in prices):
            counted = sum(line.quantity for line in invoice.lines if line.kind == "energy")
            assert counted >= 20 * 48 * (invoice.end - invoice.start).days


@pytest.mark.parametrize("offer", [offer for offer in OFFERS if offer.missing], ids=offer_id)
def test_every_incomplete_tariff_stops_with_the_figures_name(offer):
    start, end = offer.book.start, offer.book.start.replace(month=8)
    with pytest.raises(Unbillable, match=re.escape(offer.missing[0])):
        bill(offer.id, steady(start, end, wh=20_000), start, end, **terms_for(offer))


def used(kwh):
    return ReadsRecorded(readings=(Reading("M1", JULY, Decimal(0)), Reading("M1", AUGUST, Decimal(kwh))))


# The booklet's table of appliances: a month's kWh, and its cost with VAT.
APPLIANCES = """
    0.98=3.70 36=135.77 14.4=54.31 125=471.43 48.75=183.86 300=1131.42 75=282.86 135=509.14 30=113.14 15=56.57 20=75.43
    4.5=16.97 11.25=42.43 8=30.17 180=678.85 78=294.17 67.5=254.57 25=94.29 90=339.43 6=22.63 16.8=63.36 55.2=208.18
"""


@pytest.mark.parametrize("row", APPLIANCES.split())
def test_ethekwinis_appliances_cost_what_the_booklet_says(row):
    kwh, printed = row.split("=")
    [invoice] = bill("ethekwini/scale-4", used(kwh), JULY, AUGUST)
    # The booklet rounds once, at the rate with VAT. An invoice rounds the line and then its VAT.
    assert abs(invoice.total - Decimal(printed)) <= Decimal("0.01")


def test_the_booklets_air_conditioner_is_costed_without_vat():
    [invoice] = bill("ethekwini/scale-4", used(360), JULY, AUGUST)
    assert invoice.subtotal == Decimal("1180.62")


@pytest.mark.parametrize(("varh", "kva", "charge"), [(254_851, "714", "110205.90"), (35_444, "505", "77946.75")])
def test_ethekwinis_power_factor_example(varh, kva, charge):
    """500 kW at a power factor of 0.7 and of 0.99, with the kVA in whole numbers as the booklet has them."""
    reads = steady(JULY, AUGUST, wh=250_000, varh=varh)
    [invoice] = bill("ethekwini/itou", reads, JULY, AUGUST, nmd_kva="800", voltage="11kV")
    [line] = [line for line in invoice.lines if line.kind == "demand"]
    assert (line.quantity, line.amount) == (Decimal(kva), Decimal(charge))


@pytest.mark.parametrize(
    ("tariff", "terms", "kwh", "winter", "summer"),
    [
        # 100 × 0.125 kW × 1.1 × 11 hours × 365 ÷ 12, at R1.5752 and R1.2815
        ("f-street-lights", {"lights": "100", "light_watts": "125"}, "4600.521", "7246.74", "5895.57"),
        # 2.433 kWh × 365 ÷ 12, at R1.4551 and R1.0813
        ("f-traffic-lights", {"lights": "1"}, "74.004", "107.68", "80.02"),
    ],
)
def test_ekurhulenis_unmetered_lights_follow_its_formulas(tariff, terms, kwh, winter, summer):
    invoices = bill(f"ekurhuleni/{tariff}", ReadsRecorded(), dt.date(2017, 8, 1), dt.date(2017, 10, 1), **terms)
    assert [invoice.metering.kwh for invoice in invoices] == [Decimal(kwh)] * 2
    assert [amount(invoice, "energy") for invoice in invoices] == [Decimal(winter), Decimal(summer)]
