"""The reporting service: one replica that follows every partition, and answers once it has caught up."""

import asyncio
import contextlib
import importlib
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from gridbill.errors import Unavailable
from gridbill.reporting.core import Changes, matters
from gridbill.runtime import batching, telemetry
from gridbill.runtime.log import Follower, Record
from gridbill.runtime.retrying import persistently
from gridbill.runtime.service import Service, Standing
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import Library
from gridbill_contracts import envelope, subjects

if TYPE_CHECKING:
    from gridbill.reporting.database import Database

T = TypeVar("T")

FILE = "reporting.duckdb"

_BYTES_A_WRITE = 12 << 20
_LINGER_SECONDS = 2.0
_READERS = 4


class ReportingService(Service):
    """Projects the log into DuckDB. The rows and the position that they stand for are committed together."""

    name = "reporting"

    def __init__(self, settings: Settings, *, folder: Path | None, library: Library, alone: bool) -> None:
        super().__init__(settings, folder=folder, library=library, alone=alone)
        self._database: Database | None = None
        self._follower: Follower | None = None
        self._writer = ThreadPoolExecutor(1, "reporting")
        self._readers = asyncio.Semaphore(_READERS)
        self._one_query = asyncio.Lock()
        self._asked = asyncio.Event()
        self._moved = asyncio.Condition()
        self._rebuild = asyncio.Event()

    def owns(self, partition: int) -> bool:
        return partition == 0

    async def run(self) -> None:
        await persistently(self._serve, give_up=self.alone)

    async def answer(self, partition: int, question: str, about: bytes) -> object:
        if question == "position":
            return self._database.position if self._database else 0
        if question == "rebuild":
            async with self._moved:
                self._database = None
                self._rebuild.set()
            question = "counts"
        database = await self._caught_up()
        from gridbill.reporting.answering import answer

        async with self._one_query if question == "sql" else self._readers:
            return await asyncio.to_thread(answer, database, question, about)

    async def standing(self, partition: int) -> Standing:
        if not self._database:
            raise Unavailable("the reporting service is starting")
        return Standing({subjects.EVERY_PARTITION: self._database.position})

    async def _caught_up(self) -> "Database":
        """Wait for all that the log holds now, so that whoever has just written reads their own writes."""
        end = await self.log.end_of(subjects.EVERY_PARTITION)
        async with self._moved:
            while not (self._database and self._database.position >= end):
                self._asked.set()
                if self._follower:
                    self._follower.expect(end)
                await self._moved.wait()
            return self._database

    async def _serve(self) -> None:
        """Follow the log, and start again from nothing whenever a rebuild is asked for."""
        while True:
            afresh = self._rebuild.is_set()
            self._rebuild.clear()
            tasks = [asyncio.create_task(self._project(afresh=afresh)), asyncio.create_task(self._rebuild.wait())]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    task.result()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)

    async def _project(self, *, afresh: bool) -> None:
        opening = self._writer.submit(_open, self.path(FILE), afresh=afresh)
        try:
            database = await asyncio.wrap_future(opening)
            behind = False
            async with self.log.follow(subjects.EVERY_PARTITION, after=database.position) as self._follower:
                while True:
                    await self._announce(database)
                    behind = await self._advance(database, self._follower, behind=behind)
        finally:
            self._database = None
            # The one writing thread takes its work in order, so this waits for an open or a write that is under way.
            await self._in_writer(lambda: _close(opening))

    async def _advance(self, database: "Database", follower: Follower, *, behind: bool) -> bool:
        """Commit the next messages, and say whether more are waiting."""
        changes = Changes()
        size = await self._gather(changes, await follower.next())
        if not behind:
            # Until someone asks, let messages gather: a write costs much the same for one sale as for hundreds.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LINGER_SECONDS):
                    await self._asked.wait()
        self._asked.clear()
        follower.expect(end := await self.log.end_of(subjects.EVERY_PARTITION))
        while follower.after < end and size < _BYTES_A_WRITE:
            size += await self._gather(changes, await follower.next())
        await self._in_writer(lambda: database.write(changes, follower.after))
        return follower.after < end

    async def _gather(self, changes: Changes, records: Iterable[Record]) -> int:
        """Project the messages that matter, and return their size in bytes."""
        size = 0
        for record in records:
            *_, writer, partition = record.subject.split(".")
            if matters(writer, batching.contents(record.headers)):
                with telemetry.span(self.name, f"project {writer}", record.headers):
                    changes.take(record.sequence, writer, partition, envelope.decode(record.body))
                size += len(record.body)
                await asyncio.sleep(0)
        return size

    async def _announce(self, database: "Database") -> None:
        async with self._moved:
            if not self._rebuild.is_set():
                self._database = database
                self._moved.notify_all()

    async def _in_writer(self, work: Callable[[], T]) -> T:
        return await asyncio.shield(asyncio.wrap_future(self._writer.submit(work)))


def _open(path: Path | None, *, afresh: bool) -> "Database":
    """Import DuckDB in the writing thread, while the other services get on with starting."""
    from gridbill.reporting.database import Database, remove

    importlib.import_module("gridbill.reporting.answering")
    if afresh:
        remove(path)
    return Database(path)


def _close(opening: "Future[Database]") -> None:
    if not (opening.cancelled() or opening.exception()):
        opening.result().close()
