"""Packing interval reads into `Series`, and back."""

import struct
import threading
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import zstandard
from numpy.typing import NDArray

from gridbill.dates import date_of, minute_of, next_month
from gridbill_contracts.reads import Channel, Series

Column = NDArray[np.int64]

MISSING = -(2**31)
"""Stands where an interval has no read. Other negative values are kept, so that they can be reviewed."""

_COMPRESSED = 0x80
_WORTH_COMPRESSING_BYTES = 96


class _Codecs(threading.local):
    """Setting one up costs as much as a month's reads do, and no two threads may share one."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(1)
        self.decompressor = zstandard.ZstdDecompressor()


_codecs = _Codecs()


def pack(
    meter: str, *, start: int, minutes: int, columns: Mapping[Channel, Column], revision: int = 0
) -> Iterator[Series]:
    """Yield one series for each calendar month that has reads.

    The columns are equally long and have no holes: interval `i` starts at minute `start + i * minutes`. `va` is the
    interval's average apparent power, and `estimated` is 1 where the sender marked the interval as an estimate.
    """
    channels, rows = tuple(columns), tuple(columns.values())
    if not (count := len(rows[0])):
        return
    lowest, highest = min(map(least, rows)), max(map(greatest, rows))
    table = np.array(rows, "<i4" if lowest >= MISSING and highest < -MISSING else "<i8")
    measured = [row for row, channel in enumerate(channels) if channel != "estimated"]
    first = 0
    while first < count:
        begins = start + first * minutes
        last = min(count, first - (begins - minute_of(next_month(date_of(begins)))) // minutes)
        month = table[:, first:last]
        if lowest > MISSING or any(month[row].max() != MISSING for row in measured):
            yield Series(meter, begins, minutes, last - first, channels, _squeeze(month), revision)
        first = last


def pack_rows(rows: Sequence[tuple[int, ...]]) -> bytes:
    """Return the `data` of a series from a row for each interval. For a few reads, an array would cost the most."""
    values = [value for channel in zip(*rows, strict=True) for value in channel]
    narrow = min(values) >= MISSING and max(values) < -MISSING
    if narrow and 4 * len(values) < _WORTH_COMPRESSING_BYTES:
        return struct.pack(f"<B{len(values)}i", 4, *values)
    return _squeeze(np.array(values, "<i4" if narrow else "<i8"))


def least(values: NDArray[np.integer]) -> int:
    """Return the lowest figure. On a month of reads this takes a third of the time of `min`."""
    return values.item(values.argmin())


def greatest(values: NDArray[np.integer]) -> int:
    """Return the highest figure."""
    return values.item(values.argmax())


def unpack(series: Series) -> dict[Channel, Column]:
    """Return the columns of a series."""
    return dict(zip(series.channels, unpack_table(series).astype(np.int64), strict=True))


def unpack_all(series: Sequence[Series]) -> dict[Channel, Column]:
    """Return the columns of some series end to end, with `MISSING` where one lacks a channel.

    Reads that were streamed singly are each a series, so neighbours of one shape are unpacked together.
    """
    total, first, columns = sum(one.count for one in series), 0, dict[Channel, Column]()
    for (channels, count, mark), alike in groupby(series, lambda one: (one.channels, one.count, one.data[0])):
        if mark & _COMPRESSED:
            tables = np.stack([unpack_table(one) for one in alike])
        else:
            tables = np.frombuffer(b"".join([one.data[1:] for one in alike]), f"<i{mark}")
        tables = tables.reshape(-1, len(channels), count)
        last = first + len(tables) * count
        for row, channel in enumerate(channels):
            if channel not in columns:
                columns[channel] = np.full(total, MISSING)
            columns[channel][first:last] = tables[:, row].ravel()
        first = last
    return columns


def unpack_table(series: Series) -> NDArray[np.signedinteger]:
    """Return a row for each channel, in the width that it was packed in."""
    mark = series.data[0]
    width = mark & ~_COMPRESSED
    if not mark & _COMPRESSED:
        return np.frombuffer(series.data[1:], f"<i{width}").reshape(-1, series.count)
    planes = np.frombuffer(_codecs.decompressor.decompress(series.data[1:]), np.uint8).reshape(width, -1)
    interleaved = np.empty((planes.shape[1], width), np.uint8)
    for place in range(width):
        interleaved[:, place] = planes[place]
    return interleaved.view(f"<i{width}").reshape(-1, series.count)


def _squeeze(table: NDArray[np.signedinteger]) -> bytes:
    width = table.itemsize
    if table.nbytes < _WORTH_COMPRESSING_BYTES:
        return bytes([width]) + table.tobytes()
    # All the low bytes go first, then the next: the high ones are nearly constant, and compress to nothing.
    planes = np.ascontiguousarray(table).view(np.uint8).reshape(-1, width).T.tobytes()
    return bytes([width | _COMPRESSED]) + _codecs.compressor.compress(planes)
