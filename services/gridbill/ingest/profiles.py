"""A supply's load over one period: its interval meters' reads, reviewed, completed and added up."""

import datetime as dt
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from gridbill.columns import MISSING, Column
from gridbill.dates import add_months, instant_of, minute_of, months_between, next_month
from gridbill.errors import Unbillable
from gridbill.ingest import halfhours
from gridbill.ingest.estimates import fill_gaps
from gridbill.ingest.halfhours import HalfHours
from gridbill.ingest.links import Fitting
from gridbill.ingest.sources import Reads
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.accounts import Account
from gridbill_contracts.reads import Channel

IMPOSSIBLE_W = 2_000_000_000
SPIKE_FLOOR_W = 100_000
SPIKE_TIMES_USUAL = 50
SPIKE_TIMES_NMD = 5
SEARCH_MONTHS = 12


class Profile(Struct, gc=False):
    """Average W, var and VA for each half hour from `start`, with no gaps. A channel that no meter has is absent."""

    start: dt.date
    power: dict[Channel, Column]
    estimated: np.ndarray | None
    missing: int = 0
    minutes: int = 30
    set_aside: list[str] = []
    points: list[tuple[Decimal, Column]] = []

    def picked(self, places: NDArray[np.intp]) -> "Profile":
        """Return the power in some of the half hours, in the order given."""
        power = {channel: column.take(places) for channel, column in self.power.items()}
        return Profile(self.start, power, None if self.estimated is None else self.estimated.take(places))

    def va_squared(self) -> Column:
        """Return the square of each half hour's apparent power, exactly. An estimate is -1, and so sets no maximum."""
        watts = self.power["wh"]
        squares = watts * watts
        if "varh" in self.power:
            squares += self.power["varh"] * self.power["varh"]
        if "va" in self.power:
            measured = self.power["varh"] > 0 if "varh" in self.power else False
            squares = np.where(measured | (self.power["va"] == 0), squares, self.power["va"] * self.power["va"])
        if self.estimated is not None:
            squares[self.estimated] = -1
        return squares


def load(reads: Reads, meter: str, start: dt.date, end: dt.date) -> HalfHours:
    """Return a meter's half hours as they were read."""
    pieces = []
    for month in months_between(start, end):
        whole = reads.half_hours(meter, month)
        if month < start or next_month(month) > end:
            whole = whole[max((start - month).days, 0) * HALF_HOURS : (end - month).days * HALF_HOURS]
        pieces.append(whole)
    return halfhours.join(pieces)


