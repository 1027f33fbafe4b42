"""What a sum of money buys on a prepaid tariff."""

import datetime as dt
from collections.abc import Iterator
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from gridbill.dates import next_month
from gridbill.errors import Unbillable
from gridbill.money import ZERO, cents, kilo
from gridbill.tariffs.formula import Values, formula
from gridbill.tariffs.plans import Plan, Price
from gridbill_contracts.documents import Line

TENTH = Decimal("0.1")
NO_UNITS = Decimal("0.0")


class Block(NamedTuple):
    """A stretch of a month's units at one rate, with any surcharges and rebates worked in."""

    start: Decimal
    end: Decimal | None
    rate: Decimal
    description: str
    source: str


class Units(NamedTuple):
    """The units of one sale, with a line for each block."""

    free_kwh: Decimal
    bought_kwh: Decimal
    lines: tuple[Line, ...]


def blocks_of(plan: Plan, month: dt.date) -> list[Block]:
    """Return a month's blocks in order. Raises `Unbillable` for a tariff that cannot be sold in advance."""
    if plan.needs_demand or plan.needs_windows:
        raise Unbillable(f"{plan.tariff} charges by demand or time of use, so its units cannot be sold in advance")
    prices = _applying(plan, month)
    per_kwh = [price for price in prices if price.unit == "kWh" and price.kind != "export"]
    edges = sorted({0, plan.free_wh, *(edge for price in per_kwh for edge in (price.above_wh, price.up_to_wh or 0))})
    blocks = []
    for start, end in zip(edges, (*edges[1:], None), strict=True):
        covering = [price for price in per_kwh if price.above_wh <= start < (price.up_to_wh or start + 1)]
        rate = sum((_loaded(price, prices) for price in covering), Decimal(0)) if start >= plan.free_wh else Decimal(0)
        if not covering or rate < 0 or (end is None and not rate):
            raise Unbillable(f"{plan.tariff} has no price for units above {kilo(start):f} kWh")
        description = covering[0].description if rate else "Free units"
        blocks.append(Block(kilo(start), None if end is None else kilo(end), rate, description, covering[0].source))
    return blocks


def buy(blocks: list[Block], *, so_far_kwh: Decimal, money: Decimal, vat_rate: Decimal) -> Units:
    """Spend money, without VAT, through the blocks from the month's units so far, rounding down to 0.1 kWh."""
    reached = so_far_kwh
    for block in blocks:
        if block.end is not None and block.end <= reached:
            continue
        if block.end is None or (block.end - reached) * block.rate > money:
            reached += money / block.rate
            break
        money -= (block.end - reached) * block.rate
        reached = block.end
    end = so_far_kwh + (reached - so_far_kwh).quantize(TENTH, ROUND_DOWN)
    lines = tuple(_lines(blocks, so_far_kwh, end, vat_rate))
    free = sum((line.quantity for line in lines if not line.rate), NO_UNITS).quantize(TENTH, ROUND_DOWN)
    return Units(free, (end - so_far_kwh - free).quantize(TENTH), lines)


def fixed_charges(plan: Plan, month: dt.date, vat_rate: Decimal) -> Iterator[Line]:
    """Yield a calendar month's charges that do not depend on its units."""
    prices, values = _applying(plan, month), _values(plan, month)
    for price in prices:
        if price.unit not in ("kWh", "kvarh", "%"):
            quantity = formula(price.quantity or "1").number(values)
            quantity *= (next_month(month) - month).days if price.unit == "day" else 1
            rate = _loaded(price, prices)
            if amount := cents(quantity * rate):
                description = f"{price.description}, {month:%Y-%m}"
                yield Line(price.kind, description, quantity, price.unit, rate, amount, vat_rate, price.source)


def _lines(blocks: list[Block], start: Decimal, end: Decimal, vat_rate: Decimal) -> Iterator[Line]:
    for block in blocks:
        low, high = max(start, block.start), end if block.end is None else min(end, block.end)
        if low < high:
            kwh, working = high - low, f"the month's units from {low:.1f} to {high:.1f} kWh"
            amount = cents(kwh * block.rate)
            yield Line(
                "energy", block.description, round(kwh, 3), "kWh", block.rate, amount, vat_rate, block.source, working
            )


def _values(plan: Plan, month: dt.date) -> Values:
    days = Decimal((next_month(month) - month).days)
    return {**plan.values, "days": days, "kwh": ZERO, "export_kwh": ZERO, "idle": False}


def _applying(plan: Plan, month: dt.date) -> list[Price]:
    values = _values(plan, month)
    return [price for price in plan.prices if not price.when or formula(price.when).holds(values)]


def _loaded(price: Price, prices: list[Price]) -> Decimal:
    """Return a rate with the percentages that cover it."""
    shares = [other.rate for other in prices if other.unit == "%" and price.kind in other.of and price.in_percentages]
    return price.rate * (1 + sum(shares)) if shares else price.rate
