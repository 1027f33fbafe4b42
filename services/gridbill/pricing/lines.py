"""A period's lines: one for each charge at each rate."""

from collections.abc import Iterator
from decimal import Decimal

from gridbill.money import NO_VAT, ZERO, cents, kilo
from gridbill.pricing.quantities import Counter, Quantity, tidy
from gridbill.tariffs.plans import Price
from gridbill.tariffs.shelf import Library
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import MeteredPeriod
from gridbill_contracts.documents import Line

Counted = dict[tuple[Price, Decimal], Quantity]
"""The quantity of each price at each rate of VAT."""


def price_period(account: Account, period: MeteredPeriod, library: Library) -> tuple[Line, ...]:
    """Return a period's lines. A rate that holds in several parts gets one line, unless their percentages differ."""
    groups: dict[tuple[Decimal, tuple[Price, ...]], Counted] = {}
    for part in period.parts:
        offer, terms = library.offer(part.book, part.tariff), account.contract_on(part.start).terms
        counter = Counter(period, part, offer, offer.plan(terms, part.season))
        prices = [price for price in counter.plan.prices if not price.when or counter.applies(price)]
        counted = groups.setdefault((part.vat_rate, tuple(price for price in prices if price.unit == "%")), {})
        for price, quantity in _quantities(counter, prices):
            key = (price, NO_VAT if price.kind == "export" and "vat_number" not in terms else part.vat_rate)
            if old := counted.get(key):
                quantity = Quantity(old.value + quantity.value, f"{old.working}; {quantity.working}", old.at)
            counted[key] = quantity
    return tuple(line for (vat_rate, shares), counted in groups.items() for line in _lines(counted, shares, vat_rate))


def _quantities(counter: Counter, prices: list[Price]) -> Iterator[tuple[Price, Quantity]]:
    if counter.plan.free_wh:
        allowed = counter.free_wh()
        yield counter.offer.free_price, Quantity(kilo(min(allowed, counter.wh())), f"The first {kilo(allowed)} kWh")
    for price in prices:
        if price.unit != "%":
            yield price, counter.count(price)


def _lines(counted: Counted, shares: tuple[Price, ...], vat_rate: Decimal) -> list[Line]:
    lines: list[Line] = []
    covered = []
    for (price, own_vat_rate), found in counted.items():
        value, working, at = found.value, found.working, found.at
        # An idle month still shows its first energy line, and free energy shows although it costs nothing.
        is_first = price.kind == "energy" and not price.above_wh and not price.during
        if (value and (price.rate or price.unit == "kWh")) or (is_first and (price.rate or not lines)):
            quantity = value if price.unit == "kWh" else tidy(value)
            amount = cents(quantity * price.rate)
            line = Line(
                price.kind,
                price.description,
                quantity,
                price.unit,
                price.rate,
                amount,
                own_vat_rate,
                price.source,
                working,
                at,
            )
            lines.append(line)
            if price.in_percentages:
                covered.append(line)
    for share in shares:
        base = sum((line.amount for line in covered if line.kind in share.of), ZERO)
        if base and share.rate:
            working = f"{abs(share.rate).scaleb(2):f}% of the {', '.join(share.of).replace('_', ' ')} lines"
            amount = cents(base * share.rate)
            lines.append(
                Line(share.kind, share.description, base, "R", share.rate, amount, vat_rate, share.source, working)
            )
            covered.append(lines[-1])
    return lines
