import datetime as dt
from decimal import Decimal

import pytest

from gridbill.errors import Unbillable
from gridbill_contracts.reads import Reading, ReadsRecorded
from tests.tariffs.supplies import amount, bill

START, END = dt.date(2025, 9, 1), dt.date(2025, 10, 1)


def energy(tariff, used):
    ends = [(START, dict.fromkeys(used, 0)), (END, used)]
    readings = tuple(Reading("M1", day, Decimal(kwh), name) for day, shown in ends for name, kwh in shown.items())
    [invoice] = bill(f"ethekwini/{tariff}", ReadsRecorded(readings=readings), START, END)
    return amount(invoice, "energy")


@pytest.mark.parametrize("used", [{"peak": 300, "off-peak": 700}, {"kwh": 1000, "peak": 300}])
def test_a_period_is_read_or_is_what_is_left_of_the_total(used):
    assert energy("scale-2-021", used) == Decimal("1623.81") + Decimal("1121.05")


@pytest.mark.parametrize(
    ("tariff", "used", "reason"),
    [
        ("rtou", {"peak": 300, "off-peak": 700}, "a register for each of"),
        ("scale-2-021", {"peak": 300}, "a register for each of"),
        ("scale-2-021", {"peak": 300, "standard": 500, "off-peak": 700}, "no price for the register standard"),
        ("scale-2-021", {"kwh": 1500, "peak": 300, "standard": 500, "off-peak": 700}, "the register standard"),
    ],
)
def test_registers_that_are_not_the_tariffs_periods_are_not_billed(tariff, used, reason):
    with pytest.raises(Unbillable, match=reason):
        energy(tariff, used)
