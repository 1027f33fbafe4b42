"""A year of half hours rated in memory on Msunduzi T2, against PySAM.

Timed for gridbill: all of `rate_year`, from arrays of Wh and varh to twelve invoices, on cores that are reused.
No meter is rated twice, so that no cache can have seen it.
Timed for PySAM: setting the load, executing and reading twelve bills, on a model that is reused.
"""

import datetime as dt
import time
from collections.abc import Iterator

from gridbill.office.whatif import WhatIf
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.documents import Document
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
    return biller.bill_arrays(BUSINESS_TARIFF, {"nmd_kva": str(load.nmd_kva)}, YEAR_START, wh=load.wh, varh=load.varh)


def measure(bench: Bench) -> Iterator[Figure]:
    biller = WhatIf(Shelf.shipped(), rates_on=RATES_ON)
    meters = bench.sized(METERS, least=5)
    rate_year(biller, business_load(0, YEAR_START))
    ours, theirs = [], []
    for repeat in range(bench.repeats):
        loads = [business_load(1 + repeat * meters + number, YEAR_START) for number in range(meters)]
        expected = [business_totals(load, YEAR_START, vat_on=RATES_ON) for load in loads]
        began = time.perf_counter()
        totals = [[invoice.total for invoice in rate_year(biller, load)] for load in loads]
        ours.append(12 * len(loads) / (time.perf_counter() - began))
        theirs.append(pysam.meter_months_a_second(len(loads)))
        for found, wanted in zip(totals, expected, strict=True):
            check("a year's totals", found, wanted)
    unit = "meter-months/s"
    yield from compared(Figure(f"gridbill, {meters} meters", ours, unit), Figure("PySAM", theirs, unit), at_least=3)
