"""Turning text as editors and spreadsheets save it into UTF-8 with plain line ends."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.disk import open_file

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_WINDOWS = "gridbill-windows-1252"
_DOS_END_OF_FILE = b"\x1a"


def read_text(path: Path) -> str:
    """Return a small text file, such as a tariff book. Non-breaking spaces, which come with pasting, become plain."""
    with open_file(path, str(path), limits.TEXT_BYTES) as stream:
        return b"".join(whole_lines([stream.read()], str(path))).decode().replace("\u00a0", " ")


def whole_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Yield pieces of UTF-8 that end where a line does."""
    rest = b""
    for chunk in _narrowed(iter(chunks), name):
        if b"\0" in chunk:
            raise BadInput(f"{name} is not text, or is damaged: it holds NUL characters")
        data = rest + chunk
        # A carriage return at the very end may be half of a pair.
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        rest = data[cut:]
        limits.check_size(f"A line of {name}", len(rest), limits.LINE_BYTES)
        if cut:
            yield _tidied(data[:cut], name)
    if rest := rest.rstrip(_DOS_END_OF_FILE):
        yield _tidied(rest, name)


def _narrowed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    first = next(chunks, b"")
    encoding = _wide_encoding(first)
    if encoding is None:
        yield from chain([first], chunks)
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding))
    except UnicodeError:
        raise BadInput(f"{name} starts as {encoding.upper()} text, but is damaged or cut short") from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) * 2 > len(high) and 0 not in low:
            return encoding
    return None


def _tidied(data: bytes, name: str) -> bytes:
    if not data.isascii():
        # Files that were joined end to end have a byte-order mark at each seam.
        data = _decoded(data.replace(codecs.BOM_UTF8, b""), name).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _decoded(data: bytes, name: str) -> str:
    try:
        return data.decode(errors=_AS_WINDOWS)
    except UnicodeDecodeError:
        raise BadInput(f"{name} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that are not UTF-8 as Windows-1252, so that a file which mixes the two comes out right."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)
