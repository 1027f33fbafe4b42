"""What each time-of-use window of each stretch registered."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from math import isqrt

import numpy as np

from gridbill.columns import Column
from gridbill.dates import instant_of, minute_of
from gridbill.errors import Unbillable
from gridbill.ingest.parts import Stretch
from gridbill.ingest.profiles import Profile
from gridbill.money import CENT, ZERO, share_by_days
from gridbill.tariffs.calendars import ALL_HOURS, HALF_HOURS, Grid
from gridbill_contracts.billing import Usage

Peak = tuple[Decimal, dt.datetime | None]
NO_PEAK: Peak = (ZERO, None)

_NOTHING = np.array(0)
_sums = np.add.reduceat


def kva_of(va_squared: int) -> Decimal:
    """Return apparent power in kVA, rounded half up to two places, with no float in between."""
    return (isqrt(va_squared) + 5) // 10 * CENT if va_squared > 0 else ZERO


def peaks(squares: Column, grid: Grid, start: dt.date) -> list[Peak]:
    """Return each window's highest demand, and the first half hour that reached it. `squares` are in `grid.order`."""
    found, origin = [], minute_of(start)
    for span in grid.spans:
        place = span.start + int(squares[span].argmax())
        square = squares.item(place)
        found.append((kva_of(square), instant_of(origin + 30 * grid.order.item(place))) if square >= 0 else NO_PEAK)
    return found


def interval_usage(profile: Profile, stretch: Stretch, end: dt.date) -> tuple[Usage, ...]:
    """Sum a stretch's half hours by window. `end` is the period's, over all of which demand is taken."""
    clock, plan = stretch.offer.clock, stretch.plan
    if profile.minutes > 60 and (plan.needs_windows or plan.needs_demand):
        raise Unbillable(f"{plan.tariff} needs reads at least hourly, and these are {profile.minutes} minutes apart")
    grid = own = clock.grid(profile.start, end)
    by_window = profile.picked(grid.order)
    highest = peaks(by_window.va_squared(), grid, profile.start)
    if stretch.start > profile.start or stretch.end < end:
        own = clock.grid(stretch.start, stretch.end)
        by_window = profile.picked(own.order + (stretch.start - profile.start).days * HALF_HOURS)
    power = by_window.power
    taken = _sums(power["wh"], own.starts).tolist()
    fed = _sums(power["export_wh"], own.starts).tolist() if "export_wh" in power else None
    excess = None
    if plan.allowance is not None and "varh" in power:
        excess = _excess_kvarh(power["wh"], power["varh"], plan.allowance, own)
    usages = []
    for window, (kva, at) in zip(grid.windows, highest, strict=True):
        if window in own.windows:
            place = own.windows.index(window)
            wh, export_wh = (taken[place] + 1) // 2, (fed[place] + 1) // 2 if fed else 0
            usages.append(Usage(window, wh, export_wh, excess[place] if excess else None, kva, at))
        else:
            usages.append(Usage(window, 0, 0, None, kva, at))
    return tuple(usages)


def _excess_kvarh(watts: Column, vars_: Column, allowance: Decimal, grid: Grid) -> list[Decimal]:
    """Return, for each window, the reactive energy above its allowance, taken half hour by half hour."""
    above, below, divisor = _ratio(allowance)
    over = vars_ * below
    over -= watts * above
    return [total / divisor for total in _sums(np.maximum(over, _NOTHING, out=over), grid.starts).tolist()]


@lru_cache(maxsize=64)
def _ratio(allowance: Decimal) -> tuple[Column, Column, Decimal]:
    above, below = allowance.as_integer_ratio()
    return np.array(above), np.array(below), Decimal(2000 * below)


def register_usage(
    wh: Mapping[str, int], kva: Decimal | None, stretch: Stretch, stretches: Sequence[Stretch]
) -> tuple[Usage, ...]:
    """Give a stretch its share, by days, of what each register counted over the period."""
    start, days = stretches[0].start, (stretches[-1].end - stretches[0].start).days
    before, through = (stretch.start - start).days, (stretch.end - start).days
    share = partial(share_by_days, before=before, through=through, days=days)
    export = wh.get("export_kwh", 0)
    if export and any(price.during for price in stretch.plan.prices if price.kind == "export"):
        raise Unbillable(f"{stretch.plan.tariff} credits exports by time of use, which needs interval reads")
    windows = _by_window({name: total for name, total in wh.items() if name != "export_kwh"}, stretch)
    return tuple(
        Usage(window, share(total), 0 if place else share(export), None, kva)
        for place, (window, total) in enumerate(windows.items())
    )


def _by_window(wh: dict[str, int], stretch: Stretch) -> dict[str, int]:
    totalled = "kwh" in wh
    total = wh.pop("kwh") if totalled else sum(wh.values())
    if not any(price.during for price in stretch.plan.prices if price.unit == "kWh" and price.kind != "export"):
        return {ALL_HOURS: total}
    windows = stretch.offer.clock.windows
    named = {window: wh[window] for window in windows if window in wh}
    unread, rest = [window for window in windows if window not in wh], total - sum(named.values())
    if strays := [register for register, used in wh.items() if used and register not in windows]:
        periods = f"its periods are {', '.join(windows)}"
        raise Unbillable(f"{stretch.plan.tariff} has no price for the register {strays[0]}; {periods}")
    # One period may be what is left of a total. Without a total, nothing says that it was idle.
    if len(unread) > int(totalled) or (unread and rest < 0) or not named:
        raise Unbillable(f"{stretch.plan.tariff} needs interval reads, or a register for each of {', '.join(windows)}")
    return named | dict.fromkeys(unread, rest)


def add_usage(first: Sequence[Usage], second: Sequence[Usage]) -> tuple[Usage, ...]:
    """Add a register's energy to an interval meter's. The interval meter's demand stands."""
    added = {usage.window: usage for usage in first}
    for usage in second:
        if old := added.get(usage.window):
            wh, export_wh = old.wh + usage.wh, old.export_wh + usage.export_wh
            usage = Usage(old.window, wh, export_wh, old.excess_kvarh, old.kva, old.kva_at)
        added[usage.window] = usage
    return tuple(added.values())
