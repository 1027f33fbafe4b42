"""Packing interval reads into `Series`, and back."""

import threading
from collections.abc import Iterator, Mapping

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
    meter: str, *, start: int, minutes: int, columns: Mapping[Channel, Column], revision: int = 0, compress: bool = True
) -> Iterator[Series]:
    """Yield one series for each calendar month that has reads.

    The columns are equally long and have no holes: interval `i` starts at minute `start + i * minutes`. `va` is the
    interval's average apparent power, and `estimated` is 1 where the sender marked the interval as an estimate.
    Series that will not be stored need no compressing.
    """
    channels = tuple(columns)
    table = np.stack(tuple(columns.values()))
    measured = [row for row, channel in enumerate(channels) if channel != "estimated"]
    first, count = 0, table.shape[1]
    lowest = table.min(initial=0)
    width = 4 if lowest >= MISSING and table.max(initial=0) < -MISSING else 8
    while first < count:
        begins = start + first * minutes
        last = min(count, first - (begins - minute_of(next_month(date_of(begins)))) // minutes)
        month = table[:, first:last]
        if lowest > MISSING or any(month[row].max() != MISSING for row in measured):
            yield Series(meter, begins, minutes, last - first, channels, _squeeze(month, width, compress), revision)
        first = last


def unpack(series: Series) -> dict[Channel, Column]:
    """Return the columns of a series."""
    return dict(zip(series.channels, unpack_table(series).astype(np.int64), strict=True))


def unpack_table(series: Series) -> NDArray[np.signedinteger]:
    """Return a row for each channel, in the width that it was packed in."""
    mark, body = series.data[0], series.data[1:]
    width = mark & ~_COMPRESSED
    if mark & _COMPRESSED:
        planes = np.frombuffer(_codecs.decompressor.decompress(body), np.uint8).reshape(width, -1)
        interleaved = np.empty((planes.shape[1], width), np.uint8)
        for place in range(width):
            interleaved[:, place] = planes[place]
        values = interleaved.view(f"<i{width}")
    else:
        values = np.frombuffer(body, f"<i{width}")
    return values.reshape(-1, series.count)


def _squeeze(table: Column, width: int, compress: bool) -> bytes:
    values = np.ascontiguousarray(table, f"<i{width}")
    if not compress or values.nbytes < _WORTH_COMPRESSING_BYTES:
        return bytes([width]) + values.tobytes()
    # All the low bytes go first, then the next: the high ones are nearly constant, and compress to nothing.
    planes = values.view(np.uint8).reshape(-1, width).T.tobytes()
    return bytes([width | _COMPRESSED]) + _codecs.compressor.compress(planes)
