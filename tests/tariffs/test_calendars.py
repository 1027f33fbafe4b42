import csv
import datetime as dt

import holidays

from gridbill.dates import DAY
from gridbill.tariffs.calendars import half_hours, spans_of, statutory_holidays
from tests.tariffs.books import SHELF

ESKOM_LABELS = {"1": "peak", "2": "standard", "3": "off-peak"}


def test_spans_and_half_hours_are_each_others_reverse():
    assert spans_of(half_hours("22:30-06:00")) == ["00:00-06:00", "22:30-24:00"]


def test_statutory_holidays_are_the_packages_without_days_proclaimed_once():
    years = range(1995, 2060)
    theirs = holidays.country_holidays("ZA", years=years)
    # Nothing has been proclaimed so far ahead, so the names of these years are those of the Act.
    names = {name for day in theirs if day.year >= 2040 for name in theirs.get_list(day)}
    lasting = {day for day in theirs if names.intersection(theirs.get_list(day))}
    assert {day for year in years for day in statutory_holidays(year)} == lasting
    assert dt.date(2024, 5, 29) in set(theirs) - lasting


def days_that_differ(reference_dir, tariff, column):
    clock = SHELF.find(tariff).clock
    with (reference_dir / "meter-data" / "eskom-sample-load-labelled.csv").open() as file:
        rows = list(csv.DictReader(file))
    first = dt.date.fromisoformat(rows[0]["date"])
    labels = clock.labels(first, dt.date.fromisoformat(rows[-1]["date"]) + DAY).reshape(-1, 2)
    assert len(rows) == len(labels) == 8760
    pairs = zip(rows, labels, strict=True)
    return {row["date"] for row, hour in pairs if {clock.windows[i] for i in hour} != {ESKOM_LABELS[row[column]]}}


def test_ethekwinis_clock_is_eskoms_of_2025(reference_dir):
    assert days_that_differ(reference_dir, "ethekwini/itou", "tou_2025") == set()


def test_langalibaleles_clock_is_eskoms_earlier_one(reference_dir):
    assert days_that_differ(reference_dir, "langalibalele/tou-lv", "tou_previous") == set()


def test_ekurhulenis_clock_is_eskoms_earlier_one_except_that_no_holiday_is_a_sunday(reference_dir):
    eskoms_sundays = {"2025-04-18", "2025-04-21", "2025-12-25", "2025-12-26", "2026-01-01"}
    assert days_that_differ(reference_dir, "ekurhuleni/d", "tou_previous") == eskoms_sundays
