"""One partition of one service, handled exactly once in effect.

A core is deterministic, so the nth event that it takes always gives the same events out. Each message that it writes
says how far that had come (its position), and is stored only if it directly follows the writer's last one. Local state
is committed afterwards, with its place in each input. So after any failure the state is at or behind the log: the
worker takes the same events again, and stays silent until it has passed the position of the last message.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping

import msgspec

from gridbill.errors import GridbillError
from gridbill.runtime import telemetry
from gridbill.runtime.batching import MESSAGE_BYTES, Batch
from gridbill.runtime.core import Core
from gridbill.runtime.log import EXPECT, Follower, Log, Record
from gridbill.runtime.state import State
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import RunStarted, ShelfChanged
from gridbill_contracts.base import Event
from gridbill_contracts.facts import BookPublished

POSITION = "Gridbill-Position"

Position = tuple[int, int]
"""How many events have been handled in full, and how many events out of the next one have been written."""

Prepared = BookPublished | ShelfChanged | RunStarted
"""The events that name books or reads, which the shell must fetch before a core sees them."""

_EVENTS_BETWEEN_PAUSES = 500


class Place(msgspec.Struct):
    """The last of an input's `messages` that were handled in full, and how many events of the next one were."""

    sequence: int = 0
    events: int = 0
    messages: int = 0


class Checkpoint(msgspec.Struct):
    """What the local state has taken in."""

    handled: int = 0
    places: dict[str, Place] = {}


class Worker:
    """Runs until it is cancelled or fails. After a failure, another starts from the checkpoint."""

    def __init__(
        self,
        log: Log,
        *,
        service: str,
        partition: int,
        state: State,
        make_core: Callable[[State], Core],
        prepare: Callable[[Prepared], Awaitable[None]],
    ) -> None:
        self.log = log
        self.service = service
        self.partition = partition
        self.state = state
        self.core = make_core(state)
        self._make_core = make_core
        self._prepare = prepare
        self._checkpoints = state.table("checkpoint", Checkpoint)
        self.checkpoint = self._checkpoints.get("") or Checkpoint(0, {name: Place() for name in self.core.inputs})
        state.commit()
        self._output = subjects.log(service, partition)
        self._last_sequence: int | None = None
        self._written: Position = (0, 0)
        self._batch = Batch()
        self._trace: Mapping[str, str] = {}
        self._followers: dict[str, Follower] = {}
        self._waiting: dict[str, deque[Record]] = {name: deque() for name in self.core.inputs}
        self._at_rest = asyncio.Condition()

    async def run(self, *, claim: bool) -> None:
        """Follow the inputs. A `claim` is an empty message, which makes any earlier owner's next write fail.

        Without one, a worker that has nothing to do reads nothing, so a command starts as fast on a long log.
        """
        await self._check_not_ahead(closely=claim)
        if claim:
            await self._find_last_write()
            await self._write(self._written)
        async with contextlib.AsyncExitStack() as stack:
            for name, place in self.checkpoint.places.items():
                subject = subjects.log(name, self.partition)
                following = self.log.follow(subject, after=place.sequence, taken=place.messages)
                self._followers[name] = await stack.enter_async_context(following)
            while True:
                if not self._waiting[name := self.core.wants()]:
                    await self._fetch(name)
                if self._last_sequence is None:
                    await self._find_last_write()
                async with self._at_rest:
                    await self._take_waiting()
                    self._at_rest.notify_all()

    @contextlib.asynccontextmanager
    async def paused(self) -> AsyncIterator[Core]:
        """Lend the core once it has taken in all of its first input so far. What is done with it is undone."""
        name = self.core.inputs[0]
        place = self.checkpoint.places[name]
        end = await self.log.end_beyond(subjects.log(name, self.partition), place.sequence, place.messages)
        if follower := self._followers.get(name):
            follower.expect(end)
        async with self._at_rest:
            await self._at_rest.wait_for(lambda: place.sequence >= end and self.core.wants() == name)
            try:
                yield self._make_core(self.state)
            finally:
                self.state.rollback()

    def places(self) -> dict[str, int]:
        """Return the place in the first input and in the one wanted now. A core may rightly leave the others unread."""
        names = {self.core.inputs[0], self.core.wants()}
        return {subjects.log(name, self.partition): self.checkpoint.places[name].sequence for name in names}

    async def saved(self) -> None:
        """Wait until the messages in hand have been handled and the checkpoint committed."""
        async with self._at_rest:
            return

    async def _check_not_ahead(self, *, closely: bool) -> None:
        """State beside an older copy of its log would pass over new facts in silence."""
        name = self.core.inputs[0]
        place, subject = self.checkpoint.places[name], subjects.log(name, self.partition)
        finding = self.log.end_of(subject) if closely else self.log.end_beyond(subject, place.sequence, place.messages)
        if place.sequence > await finding:
            raise GridbillError(
                f"the {self.service} service has seen messages that the log no longer holds. Restore a backup; "
                "or, to go on from the log as it is, run `gridbill rebuild` or delete the replica's GRIDBILL_DATA"
            )

    async def _fetch(self, name: str) -> None:
        while not (records := await self._followers[name].next(or_nothing=True)):
            for other in self._followers.keys() - {name}:
                await self._followers[other].has_taken_all()
        self._waiting[name].extend(records)

    async def _find_last_write(self) -> None:
        self._last_sequence = 0
        if last := await self.log.last(self._output):
            handled, _, emitted = last.headers[POSITION].partition(":")
            self._last_sequence, self._written = last.sequence, (int(handled), int(emitted))

    async def _take_waiting(self) -> None:
        while waiting := self._waiting[name := self.core.wants()]:
            record, place = waiting[0], self.checkpoint.places[name]
            with telemetry.span(self.service, f"take {name}", record.headers) as trace:
                if trace != self._trace and self._batch.size:
                    await self._write((self.checkpoint.handled, 0))  # a message belongs to one trace
                self._trace = trace
                if await self._take(name, envelope.decode(record.body).events[place.events :], place):
                    place.sequence, place.events = waiting.popleft().sequence, 0
                    place.messages += 1
        if self._batch.size:
            await self._write((self.checkpoint.handled, 0))
        self._checkpoints.put("", self.checkpoint)
        self.state.commit()

    async def _take(self, name: str, events: list[envelope.AnyEvent], place: Place) -> bool:
        """Handle a message's events, and say whether the core stayed with this input to the end of them."""
        several = len(self.core.inputs) > 1
        for event in events:
            if several and self.core.wants() != name:
                return False
            if isinstance(event, Prepared):
                await self._prepare(event)
            await self._handle(event)
            place.events += 1
        return True

    async def _handle(self, event: Event) -> None:
        handled = self.checkpoint.handled
        for emitted, consequence in enumerate(self.core.handle(event), 1):
            if (handled, emitted) > self._written:
                self._batch.add(consequence)
                if self._batch.size >= MESSAGE_BYTES:
                    await self._write((handled, emitted))
            elif not emitted % _EVENTS_BETWEEN_PAUSES:
                await asyncio.sleep(0)  # a long silent replay must not stop the heartbeats
        self.checkpoint.handled += 1

    async def _write(self, position: Position) -> None:
        headers = {**self._trace, POSITION: "{}:{}".format(*position), EXPECT: str(self._last_sequence)}
        self._last_sequence = await self.log.append(self._batch.take(self._output, headers))
        self._written = position
