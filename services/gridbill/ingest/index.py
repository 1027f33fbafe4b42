"""Every read in the log, filed by meter and month, so that a run touches only the months that it bills."""

import datetime as dt
import sqlite3
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from gridbill.dates import MINUTES_A_DAY, date_of, minute_of, months_between, next_month
from gridbill.ingest.halfhours import HalfHours, settle_month
from gridbill.ingest.sources import Registers
from gridbill.runtime.state import connect
from gridbill_contracts.reads import Reading, ReadsRecorded, Series

_SCHEMA = """
CREATE TABLE IF NOT EXISTS position (sequence INTEGER, messages INTEGER);
INSERT INTO position SELECT 0, 0 WHERE NOT EXISTS (SELECT * FROM position);
CREATE TABLE IF NOT EXISTS filed (reads INTEGER);
INSERT INTO filed SELECT 0 WHERE NOT EXISTS (SELECT * FROM filed);
CREATE TABLE IF NOT EXISTS series (
    meter TEXT, sequence INTEGER, start INTEGER, minutes INTEGER, count INTEGER, channels TEXT, revision INTEGER,
    data BLOB);
CREATE INDEX IF NOT EXISTS series_by_start ON series (meter, start, sequence);
CREATE INDEX IF NOT EXISTS series_by_sequence ON series (meter, sequence, start);
CREATE TABLE IF NOT EXISTS readings (
    meter TEXT, day INTEGER, register TEXT, revision INTEGER, sequence INTEGER, value TEXT,
    PRIMARY KEY (meter, day, register, revision, sequence)) WITHOUT ROWID;
"""


class ReadIndex:
    """A cache of the log's reads. Each keeps its log sequence, so that any past run's view can be had again."""

    def __init__(self, path: Path | None = None) -> None:
        self.database = connect(path)
        self.database.executescript(_SCHEMA)
        self.position: int
        self.messages: int
        self.position, self.messages = self.database.execute("SELECT sequence, messages FROM position").fetchone()

    def add(self, recorded: list[tuple[int, ReadsRecorded]]) -> None:
        """File reads with their log sequences, which rise, in one transaction."""
        with self.database as database:
            database.execute("BEGIN")
            for sequence, reads in recorded:
                series = (
                    (s.meter, sequence, s.start, s.minutes, s.count, ",".join(s.channels), s.revision, s.data)
                    for s in reads.series
                )
                database.executemany("INSERT INTO series VALUES (?, ?, ?, ?, ?, ?, ?, ?)", series)
                readings = (
                    (r.meter, r.date.toordinal(), r.register, r.revision, sequence, str(r.value))
                    for r in reads.readings
                )
                database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?)", readings)
            count = sum(len(reads.readings) + sum(s.count for s in reads.series) for _, reads in recorded)
            database.execute("UPDATE filed SET reads = reads + ?", (count,))
            reached = recorded[-1][0], self.messages + len({sequence for sequence, _ in recorded})
            database.execute("UPDATE position SET sequence = ?, messages = ?", reached)
        self.position, self.messages = reached

    def count(self) -> int:
        """Return how many intervals and readings have been filed, corrections and repeats included."""
        return int(self.database.execute("SELECT reads FROM filed").fetchone()[0])

    def as_of(self, cutoff: int) -> "FiledReads":
        """Return the reads that had been recorded by a log sequence."""
        return FiledReads(self.database, cutoff)

    def close(self) -> None:
        """Close the file."""
        self.database.close()


class FiledReads:
    """The index as one run sees it."""

    def __init__(self, database: sqlite3.Connection, cutoff: int) -> None:
        self._execute = database.execute
        self.cutoff = cutoff

    def series(self, meter: str, month: dt.date) -> list[Series]:
        """Return a meter's series of one month, so ordered that a later one beats an earlier."""
        query = """SELECT start, minutes, count, channels, data, revision FROM series INDEXED BY series_by_start
            WHERE meter = ? AND start >= ? AND start < ? AND sequence <= ? ORDER BY revision, rowid"""
        rows = self._execute(query, (meter, minute_of(month), minute_of(next_month(month)), self.cutoff))
        return [Series(meter, r[0], r[1], r[2], tuple(r[3].split(",")), r[4], r[5]) for r in rows]

    def half_hours(self, meter: str, month: dt.date) -> HalfHours:
        """Return a meter's month as it was read."""
        return settle_month(self.series(meter, month), month)

    def first_interval(self, meter: str) -> dt.date | None:
        """Return the day of a meter's first interval read."""
        query = "SELECT start FROM series INDEXED BY series_by_start WHERE meter = ? AND sequence <= ? ORDER BY start"
        row = self._execute(query, (meter, self.cutoff)).fetchone()
        return date_of(row[0]) if row else None

    def read_to(self, meter: str) -> dt.date | None:
        """Return the day of a meter's last reading, or the day after its last interval."""
        query = "SELECT max(start + minutes * count) FROM series WHERE meter = ? AND sequence <= ?"
        minute = self._execute(query, (meter, self.cutoff)).fetchone()[0]
        days = [max(readings) for readings in self.registers(meter).values()]
        return max([*days, date_of(minute + MINUTES_A_DAY - 1)] if minute else days, default=None)

    def registers(self, meter: str, since: dt.date = dt.date.min) -> Registers:
        """Return a meter's readings. On one day the highest revision stands, and then the latest in the log."""
        query = """SELECT register, day, value FROM readings
            WHERE meter = ? AND day >= ? AND sequence <= ? ORDER BY day, register, revision, sequence"""
        registers: Registers = {}
        for register, day, value in self._execute(query, (meter, since.toordinal(), self.cutoff)):
            registers.setdefault(register, {})[dt.date.fromordinal(day)] = Decimal(value)
        return registers

    def recorded(self, meters: Iterable[str], start: dt.date, end: dt.date) -> ReadsRecorded:
        """Return some meters' reads of the months of a period, so ordered that filing them again changes nothing."""
        series, readings = [], []
        for meter in sorted(meters):
            series += [one for month in months_between(start, end) for one in self.series(meter, month)]
            for name, values in self.registers(meter).items():
                readings += [Reading(meter, date, value, name) for date, value in values.items()]
        return ReadsRecorded(tuple(series), tuple(readings))

    def earliest_news(self, meter: str, *, after: int) -> tuple[dt.date | None, dt.date | None]:
        """Return the first day of the interval reads, and of the readings, recorded after a log sequence."""
        query = f"""SELECT
            (SELECT min(start) / {MINUTES_A_DAY} FROM series INDEXED BY series_by_sequence
                WHERE meter = ?1 AND sequence > ?2 AND sequence <= ?3),
            (SELECT min(day) FROM readings WHERE meter = ?1 AND sequence > ?2 AND sequence <= ?3)"""
        interval, reading = self._execute(query, (meter, after, self.cutoff)).fetchone()
        return interval and date_of(interval * MINUTES_A_DAY), reading and dt.date.fromordinal(reading)
