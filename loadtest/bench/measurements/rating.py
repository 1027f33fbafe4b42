"""A year of half hours rated in memory on Msunduzi T2, against PySAM.

Timed for gridbill: all of `rate_year`, from arrays of Wh and varh to twelve invoices, on cores that are reused.
Timed for PySAM: setting the load, executing and reading twelve bills, on a model that is reused.
"""

import datetime as dt
import time
from collections.abc import Iterator

from gridbill.columns import Column, pack
from gridbill.dates import add_months, minute_of
from gridbill.office.whatif import WhatIf, supply
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.documents import Document
from gridbill_contracts.reads import Channel, ReadsRecorded
from loadtest.bench import pysam
from loadtest.bench.figures import Figure, compared
from loadtest.bench.loads import Load, business_load
from loadtest.bench.pysam import YEAR_START
from loadtest.bench.sums import business_totals, check
from loadtest.bench.town import BUSINESS_TARIFF
from loadtest.bench.workbench import Bench

METERS = 200
RATES_ON = dt.date(2018, 6, 1)


def rate_year(biller: WhatIf, load: Load) -> list[Document]:
    """Bill 2018 through the cores that the services run."""
    terms, end = {"nmd_kva": str(load.nmd_kva)}, add_months(YEAR_START, 12)
    account = supply(biller.shelf, BUSINESS_TARIFF, terms, meters=["M1"], start=YEAR_START, end=end)
    columns: dict[Channel, Column] = {"wh": load.wh, "varh": load.varh}
    series = pack("M1", start=minute_of(YEAR_START), minutes=30, columns=columns, compress=False)
    return biller.with_reads(ReadsRecorded(tuple(series))).bill(account)


def measure(bench: Bench) -> Iterator[Figure]:
    biller = WhatIf(Shelf.shipped(), ReadsRecorded(), rates_on=RATES_ON)
    loads = [business_load(number, YEAR_START) for number in range(bench.sized(METERS, least=5))]
    expected = [business_totals(load, YEAR_START, vat_on=RATES_ON) for load in loads]
    rate_year(biller, loads[0])
    ours, theirs = [], []
    for _ in range(bench.repeats):
        began = time.perf_counter()
        totals = [[invoice.total for invoice in rate_year(biller, load)] for load in loads]
        ours.append(12 * len(loads) / (time.perf_counter() - began))
        theirs.append(pysam.meter_months_a_second(len(loads)))
        for found, wanted in zip(totals, expected, strict=True):
            check("a year's totals", found, wanted)
    unit = "meter-months/s"
    yield from compared(Figure(f"gridbill, {len(loads)} meters", ours, unit), Figure("PySAM", theirs, unit), at_least=3)
