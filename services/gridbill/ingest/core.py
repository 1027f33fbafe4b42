"""Turns a run into each account's metered periods."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from msgspec.structs import replace

from gridbill.ingest.changes import Billed
from gridbill.ingest.cycle import Cycle, Turn
from gridbill.ingest.parts import Splitter
from gridbill.ingest.sources import ReadSource
from gridbill.runtime.core import Core, reason_for
from gridbill.runtime.state import Tables
from gridbill.tariffs.shelf import Library, Shelf
from gridbill_contracts.accounts import AccountChanged, RunFinished, RunStarted
from gridbill_contracts.base import Event
from gridbill_contracts.billing import AccountHeld, AccountReleased, PeriodMetered


class IngestCore(Core):
    """Accounts and runs in, `PeriodMetered` out. It sees the reads only as they stood at each run's cutoff."""

    inputs = ("accounts",)

    def __init__(self, state: Tables, library: Library, index: ReadSource) -> None:
        super().__init__(state, library)
        self.index = index
        self.cycles = state.table("cycles", Cycle)
        self._billed = state.table("billed", Billed)
        self._splitter = lru_cache(maxsize=1)(lambda books, rates_on: Splitter(Shelf(books, library), rates_on))

    def handle(self, event: Event) -> Iterable[Event]:
        """Note a changed account, or meter every account for a run."""
        if isinstance(event, AccountChanged):
            account, old = event.account, self.cycles.get(event.account.number)
            self.cycles.put(account.number, replace(old, account=account, changed=True) if old else Cycle(account))
        return self._run(event) if isinstance(event, RunStarted) else ()

    def _run(self, started: RunStarted) -> Iterator[Event]:
        yield started
        request, counts = started.request, Counter[str]()
        reads = self.index.as_of(request.reads_cutoff)
        splitter = self._splitter(started.books, request.rates_on)
        for cycle in self.cycles.scan(request.accounts):
            counts["accounts"] += 1
            number, turn = cycle.account.number, Turn(cycle, request, reads, splitter, self._billed)
            try:
                turn.take()
            except Exception as error:
                after, held = replace(cycle), AccountHeld(number, reason_for(error))
            else:
                turn.save()
                after, held = turn.cycle, AccountHeld(number, *turn.held or ("",))
                yield from turn.set_aside
                if turn.periods:
                    yield PeriodMetered(cycle.account, tuple(turn.periods))
            # Neither a re-bill nor a run with an earlier date need reach the period that is held.
            tried = request.mode == "run" and (request.date >= cycle.held_on or after.billed_to != cycle.billed_to)
            if held.reason != cycle.held and (held.reason or tried):
                after.held, after.held_on = held.reason, request.date if held.reason else dt.date.min
                yield held if held.reason else AccountReleased(number)
            if held.reason or (after.held and request.mode == "run"):
                counts["held"] += 1
            if after != cycle:
                self.cycles.put(number, after)
        yield RunFinished(request.run, dict(counts))
