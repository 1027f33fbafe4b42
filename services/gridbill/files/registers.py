"""Reading a file of register reads, each of which has a date."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple

from gridbill.errors import BadInput
from gridbill.files.flags import ESTIMATE, parse_estimated, parse_revision, parse_status
from gridbill.files.headings import is_unit, meaning_of, unit_in, words
from gridbill.files.identifiers import parse_identifier
from gridbill.files.layout import Layout
from gridbill.files.limits import FUTURE_DAYS
from gridbill.files.measures import ROLE_OF
from gridbill.files.meter_file import MeterFile, check_meters, describe_meters
from gridbill.files.notes import Warnings, bad_line, counted, quoted
from gridbill.files.numbers import parse_number
from gridbill.files.options import DateOrder, ReadOptions
from gridbill.files.stamps import SECONDS_A_DAY, describe_order, find_date_order, parse_clock, parse_date, split_stamp
from gridbill.files.strays import Strays
from gridbill.files.table import Row
from gridbill_contracts.reads import Reading

_TIMES_OF_AN_INTERVAL_METER = 3
_LARGEST_READING = Decimal(10**13)
_FINEST_READING = Decimal("1e-9")


class _Read(NamedTuple):
    line: int
    meter: str
    day: str
    days_later: int
    register: str
    value: Decimal
    revision: int


def has_dated_reads(layout: Layout, options: ReadOptions) -> bool:
    """Say whether a table holds registers that were read now and then, and not at every interval."""
    if layout.slots or options.minutes or not any(measure.register for measure in layout.measures):
        return False
    times: dict[tuple[str, str], set[int]] = {}
    meter = layout.columns.get("meter")
    for _, row in layout.table.rows():
        stamp = _stamp(layout, row)
        if stamp and stamp[1]:
            seen = times.setdefault(("" if meter is None else row[meter], stamp[0]), set())
            seen.add(stamp[1])
            if len(seen) >= _TIMES_OF_AN_INTERVAL_METER:
                return False
    return True


def read_registers(layout: Layout, options: ReadOptions, warnings: Warnings, *, horizon: dt.date) -> MeterFile:
    """Return the register reads in a table. Those after `horizon` are set apart."""
    name = layout.table.name
    reads = list(_reads(layout, options, warnings))
    check_meters(name, {read.meter: read.line for read in reversed(reads)}, options.meter and layout.meter)
    order = options.date_order or find_date_order(dict.fromkeys(read.day for read in reads), name)
    reads = [read for read in reads if not options.meter or read.meter == layout.meter]
    every, repeats = _ranked(name, reads, order)
    readings = [reading for _, reading in every if reading.date <= horizon]
    far = [(line, reading) for line, reading in every if reading.date > horizon]
    if far:
        warnings.add(
            f"dated more than {FUTURE_DAYS} days ahead, so held for review", (line for line, _ in far), len(far)
        )
    if not readings:
        raise BadInput(
            "\n".join([f"{name} holds no reads{f' dated up to {horizon}' if far else ''}", *warnings.texts()])
        )
    meters = sorted({reading.meter for reading in readings})
    start, end = min(reading.date for reading in readings), max(reading.date for reading in readings)
    registers = ", ".join(register for register, _ in Counter(r.register for r in readings).most_common(12))
    span = f"{counted(len(readings), 'read')} from {start} to {end}; {counted(repeats, 'repeat')}"
    parts = (f"register reads ({registers})", describe_meters(meters), layout.describe(), describe_order(order), span)
    return MeterFile(
        readings=readings,
        far_future_readings=[reading for _, reading in far],
        meters=meters,
        start=start,
        end=end,
        count=len(readings),
        understood=f"{name}: {'; '.join(filter(None, parts))}",
        warnings=warnings.texts(),
    )


def _stamp(layout: Layout, row: Row) -> tuple[str, int] | None:
    stamp = split_stamp(row[layout.stamp])
    if stamp is None:
        return None
    clock = stamp[1] if layout.clock is None else parse_clock(row[layout.clock])
    return stamp[0], clock.seconds + (0 if clock.zoned else layout.shift_seconds) if clock else 0


def _reads(layout: Layout, options: ReadOptions, warnings: Warnings) -> Iterator[_Read]:
    table, columns, strays = layout.table, layout.columns, Strays(layout, warnings)
    # Rows name their own registers here, so one measure stands for its whole column.
    measures = {m.column: m for m in reversed(layout.measures) if m.register or m.quantity == "va"}.values()
    labels = layout.labels if len(measures) == 1 else []
    for line, row in table.rows():
        if (stamp := _stamp(layout, row)) is None:
            strays.skip(line, row)
            continue
        strays.saw_read(line)
        try:
            if cause := table.overflow(row):
                raise BadInput(cause)
            if _is_estimate(columns, row):
                warnings.add("not an actual read, so it is left out", [line])
                continue
            meter = (parse_identifier(row[columns["meter"]], "meter") if "meter" in columns else "") or layout.meter
            revision = parse_revision(row[columns["revision"]] if "revision" in columns else "", options.revision)
            for measure in measures:
                register, power = ROLE_OF[measure.quantity], measure.unit.power
                if labels:
                    register, power = _register(tuple(row[column] for column in labels), power)
                if (value := _value(row[measure.column], power, layout)) is not None:
                    yield _Read(line, meter, stamp[0], stamp[1] // SECONDS_A_DAY, register, value, revision)
                elif (text := row[measure.column].strip()) or len(measures) == 1:
                    warnings.add(f"{quoted(text)} is not a number, so the read counts as missing", [line])
        except BadInput as error:
            raise bad_line(table.name, line, error) from None


def _is_estimate(columns: dict[str, int], row: Row) -> bool:
    if "status" in columns and parse_status(row[columns["status"]]) >= ESTIMATE:
        return True
    return "estimated" in columns and parse_estimated(row[columns["estimated"]]) == ESTIMATE


@lru_cache(maxsize=256)
def _register(cells: tuple[str, ...], power: int) -> tuple[str, int]:
    """Return the register that a row names, and the power of ten of its unit."""
    name, unit = parse_identifier(cells[0], "register").lower(), unit_in(" ".join(cells))
    meaning = meaning_of(" ".join(cells))
    plain = {"import", "export", "active", "energy", "total", "demand", "maximum", "max"}
    if not name or (meaning and all(is_unit(word) or word in plain for word in words(name).split())):
        name = ROLE_OF[meaning.quantity] if meaning else "kwh"
    name = "off-peak" if words(name) in ("off peak", "offpeak") else name
    return name, unit.power if unit else power


def _value(text: str, power: int, layout: Layout) -> Decimal | None:
    value = parse_number(text, layout.mark)
    if value is None:
        return None
    if not 0 <= value < _LARGEST_READING:
        raise BadInput(f"a register cannot show {quoted(text.strip())}")
    if power == 3 and text.isdigit():
        return value
    value = abs(value).scaleb(power - 3)
    rounded = value.quantize(_FINEST_READING, ROUND_HALF_UP)  # Beyond this lies the noise of floats.
    return Decimal(f"{value if value == rounded else rounded.normalize():f}")


def _ranked(name: str, reads: list[_Read], order: DateOrder | None) -> tuple[list[tuple[int, Reading]], int]:
    """Return each register's read of each day with its line, in order, and how many were given again."""
    dates: dict[tuple[str, int], dt.date] = {}
    best: dict[tuple[str, dt.date, str], _Read] = {}
    for read in reads:
        if (date := dates.get((read.day, read.days_later))) is None:
            try:
                date = dates[read.day, read.days_later] = parse_date(read.day, order) + dt.timedelta(read.days_later)
            except BadInput as error:
                raise bad_line(name, read.line, error) from None
        rival = best.setdefault(key := (read.meter, date, read.register), read)
        if read.revision > rival.revision:
            best[key] = read
        elif read.revision == rival.revision and read.value != rival.value:
            cause = f"the read for {date} differs from that on line {rival.line}"
            raise bad_line(name, read.line, f"{cause}; two different values for one day cannot both be right")
    ranked = [(r.line, Reading(r.meter, key[1], r.value, r.register, r.revision)) for key, r in sorted(best.items())]
    return ranked, len(reads) - len(best)
