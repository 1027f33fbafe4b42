"""Following streamed reads for the supplies that have an NMD. No invoice depends on any of this.

It wakes only for gatherings, so an import or a run costs it nothing.
"""

import asyncio
import contextlib
import datetime as dt
import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from gridbill.dates import date_of
from gridbill.demand.screening import NEAR, Watch, lowest_nmd, scale_of
from gridbill.demand.warning import Warner
from gridbill.errors import Unavailable
from gridbill.runtime.asking import ask
from gridbill.runtime.inboxes import reads_of
from gridbill.runtime.jetstream import Conflict, DiskFull
from gridbill.runtime.log import Log, Record
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill.runtime.state import State
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import Account, AccountChanged
from gridbill_contracts.facts import BookPublished
from gridbill_contracts.reads import ReadsRecorded, Series

logger = logging.getLogger(__name__)

PAUSE_SECONDS = 1.0

_LONGEST_PAUSE_SECONDS = 10.0
_ASKED_AT_ONCE = 1000
_MEASURED_AT_ONCE = 50

AccountMonth = tuple[str, dt.date]


class Begun(NamedTuple):
    """The log sequence of a month's first streamed read, or of the first since its account changed."""

    account: str
    meters: list[str]
    month: dt.date
    sequence: int
    near_kva: Decimal


class Watched(Struct, gc=False, array_like=True):
    """An account with an NMD, and the log sequence of its last change."""

    account: Account
    sequence: int


async def watch(log: Log, partitions: int, path: Path | None, in_charge: Callable[[], bool]) -> None:
    """Work until cancelled, whenever this replica is the one in charge."""
    with contextlib.closing(State(path)) as state:
        watcher = Watcher(log, partitions, state)
        state.commit()
        async with log.follow(subjects.GATHERED, after=watcher.places.get(subjects.GATHERED) or 0) as follower:
            while True:
                stop_if_cancelled()
                pause = PAUSE_SECONDS  # a burst of reads then has each month measured once
                if in_charge() and (marks := await follower.next()):
                    began = time.monotonic()
                    with _passed_over("some streamed reads"):
                        await watcher.take(marks)
                    watcher.places.put(subjects.GATHERED, marks[-1].sequence)
                    state.commit()
                    # Senders wait for the same cores, and a warning can wait better than they can.
                    pause = min(pause + 2 * (time.monotonic() - began), _LONGEST_PAUSE_SECONDS)
                await asyncio.sleep(pause)


@contextlib.contextmanager
def _passed_over(what: str) -> Iterator[None]:
    """A warning that cannot be worked out must stop neither the others nor billing. What may pass is tried again."""
    try:
        yield
    except (Unavailable, Conflict, DiskFull, sqlite3.Error):
        raise
    except Exception:
        logger.exception("no NMD warning could be worked out for %s", what)


