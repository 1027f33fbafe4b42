"""Checking what a meter sent, and turning it into whole watt-hours."""

import codecs
import contextlib
import datetime as dt
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import msgspec

from gridbill.columns import MISSING, unpack
from gridbill.dates import FIRST_DATE, LAST_DATE, MINUTES_A_DAY, SAST, date_of, instant_of
from gridbill.errors import BadInput
from gridbill.money import kilo
from gridbill_contracts import messages
from gridbill_contracts.messages import IntervalMessage, RegisterMessage
from gridbill_contracts.reads import Channel, Reading, Series

_FIELDS: dict[Channel, str] = {"wh": "kwh", "varh": "kvarh", "export_wh": "export_kwh", "va": "kva"}
_LARGEST_INTERVAL = Decimal(10**9)
_LARGEST_READING = Decimal(10**13)
_FINEST_READING = Decimal("1e-9")
_THOUSANDTH = Decimal("0.001")
_EPOCH = instant_of(0)
_MINUTE = dt.timedelta(minutes=1)
_NOT_JSON = (msgspec.DecodeError, UnicodeDecodeError, RecursionError, ArithmeticError)

_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode_intervals = msgspec.json.Decoder(IntervalMessage, strict=False).decode
_decode_register = msgspec.json.Decoder(RegisterMessage, strict=False).decode


class Intervals(NamedTuple):
    """A checked interval message, with a column of whole numbers for each channel."""

    meter: str
    start: int
    minutes: int
    revision: int
    columns: dict[Channel, list[int]]


def horizon() -> dt.date:
    """Return the last day that a read may be dated today. The clock only admits reads; billing never sees it."""
    return dt.datetime.now(SAST).date() + dt.timedelta(messages.FUTURE_DAYS)


def split(body: bytes) -> list[bytes]:
    """Return the messages in a body, which is one or an array of them."""
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell saves a mended dead letter
        with contextlib.suppress(UnicodeError):
            body = body.decode("utf-16").encode()
    body = body.removeprefix(codecs.BOM_UTF8).strip()
    if not body:
        raise BadInput("the message is empty")
    if not body.startswith(b"["):
        return [body]
    try:
        parts = _decode_array(body)
    except _NOT_JSON as error:
        raise BadInput(_cause(error)) from None
    if len(parts) > messages.ARRAY_MESSAGES:
        raise BadInput(f"the array holds more than the limit of {messages.ARRAY_MESSAGES:,} messages")
    return [bytes(part) for part in parts]


def parse(message: bytes, *, last_day: dt.date) -> Intervals | Reading:
    """Return the reads in one message, or raise `BadInput` with the reason why it cannot be used."""
    if len(message) > messages.MESSAGE_BYTES:
        raise BadInput(f"the message is larger than the limit of {messages.MESSAGE_BYTES >> 20} MiB")
    try:
        is_register = "reading" in (fields := _decode_fields(message)) or "date" in fields
        decoded = _decode_register(message) if is_register else _decode_intervals(message)
    except _NOT_JSON as error:
        raise BadInput(_cause(error)) from None
    _check_name(decoded.meter, "meter")
    return _reading(decoded, last_day) if isinstance(decoded, RegisterMessage) else _intervals(decoded, last_day)


def count_reads(parsed: Intervals | Reading) -> int:
    """Return how many kWh reads a message holds."""
    return 1 if isinstance(parsed, Reading) else len(wh := parsed.columns["wh"]) - wh.count(MISSING)


def message_of(reads: Series | Reading) -> bytes:
    """Return the message that would record these reads."""
    if isinstance(reads, Reading):
        return msgspec.json.encode(
            RegisterMessage(reads.meter, reads.date, reads.value, reads.register, reads.revision)
        )
    fields: dict[str, object] = {"meter": reads.meter, "start": instant_of(reads.start), "minutes": reads.minutes}
    fields |= {"revision": reads.revision, "kwh": [None] * reads.count}
    for channel, column in unpack(reads).items():
        if channel == "estimated":
            fields[channel] = (column == 1).tolist()
        else:
            fields[_FIELDS[channel]] = [None if units == MISSING else kilo(units) for units in column.tolist()]
    return msgspec.json.encode(fields)


