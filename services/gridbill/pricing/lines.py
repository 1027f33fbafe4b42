"""A period's lines: one for each charge at each rate."""

from decimal import Decimal

from gridbill.money import NO_VAT, ZERO, cents, kilo
from gridbill.pricing.quantities import Counter, Quantity, tidy
from gridbill.tariffs.plans import Price
from gridbill.tariffs.shelf import Library
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import MeteredPeriod, Part
from gridbill_contracts.documents import Line

Counted = tuple[Price, Decimal, Quantity]
"""The quantity of a price at a rate of VAT."""

Group = tuple[list[Counted], tuple[Price, ...], Decimal]
"""Quantities, the percentages that are charged on their lines, and the rate of VAT on those."""


def price_period(account: Account, period: MeteredPeriod, library: Library) -> tuple[Line, ...]:
    """Return a period's lines. A rate that holds in several parts gets one line, unless their percentages differ."""
    if len(period.parts) == 1:
        return tuple(_lines(*_count(account, period, period.parts[0], library)))
    groups = _merged([_count(account, period, part, library) for part in period.parts])
    return tuple(line for group in groups for line in _lines(*group))


def _count(account: Account, period: MeteredPeriod, part: Part, library: Library) -> Group:
    offer, terms = library.offer(part.book, part.tariff), account.contract_on(part.start).terms
    plan, vat_rate = offer.plan(terms, part.season), part.vat_rate
    counter = Counter(period, part, offer, plan)
    counted: list[Counted] = []
    shares: tuple[Price, ...] = ()
    if plan.free_wh:
        allowed = counter.free_wh()
        free = Quantity(kilo(min(allowed, counter.wh())), f"The first {kilo(allowed)} kWh")
        counted.append((offer.free_price, vat_rate, free))
    for price in plan.prices:
        if price.when and not counter.applies(price):
            continue
        if price.unit == "%":
            shares += (price,)
        else:
            exempt = price.kind == "export" and "vat_number" not in terms
            counted.append((price, NO_VAT if exempt else vat_rate, counter.count(price)))
    return counted, shares, vat_rate


def _merged(groups: list[Group]) -> list[Group]:
    alike: dict[tuple[tuple[Price, ...], Decimal], dict[tuple[Price, Decimal], Quantity]] = {}
    for counted, shares, vat_rate in groups:
        sums = alike.setdefault((shares, vat_rate), {})
        for price, own_vat_rate, quantity in counted:
            if old := sums.get((price, own_vat_rate)):
                quantity = Quantity(old.value + quantity.value, f"{old.working}; {quantity.working}", old.at)
            sums[price, own_vat_rate] = quantity
    return [([(*key, quantity) for key, quantity in sums.items()], *group) for group, sums in alike.items()]


def _lines(counted: list[Counted], shares: tuple[Price, ...], vat_rate: Decimal) -> list[Line]:
    lines: list[Line] = []
    covered = []
    for price, own_vat_rate, found in counted:
        value, rate, unit = found.value, price.rate, price.unit
        # An idle month still shows its first energy line, and free energy shows although it costs nothing.
        if (value and (rate or unit == "kWh")) or (_is_first_energy(price) and (rate or not lines)):
            quantity = value if unit == "kWh" else tidy(value)
            amount = cents(quantity * rate)
            line = Line(
                price.kind,
                price.description,
                quantity,
                unit,
                rate,
                amount,
                own_vat_rate,
                price.source,
                found.working,
                found.at,
            )
            lines.append(line)
            if shares and price.in_percentages:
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


def _is_first_energy(price: Price) -> bool:
    return price.kind == "energy" and not price.above_wh and not price.during