class Watcher:
    """Its state is a cache: doing any of its work again publishes nothing twice."""

    def __init__(self, log: Log, partitions: int, state: State) -> None:
        self.log = log
        self.partitions = partitions
        self.places = state.table("places", int)
        self._accounts = state.table("accounts", Watched)
        self._holders = state.table("holders", str)
        self._watches = state.table("watches", Watch)

    async def take(self, marks: Sequence[Record]) -> None:
        """Screen the reads of some gatherings, and measure the months that they may have brought near an NMD."""
        await self._learn_accounts()
        due: set[AccountMonth] = set()
        begun: list[Begun] = []
        if self._accounts.keys(after="", limit=1):
            async for sequence, reads in self._reads(marks):
                for series in reads.series:
                    due.update(self._screen(series, sequence, begun))
        due.update(await self._near_nmd(await self._with_unscreened_reads(begun)))
        if due:
            books = tuple(await ask(self.log, "accounts", 0, "shelf", None, list[BookPublished]))
            for number, month in sorted(due):
                stop_if_cancelled()
                with _passed_over(f"account {number!r} in {month:%Y-%m}"):
                    await self._measure(number, month, books)

    async def _learn_accounts(self) -> None:
        """An account that has lost its NMD may stay listed, since measuring goes by the account as it stands."""
        subject = subjects.log("accounts", "*")
        async for record in self.log.replay(subject, after=self.places.get(subject) or 0):
            for event in envelope.decode(record.body).events if b"nmd_kva" in record.body else ():
                if isinstance(event, AccountChanged) and any("nmd_kva" in c.terms for c in event.account.contracts):
                    self._accounts.put(number := event.account.number, Watched(event.account, record.sequence))
                    for link in event.account.meters:
                        self._holders.put(link.meter, number, number)
            self.places.put(subject, record.sequence)

    async def _reads(self, marks: Sequence[Record]) -> AsyncIterator[tuple[int, ReadsRecorded]]:
        fetched: dict[int, Record] = {}
        for sequence in (sequence for mark in marks for sequence in reads_of(mark)):
            if sequence not in fetched:
                fetched = {one.sequence: one for one in await self.log.read(subjects.READS, after=sequence - 1)}
            if sequence not in fetched:
                raise Unavailable("a copy of the log is behind")
            for event in envelope.decode(fetched[sequence].body).events:
                if isinstance(event, ReadsRecorded):
                    yield sequence, event
            await asyncio.sleep(0)

    def _screen(self, series: Series, sequence: int, begun: list[Begun]) -> Iterator[AccountMonth]:
        """Yield the months that a series makes due, and add to `begun` those that it is the first read of."""
        for watched in self._accounts.scan(self._holders.parts(series.meter) if series.minutes <= 60 else ()):
            account, month = watched.account, date_of(series.start).replace(day=1)
            nmd_kva, scale = lowest_nmd(account, month), scale_of(account, series.meter, month)
            if not (nmd_kva and scale):
                continue
            watch = self._watches.get(account.number, month.isoformat())
            if is_new := not watch or watch.account_sequence != watched.sequence:
                watch = Watch(watched.sequence, float(nmd_kva * NEAR), watch.hot if watch else {})
                meters = [link.meter for link in account.meters]
                begun.append(Begun(account.number, meters, month, sequence, nmd_kva * NEAR))
            assert watch
            if is_hot := watch.notice(series, scale):
                yield account.number, month
            if is_new or is_hot:
                self._watches.put(account.number, watch, month.isoformat())

    async def _with_unscreened_reads(self, begun: Sequence[Begun]) -> list[Begun]:
        """Return the months that had reads before their watch began: from a file, or under other terms."""
        found: list[Begun] = []
        for first in range(0, len(begun), _ASKED_AT_ONCE):
            page = begun[first : first + _ASKED_AT_ONCE]
            about = [(one.meters, one.month, one.sequence - 1) for one in page]
            answers = await ask(self.log, "ingest", 0, "read-by", about, list[bool])
            found += compress(page, answers)
        return found

    async def _near_nmd(self, begun: Sequence[Begun]) -> list[AccountMonth]:
        """Return those that are worth measuring, which costs several questions each."""
        by_partition: dict[int, list[Begun]] = defaultdict(list)
        for one in begun:
            by_partition[subjects.partition_of(one.account, self.partitions)].append(one)
        found = []
        for partition, own in by_partition.items():
            for first in range(0, len(own), _MEASURED_AT_ONCE):
                about = [(one.account, one.month, one.near_kva) for one in own[first : first + _MEASURED_AT_ONCE]]
                answers = await ask(self.log, "ingest", partition, "reaching", about, list[bool])
                found += [(number, month) for number, month, _ in compress(about, answers)]
        return found

    async def _measure(self, number: str, month: dt.date, books: tuple[BookPublished, ...]) -> None:
        next_kva = await Warner(self.log, number, subjects.partition_of(number, self.partitions), books).look_at(month)
        if next_kva and (watch := self._watches.get(number, month.isoformat())):
            watch.raise_to(next_kva)
            self._watches.put(number, watch, month.isoformat())
