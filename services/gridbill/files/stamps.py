"""Dates and times as people write them."""

import datetime as dt
import re
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.errors import BadInput
from gridbill.files.notes import quoted
from gridbill.files.options import DateOrder

SECONDS_A_DAY = 86_400
SAST_SECONDS = 7200

_MONTH_NAMES = (
    "january januarie|february februarie|march maart mrt|april|may mei|june junie|july julie|august augustus"
    "|september sept|october oktober|november|december desember"
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = re.compile(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+dag)\b[.,]?")
_DATE_PART = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|([a-z]+)")
_DATE_SHAPE = re.compile(r"[0-9a-z ,./-]+")
_CLOCK_START = re.compile(r"(?:(?<=[0-9])[Tt_]|[ :,])(?=[0-9]{1,2}[:hH][0-9]{2}|[0-9]{1,2} ?[AaPp][Mm])")
_DIGITS_STAMP = re.compile(r"([0-9]{8})[Tt _]?([0-9]{4}(?:[0-9]{2})?(?:[Zz]|[+-][0-9:]+)?)")
_DOTTED_CLOCK = re.compile(r"(.{6,}) ([0-9]{1,2}\.[0-9]{2}(?:\.[0-9]{2})?)")
_SERIAL = re.compile(r"[3-9][0-9]{4}([.,][0-9]+)?")
_UNIX = re.compile(r"([6-9][0-9]{8}|1[0-9]{9}|2[2-9][0-9]{8})(?:[0-9]{3}|\.0+)?")
_CLOCK = re.compile(
    r"([0-9]{1,2})(?:[:h.]?([0-9]{2})(?:[:.]?([0-9]{2})([.,][0-9]+)?)?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|sast|(?:utc|gmt)? ?[+-][0-9]{1,2}(?::?[0-9]{2})?|utc|gmt)?"
)
_COUNT = re.compile(r"([0-9]{1,3})(?:[.,]0)?")
_OFFSET = re.compile(r"([+-])([0-9]{1,2}?):?([0-9]{2})?$")
_RANGE = re.compile(r"([0-9]{1,2}[:h][0-9]{2}(?::00)?) ?(?:-|–|to) ?([0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2})?)")
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_UNIX_EPOCH = dt.date(1970, 1, 1)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Clock(NamedTuple):
    """Seconds from the start of the written day to the South African time; a range such as 00:00-00:30 has a length."""

    seconds: int
    zoned: bool = False
    length_seconds: int = 0


@lru_cache(maxsize=2**14)
def split_stamp(text: str) -> tuple[str, Clock | None] | None:
    """Return the text of a stamp's date and its time, if it has one. None is for a cell that is no stamp."""
    if len(text := " ".join(text.split())) > 80:
        return None
    if found := _CLOCK_START.search(text):
        date, clock = text[: found.start()], text[found.end() :]
    elif _SERIAL.fullmatch(text):
        days, seconds = divmod(round(Decimal(text.replace(",", ".")) * SECONDS_A_DAY), SECONDS_A_DAY)
        return str(_EXCEL_EPOCH + dt.timedelta(days)), Clock(seconds)
    elif found := _UNIX.fullmatch(text):
        days, seconds = divmod(int(found[1]), SECONDS_A_DAY)
        return str(_UNIX_EPOCH + dt.timedelta(days)), Clock(seconds + SAST_SECONDS, zoned=True)
    elif found := _DIGITS_STAMP.fullmatch(text) or _DOTTED_CLOCK.fullmatch(text):
        date, clock = found.groups()
    else:
        return (text, None) if _date_parts(text) else None
    time = parse_clock(clock)
    return (date, time) if time and _date_parts(date) else None


def is_dated(text: str) -> bool:
    """Say whether a cell is a stamp that could not as well be a plain number."""
    return not text.strip().replace(".", "", 1).replace(",", "", 1).isdigit() and split_stamp(text) is not None


def parse_count(text: str) -> int | None:
    """Read the number of an hour or a period, which a data frame may have written as 7.0."""
    found = _COUNT.fullmatch(text.strip())
    return int(found[1]) if found else None


@lru_cache(maxsize=2**14)
def parse_clock(text: str) -> Clock | None:
    """Read 07:30, 7:30:00 PM, 07h30, 0730, 24:00, 05:30Z or 07:30-08:00."""
    text = " ".join(text.lower().split())
    text = found[1] if (found := _COUNT.fullmatch(text)) else text
    if (span := _RANGE.fullmatch(text)) and (start := parse_clock(span[1])) and (end := parse_clock(span[2])):
        length_seconds = (end.seconds - start.seconds) % SECONDS_A_DAY
        length_seconds += -length_seconds % 300 if length_seconds % 300 >= 240 else 0  # 00:00-00:29
        # 12:00-05:00 is a time in New York, and only a range if it is an hour or less.
        if 0 < length_seconds <= 3600 or " " in text:
            return Clock(start.seconds, length_seconds=length_seconds)
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if found[5]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found[5] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second + ((found[4] or "")[1:2] >= "5")
    offset_seconds = _offset_seconds(found[6])
    if minute > 59 or second > 59 or seconds > SECONDS_A_DAY or abs(offset_seconds) > 14 * 3600:
        return None
    return Clock(seconds + SAST_SECONDS - offset_seconds, zoned=bool(found[6]))


def _offset_seconds(zone: str | None) -> int:
    if zone is None or zone == "sast":
        return SAST_SECONDS
    found = _OFFSET.search(zone)
    return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60) if found else 0