def multiplied(column: Column, multiplier: Decimal) -> Column:
    """Apply a meter's multiplier, rounding half up."""
    if multiplier == 1:
        return column
    above, below = multiplier.as_integer_ratio()
    wide = column.astype(object) if above * max(int(column.max()), 1) > 1 << 60 else column
    scaled = ((2 * wide * above + below) // (2 * below)).clip(0, 2 * IMPOSSIBLE_W).astype(np.int64)
    return np.where(column == MISSING, MISSING, scaled)


class Profiler:
    """Builds the profiles of one account."""

    def __init__(self, reads: Reads, account: Account) -> None:
        self.reads = reads
        self.account = account

    def profile(
        self, fittings: Sequence[Fitting], start: dt.date, end: dt.date, kind_of: Callable[[dt.date], str] | None
    ) -> Profile | None:
        """Add up the meters. Gaps are estimated by `kind_of` day; without it, a gap means there is no profile yet."""
        if len(fittings) == 1 and fittings[0].start == start and fittings[0].end == end:
            return self._of_meter(fittings[0], kind_of)
        profiles = [self._of_meter(fitting, kind_of) for fitting in fittings]
        if not all(profiles):
            return None
        count = (end - start).days * HALF_HOURS
        total = Profile(start, {}, estimated := np.zeros(count, bool))
        for fitting, one in zip(fittings, filter(None, profiles), strict=True):
            span = slice((fitting.start - start).days * HALF_HOURS, (fitting.end - start).days * HALF_HOURS)
            for channel, column in one.power.items():
                total.power.setdefault(channel, np.zeros(count, np.int64))[span] += column
            estimated[span] |= False if one.estimated is None else one.estimated
            total.missing, total.minutes = min(total.missing + one.missing, count), max(total.minutes, one.minutes)
            total.set_aside += one.set_aside
            if fitting.link.nmd_kva:
                total.points.append((fitting.link.nmd_kva, one.va_squared()))
        if max(column.max() for column in total.power.values()) > IMPOSSIBLE_W:
            raise Unbillable("its meters add up to more than 2 GW; check their reads and multipliers")
        return total

    def _of_meter(self, fitting: Fitting, kind_of: Callable[[dt.date], str] | None) -> Profile | None:
        start, end = fitting.start, fitting.end
        read, set_aside = self._reviewed(fitting, start, end)
        if read.ceiling is not None:
            return Profile(start, read.power, None)
        power, missing = read.power, int(np.count_nonzero(read.rank < 0))
        if missing:
            if not kind_of:
                return None
            first = max(add_months(start, -SEARCH_MONTHS, 1), fitting.link.start, self.account.start)
            last = min(next_month(end), fitting.link.end or dt.date.max, self.account.end or dt.date.max)
            around = halfhours.join([*self._months(fitting, first, start), read, *self._months(fitting, end, last)])
            wanted = slice((start - first).days * HALF_HOURS, (end - first).days * HALF_HOURS)
            filled = fill_gaps(around, first_day=first, wanted=wanted, kind_of=kind_of)
            power = {name: column for name, column in filled.items() if name in power or column.max() > 0}
        power = {name: np.maximum(column, 0) for name, column in power.items()}
        return Profile(start, power, ~read.actual, missing, read.minutes, set_aside)

    def _months(self, fitting: Fitting, start: dt.date, end: dt.date) -> list[HalfHours]:
        spans = ((max(month, start), min(next_month(month), end)) for month in months_between(start, end))
        return [self._reviewed(fitting, first, last)[0] for first, last in spans if first < last]

    def _reviewed(self, fitting: Fitting, start: dt.date, end: dt.date) -> tuple[HalfHours, list[str]]:
        """Apply the multiplier, and take out what cannot be true."""
        read = load(self.reads, fitting.link.meter, start, end)
        spikes = self._spikes(read, fitting, start)
        if fitting.multiplier == 1 and spikes is None and read.ceiling is not None:
            return read, []
        read = read.copy()
        read.power = {name: multiplied(column, fitting.multiplier) for name, column in read.power.items()}
        set_aside = []
        for fault, found in (("negative", read.negative), ("impossibly large", spikes)):
            if found is not None and found.any():
                at = instant_of(minute_of(start) + 30 * int(found.argmax()))
                count = int(found.sum())
                which = f"{count} half hours are {fault}, the first" if count > 1 else f"1 half hour is {fault},"
                what = f"{which} at {at:%Y-%m-%d %H:%M}"
                set_aside.append(f"meter {fitting.link.meter}: {what}")
                read.rank[found] = -1
                for column in read.power.values():
                    column[found] = MISSING
        return read, set_aside

    def _spikes(self, read: HalfHours, fitting: Fitting, start: dt.date) -> np.ndarray | None:
        """Find half hours far above both the month's usual highs and the NMD. A clerk can accept a day's as real."""
        floor_w, impossible_w = _limits_w(self.account.contract_on(start).terms.get("nmd_kva"), fitting.multiplier)
        if (read.ceiling or max(column.max() for column in read.power.values())) <= floor_w:
            return None
        mean_w = int(np.add.reduce(read.power["wh"])) / len(read.rank)
        if read.ceiling and read.ceiling <= min(impossible_w, mean_w * SPIKE_TIMES_USUAL / 2):
            return None  # the month's top hundredth cannot lift its mean that far, so the usual high is near the top
        highest = np.maximum.reduce(list(read.power.values()))
        if not len(used := highest[highest > 0]):
            return None  # the ceiling was that of a longer stretch
        place = (len(used) - 1) * 99 // 100
        spikes = highest > max(floor_w, SPIKE_TIMES_USUAL * int(np.partition(used, place)[place]))
        for day in self.account.accepted_days:
            if day >= start:
                spikes[(day - start).days * HALF_HOURS :][:HALF_HOURS] = False
        found: np.ndarray = spikes | (highest > impossible_w)
        return found


@lru_cache(maxsize=4096)
def _limits_w(nmd_kva: str | None, multiplier: Decimal) -> tuple[float, float]:
    """Return the read below which nothing is a spike, and the one above which everything is. Neither is money."""
    floor_w = min(max(SPIKE_FLOOR_W, SPIKE_TIMES_NMD * (float(nmd_kva or 0) * 1000)), IMPOSSIBLE_W)
    return floor_w / float(multiplier), IMPOSSIBLE_W / float(multiplier)
