"""Writing small files and reading them back."""

import datetime as dt

from gridbill.columns import MISSING, unpack
from gridbill.dates import instant_of
from gridbill.files.options import ReadOptions
from gridbill.files.reads import read_meter_file

TODAY = dt.date(2026, 1, 1)
FIRST = dt.datetime(2025, 7, 13)


def read(path, **options):
    return read_meter_file(path, ReadOptions(**options), today=TODAY, name="reads")


def stamp(place, minutes=30):
    return FIRST + dt.timedelta(minutes=place * minutes)


def profile(heading, values, *, minutes=30, first=0, form="%Y-%m-%d %H:%M"):
    """A file with a row for each value. None leaves its row out."""
    rows = (f"{stamp(i, minutes):{form}},{value}" for i, value in enumerate(values, first) if value is not None)
    return "\n".join([heading, *rows]) + "\n"


def by_start(file, channel="wh", meter=None):
    """What a file holds for one channel, by the start of each interval."""
    return {
        instant_of(series.start + place * series.minutes).replace(tzinfo=None): value
        for series in file.series
        if meter in (None, series.meter) and channel in series.channels
        for place, value in enumerate(unpack(series)[channel].tolist())
        if value != MISSING
    }


def figures(file, channel="wh", meter=None):
    return [value for _, value in sorted(by_start(file, channel, meter).items())]