def _cause(error: Exception) -> str:
    if isinstance(error, msgspec.ValidationError):
        cause, _, place = str(error).replace("`", "").partition(" - at $.")
        if "timezone" in cause:
            cause = "give the UTC offset, as in 2025-07-01T00:00:00+02:00"
        elif "RFC3339" in cause:
            cause = f"invalid; write it as in 2025-07-01{'T00:00:00+02:00' if place == 'start' else ''}"
        return f"{place}: {cause[0].lower()}{cause[1:200]}" if place else f"{cause[0].lower()}{cause[1:200]}"
    return str(error) if isinstance(error, msgspec.DecodeError) else "the message is not readable JSON in UTF-8"


def _check_name(text: str, field: str) -> None:
    if not text.isprintable() or text != text.strip():
        raise BadInput(f"{field}: {text!r} is padded or holds a control character")


def _check_days(first: dt.date, last: dt.date, last_day: dt.date) -> None:
    if first < FIRST_DATE or last > LAST_DATE:
        raise BadInput(f"the reads are not dated between {FIRST_DATE} and {LAST_DATE}")
    if last > last_day:
        raise BadInput(far_future(last))


def far_future(date: dt.date) -> str:
    """Return why reads of a day are held."""
    return f"a read is dated {date}, more than {messages.FUTURE_DAYS} days ahead; check the meter's clock"


def _reading(message: RegisterMessage, last_day: dt.date) -> Reading:
    value = message.reading
    _check_name(message.register, "register")
    _check_days(message.date, message.date, last_day)
    if not (value.is_finite() and 0 <= value < _LARGEST_READING):
        raise BadInput(f"reading: a register cannot show {str(value)[:40]}")
    rounded = value.quantize(_FINEST_READING, ROUND_HALF_UP)  # Beyond this lies the noise of floats.
    kept = value if -9 <= int(value.as_tuple().exponent) <= 0 else Decimal(f"{rounded.normalize():f}")
    return Reading(message.meter, message.date, kept.copy_abs(), message.register.lower(), message.revision or 0)


def _intervals(message: IntervalMessage, last_day: dt.date) -> Intervals:
    minutes, count = message.minutes, len(message.kwh)
    if 60 % minutes and (minutes % 60 or MINUTES_A_DAY % minutes):
        raise BadInput(f"minutes: {minutes} neither divides an hour nor is a number of hours that divides a day")
    start, seconds = divmod(message.start - _EPOCH, _MINUTE)
    if seconds or start % minutes:
        raise BadInput(f"start: {message.start.isoformat()} does not begin a {minutes}-minute interval of the day")
    if count * minutes > messages.SPAN_DAYS * MINUTES_A_DAY:
        raise BadInput(f"the message spans more than the limit of {messages.SPAN_DAYS:,} days")
    if not FIRST_DATE.year - 1 <= message.start.year <= LAST_DATE.year:
        _check_days(message.start.date(), message.start.date(), last_day)
    _check_days(date_of(start), date_of(start + count * minutes - 1), last_day)
    columns = {
        channel: list(_units(values, field))
        for channel, field in _FIELDS.items()
        if (values := getattr(message, field)) is not None
    }
    if isinstance(message.estimated, list):
        columns["estimated"] = [int(bool(flag)) for flag in message.estimated]
    elif message.estimated:
        columns["estimated"] = [1] * count
    for channel, column in columns.items():
        if len(column) != count:
            raise BadInput(f"{_FIELDS.get(channel, channel)} has {len(column)} values, and kwh has {count}")
    if not any(columns.get("estimated", ())):
        columns.pop("estimated", None)
    return Intervals(message.meter, start, minutes, message.revision or 0, columns)


def _units(values: list[Decimal | None], field: str) -> Iterator[int]:
    for place, value in enumerate(values):
        if value is None:
            yield MISSING
        elif value.is_finite() and -_LARGEST_INTERVAL < value < _LARGEST_INTERVAL:
            units = int(value.quantize(_THOUSANDTH, ROUND_HALF_UP) * 1000)
            yield units + (units == MISSING)  # so that it stays a negative read, to be reviewed
        else:
            raise BadInput(f"{field}[{place}]: an interval cannot hold {str(value)[:40]}")
