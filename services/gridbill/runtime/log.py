"""The log: one JetStream stream, appended to under conditions and read in order.

Reads are batched direct gets, not consumers. The reader keeps its own position beside the state that it built, so
the server holds nothing that could disagree with it, and each read is bounded in bytes.
"""

import asyncio
import base64
import contextlib
import uuid
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

import msgspec
import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg

from gridbill.errors import Unavailable
from gridbill.runtime.connection import on_one_connection
from gridbill.runtime.jetstream import REQUEST_SECONDS, Absent, NoMessage, api, request
from gridbill.runtime.retrying import patiently, stop_if_cancelled
from gridbill_contracts import subjects

READ_BYTES = 2 << 20
READ_MESSAGES = 2000
ATOMIC_MESSAGES = 1000
POLL_SECONDS = 2.0
EXPECT = "Nats-Expected-Last-Subject-Sequence"

_BATCH_CHECK_BYTES = 8 << 20


class Message(NamedTuple):
    """What is appended."""

    subject: str
    body: bytes
    headers: dict[str, str]


class Record(NamedTuple):
    """A message in a stream."""

    sequence: int
    subject: str
    body: bytes
    headers: dict[str, str]


class Extent(NamedTuple):
    """How many messages a subject has, and the last sequence of the whole stream."""

    messages: int
    stream_end: int


class Log:
    """One connection's view of a stream."""

    def __init__(self, client: Client, *, patience_seconds: float, stream: str = subjects.LOG_STREAM) -> None:
        self.client = client
        self.patience_seconds = patience_seconds
        self.stream = stream

    async def append(self, *messages: Message) -> int:
        """Store all of the messages or none, and return the last one's sequence once they are on disk.

        A message with an `EXPECT` header raises `Conflict` unless that is still its subject's last sequence. After
        `Unavailable` the write may or may not have happened.
        """
        *first, last = messages
        closing = last.headers
        if first:
            batch, unchecked = uuid.uuid4().hex, _BATCH_CHECK_BYTES
            for place, message in enumerate(first, 1):
                headers = message.headers | {"Nats-Batch-Id": batch, "Nats-Batch-Sequence": str(place)}
                unchecked += len(message.body)
                if unchecked < _BATCH_CHECK_BYTES:
                    await self._publish(message.subject, message.body, headers=headers)
                else:
                    await request(self.client, message.subject, message.body, headers)
                    unchecked = 0
            closing = closing | {"Nats-Batch-Id": batch, "Nats-Batch-Sequence": str(len(messages))}
            closing["Nats-Batch-Commit"] = "1"
        return int((await request(self.client, last.subject, last.body, closing or None))["seq"])

    async def last(self, subject: str) -> Record | None:
        """Return a subject's last message. The leader answers, so it is never out of date."""
        if not (found := await patiently(lambda: self._last(subject), self.patience_seconds)):
            return None
        lines = base64.b64decode(found.get("hdrs", "")).decode().splitlines()[1:]
        headers = {name: text.strip() for name, _, text in (line.partition(":") for line in lines if line)}
        return Record(found["seq"], found["subject"], base64.b64decode(found.get("data", "")), headers)

    async def end_of(self, subject: str) -> int:
        """Return the sequence of a subject's last message, or zero."""
        found = await patiently(lambda: self._last(subject), self.patience_seconds)
        return int(found["seq"]) if found else 0

    async def end_beyond(self, subject: str, sequence: int, taken: int) -> int:
        """Do as `end_of`, more cheaply where the subject has only the `taken` messages that end at `sequence`."""
        return sequence if (await self.extent(subject)).messages == taken else await self.end_of(subject)

    async def extent(self, subject: str) -> Extent:
        """Count a subject's messages. The server does that from memory, whereas any read unpacks 8 MB of the log."""

        async def ask() -> Extent:
            try:
                info = await api(self.client, f"STREAM.INFO.{self.stream}", {"subjects_filter": subject})
            except Absent:
                raise self._missing() from None
            if "cluster" in info and not info["cluster"].get(
                "leader"
            ):  # then any copy answers, even one that is behind
                raise Unavailable(f"the stream {self.stream} has no leader")
            state = info["state"]
            # The server counts after it has noted the last sequence, so the count misses nothing up to there.
            return Extent(sum(state.get("subjects", {}).values()), state["last_seq"])

        return await patiently(ask, self.patience_seconds)

    async def read(self, subject: str, *, after: int) -> list[Record]:
        """Return a subject's next messages. Any copy of the stream may answer, so the newest may not show yet."""
        return await patiently(lambda: self._read(subject, after), self.patience_seconds)

    async def first(self, subject: str, *, after: int) -> Record | None:
        """Return a subject's next message, whose headers say when it was stored and how many follow it."""
        return next(iter(await patiently(lambda: self._read(subject, after, 1), self.patience_seconds)), None)

    async def replay(self, subject: str, *, after: int = 0, until: int | None = None) -> AsyncIterator[Record]:
        """Yield a subject's messages up to `until`, which is one of them, or else up to its present end."""
        until = await self.end_of(subject) if until is None else until
        while after < until:
            records = await self.read(subject, after=after)
            if not records:
                await asyncio.sleep(0.02)
            for record in records:
                if (after := record.sequence) <= until:
                    yield record

    @contextlib.asynccontextmanager
    async def follow(self, subject: str, *, after: int, taken: int | None = None) -> AsyncIterator["Follower"]:
        """Read a subject's messages as they come. `taken`, where it is known, is how many there are up to `after`."""
        follower = Follower(self, subject, after, taken)
        try:
            subscription = await self.client.subscribe(subjects.wake(subject), cb=follower.wake)
        except nats.errors.Error as error:
            raise Unavailable(f"NATS did not answer ({error})") from None
        try:
            yield follower
        finally:
            with contextlib.suppress(nats.errors.Error):
                await subscription.unsubscribe()

    async def _last(self, subject: str) -> Any:
        try:
            return (await api(self.client, f"STREAM.MSG.GET.{self.stream}", {"last_by_subj": subject}))["message"]
        except NoMessage:
            return None
        except Absent:  # taken for an empty subject, this would start a run without its reads
            raise self._missing() from None

    def _missing(self) -> Unavailable:
        return Unavailable(f"NATS cannot find the stream {self.stream}; `gridbill setup` creates it")

    async def _publish(self, subject: str, body: bytes, *, headers: dict[str, str]) -> None:
        try:
            await self.client.publish(subject, body, headers=headers)
        except nats.errors.Error as error:
            raise Unavailable(f"NATS did not take a message ({error})") from None

    async def _read(self, subject: str, after: int, most: int = READ_MESSAGES) -> list[Record]:
        wanted = {"seq": after + 1, "next_by_subj": subject, "batch": most, "max_bytes": READ_BYTES}
        inbox, records = self.client.new_inbox(), list[Record]()
        try:
            replies = await self.client.subscribe(inbox)
            try:
                await self.client.publish(f"$JS.API.DIRECT.GET.{self.stream}", msgspec.json.encode(wanted), reply=inbox)
                async with on_one_connection(self.client):
                    while "Status" not in (headers := (reply := await replies.next_msg(REQUEST_SECONDS)).headers or {}):
                        # Each reply names the one before it, which shows up any that a dropped connection lost.
                        if int(headers["Nats-Last-Sequence"]) != (records[-1].sequence if records else 0):
                            raise Unavailable("NATS lost part of a read")
                        sequence = int(headers["Nats-Sequence"])
                        records.append(Record(sequence, headers["Nats-Subject"], reply.data, headers))
            finally:
                await replies.unsubscribe()
        except nats.errors.Error as error:
            raise Unavailable(f"NATS did not answer ({error})") from None
        if headers["Status"] not in ("204", "404"):
            raise Unavailable(f"JetStream refused a read: {headers.get('Description', headers['Status'])}")
        return records


