"""Splitting a block of regular rows with array operations alone, so that no cell becomes a Python object.

Anything in doubt is left to the plain splitter, which is the reference: a whole block by returning `None`, and a figure
by leaving it as text.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import Column
from gridbill.files.cells import ABSENT, Coded

Places = NDArray[np.intp]

PADDING = bytes(128)
"""Follows a block's last line, so that the bytes after any cell can be read. No wanted cell may be longer."""

_LINE_END, _QUOTE, _SPACE, _MINUS, _ZERO = b'\n" -0'
_MOST_SPACES = 16
_MOST_DIGITS = 18
_LONGEST_FIGURE = 40
_POWERS = 10 ** np.arange(_MOST_DIGITS + 1)
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = 0x9E3779B97F4A7C15
_SCANNED_BYTES = 1 << 19


class Spans(NamedTuple):
    """Where the cells of one column lie in a block."""

    starts: Places
    lengths: Places


class Block:
    """Rows that all have the same number of cells, each on one line."""

    def __init__(self, data: bytes, ends: Places) -> None:
        self._data, self._ends = data, ends
        self._bytes = np.frombuffer(data, np.uint8)
        self._has_quotes = b'"' in data
        self.count = len(ends)

    @classmethod
    def of(cls, data: bytes, *, separator: str, columns: int) -> Self | None:
        """Find the cells of whole lines that are followed by `PADDING`."""
        if not separator.isascii() or separator == " ":
            return None
        marks, between = np.frombuffer(data, np.uint8), ord(separator)
        ends, lines = _boundaries(marks, between)
        if b'"' in data:
            quotes = np.flatnonzero(marks == _QUOTE)
            neighbours = np.concatenate([marks[quotes[::2][quotes[::2] > 0] - 1], marks[quotes[1::2] + 1]])
            if len(quotes) % 2 or not np.isin(neighbours, (between, _LINE_END, _QUOTE)).all():
                return None  # a quotation mark is not at the edge of a cell
            ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
        if len(ends) != lines * columns or (marks[ends[columns - 1 :: columns]] != _LINE_END).any():
            return None
        return cls(data, ends.reshape(lines, columns))

    def line(self, row: int) -> bytes:
        """Return one row as it was written."""
        return self._data[self._ends[row - 1, -1] + 1 if row else 0 : self._ends[row, -1]]

    def spans(self, column: int) -> Spans:
        """Return a column's cells, inside any quotation marks."""
        starts = self._ends[:, column - 1] + 1 if column else np.concatenate([[0], self._ends[:-1, -1] + 1])
        lengths = self._ends[:, column] - starts
        if self._has_quotes:
            quoted = self._bytes[starts] == _QUOTE
            return Spans(starts + quoted, lengths - 2 * quoted)
        return Spans(starts, lengths)

    def texts(self, spans: Spans) -> Coded | None:
        """Return the different texts of some cells, and each cell's place among them."""
        starts, lengths = spans
        shortest, longest = int(lengths.min()), int(lengths.max())
        if longest > len(PADDING):
            return None
        if not longest:
            return Coded(np.zeros(len(starts), np.intp), [""])
        eights = np.ndarray(len(self._data) - 7, "<u8", self._data, strides=(1,))
        words = []
        for offset in range(0, longest, 8):
            words.append(word := eights[offset:][starts])
            if shortest < offset + 8:
                word &= _FIRST_BYTES[np.clip(longest if shortest == longest else lengths, offset, offset + 8) - offset]
        twins = _twins(words)
        chosen = np.flatnonzero(twins == np.arange(len(twins)))
        codes = np.empty(len(twins), np.intp)
        codes[chosen] = np.arange(len(chosen))
        # No text holds a NUL, so the zeros that fill its last word fall away.
        found = np.stack([word[chosen] for word in words], axis=1).view(f"S{8 * len(words)}").ravel().tolist()
        joined = b"\n".join(found)
        return None if b'"' in joined else Coded(codes.take(twins), joined.decode().split("\n"))

    def figures(self, spans: Spans, *, mark: str, places: int) -> Column:
        """Return plain figures such as -12.5 in whole units of their `places`th decimal, and `ABSENT` for the rest."""
        starts, lengths = self._without_spaces(spans)
        negative = self._bytes.take(starts) == _MINUS
        if signed := negative.any():
            starts, lengths = starts + negative, lengths - negative
        plain = (lengths > 0) & (lengths <= _LONGEST_FIGURE)
        lengths = (lengths * plain).astype(np.uint8)
        values, marked = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.bool_)
        digits, decimals = np.zeros_like(lengths), np.zeros_like(lengths)
        for offset in range(lengths.max()):
            inside, byte = lengths > offset, self._bytes[offset:].take(starts)
            is_digit, is_mark = inside & (byte - _ZERO < 10), inside & (byte == ord(mark))
            plain &= ~inside | is_digit | (is_mark & ~marked & (digits > 0))
            marked |= is_mark
            counts = is_digit & (decimals < places)  # later decimals are cut off
            digits += counts
            decimals += counts & marked
            values *= counts * np.uint8(9) + np.uint8(1)
            values += (byte - _ZERO) * counts
        plain &= (digits - decimals <= _MOST_DIGITS - places) & (~marked | (decimals > 0))
        values *= _POWERS.take(places - decimals)
        if signed:
            np.negative(values, out=values, where=negative)
        values[~plain] = ABSENT
        return values

    def _without_spaces(self, spans: Spans) -> Spans:
        starts, lengths = spans
        for _ in range(_MOST_SPACES):
            before = (self._bytes.take(starts) == _SPACE) & (lengths > 0)
            after = (self._bytes.take(starts + lengths - 1) == _SPACE) & (lengths > 1)
            if not (before.any() or after.any()):
                break
            starts, lengths = starts + before, lengths - before - after
        return Spans(starts, lengths)


def _boundaries(marks: NDArray[np.uint8], between: int) -> tuple[Places, int]:
    """Return the place of each separator and line end, and the number of lines. Each stretch fits the cache."""
    found, lines = [], 0
    for first in range(0, len(marks), _SCANNED_BYTES):
        stretch = marks[first : first + _SCANNED_BYTES]
        lines += int(np.count_nonzero(is_end := stretch == _LINE_END))
        is_end |= stretch == between
        found.append(np.flatnonzero(is_end) + first)
    return np.concatenate(found), lines


def _twins(words: list[NDArray[np.uint64]], mixer: int = _MIXER) -> Places:
    """Return, for each row, one chosen row that has the same words.

    Rows are thrown into a hash table and compared with the one that stayed in their slot. Those that differ try again
    with another hash, so a collision costs only time.
    """
    count = len(words[0])
    mixed = np.zeros(count, np.uint64)
    for word in words:
        mixed ^= mixed >> np.uint64(29)
        mixed += word
        mixed *= np.uint64(mixer)
    bits = count.bit_length() + 1
    slots, table = (mixed >> np.uint64(64 - bits)).view(np.int64), np.empty(1 << bits, np.intp)
    table[slots[::-1]] = np.arange(count - 1, -1, -1)  # the first row stays, so texts keep the order of the file
    twins = table.take(slots)
    differs = np.zeros(count, np.bool_)
    for word in words:
        differs |= word.take(twins) != word
    if len(rest := np.flatnonzero(differs)):
        twins[rest] = rest[_twins([word[rest] for word in words], mixer * _MIXER % (1 << 64))]
    return twins
