"""Regrouping rows by meter in bounded memory, whatever the order of the file."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.gather import Rows

_BUCKETS = 256


class Spool:
    """Sorts each block into buckets of meters in a scratch file, and reads back one bucket at a time."""

    def __init__(self, scratch: IO[bytes], name: str) -> None:
        self._scratch, self._name = scratch, name
        self._extents: list[list[tuple[int, int]]] = [[] for _ in range(_BUCKETS)]
        self._counts = np.zeros(0, np.int64)
        self._dtype = np.dtype(np.void)

    def add(self, rows: Rows) -> None:
        """Keep a block."""
        counts = np.bincount(rows["meter"], minlength=len(self._counts))
        counts[: len(self._counts)] += self._counts
        if counts.max(initial=0) > limits.ROWS_A_METER:
            raise BadInput(f"{self._name} has more than the limit of {limits.ROWS_A_METER:,} rows for one meter")
        self._counts, self._dtype = counts, rows.dtype
        buckets = (rows["meter"] % _BUCKETS).astype(np.uint8)
        offset = self._scratch.tell()
        self._scratch.write(rows.take(np.argsort(buckets, kind="stable")).view(np.uint8).data)
        for bucket, size in enumerate((np.bincount(buckets) * rows.itemsize).tolist()):
            if size:
                self._extents[bucket].append((offset, size))
                offset += size

    def by_meter(self) -> Iterator[Rows]:
        """Yield each meter's rows, in the order of the file."""
        for extents in filter(None, self._extents):
            rows = np.frombuffer(b"".join(self._read(*extent) for extent in extents), self._dtype)
            meters = np.ascontiguousarray(rows["meter"])
            if (meters[1:] < meters[:-1]).any():
                order = np.argsort(meters, kind="stable")
                rows, meters = rows.take(order), meters[order]
            yield from np.split(rows, np.flatnonzero(meters[1:] != meters[:-1]) + 1)

    def _read(self, offset: int, size: int) -> bytes:
        self._scratch.seek(offset)
        return self._scratch.read(size)
