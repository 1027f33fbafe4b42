"""A service whose work is a core for each partition."""

import asyncio
import contextlib
from functools import partial
from pathlib import Path
from typing import ClassVar

import msgspec

from gridbill.errors import GridbillError, Unavailable
from gridbill.runtime.asking import Rehearsal
from gridbill.runtime.books import BookLoader
from gridbill.runtime.core import Core
from gridbill.runtime.membership import Membership
from gridbill.runtime.retrying import persistently
from gridbill.runtime.service import Service, Standing
from gridbill.runtime.settings import Settings
from gridbill.runtime.state import State
from gridbill.runtime.worker import Prepared, Worker
from gridbill.tariffs.shelf import Library
from gridbill_contracts.accounts import RunStarted
from gridbill_contracts.envelope import AnyEvent
from gridbill_contracts.facts import BookPublished


class PartitionedService(Service):
    """Keeps a worker running on each partition that this replica owns."""

    core: ClassVar[type[Core]]

    def __init__(self, settings: Settings, *, folder: Path | None, library: Library, alone: bool) -> None:
        super().__init__(settings, folder=folder, library=library, alone=alone)
        self.books = BookLoader(library)
        self.workers: dict[int, Worker] = {}
        self._owned: dict[int, asyncio.Task[None]] = {}

    def make_core(self, state: State) -> Core:
        """Return a core over a partition's state."""
        return self.core(state, self.library)

    async def prepare(self, event: Prepared) -> None:
        """Fetch what a core will need for an event, since it cannot fetch anything itself."""
        books = (event,) if isinstance(event, BookPublished) else event.books
        if any(book.digest not in self.library.texts for book in books):
            await self.books.load(self.log)

    def look_up(self, core: Core, question: str, about: bytes) -> object:
        """Answer from a paused core. Any core can say what each of some events would give."""
        if question == "caught-up":
            return True
        if question == "check":
            return [list(core.handle(event)) for event in msgspec.json.decode(about, type=list[AnyEvent])]
        raise GridbillError(f"the {self.name} service has no question {question!r}")

    async def run(self) -> None:
        """Work until cancelled."""
        async with asyncio.TaskGroup() as group:
            if self.alone:
                self._take_up(set(range(self.shape.partitions)), group)
                return
            membership = Membership(self.log.client, self.name, beat_seconds=self.settings.heartbeat_seconds)
            async with contextlib.aclosing(membership.shares(self.shape.partitions)) as shares:
                async for share in shares:
                    self._take_up(share, group)

    def owns(self, partition: int) -> bool:
        """Say whether this replica answers a partition's questions."""
        return self.alone or partition in self._owned

    async def answer(self, partition: int, question: str, about: bytes) -> object:
        """Answer from a partition's state, changing nothing."""
        worker = self._worker(partition)
        if question == "alive":
            return True
        work = asyncio.ensure_future(self._answer(worker, question, about))
        try:
            while not (await asyncio.wait([work], timeout=0.5))[0]:
                if self.workers.get(partition) is not worker:
                    raise Unavailable(f"the {self.name} service is restarting a partition")
            if work.exception() and self.workers.get(partition) is not worker:
                raise Unavailable(f"the {self.name} service closed a partition while it was answering")
            return work.result()
        finally:
            work.cancel()

    async def standing(self, partition: int) -> Standing:
        """Say how far a partition has come, without waiting for it to catch up."""
        return Standing(self._worker(partition).places())

    async def finish_batches(self) -> None:
        """Wait until each worker has saved what it is working on."""
        await asyncio.gather(*(worker.saved() for worker in self.workers.values()))

    def _worker(self, partition: int) -> Worker:
        if not (worker := self.workers.get(partition)):
            raise Unavailable(f"the {self.name} service is starting")
        return worker

    async def _answer(self, worker: Worker, question: str, about: bytes) -> object:
        if question != "rehearse":
            async with worker.paused() as core:
                return self.look_up(core, question, about)
        rehearsal = msgspec.json.decode(about, type=Rehearsal)
        for text in rehearsal.books:
            self.library.add(text)
        for event in rehearsal.events:
            if isinstance(event, RunStarted):
                await self.prepare(event)
        async with worker.paused() as core:
            return [consequence for event in rehearsal.events for consequence in core.handle(event)]

    def _take_up(self, share: set[int], group: asyncio.TaskGroup) -> None:
        for partition in self._owned.keys() - share:
            self._owned.pop(partition).cancel()
        for partition in share - self._owned.keys():
            work, pause = partial(self._work, partition), self.settings.heartbeat_seconds
            self._owned[partition] = group.create_task(persistently(work, give_up=self.alone, pause_seconds=pause))

    async def _work(self, partition: int) -> None:
        await self.books.load(self.log)
        with contextlib.closing(State(self.path(f"{self.name}-{partition}.sqlite"))) as state:
            worker = Worker(
                self.log,
                service=self.name,
                partition=partition,
                state=state,
                make_core=self.make_core,
                prepare=self.prepare,
            )
            self.workers[partition] = worker
            try:
                await worker.run(claim=not self.alone)
            finally:
                del self.workers[partition]
