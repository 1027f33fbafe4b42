"""The ingest service: it files every read, and meters the accounts of its partitions."""

import asyncio
import contextlib
import datetime as dt
import sqlite3
from decimal import Decimal
from functools import partial

import msgspec

from gridbill.errors import Unavailable
from gridbill.ingest.core import IngestCore
from gridbill.ingest.gathering import Gatherer
from gridbill.ingest.index import ReadIndex
from gridbill.ingest.loads import load_of
from gridbill.ingest.parts import Splitter
from gridbill.ingest.peaks import may_reach, unbilled_peaks
from gridbill.runtime.core import Core
from gridbill.runtime.log import Follower, Record
from gridbill.runtime.partitions import PartitionedService
from gridbill.runtime.retrying import persistently
from gridbill.runtime.service import Standing
from gridbill.runtime.state import State
from gridbill.runtime.worker import Prepared
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import RunStarted, ShelfChanged
from gridbill_contracts.billing import PeriodMetered
from gridbill_contracts.facts import BookPublished
from gridbill_contracts.reads import ReadsRecorded

_peaks_asked = msgspec.json.Decoder(tuple[str, list[dt.date], tuple[BookPublished, ...]]).decode


class IngestService(PartitionedService):
    """Any meter can come to belong to any account, so each replica files all the reads."""

    name = "ingest"
    index: ReadIndex
    _follower: Follower | None = None

    async def run(self) -> None:
        """Work until cancelled."""
        self._filing = asyncio.Lock()
        self._gatherer = Gatherer(self.log)
        gather = partial(self._gatherer.run, lambda: self.owns(0))
        with contextlib.closing(ReadIndex(self.path("ingest-reads.sqlite"))) as self.index:
            async with asyncio.TaskGroup() as group:
                group.create_task(persistently(self._follow_reads, give_up=self.alone))
                group.create_task(persistently(gather, give_up=self.alone))
                await super().run()

    def make_core(self, state: State) -> Core:
        """Return a core over a partition's state and the shared reads."""
        return IngestCore(state, self.library, self.index)

    async def prepare(self, event: Prepared) -> None:
        """Also file every read that a run may see."""
        await super().prepare(event)
        if isinstance(event, RunStarted):
            await self._file_until(event.request.reads_cutoff)

    async def answer(self, partition: int, question: str, about: bytes) -> object:
        """Before answering about reads, file all that have been recorded."""
        if question == "gathered" and self.workers:
            return await self._gatherer.caught_up()
        if question in ("filed", "load", "reads", "read-to", "peaks", "read-by", "reaching") and self.workers:
            try:
                await self._file_until(
                    await self.log.end_beyond(subjects.READS, self.index.position, self.index.messages)
                )
            except sqlite3.ProgrammingError:  # the index was closed meanwhile
                raise Unavailable("the ingest service is stopping") from None
            if question == "filed":
                return True
        if question == "peaks":
            await self.prepare(ShelfChanged(_peaks_asked(about)[2]))
        return await super().answer(partition, question, about)

    async def standing(self, partition: int) -> Standing:
        """Also say how far the reads have been filed."""
        places = (await super().standing(partition)).places
        return Standing(places | {subjects.READS: self.index.position}, self.index.count())

    def look_up(self, core: Core, question: str, about: bytes) -> object:
        """Answer with an account's half hours, or with its reads as they were recorded."""
        assert isinstance(core, IngestCore)
        reads = self.index.as_of(self.index.position)
        if question == "read-by":
            asked = msgspec.json.decode(about, type=list[tuple[list[str], dt.date, int]])
            return [any(self.index.as_of(at).series(one, month) for one in meters) for meters, month, at in asked]
        if question == "reaching":
            bars = msgspec.json.decode(about, type=list[tuple[str, dt.date, Decimal]])
            return [may_reach(core.cycles.get(number), month, kva, reads) for number, month, kva in bars]
        if question == "peaks":
            number, months, books = _peaks_asked(about)
            cycle, splitter = core.cycles.get(number), Splitter(Shelf(books, self.library), None)
            periods = tuple(unbilled_peaks(cycle, months, reads, splitter)) if cycle else ()
            return [PeriodMetered(cycle.account, periods)] if cycle and periods else []
        if question == "read-to":
            cycle = core.cycles.get(msgspec.json.decode(about, type=str))
            days = (reads.read_to(link.meter) for link in (cycle.account.meters if cycle else ()))
            return sorted(filter(None, days))[-1:]
        if question not in ("load", "reads"):
            return super().look_up(core, question, about)
        number, start, end = msgspec.json.decode(about, type=tuple[str, dt.date, dt.date])
        if not (cycle := core.cycles.get(number)):
            return []
        if question == "load":
            return [load_of(cycle.account, reads, start, end)]
        return [reads.recorded({link.meter for link in cycle.account.meters}, start, end)]

    async def _follow_reads(self) -> None:
        index = self.index
        async with self.log.follow(subjects.READS, after=index.position, taken=index.messages) as follower:
            self._follower = follower
            while True:
                records = await follower.next()
                async with self._filing:
                    self._file([record for record in records if record.sequence > index.position])
                    follower.after, follower.taken = index.position, index.messages

    async def _file_until(self, sequence: int) -> None:
        while self.index.position < sequence:
            async with self._filing:
                if self.index.position < sequence:
                    after = max(self.index.position, self._follower.nothing_until if self._follower else 0)
                    self._file(await self.log.read(subjects.READS, after=after))

    def _file(self, records: list[Record]) -> None:
        events = ((record.sequence, event) for record in records for event in envelope.decode(record.body).events)
        if recorded := [(sequence, event) for sequence, event in events if isinstance(event, ReadsRecorded)]:
            self.index.add(recorded)
