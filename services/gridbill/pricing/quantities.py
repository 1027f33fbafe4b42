"""How much of each price's unit one part of a period has, and why."""

import datetime as dt
from decimal import ROUND_HALF_UP, ROUND_UP, Decimal
from functools import lru_cache

from msgspec import Struct

from gridbill.dates import DAY, DAYS_A_MONTH, LONGEST_MONTH_DAYS, next_month
from gridbill.money import CENT, ZERO, kilo, whole
from gridbill.tariffs.formula import Formula, Values, formula
from gridbill.tariffs.plans import MEASURES, Offer, Plan, Price
from gridbill_contracts.billing import Demand, MeteredPeriod, Part

_ONE = Decimal(1)
_THOUSANDTH = Decimal("0.001")
_SHARE_PLACES = Decimal("1e-10")


class Quantity(Struct, frozen=True, gc=False):
    """An amount of a price's unit, in words too, with the half hour behind it."""

    value: Decimal
    working: str
    at: dt.datetime | None = None


_ONE_MONTH = Quantity(_ONE, "One month")
_NO_DEMAND = Demand(ZERO, ZERO)


def tidy(value: Decimal) -> Decimal:
    """Cut a share such as 17/31 to ten places. Rounding up keeps an exact half cent from falling just short."""
    if value is _ONE or value.same_quantum(CENT) or value.same_quantum(_THOUSANDTH):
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
        self.days = self.period_days = (part.end - part.start).days
        self.calendar_month = part.start.day == 1 and part.end == next_month(part.start)
        self._one_month = self.calendar_month and part.start == period.start
        self._dates = ""
        if len(period.parts) > 1:
            self.period_days = (period.parts[-1].end - period.parts[0].start).days
            self._one_month, self._dates = False, f" from {part.start} to {part.end}"

    def applies(self, price: Price) -> bool:
        """Say whether a price that depends on the measurements applies."""
        return not price.when or (compiled := formula(price.when)).holds(self._values(compiled, price))

    def count(self, price: Price) -> Quantity:
        """Return the quantity that a price is charged on."""
        if price.unit == "kWh":
            return self._energy(price)
        if price.unit == "kvarh":
            return self._reactive(price)
        each = self._each(price)
        if price.unit == "day":
            return Quantity(each.value * self.days, f"{self.days} days")
        if self._one_month:
            return each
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
        kwh, hours = kilo(wh), f" in {' and '.join(price.during)} hours" if price.during else ""
        working = f"{kwh!s} kWh {'fed in' if export else 'used'}{hours}{self._dates}"
        free = self.free_wh() if self.plan.free_wh and price.kind == "energy" else 0
        if not (free or price.above_wh or price.up_to_wh):
            return Quantity(kwh, working)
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
        excess = ZERO
        for usage in self.part.usage:
            if usage.excess_kvarh and (not price.during or usage.window in price.during):
                excess += usage.excess_kvarh
        return Quantity(excess.quantize(_THOUSANDTH, ROUND_HALF_UP), _reactive_working(price))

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
            points = self.plan.values[text]
            return (
                _ONE_MONTH if points == _ONE else Quantity(Decimal(points), f"One month at {points} points of supply")
            )
        if text == "demand":
            return self._demand(price)
        if text == "access" and demand:
            return Quantity(demand.access_kva, f"{demand.access_kva!s} kVA, {demand.access_working}", demand.access_at)
        compiled = formula(text)
        values = self._values(compiled, price)
        given = [f"{name} = {value!s}" for name, value in values.items()]
        working, at = f"{text}, where {', '.join(given)}" if given else text, None
        if demand and "excess" in compiled.names:
            working = (
                f"Access of {demand.access_kva} kVA × the share by which demand passed the NMD of {demand.nmd_kva}"
            )
            at = self.period.metering.maximum_at
        elif demand and "access" in compiled.names:
            working, at = f"{working}; access is {demand.access_working}", demand.access_at
        elif compiled.names & {"demand", "maximum"}:
            at = (drawn := self._demand(price)).at
            if demand and demand.unread_kva is not None:
                working = f"{working}; demand is {drawn.working}"
        return Quantity(max(compiled.number(values), ZERO), working, at)

    def _demand(self, price: Price) -> Quantity:
        if self.part.demand and (deemed := self.part.demand.unread_kva) is not None:
            return Quantity(deemed, f"{deemed} kVA, the book's share of earlier demand for an unread month")
        kva, at = self.part.highest(price.during)
        return Quantity(kva, f"{kva!s} kVA, the highest in {' and '.join(price.during) or 'all'} hours", at)

    def _values(self, compiled: Formula, price: Price) -> Values:
        """Return what a formula names, in the order of the names."""
        values, terms = {}, self.plan.values
        for name in compiled.ordered_names:
            if name in MEASURES:
                values[name] = self._measure(name, price)
            elif name in terms:
                values[name] = terms[name]
        return values

    def _measure(self, name: str, price: Price) -> Decimal | bool | str:
        metering, demand = self.period.metering, self.part.demand or _NO_DEMAND
        match name:
            case "access":
                return demand.access_kva
            case "demand":
                return self._demand(price).value
            case "maximum":
                return demand.maximum_kva if demand.unread_kva is None else demand.unread_kva
            case "excess":
                return demand.excess_kva or ZERO
            case "exceedances":
                return Decimal(demand.exceedances)
            case "idle":
                return demand.idle
            case "kwh":
                return metering.kwh
            case "export_kwh":
                return metering.export_kwh or ZERO
            case "days":
                return Decimal(self.period_days)
        raise AssertionError(f"{name} is not a measure")


@lru_cache(maxsize=256)
def _reactive_working(price: Price) -> str:
    hours = " and ".join(price.during) or "all"
    return f"kvarh above {price.allowance:.0%} of kWh, half hour by half hour, in {hours} hours"
