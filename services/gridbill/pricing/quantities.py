"""How much of each price's unit one part of a period has, and why."""

import datetime as dt
from decimal import ROUND_HALF_UP, ROUND_UP, Decimal

from msgspec import Struct

from gridbill.dates import DAY, next_month
from gridbill.money import CENT, ZERO, kilo, whole
from gridbill.tariffs.formula import formula
from gridbill.tariffs.plans import Offer, Plan, Price
from gridbill_contracts.billing import MeteredPeriod, Part

DAYS_A_MONTH = Decimal("30.4375")
LONGEST_MONTH_DAYS = 45

_ONE = Decimal(1)
_THOUSANDTH = Decimal("0.001")
_SHARE_PLACES = Decimal("1e-10")


class Quantity(Struct, frozen=True, gc=False):
    """An amount of a price's unit, in words too, with the half hour behind it."""

    value: Decimal
    working: str
    at: dt.datetime | None = None


_ONE_MONTH = Quantity(_ONE, "One month")


def tidy(value: Decimal) -> Decimal:
    """Cut a share such as 17/31 to ten places. Rounding up keeps an exact half cent from falling just short."""
    if value is _ONE or value.same_quantum(CENT):
        return value
    if value == (short := value.quantize(_THOUSANDTH)):
        return value if -3 <= int(value.as_tuple().exponent) <= 0 else Decimal(f"{short.normalize():f}")
    return value.quantize(_SHARE_PLACES, ROUND_UP).normalize()


