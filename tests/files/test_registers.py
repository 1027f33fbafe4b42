import datetime as dt
from decimal import Decimal
from itertools import accumulate

import pytest

from gridbill.errors import BadInput
from gridbill_contracts.reads import Reading
from tests.files.samples import by_start, figures, profile, read, stamp

JULY, AUGUST = dt.date(2025, 7, 18), dt.date(2025, 8, 15)


def running(save, use, *, first=5000):
    return read(save(profile("time,Import register (Wh)", accumulate(use, initial=first))))


def test_dated_reads_keep_their_registers(save):
    rows = "007,2025-08-15,00153,\n007,2025-07-18,1200.5,kWh\n007,2025-08-15,9,Peak\n007,2025-08-15,4,export_kwh\n"
    file = read(save(f"meter,date,reading,register\n{rows}007,2025-08-15,153,\n007,2052-08-15,1,\n"))
    assert file.readings == [
        Reading("007", JULY, Decimal("1200.5")),
        Reading("007", AUGUST, Decimal(4), "export_kwh"),
        Reading("007", AUGUST, Decimal(153)),
        Reading("007", AUGUST, Decimal(9), "peak"),
    ]
    assert (file.start, file.end, file.count, file.series) == (JULY, AUGUST, 4, [])
    assert [reading.date.year for reading in file.far_future_readings] == [2052]
    assert file.understood.endswith("4 reads from 2025-07-18 to 2025-08-15; 1 repeat")


@pytest.mark.parametrize(
    ("text", "register"),
    [
        ("Read Date;Meter Reading\n18/07/2025 10:32;1 200,5\nTotal;1 200,5", "kwh"),
        ("date,Register (Wh)\n2025-07-18,1200500", "kwh"),
        ("date,reading,register\n2025-07-18,1200.5,kva", "kva"),
        ("date,reading,register\n2025-07-18,1200.5,Export", "export_kwh"),
        ("date,reading,register\n2025-07-18,1200.5,off_peak", "off-peak"),
        ("date,reading,status\n2025-07-18,1200.5,Actual\n2025-08-15,1300,Estimated", "kwh"),
    ],
)
def test_a_dated_read_is_understood_in_other_forms(save, text, register):
    assert read(save(text)).readings == [Reading("", JULY, Decimal("1200.5"), register)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2025-07-18,5\n2025-07-18,6", "line 3: the read for 2025-07-18 differs from that on line 2"),
        ("2025-07-18,-5", "line 2: a register cannot show '-5'"),
        ("2025-07-18,5\n2025-02-30,6", "line 3: '2025-02-30' is not a date"),
        ("2025-07-18,5,5", "line 2: the row has 3 cells"),
    ],
)
def test_a_bad_dated_read_refuses_the_file(save, rows, message):
    with pytest.raises(BadInput, match=message):
        read(save(f"date,reading\n{rows}\n"))


def test_monthly_figures_called_kwh_need_to_be_called_a_register(save):
    path = save("date,kwh\n2025-07-18,500\n2025-08-15,700\n")
    with pytest.raises(BadInput, match="--values register"):
        read(path)
    assert [reading.value for reading in read(path, values="register").readings] == [500, 700]


def test_a_running_register_is_differenced(save):
    file = running(save, [100, 120, 90, 110])
    assert by_start(file) == {stamp(0): 100, stamp(1): 120, stamp(2): 90, stamp(3): 110}
    assert file.series[0].channels == ("wh",)


def test_a_gap_in_a_register_is_spread_as_an_estimate(save):
    file = read(save(profile("time,Register (Wh)", [0, 100, 200, 300, None, "", 601, 700])))
    assert figures(file) == [100, 100, 100, 101, 100, 100, 99]
    assert figures(file, "estimated")[1:] == [0, 0, 0, 1, 1, 1, 0]


def test_a_register_rolls_over_only_from_its_top(save):
    assert figures(read(save(profile("time,Register (Wh)", [99800, 99900, 20, 110])))) == [100, 120, 90]
    replaced = read(save(profile("time,Register (Wh)", [91000, 91100, 20, 110])))
    assert figures(replaced) == [100, -91080, 90]
    assert "line 4: the register goes backwards" in replaced.warnings[0]


@pytest.mark.parametrize(("stalled", "share"), [([0, 202], [101, 101]), ([0, 0, 0, 402], [101, 101, 100, 100])])
def test_a_register_that_stalls_and_catches_up_sets_no_peak(save, stalled, share):
    file = running(save, [97, 103, *stalled, 99, 101])
    assert figures(file) == [97, 103, *share, 99, 101]
    assert figures(file, "estimated")[1:] == [0, 0, *[1] * len(share), 0, 0]


@pytest.mark.parametrize(
    "use",
    [
        [97, 103, 0, 0, 0, 110, 99, 101],
        [97, 3, *[0] * 16, 190, 111, 101],
        [0, 0, 0, 0, 130, 99, 101],
        [1000, 0, 2000, 1000, 0, 0, 1000, 1000],
        [0, 0, 1000, 0, 0, 1000, 0, 0, 1000],
    ],
)
def test_a_plant_that_was_idle_keeps_its_reads(save, use):
    file = running(save, use)
    assert figures(file) == use
    assert file.warnings == []
