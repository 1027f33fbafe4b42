"""What meters send, by HTTP, NATS or MQTT: one of these two shapes, alone or in an array."""

import datetime as dt
from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

MESSAGE_BYTES = 4 << 20
"""The most in one NATS or MQTT message, and in one element of an HTTP array."""
REQUEST_BYTES = 16 << 20
ARRAY_MESSAGES = 100_000
MESSAGE_INTERVALS = 200_000
SPAN_DAYS = 3660
FUTURE_DAYS = 400

Meter = Annotated[str, Meta(min_length=1, max_length=100)]
Revision = Annotated[int, Meta(ge=0, le=2**31 - 1)]
Values = Annotated[list[Decimal | None], Meta(min_length=1, max_length=MESSAGE_INTERVALS)]


class IntervalMessage(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """Consecutive intervals of one meter from `start`, with `null` where there is no read.

    Every array is as long as `kwh`. `estimated` marks all of the intervals, or each one. `kva` is an interval's
    average, for a meter that has no kvarh.
    """

    meter: Meter
    start: Annotated[dt.datetime, Meta(tz=True)]
    minutes: Annotated[int, Meta(ge=1, le=1440)]
    kwh: Values
    kvarh: Values | None = None
    export_kwh: Values | None = None
    kva: Values | None = None
    estimated: bool | list[bool | None] | None = None
    revision: Revision | None = None


class RegisterMessage(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """What a register showed at the start of a day: `kwh`, `export_kwh`, `kva`, or a time-of-use period's name."""

    meter: Meter
    date: dt.date
    reading: Decimal
    register: Annotated[str, Meta(min_length=1, max_length=100)] = "kwh"
    revision: Revision | None = None


class Rejected(Struct, frozen=True):
    """A message that could not be used: its place in the array, from 0, and the id of its dead letter."""

    index: int
    reason: str
    dead_letter: str


class Accepted(Struct, frozen=True):
    """How many messages, and reads in them, are now on disk, and which were not usable."""

    messages: int
    reads: int
    rejected: list[Rejected]


class DeadLetter(Struct, frozen=True):
    """A message that could not be used. `source` is its subject, or the request or file that it came in.

    `body` is the message as text. A listing gives only its beginning, and `size` counts all of its bytes.
    """

    id: str
    sequence: int
    received_at: dt.datetime
    source: str
    reason: str
    size: int
    body: str
