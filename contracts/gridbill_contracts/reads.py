"""Meter reads as the log keeps them."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from gridbill_contracts.base import Event, Value

Channel = Literal["wh", "varh", "export_wh", "va", "estimated"]


class Series(Value, frozen=True):
    """Consecutive intervals of one meter inside one calendar month, as packed columns.

    `start` counts minutes of South African time from 1970-01-01 00:00. `data` holds one column of `count` whole
    numbers for each of `channels`; docs/events.md gives the packing.
    """

    meter: str
    start: int
    minutes: int
    count: int
    channels: tuple[Channel, ...]
    data: bytes
    revision: int = 0


class Reading(Value, frozen=True):
    """What a register showed at the start of a day: `kwh`, `export_kwh`, `kva`, or a time-of-use period's name."""

    meter: str
    date: dt.date
    value: Decimal
    register: str = "kwh"
    revision: int = 0


class ReadsRecorded(Event, frozen=True):
    """Reads were acknowledged. They are kept whether or not the meter has an account."""

    series: tuple[Series, ...] = ()
    readings: tuple[Reading, ...] = ()


class Load(Value, frozen=True):
    """An account's half hours from the start of a day, with `None` where there is no read, and which are estimates."""

    start: dt.date
    wh: list[int | None]
    varh: list[int | None]
    estimated: list[int]
