"""The two streams in which reads wait to be gathered, and how far the gathering has come.

One takes what is sent by NATS or HTTP. The other is the MQTT listener's own, because that is what its PUBACK follows.
"""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import msgspec
import nats.errors
from nats.aio.msg import Msg

from gridbill.errors import Unavailable
from gridbill.runtime.batching import CONTENTS
from gridbill.runtime.connection import on_one_connection
from gridbill.runtime.jetstream import REQUEST_SECONDS, Absent, api
from gridbill.runtime.log import EXPECT, Log, Message, Record
from gridbill.runtime.retrying import patiently
from gridbill.runtime.streams import MQTT_STREAM
from gridbill_contracts import envelope, subjects

SENDER = "Gridbill-Sender"
LAST_DAY = "Gridbill-Last-Day"

_PLACES = "Gridbill-Inboxes"
_READS = "Gridbill-Reads"
_READ_BYTES = 1 << 20
_READ_MESSAGES = 4000


class Inbox(NamedTuple):
    """An inbox as its leader reports it. It holds the sequences from `first` to `last`."""

    stream: str
    identity: str
    first: int
    last: int
    full_percent: int


class Mark(NamedTuple):
    """The last gathering: its own sequence in the log, and the last message that it took from each inbox."""

    sequence: int
    places: Mapping[str, int]

    def waiting(self, inbox: Inbox) -> int:
        """Return how many of an inbox's messages have not been gathered."""
        return max(inbox.last - max(self.places.get(inbox.identity, 0), inbox.first - 1), 0)

    def successor(self, places: Mapping[str, int], *, reads_messages: int) -> Message:
        """Return the message that ends the next gathering, which is stored only if no other came in between."""
        headers = {_PLACES: msgspec.json.encode(places).decode(), _READS: str(reads_messages)}
        return Message(subjects.GATHERED, envelope.wrap([]), headers | {EXPECT: str(self.sequence), CONTENTS: "none=0"})


async def last_mark(log: Log) -> Mark:
    """Return how far the gathering has come."""
    record = await log.last(subjects.GATHERED)
    return Mark(record.sequence, msgspec.json.decode(record.headers[_PLACES])) if record else Mark(0, {})


def reads_of(mark: Record) -> range:
    """Return the log sequences of a gathering's reads, which were stored with its mark and just before it."""
    return range(mark.sequence - int(mark.headers[_READS]), mark.sequence)


async def survey(log: Log) -> list[Inbox]:
    """Return the inboxes as they stand."""

    async def one(stream: str) -> Inbox:
        try:
            info = await api(log.client, f"STREAM.INFO.{stream}")
            config, state = info["config"], info["state"]
            identity = config["metadata"]["identity"]
        except (Absent, KeyError):
            raise Unavailable(f"the stream {stream} is not set up; `gridbill setup` does that") from None
        if "cluster" in info and not info["cluster"].get("leader"):
            # During an election any copy answers, and it may lack reads that have been acknowledged.
            raise Unavailable(f"the stream {stream} has no leader")
        return Inbox(
            stream, identity, state["first_seq"], state["last_seq"], 100 * state["bytes"] // config["max_bytes"]
        )

    streams = (subjects.INBOX_STREAM, MQTT_STREAM)
    return [*await asyncio.gather(*(patiently(partial(one, stream), log.patience_seconds) for stream in streams))]


async def read(log: Log, inbox: Inbox, *, after: int) -> list[Record]:
    """Return an inbox's next messages.

    Unlike the log's, their headers are a stranger's, so only those that the server writes last are believed.
    """
    records: list[Record] = []
    ended = asyncio.Event()

    async def take(reply: Msg) -> None:
        headers = reply.headers or {}
        # Each reply names the one before it, which shows up any that a dropped connection lost.
        follows = headers.get("Nats-Last-Sequence") == str(records[-1].sequence if records else 0)
        if follows and "Nats-Sequence" in headers and not ended.is_set():
            records.append(Record(int(headers["Nats-Sequence"]), headers["Nats-Subject"], reply.data, headers))
        else:
            ended.set()

    wanted = msgspec.json.encode(
        {"seq": after + 1, "next_by_subj": ">", "batch": _READ_MESSAGES, "max_bytes": _READ_BYTES}
    )
    try:
        replies = await log.client.subscribe(address := log.client.new_inbox(), cb=take)
        try:
            await log.client.publish(f"$JS.API.DIRECT.GET.{inbox.stream}", wanted, reply=address)
            async with on_one_connection(log.client), asyncio.timeout(REQUEST_SECONDS):
                await ended.wait()
        finally:
            await replies.unsubscribe()
    except nats.errors.Error as error:
        raise Unavailable(f"NATS did not answer ({error})") from None
    except TimeoutError:
        pass  # what did come is in order, and the next read asks for the rest
    return records


async def trim(log: Log, inbox: Inbox, *, gathered: int) -> None:
    """Drop what has been gathered. The last of it stays, so that no crash can make the server reuse its place."""
    if gathered > max(inbox.first, 1):
        call = f"STREAM.PURGE.{inbox.stream}"
        await patiently(lambda: api(log.client, call, {"seq": gathered}), log.patience_seconds)
