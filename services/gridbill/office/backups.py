"""Saving the log to a file, and loading it again with every sequence unchanged.

A backup is one Zstandard stream of frames, each a four-byte length and then MessagePack: a `Head`, and one `Record`
for each message. The log only grows, so any beginning of it is a consistent store, and a backup needs no pause.
"""

import io
import os
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import msgspec
import zstandard
from nats.aio.client import Client

from gridbill.errors import BadInput, GridbillError
from gridbill.office.office import Office
from gridbill.office.streaming import await_gathered
from gridbill.runtime import streams
from gridbill.runtime.log import ATOMIC_MESSAGES, Log, Message, Record
from gridbill.runtime.retrying import patiently
from gridbill.runtime.settings import Settings

FORMAT = 1
EVERYTHING = "gridbill.>"

_MAGIC = "gridbill backup"
_LARGEST_FRAME_BYTES = 64 << 20
_RESTORED_AT_ONCE_BYTES = 16 << 20


class Head(msgspec.Struct):
    """What a backup holds."""

    magic: str
    format: int
    identity: str
    partitions: int
    messages: int


async def backup(office: Office, path: Path) -> Head:
    """Write a backup, which takes the place of `path` only once it is whole and on disk."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            head = await write_backup(office, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return head


async def write_backup(office: Office, file: BinaryIO) -> Head:
    """Write the log as it now stands, with every read that has been acknowledged."""
    await await_gathered(office)
    head = Head(_MAGIC, FORMAT, *office.shape, await office.log.end_of(EVERYTHING))
    with zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False) as packed:
        packed.write(_frame(head))
        count = 0
        async for record in office.log.replay(EVERYTHING, until=head.messages):
            if record.sequence != (count := count + 1):
                raise GridbillError(f"the log lacks message {count}, so it cannot be backed up")
            kept = {name: text for name, text in record.headers.items() if not name.startswith("Nats-")}
            packed.write(_frame(record._replace(headers=kept)))
    return head


def check_backup(path: Path) -> Head:
    """Read a backup through, so that a damaged one is refused before any of it is loaded."""
    frames = _frames(path)
    try:
        head = msgspec.msgpack.decode(next(frames, b""), type=Head)
        if head.magic != _MAGIC or head.format > FORMAT:
            raise BadInput(f"{path} was not written by this release of gridbill or an earlier one")
        count = 0
        for count, frame in enumerate(frames, 1):
            if msgspec.msgpack.decode(frame, type=Record).sequence != count:
                raise BadInput(f"{path} is damaged: message {count} is out of place")
    except (zstandard.ZstdError, msgspec.DecodeError, struct.error):
        raise BadInput(f"{path} is not a gridbill backup, or is damaged") from None
    if count != head.messages:
        raise BadInput(f"{path} is cut short: it holds {count} of {head.messages} messages")
    return head


async def restore(client: Client, settings: Settings, path: Path) -> Head:
    """Load a backup into an empty store. After an interruption, the same call loads the rest."""
    head = check_backup(path)
    log = Log(client, patience_seconds=settings.patience_seconds)
    begin = partial(
        streams.begin_restore, client, head.partitions, settings.replicas, f"{head.identity}:{head.messages}"
    )
    loaded = await patiently(begin, settings.patience_seconds)  # new servers take a while to find room for three copies
    batch: list[Message] = []
    size, frames = 0, _frames(path)
    next(frames)
    for frame in frames:
        record = msgspec.msgpack.decode(frame, type=Record)
        if record.sequence <= loaded:
            continue
        first = {} if batch else {"Nats-Expected-Last-Sequence": str(record.sequence - 1)}
        batch.append(Message(record.subject, record.body, record.headers | first))
        size += len(frame)
        if len(batch) == ATOMIC_MESSAGES or size > _RESTORED_AT_ONCE_BYTES or record.sequence == head.messages:
            await log.append(*batch)
            batch, size = [], 0
    await patiently(partial(streams.finish_restore, client, settings.replicas), settings.patience_seconds)
    return head


def _frame(value: object) -> bytes:
    body = msgspec.msgpack.encode(value)
    return struct.pack(">I", len(body)) + body


def _frames(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file, io.BufferedReader(zstandard.ZstdDecompressor().stream_reader(file)) as unpacked:
        while length := unpacked.read(4):
            yield unpacked.read(min(struct.unpack(">I", length)[0], _LARGEST_FRAME_BYTES))
