"""Merging many small messages into few series, which settle exactly as the messages would have one by one."""

from collections.abc import Iterator
from typing import NamedTuple

from gridbill.columns import MISSING, pack_rows
from gridbill.dates import date_of, minute_of, next_month
from gridbill.ingest.messages import Intervals
from gridbill_contracts.reads import Channel, Reading, ReadsRecorded, Series

_BRIDGED_INTERVALS = 200
_SERIES_BYTES_AN_EVENT = 200_000
_READINGS_AN_EVENT = 2000


class Shape(NamedTuple):
    """What the intervals of one series share."""

    minutes: int
    revision: int
    channels: tuple[Channel, ...]


Layer = tuple[Shape, dict[int, tuple[int, ...]]]
"""Reads of one meter, by their first minute, of which none disagrees with another. Their order cannot matter."""


class Merger:
    """Takes messages in their order of arrival."""

    def __init__(self) -> None:
        self._layers: dict[str, list[Layer]] = {}
        self._readings: list[Reading] = []

    def add(self, reads: Intervals | Reading) -> None:
        """Join a message to its meter's last layer. One that differs in shape or in a value starts a later layer."""
        if isinstance(reads, Reading):
            self._readings.append(reads)
            return
        shape = Shape(reads.minutes, reads.revision, tuple(reads.columns))
        measured = len(shape.channels) - ("estimated" in shape.channels)
        rows = {
            reads.start + place * reads.minutes: row
            for place, row in enumerate(zip(*reads.columns.values(), strict=True))
            if row.count(MISSING) < measured
        }
        layers = self._layers.setdefault(reads.meter, [])
        if layers and layers[-1][0] == shape and all(layers[-1][1].get(at, row) == row for at, row in rows.items()):
            layers[-1][1].update(rows)
        elif rows:
            layers.append((shape, rows))

    def events(self) -> Iterator[ReadsRecorded]:
        """Yield everything that was added, in events of a bounded size."""
        page: list[Series] = []
        size = 0
        for meter, layers in self._layers.items():
            for series in (series for layer in layers for series in _series(meter, layer)):
                page.append(series)
                if (size := size + len(series.data) + 100) >= _SERIES_BYTES_AN_EVENT:
                    yield ReadsRecorded(series=tuple(page))
                    page, size = [], 0
        if page:
            yield ReadsRecorded(series=tuple(page))
        for first in range(0, len(self._readings), _READINGS_AN_EVENT):
            yield ReadsRecorded(readings=tuple(self._readings[first : first + _READINGS_AN_EVENT]))


def _series(meter: str, layer: Layer) -> Iterator[Series]:
    (minutes, revision, channels), rows = layer
    gap = tuple(0 if channel == "estimated" else MISSING for channel in channels)
    for start, last in _runs(sorted(rows), minutes):
        table = [rows.get(at, gap) for at in range(start, last + 1, minutes)]
        yield Series(meter, start, minutes, len(table), channels, pack_rows(table), revision)


def _runs(starts: list[int], minutes: int) -> Iterator[tuple[int, int]]:
    """Yield the first and last of each stretch of reads inside one month. A short gap packs smaller than a break."""
    first = last = starts[0]
    month_end = minute_of(next_month(date_of(first)))
    for start in starts:
        if start >= month_end or start - last > _BRIDGED_INTERVALS * minutes:
            yield first, last
            first, month_end = start, minute_of(next_month(date_of(start)))
        last = start
    yield first, last
