"""Telling cheaply which reads could have brought a supply near its NMD, so that only those months are measured.

A half hour can reach some demand only if one interval of one of its n meters reaches an nth of it. The hour of such an
interval is hot, and any read of a hot hour may be the one that completes it. These are bounds, not money, so floats do.
"""

import datetime as dt
import math
from decimal import Decimal

import numpy as np
from msgspec import Struct

from gridbill.columns import MISSING, Column, unpack
from gridbill.dates import next_month
from gridbill_contracts.accounts import Account
from gridbill_contracts.reads import Channel, Series

NEAR = Decimal("0.9")

_ROUNDING_KVA = 0.02


class Watch(Struct, gc=False, array_like=True):
    """One month of one account. Nothing below `next_kva` is news. `hot` bounds the kVA of hours that may reach it."""

    account_sequence: int
    next_kva: float
    hot: dict[int, float]

    def notice(self, series: Series, scale: float) -> bool:
        """Note a series, and say whether the month should be measured again."""
        columns = unpack(series)
        largest = max(int(column.max()) for column in columns.values())
        if largest * math.sqrt(2) * 60 / series.minutes / 1000 * scale + _ROUNDING_KVA >= self.next_kva:
            bounds = _kva_at_most(series, columns) * scale + _ROUNDING_KVA
            for place in np.flatnonzero(bounds >= self.next_kva).tolist():
                hour = (series.start + place * series.minutes) // 60
                self.hot[hour] = max(self.hot.get(hour, 0), float(bounds[place]))
        hours = range(series.start // 60, (series.start + series.count * series.minutes + 59) // 60)
        return not self.hot.keys().isdisjoint(hours)

    def raise_to(self, kva: Decimal) -> None:
        """Stop looking at anything below a demand."""
        self.next_kva = float(kva)
        self.hot = {hour: bound for hour, bound in self.hot.items() if bound >= self.next_kva}


def nmd_on(account: Account, date: dt.date) -> Decimal:
    """Return the NMD in force on a day, or zero."""
    return Decimal(account.contract_on(date).terms.get("nmd_kva") or 0)


def lowest_nmd(account: Account, month: dt.date) -> Decimal:
    """Return the lowest NMD that holds in a month, or zero where none does."""
    return min(filter(None, (nmd_on(account, day) for day in _changes(account, month))), default=Decimal(0))


def scale_of(account: Account, meter: str, month: dt.date) -> float:
    """Return what to multiply one meter's demand by to bound its account's, or zero where it is not fitted."""
    end = next_month(month)
    links = [link for link in account.meters if link.start < end and (link.end or end) > month]
    agreed = max(Decimal(account.contract_on(day).terms.get("multiplier") or 1) for day in _changes(account, month))
    return len(links) * float(max((link.multiplier or agreed for link in links if link.meter == meter), default=0))


def _changes(account: Account, month: dt.date) -> list[dt.date]:
    return [month, *(contract.start for contract in account.contracts if month < contract.start < next_month(month))]


def _kva_at_most(series: Series, columns: dict[Channel, Column]) -> np.ndarray:
    absent = np.full(series.count, MISSING)
    wh, varh, va = (columns.get(channel, absent) for channel in ("wh", "varh", "va"))
    # Where one of the pair is missing it may come in another message, and the larger of the two then bounds both.
    apart = np.maximum(np.maximum(wh, varh), 0) * math.sqrt(2)
    vah = np.where((wh == MISSING) | (varh == MISSING), apart, np.hypot(wh, np.maximum(varh, 0)))
    bounds: np.ndarray = np.maximum(vah * 60 / series.minutes, va) / 1000
    return bounds
