"""What the web replicas share and may forget after a week: sessions, jobs and answers to keyed requests."""

import uuid
from typing import Generic, NamedTuple, TypeVar

import msgspec
import zstandard

from gridbill.runtime.jetstream import Conflict
from gridbill.runtime.log import EXPECT, Log, Message
from gridbill.runtime.retrying import patiently
from gridbill_contracts import subjects

T = TypeVar("T")

_PART_BYTES = 512 << 10
_PARTS = "Gridbill-Parts"
_WRITE = "Gridbill-Write"


class Memo(NamedTuple, Generic[T]):
    value: T
    revision: int


class Memos:
    """Values of any size, by keys that the web layer makes. A key never holds a user's text."""

    def __init__(self, log: Log) -> None:
        self._log = Log(log.client, patience_seconds=log.patience_seconds, stream=subjects.WEB_STREAM)

    async def put(self, key: str, value: object, *, replacing: int | None = None) -> int:
        """Return the new revision. Raises `Conflict` unless `replacing` is the present one, or zero for a new key."""
        packed, write = zstandard.compress(msgspec.json.encode(value), 1), uuid.uuid4().hex
        first, *rest = (packed[start : start + _PART_BYTES] for start in range(0, len(packed), _PART_BYTES))
        for place, part in enumerate(rest):
            await self._append(Message(subjects.memo(f"part.{write}.{place}"), part, {}))
        headers = {_PARTS: str(len(rest)), _WRITE: write} | ({} if replacing is None else {EXPECT: str(replacing)})
        try:
            return await self._append(Message(subjects.memo(key), first, headers))
        except Conflict:
            if (last := await self._log.last(subjects.memo(key))) and last.headers[_WRITE] == write:
                return last.sequence
            raise

    async def get(self, key: str, kind: type[T]) -> Memo[T] | None:
        if not (head := await self._log.last(subjects.memo(key))):
            return None
        parts = [head.body]
        for place in range(int(head.headers[_PARTS])):
            if not (part := await self._log.last(subjects.memo(f"part.{head.headers[_WRITE]}.{place}"))):
                return None
            parts.append(part.body)
        return Memo(msgspec.json.decode(zstandard.decompress(b"".join(parts)), type=kind), head.sequence)

    async def _append(self, message: Message) -> int:
        return await patiently(lambda: self._log.append(message), self._log.patience_seconds)