class Follower:
    """A place in one subject. The server's announcements wake it; it also polls, because they are not guaranteed.

    The server finds a subject's next message by unpacking all of the log in between. So a follower that knows how many
    messages it has taken polls by counting, and starts its next read where the log ended when it last had them all.
    """

    def __init__(self, log: Log, subject: str, after: int, taken: int | None) -> None:
        self.log = log
        self.subject = subject
        self.after = after
        self.taken = taken
        self.nothing_until = 0
        self._announced = 0
        self._behind = False
        self._woken = asyncio.Event()
        self._woken.set()

    async def wake(self, message: Msg) -> None:
        """Note the server's announcement of a new message."""
        self.expect(int((message.headers or {}).get("Nats-Sequence", 0)))

    def expect(self, sequence: int) -> None:
        """Note that the subject has a message at this sequence."""
        if sequence > self.after:
            self._announced = max(self._announced, sequence)
            self._woken.set()

    async def has_taken_all(self) -> bool:
        """Say whether the subject is known to hold nothing more."""
        if (taken := self.taken) is None or self._behind or self._announced > self.after:
            return False
        extent = await self.log.extent(self.subject)
        if extent.messages == taken:
            self.nothing_until = extent.stream_end
        return extent.messages == taken

    async def next(self, *, or_nothing: bool = False) -> list[Record]:
        """Wait for the next messages. With `or_nothing`, give up after one poll."""
        while True:
            stop_if_cancelled()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(0.02 if self._announced > self.after else POLL_SECONDS):
                    await self._woken.wait()
            self._woken.clear()
            records = []
            if not await self.has_taken_all():
                records = await self.log.read(self.subject, after=max(self.after, self.nothing_until))
            if records:
                self.after = records[-1].sequence
                self.taken = None if self.taken is None else self.taken + len(records)
                self._behind = records[-1].headers.get("Nats-Num-Pending") != "0"
                if self._behind:
                    self._woken.set()
            if records or or_nothing:
                return records
