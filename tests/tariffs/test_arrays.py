import datetime as dt

import numpy as np
import pytest

from gridbill.columns import MISSING, pack
from gridbill.dates import minute_of
from gridbill.errors import BadInput
from gridbill.office.whatif import WhatIf
from gridbill_contracts.reads import ReadsRecorded
from tests.tariffs.books import SHELF
from tests.tariffs.supplies import amount, bill, steady

JULY = dt.date(2017, 7, 1)


def random_load(days):
    random = np.random.default_rng(days)
    return {channel: random.integers(0, 90_000, days * 48) for channel in ("wh", "varh")}


@pytest.mark.parametrize(
    ("start", "days", "odd_read"),
    [
        (JULY, 92, None),
        (JULY, 80, None),
        (JULY.replace(day=12), 51, None),
        (JULY, 62, -5),
        (JULY, 62, MISSING),
        (JULY, 62, 10**8),
        (JULY, 62, 10**12),
    ],
)
def test_arrays_are_billed_as_the_same_reads_from_a_file_would_be(start, days, odd_read):
    columns = random_load(days)
    if odd_read:
        columns["wh"][2000] = odd_read
    reads = ReadsRecorded(tuple(pack("M1", start=minute_of(start), minutes=30, columns=columns)))
    invoices = WhatIf(SHELF).bill_arrays("msunduzi/t2", {"nmd_kva": "200"}, start, **columns)
    assert invoices == bill("msunduzi/t2", reads, start, start + dt.timedelta(days), nmd_kva="200")
    assert [invoice.estimated for invoice in invoices[:2]] == [False, bool(odd_read)]


def test_lists_and_narrow_integers_are_arrays_too():
    wh, biller = random_load(31)["wh"], WhatIf(SHELF)
    bills = [
        biller.bill_arrays("msunduzi/t2", {"nmd_kva": "200"}, JULY, wh=one)
        for one in (wh, wh.tolist(), wh.astype("i4"))
    ]
    assert bills[0] == bills[1] == bills[2]
    assert bills[0][0].metering.kwh * 1000 == int(wh.sum())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"wh": [1.5] * 48}, "wh must be one row of whole numbers, but is float64"),
        ({"wh": [[1] * 48]}, "wh must be one row"),
        ({"wh": [1] * 47}, "48 half hours for each day, but wh has 47"),
        ({"wh": [1] * 48, "varh": [1] * 96}, "wh has 48, varh has 96"),
    ],
)
def test_arrays_that_are_not_whole_days_of_whole_numbers_are_refused(columns, cause):
    with pytest.raises(BadInput, match=cause):
        WhatIf(SHELF).bill_arrays("msunduzi/t2", {"nmd_kva": "200"}, JULY, **columns)


def test_a_new_tenant_who_uses_nothing_is_billed_although_the_last_one_drew_a_great_deal():
    moved_in, end = JULY.replace(day=16), dt.date(2017, 8, 1)
    reads = steady(JULY, end, wh=0, peaks={dt.datetime(2017, 7, 3, 10): 900_000})
    (invoice,) = bill("msunduzi/t2", reads, moved_in, end, nmd_kva="100")
    assert (invoice.metering.kwh, amount(invoice, "demand"), invoice.estimated) == (0, 0, False)
