"""An account's half hours as they were read, for people to look at."""

import datetime as dt

import numpy as np

from gridbill.ingest.links import fittings
from gridbill.ingest.profiles import load, multiplied
from gridbill.ingest.sources import Reads
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.accounts import Account
from gridbill_contracts.reads import Load


def load_of(account: Account, reads: Reads, start: dt.date, end: dt.date) -> Load:
    """Add up the account's interval meters, estimating nothing."""
    count = (end - start).days * HALF_HOURS
    totals = {"wh": np.zeros(count, np.int64), "varh": np.zeros(count, np.int64)}
    read, estimated = np.zeros(count, bool), np.zeros(count, bool)
    for fitting in fittings(account, max(start, account.start), min(end, account.end or end)):
        one = load(reads, fitting.link.meter, fitting.start, fitting.end)
        span = slice((fitting.start - start).days * HALF_HOURS, (fitting.end - start).days * HALF_HOURS)
        read[span] |= one.rank >= 0
        estimated[span] |= (one.rank >= 0) & ~one.actual
        for channel, column in one.power.items():
            if channel in totals:
                totals[channel][span] += np.maximum(multiplied(column, fitting.multiplier), 0)
    wh, varh = (np.where(read, ((power + 1) // 2).astype(object), np.array(None)).tolist() for power in totals.values())
    return Load(start, wh, varh, np.flatnonzero(estimated).tolist())
