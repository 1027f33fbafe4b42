"""An account's half hours as they were read, for people to look at."""

import datetime as dt
from decimal import Decimal

import numpy as np

from gridbill.ingest.links import fittings
from gridbill.ingest.profiles import load
from gridbill.ingest.sources import Reads
from gridbill.money import whole
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.accounts import Account
from gridbill_contracts.reads import Load


def load_of(account: Account, reads: Reads, start: dt.date, end: dt.date) -> Load:
    """Add up the account's interval meters, estimating nothing."""
    count = (end - start).days * HALF_HOURS
    totals = {"wh": np.zeros(count, object), "varh": np.zeros(count, object)}
    read, estimated = np.zeros(count, bool), np.zeros(count, bool)
    for fitting in fittings(account, max(start, account.start), min(end, account.end or end)):
        one = load(reads, fitting.link.meter, fitting.start, fitting.end)
        span = slice((fitting.start - start).days * HALF_HOURS, (fitting.end - start).days * HALF_HOURS)
        read[span] |= one.rank >= 0
        estimated[span] |= (one.rank >= 0) & ~one.actual
        for channel in ("wh", "varh"):
            if channel in one.power:
                totals[channel][span] += np.maximum(one.power[channel], 0).astype(object) * fitting.multiplier / 2
    wh, varh = ([whole(Decimal(v)) if ok else None for v, ok in zip(c, read, strict=True)] for c in totals.values())
    return Load(start, wh, varh, np.flatnonzero(estimated).tolist())
