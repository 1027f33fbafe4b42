"""What reading a meter file gives."""

import datetime as dt
from collections.abc import Mapping

from msgspec import Struct

from gridbill.errors import BadInput
from gridbill.files.notes import bad_line, listed, quoted
from gridbill_contracts.reads import Reading, Series


class MeterFile(Struct, frozen=True, kw_only=True):
    """A file's reads, and an account of how they were read.

    `start` is the first day and `end` the day after the last; for register reads they are the first and last dates.
    `meters` is `[""]` where nothing names a meter. Reads dated far in the future are set apart, and count nowhere else.
    """

    meters: list[str]
    start: dt.date
    end: dt.date
    count: int
    understood: str
    warnings: list[str]
    series: list[Series] = []
    readings: list[Reading] = []
    far_future: list[Series] = []
    far_future_readings: list[Reading] = []


def check_meters(name: str, found: Mapping[str, int], picked: str | None) -> None:
    """Refuse a file that lacks the meter that was asked for, or that names the meter of only some reads.

    `found` gives the first line of each meter.
    """
    if picked and found and picked not in found:
        raise BadInput(f"{name} has no meter {quoted(picked)}; give --meter one of {listed(sorted(found))}")
    if "" in found and len(found) > 1:
        raise bad_line(name, found[""], "the meter is blank, though other rows name theirs")


def describe_meters(meters: list[str]) -> str:
    """Return a phrase for the line that says what was understood."""
    return f"{len(meters):,} meters" if len(meters) > 1 else f"meter {meters[0]}" if meters[0] else ""