@lru_cache(maxsize=2**14)
def _date_parts(text: str) -> dict[str, tuple[int, int, int]]:
    """Return the year, month and day under each order in which a date could be read."""
    text = _WEEKDAY.sub("", text.lower()).strip(" ,")
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = [number or word for number, word in _DATE_PART.findall(text)]
    if len(parts) != 3 or not _DATE_SHAPE.fullmatch(text):
        return {}
    readings = {}
    for order in _ORDER_NAMES:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        number = int(month) if month.isdigit() and len(month) <= 2 else _MONTHS.get(month)
        if number is not None and (year + day).isdigit() and len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if year >= "90" else 2000
            readings[order] = (century + int(year), number, int(day))
    if "dmy" in readings and parts[1] in _MONTHS:
        readings.pop("ymd", None)  # 01-Jan-18 is how spreadsheets write a date, always day first.
    return readings


def parse_date(text: str, order: DateOrder | None) -> dt.date:
    """Return the date that `split_stamp` found. The order matters only where there is a choice."""
    readings = _date_parts(text)
    parts = next(iter(readings.values())) if len(readings) == 1 else readings.get(order or "dmy")
    try:
        date = dt.date(*parts or (0, 0, 0))
    except ValueError:
        how = f" when read {_ORDER_NAMES[order]}" if order and len(readings) > 1 else ""
        raise BadInput(f"{quoted(text)} is not a date{how}") from None
    if not FIRST_DATE <= date <= LAST_DATE:
        raise BadInput(f"{quoted(text)} is not between {FIRST_DATE} and {LAST_DATE}")
    return date


def find_date_order(texts: Collection[str], name: str) -> DateOrder | None:
    """Return the one order that suits a file's dates, or None if none of them needs one."""
    unclear = [text for text in texts if len(_date_parts(text)) > 1]
    if not unclear:
        return None
    orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    dates = {order: _valid_dates(unclear, order) for order in orders}
    most = max(map(len, dates.values()))
    fitting = [order for order in orders if len(dates[order]) == most]
    if most and "ymd" in fitting:
        # Taking two-digit days for years scatters a month over decades.
        spans = {order: (max(dates[order].values()) - min(dates[order].values())).days for order in fitting}
        fitting = [order for order in fitting if spans[order] < min(spans.values()) + 365]
    first, *others = fitting
    for other in others:
        for text, date in dates[first].items():
            if dates[other].get(text, date) != date:
                raise BadInput(
                    f"{name}: {quoted(text)} may be {date:%d %B %Y} or {dates[other][text]:%d %B %Y}, and no other "
                    f"date settles it; give --date-order {first} or --date-order {other}"
                )
    return first


def _valid_dates(texts: list[str], order: DateOrder) -> dict[str, dt.date]:
    dates = {}
    for text in texts:
        try:
            dates[text] = parse_date(text, order)
        except BadInput:
            continue
    return dates


def describe_order(order: DateOrder | None) -> str:
    """Return a phrase for the line that says what was understood."""
    return f"dates {_ORDER_NAMES[order]}" if order else ""