class Counter:
    """Counts one part of a period."""

    def __init__(self, period: MeteredPeriod, part: Part, offer: Offer, plan: Plan) -> None:
        self.period = period
        self.part = part
        self.offer = offer
        self.plan = plan
        self.days = (part.end - part.start).days
        self.period_days = (period.parts[-1].end - period.parts[0].start).days
        self._dates = f" from {part.start} to {part.end}" if len(period.parts) > 1 else ""
        self.calendar_month = part.start.day == 1 and part.end == next_month(part.start)

    def applies(self, price: Price) -> bool:
        """Say whether a price that depends on the measurements applies."""
        return not price.when or formula(price.when).holds(self._values(self._demand(price).value))

    def count(self, price: Price) -> Quantity:
        """Return the quantity that a price is charged on."""
        if price.unit == "kWh":
            return self._energy(price)
        if price.unit == "kvarh":
            return self._reactive(price)
        each = self._each(price)
        if price.unit == "day":
            return Quantity(each.value * self.days, f"{self.days} days")
        months, month_days = self._months(price)
        if months == month_days:
            return each
        share = f"{months} ÷ {month_days} days" if months % month_days else f"{months // month_days} months"
        working = f"({each.working})" if ", " in each.working else each.working
        return Quantity(each.value * months / month_days, f"{working} × {share}", each.at)

    def free_wh(self) -> int:
        """Return the part's allowance of free units."""
        if not self.plan.free_wh or self.offer.tariff.free_units_by == "days":
            return self._scaled(self.plan.free_wh)
        days, month_days = self._whole_months()
        return whole(Decimal(self.plan.free_wh) * days / month_days)

    def wh(self, during: tuple[str, ...] = (), *, export: bool = False) -> int:
        """Return the energy taken, or fed in, in some windows or in all."""
        total = 0
        for usage in self.part.usage:
            if not during or usage.window in during:
                total += usage.export_wh if export else usage.wh
        return total

    def _energy(self, price: Price) -> Quantity:
        export = price.kind == "export"
        wh = self.wh(price.during, export=export)
        hours = f" in {' and '.join(price.during)} hours" if price.during else ""
        working = f"{kilo(wh)} kWh {'fed in' if export else 'used'}{hours}{self._dates}"
        free = self.free_wh() if self.plan.free_wh and price.kind == "energy" else 0
        if not (free or price.above_wh or price.up_to_wh):
            return Quantity(kilo(wh), working)
        if price.during and free:
            free = free * wh // max(self.wh(), 1)  # each window gives up its share of the free units
        above = max(self._scaled(price.above_wh), free)
        up_to = wh if price.up_to_wh is None else self._scaled(price.up_to_wh)
        block = f"above {kilo(above)}" if price.up_to_wh is None else f"from {kilo(above)} to {kilo(up_to)}"
        scaling = "" if self._unscaled else f" (limits × {self.days} ÷ {self.offer.book.rules.block_days} days)"
        return Quantity(kilo(max(min(wh, up_to) - above, 0)), f"{working}; the block {block} kWh{scaling}")

    @property
    def _unscaled(self) -> bool:
        return self.calendar_month and not self.offer.book.rules.scale_calendar_months

    def _scaled(self, wh: int) -> int:
        return wh if not wh or self._unscaled else whole(wh * self.days / self.offer.book.rules.block_days)

    def _reactive(self, price: Price) -> Quantity:
        counted = (usage for usage in self.part.usage if not price.during or usage.window in price.during)
        excess = sum((usage.excess_kvarh or ZERO for usage in counted), ZERO).quantize(_THOUSANDTH, ROUND_HALF_UP)
        hours = " and ".join(price.during) or "all"
        return Quantity(excess, f"kvarh above {price.allowance:.0%} of kWh, half hour by half hour, in {hours} hours")

    def _months(self, price: Price) -> tuple[int, int]:
        """Return how many months a monthly charge falls on this part, as a fraction of days."""
        period = self.period
        if period.metering.basis != "register" and price.kind in ("service", "capacity") and not price.whole_month:
            return self.days, (next_month(period.start) - DAY).day
        return self._whole_months()

    def _whole_months(self) -> tuple[int, int]:
        """Return this part's share of its period's months, where part of a month counts as one."""
        long = self.period_days > LONGEST_MONTH_DAYS
        return self.days * (whole(self.period_days / DAYS_A_MONTH) if long else 1), self.period_days

    def _each(self, price: Price) -> Quantity:
        """Return a monthly charge's quantity for one whole month."""
        text, demand = price.quantity or "1", self.part.demand
        if text == "supply_points":
            points = Decimal(self.plan.values[text])
            return _ONE_MONTH if points == _ONE else Quantity(points, f"One month at {points} points of supply")
        drawn = self._demand(price)
        if text == "demand":
            return drawn
        if text == "access" and demand:
            return Quantity(demand.access_kva, f"{demand.access_kva} kVA, {demand.access_working}", demand.access_at)
        values, compiled = self._values(drawn.value), formula(text)
        given = [f"{name} = {values[name]}" for name in sorted(compiled.names) if name in values]
        working, at = f"{text}, where {', '.join(given)}" if given else text, None
        if demand and "excess" in compiled.names:
            working = (
                f"Access of {demand.access_kva} kVA × the share by which demand passed the NMD of {demand.nmd_kva}"
            )
            at = self.period.metering.maximum_at
        elif demand and "access" in compiled.names:
            working, at = f"{working}; access is {demand.access_working}", demand.access_at
        elif compiled.names & {"demand", "maximum"}:
            at = drawn.at
            if demand and demand.unread_kva is not None:
                working = f"{working}; demand is {drawn.working}"
        return Quantity(max(compiled.number(values), ZERO), working, at)

    def _demand(self, price: Price) -> Quantity:
        if self.part.demand and (deemed := self.part.demand.unread_kva) is not None:
            return Quantity(deemed, f"{deemed} kVA, the book's share of earlier demand for an unread month")
        kva, at = self.part.highest(price.during)
        return Quantity(kva, f"{kva} kVA, the highest in {' and '.join(price.during) or 'all'} hours", at)

    def _values(self, demand_kva: Decimal) -> dict[str, Decimal | bool | str]:
        metering, demand = self.period.metering, self.part.demand
        return {
            **self.plan.values,
            "kwh": metering.kwh,
            "export_kwh": metering.export_kwh or ZERO,
            "days": Decimal(self.period_days),
            "demand": demand_kva,
            "maximum": (demand.maximum_kva if demand.unread_kva is None else demand.unread_kva) if demand else ZERO,
            "access": demand.access_kva if demand else ZERO,
            "excess": (demand and demand.excess_kva) or ZERO,
            "exceedances": Decimal(demand.exceedances if demand else 0),
            "idle": bool(demand and demand.idle),
        }
