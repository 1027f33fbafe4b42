import datetime as dt
from decimal import Decimal

import pytest

from gridbill_contracts.reads import Reading, ReadsRecorded
from tests.tariffs.supplies import bill, steady


def free_kwh(reads, start, end):
    invoices = bill("tshwane/1.2", reads, start, end)
    return [sum(line.quantity for line in invoice.lines if not line.rate) for invoice in invoices]


def test_free_units_by_calendar_month_are_whole_in_a_first_and_a_last_part_month():
    start, end = dt.date(2020, 7, 10), dt.date(2020, 9, 20)
    assert free_kwh(steady(start, end, wh=500), start, end) == [100, 100, 100]


@pytest.mark.parametrize(
    ("days", "allowed"),
    [(("2020-08-02", "2020-08-30", "2020-10-01"), [100, 100]), (("2020-08-02", "2020-10-03"), [200])],
)
def test_a_register_gets_each_months_free_units_wherever_its_reads_fall(days, allowed):
    dates = [dt.date.fromisoformat(day) for day in days]
    reads = ReadsRecorded(readings=tuple(Reading("M1", date, Decimal(500 * n)) for n, date in enumerate(dates)))
    assert free_kwh(reads, dates[0], dates[-1]) == allowed
