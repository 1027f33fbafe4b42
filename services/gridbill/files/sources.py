"""Finding the text in a file, whether it is plain, gzipped, zipped or a workbook."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.disk import open_file
from gridbill.files.text import whole_lines

Chunks = Callable[[], Generator[bytes]]

_GZIP, _ZIP, _XLS = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CHUNK_BYTES = limits.MIB // 4
_ALWAYS_UNPACKED_BYTES = 64 * limits.MIB
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """One run of text: a file, a member of an archive, or a sheet. `part` is what `--sheet` calls it."""

    name: str
    part: str
    chunks: Chunks

    def pieces(self) -> Iterator[bytes]:
        """Yield the text from its beginning, as UTF-8 in pieces of whole lines."""
        return whole_lines(self.chunks(), self.name)


def find_sources(path: Path, name: str, *, limit_bytes: int) -> list[Source]:
    """Return what a file holds, going by its content and never by its extension."""
    opener = partial(open_file, path, name, min(limit_bytes, limits.FILE_BYTES))
    with opener() as stream, _damage_reported(name):
        magic = stream.read(4)
        packed_bytes = stream.seek(0, io.SEEK_END)
        limit_bytes = min(limit_bytes, max(_ALWAYS_UNPACKED_BYTES, packed_bytes * limits.PACKING_RATIO))
        members = zipfile.ZipFile(stream).infolist() if magic == _ZIP else []
    if not members or _WORKBOOK_PARTS & {member.filename for member in members}:
        unpack = gzip.open if magic.startswith(_GZIP) else lambda stream: stream
        return _sheets_or_text(Source(name, "", partial(_chunks, opener, unpack, name, limit_bytes)))
    members = [member for member in members if not _is_clutter(member)]
    limits.check_size(f"{name}, unpacked,", sum(member.file_size for member in members), limit_bytes)
    if len(members) > limits.PARTS:
        raise BadInput(f"{name} holds more than the limit of {limits.PARTS} files")
    sources = []
    for member in members:
        chunks = partial(_chunks, opener, partial(_open_member, member), name, limit_bytes)
        sources += _sheets_or_text(Source(f"{name} ({member.filename})", member.filename, chunks))
    return sources


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not member.file_size or "__MACOSX" in path.parts or path.name.startswith((".", "~$"))


def _open_member(member: zipfile.ZipInfo, stream: IO[bytes]) -> IO[bytes]:
    if member.flag_bits & 1:
        raise ValueError("it needs a password")
    return zipfile.ZipFile(stream).open(member)


def _chunks(
    opener: Callable[[], IO[bytes]],
    unpack: Callable[[IO[bytes]], IO[bytes] | gzip.GzipFile],
    name: str,
    limit_bytes: int,
) -> Generator[bytes]:
    total_bytes = 0
    with opener() as packed, _damage_reported(name), unpack(packed) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            total_bytes += len(chunk)
            limits.check_size(f"{name}, unpacked,", total_bytes, limit_bytes)
            yield chunk


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise BadInput(f"{name} is damaged or cannot be unpacked: {error}") from None


def _sheets_or_text(source: Source) -> list[Source]:
    if not next(source.chunks(), b"").startswith((_ZIP, _XLS)):
        return [source]
    from gridbill.files.sheets import read_sheets

    data = bytearray()
    for chunk in source.chunks():
        data += chunk
        limits.check_size(f"The workbook {source.name}", len(data), limits.WORKBOOK_BYTES)
    with _damage_reported(source.name):
        sheets = read_sheets(bytes(data), source.name)
    if len(sheets) == 1 and source.part:
        return [Source(source.name, source.part, partial(_slices, *sheets.values()))]
    return [
        Source(f"{source.name} ({sheet})" if len(sheets) > 1 else source.name, sheet, partial(_slices, text))
        for sheet, text in sheets.items()
    ]


def _slices(data: bytes) -> Generator[bytes]:
    for first in range(0, len(data), _CHUNK_BYTES):
        yield data[first : first + _CHUNK_BYTES]
