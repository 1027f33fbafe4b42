"""Moving reads from the inboxes into the log, exactly once.

Each gathering stores its reads and its new place in the inboxes in one atomic batch, on condition that it directly
follows the last gathering. So a stale gatherer cannot write, and no message is taken again after a later correction.
"""

import asyncio
import contextlib
import datetime as dt
import heapq
import json
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from gridbill.errors import BadInput
from gridbill.ingest import letters
from gridbill.ingest.letters import Letter
from gridbill.ingest.merging import Merger
from gridbill.ingest.messages import horizon, parse, split
from gridbill.runtime import inboxes
from gridbill.runtime.batching import messages_of
from gridbill.runtime.inboxes import Inbox, Mark
from gridbill.runtime.log import Log, Message, Record
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill.runtime.streams import MQTT_PREFIX
from gridbill_contracts import messages, subjects

LINGER_SECONDS = 0.25
BUSY_LINGER_SECONDS = 2.0

_METER_PREFIX = subjects.EVERY_METER.removesuffix(">")
_MQTT_QOS = "Nmqtt-Pub"
_BUSY_MESSAGES = 100
_SENDERS_NAMED = 10
_TRIMMED_AT_PERCENT = 2


class Gatherer:
    """Gathers a few times a second, and at once when someone is waiting or there is a backlog.

    In a burst it gathers less often, because its own writes compete for the disk with each sender's sync.
    """

    def __init__(self, log: Log) -> None:
        self.log = log
        self._hurry = asyncio.Event()
        self._busy = False

    async def run(self, in_charge: Callable[[], bool]) -> None:
        """Work until cancelled, whenever this replica is the one in charge."""
        while True:
            stop_if_cancelled()
            self._hurry.clear()
            if not (in_charge() and await self.gather()):
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(BUSY_LINGER_SECONDS if self._busy else LINGER_SECONDS):
                        await self._hurry.wait()

    async def caught_up(self) -> bool:
        """Return once all that the inboxes hold now has been gathered, here or by another replica."""
        ends = {inbox.identity: inbox.last for inbox in await inboxes.survey(self.log)}
        while True:
            stop_if_cancelled()
            surveyed, mark = await asyncio.gather(inboxes.survey(self.log), inboxes.last_mark(self.log))
            if not any(mark.waiting(inbox._replace(last=ends.get(inbox.identity, 0))) for inbox in surveyed):
                return True
            self._hurry.set()
            await asyncio.sleep(0.02)

    async def gather(self) -> bool:
        """Take one batch, and say whether more was waiting."""
        surveyed, mark = await asyncio.gather(inboxes.survey(self.log), inboxes.last_mark(self.log))
        taken = await self._next(surveyed, mark)
        self._busy = sum(map(mark.waiting, surveyed)) >= _BUSY_MESSAGES
        places = {inbox.identity: mark.places.get(inbox.identity, 0) for inbox in surveyed}
        if taken:
            places |= {identity: record.sequence for identity, record in taken}
            reads, dead = await asyncio.to_thread(_sort, [record for _, record in taken])
            await letters.post(self.log, dead)  # first, because posting them twice is harmless
            await self.log.append(*reads, mark.successor(places, reads_messages=len(reads)))
        for inbox in surveyed:
            if not taken or inbox.full_percent >= _TRIMMED_AT_PERCENT:
                await inboxes.trim(self.log, inbox, gathered=places[inbox.identity])
        return bool(taken) and any(Mark(0, places).waiting(inbox) for inbox in surveyed)

    async def _next(self, surveyed: Sequence[Inbox], mark: Mark) -> list[tuple[str, Record]]:
        """Return the next messages of both inboxes in their order of arrival, each with its inbox's identity."""
        queues, unfinished = [], set()
        for inbox in filter(mark.waiting, surveyed):
            records = await inboxes.read(self.log, inbox, after=mark.places.get(inbox.identity, 0))
            if not records:
                return []  # a copy of the stream that is behind answered
            queues.append([(inbox.identity, record) for record in records])
            if records[-1].sequence < inbox.last:
                unfinished.add((inbox.identity, records[-1].sequence))
        if len(queues) == 1:
            return queues[0]
        taken = []
        for identity, record in heapq.merge(*queues, key=lambda item: _arrival(item[1])):
            taken.append((identity, record))
            if (identity, record.sequence) in unfinished:
                break  # what follows it may be earlier than the rest of the other inbox
        return taken


def _arrival(record: Record) -> dt.datetime:
    return dt.datetime.fromisoformat(record.headers["Nats-Time-Stamp"])


def _sort(records: Sequence[Record]) -> tuple[list[Message], list[Letter]]:
    """Return the log messages that hold the usable reads, and letters for the rest."""
    merger, dead, senders, last_day = Merger(), list[Letter](), dict[str, None](), horizon()
    for record in records:
        subject = record.subject.removeprefix(MQTT_PREFIX)
        if subject == subjects.VETTED == record.subject:
            senders[json.loads(record.headers[inboxes.SENDER])] = None
            dead += _take(merger, record.body, subject, None, dt.date.fromisoformat(record.headers[inboxes.LAST_DAY]))
        elif subject.startswith(_METER_PREFIX):
            by_mqtt = subject != record.subject or _MQTT_QOS in record.headers
            if subject == record.subject and record.headers.get(_MQTT_QOS, "")[:1] in ("1", "2"):
                continue  # the copy that was acknowledged is in the MQTT listener's stream
            senders["meters"] = None
            source = _topic(subject) if by_mqtt else subject
            dead += _take(merger, record.body, source, unquote(source[len(_METER_PREFIX) :]), last_day)
    sender = ", ".join(list(senders)[:_SENDERS_NAMED]) + " and others" * (len(senders) > _SENDERS_NAMED)
    return list(messages_of(subjects.READS, merger.events(), {}, sender=sender)), dead


def _topic(subject: str) -> str:
    """Undo the server's mapping of an MQTT topic, in which a slash became a dot and a dot two slashes."""
    return ".".join(part.replace(".", "/") for part in subject.split("//"))


def _take(merger: Merger, body: bytes, source: str, meter: str | None, last_day: dt.date) -> list[Letter]:
    try:
        if meter is not None and len(body) > messages.MESSAGE_BYTES:
            raise BadInput(f"the message is larger than the limit of {messages.MESSAGE_BYTES >> 20} MiB")
        parts = split(body)
    except BadInput as error:
        return [Letter(source, str(error), body)]
    dead = []
    for part in parts:
        try:
            reads = parse(part, last_day=last_day)
            if meter is not None and reads.meter != meter:
                raise BadInput(f"the body names meter {reads.meter!r}, but it was sent as meter {meter[:100]!r}")
            merger.add(reads)
        except BadInput as error:
            dead.append(Letter(source, str(error), part))
    return letters.bundled(dead) if dead else dead
