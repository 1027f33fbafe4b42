"""Generated reads, billed in memory."""

import datetime as dt

import numpy as np

from gridbill.columns import pack
from gridbill.dates import minute_of
from gridbill.office.whatif import WhatIf, supply
from gridbill_contracts.reads import ReadsRecorded
from tests.tariffs.books import SHELF


def steady(start, end, *, minutes=30, peaks=None, **channels):
    """Return the same read in every interval, but for `peaks`: the Wh of the interval that starts at an instant."""
    count = (end - start).days * 1440 // minutes
    columns = {channel: np.full(count, value) for channel, value in channels.items()}
    for at, wh in (peaks or {}).items():
        columns["wh"][(at - dt.datetime.combine(start, dt.time())) // dt.timedelta(minutes=minutes)] = wh
    return ReadsRecorded(tuple(pack("M1", start=minute_of(start), minutes=minutes, columns=columns)))


def bill(tariff, reads, start, end, *, shelf=SHELF, **terms):
    meters = ["M1"] if reads.series or reads.readings else []
    return WhatIf(shelf, reads).bill(supply(shelf, tariff, terms, meters=meters, start=start, end=end))


def amount(invoice, kind):
    return sum(line.amount for line in invoice.lines if line.kind == kind)
