"""One account's turn in a run: billed periods that may have changed, then new ones."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from gridbill.dates import DAY, add_months, day_text
from gridbill.errors import Unbillable
from gridbill.ingest import changes
from gridbill.ingest.changes import Billed
from gridbill.ingest.metering import Measured, Meters
from gridbill.ingest.parts import Splitter
from gridbill.ingest.periods import Cutter
from gridbill.ingest.sources import Reads
from gridbill.runtime.state import Table
from gridbill.vocabulary.supply import nmd_reductions
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import MeteredPeriod, ReadsSetAside
from gridbill_contracts.documents import Metering
from gridbill_contracts.facts import RunRequested


class Cycle(Struct, gc=False, array_like=True):
    """How far an account has been billed, and how much of the reads and the shelf that billing had seen."""

    account: Account
    billed_to: dt.date | None = None
    reads_seen: int = 0
    books_seen: int = 0
    changed: bool = False
    anchored: bool = True
    has_actuals: bool = False
    held: str = ""
    held_on: dt.date = dt.date.min


class Turn:
    """Works out what to pass on for one account. Nothing is stored until `save`."""

    def __init__(
        self, cycle: Cycle, request: RunRequested, reads: Reads, splitter: Splitter, billed: Table[Billed]
    ) -> None:
        self.cycle = replace(cycle)
        self.account = cycle.account
        self.request = request
        self.reads = reads
        self.splitter = splitter
        self.table = billed
        self.meters = Meters(self.account, reads, splitter)
        self.cutter = Cutter(self.meters, request)
        self.periods: list[MeteredPeriod] = []
        self.set_aside: list[ReadsSetAside] = []
        self.held: tuple[str, dt.date] | None = None
        self._records: list[Billed] = []

    def take(self) -> None:
        """Measure. A new period that cannot be billed holds the account from there, and the ones before it go on."""
        cycle, rebilling = self.cycle, self.request.mode == "rebill"
        since = self.account.start if rebilling and cycle.billed_to else self._changed_since()
        fresh: list[tuple[MeteredPeriod, Measured]] = []
        if not rebilling:
            start = cycle.billed_to or self.account.start
            try:
                for period, measured in self.cutter.periods(start):
                    self._require_history(period)
                    fresh.append((period, measured))
                    start = period.end
            except Unbillable as error:
                self.held = (str(error), start)
        anchor = self._reduction_before(fresh[0][0].start) if fresh and cycle.billed_to else None
        if since or anchor:
            self._revisit(min(since or dt.date.max, anchor or dt.date.max), anchor)
        correctable = not self.request.standalone
        for period, measured in fresh:
            record = changes.billed(self.account, period, measured, period.end) if correctable else None
            self._pass_on(period, measured, record)
            cycle.billed_to, cycle.anchored = period.end, measured.anchored
        if since or fresh:
            cycle.reads_seen, cycle.books_seen = self.reads.cutoff, len(self.splitter.shelf.books)
            cycle.changed = False

    def save(self) -> None:
        """Remember the periods that were passed on."""
        for record in self._records:
            self.table.put(self.account.number, record, day_text(record.start))

    def _changed_since(self) -> dt.date | None:
        """Return the first billed day that a fact recorded since the last billing could affect."""
        cycle = self.cycle
        if not (billed_to := cycle.billed_to):
            return None
        if cycle.changed:
            return self.account.start
        days = []
        if books := self.splitter.shelf.books[cycle.books_seen :]:
            utilities = {contract.tariff.partition("/")[0] for contract in self.account.contracts}
            days += [book.start for book in books if book.utility in utilities]
        for link in self.account.meters if self.reads.cutoff > cycle.reads_seen else ():
            interval, reading = self.reads.earliest_news(link.meter, after=cycle.reads_seen)
            days += [interval] if interval else []
            days += [(reading if cycle.anchored else min(reading, billed_to)) - DAY] if reading else []
        return min(days) if days and min(days) < billed_to else None

    def _reduction_before(self, date: dt.date) -> dt.date | None:
        """Return the NMD reduction, if any, that an exceedance on this day would be charged back to."""
        for reduced in nmd_reductions(self.account) if len(self.account.contracts) > 1 else ():
            rules = self.splitter.offer(self.account.contract_on(reduced)).book.rules.nmd
            if rules and reduced <= date < add_months(reduced, rules.rebill_months):
                return reduced
        return None

    def _require_history(self, period: MeteredPeriod) -> None:
        if not period.unread:
            self.cycle.has_actuals = True
        elif not self.cycle.has_actuals and not self.account.history:
            raise Unbillable(
                f"over 20% of the reads from {period.start} to {period.end} are missing or estimated, "
                "and there is no earlier month of actual reads"
            )

    def _revisit(self, since: dt.date, anchor: dt.date | None) -> None:
        """Measure billed periods again, and pass on all from the first that matters."""
        rebilling = self.request.mode == "rebill"
        records = self.table.parts(self.account.number)
        first = next((at for at, old in enumerate(records) if old.end > since or old.waiting), len(records))
        while first and not records[first - 1].anchored:
            first -= 1
        if first < len(records) and (reduced := self._reduction_before(records[first].start)):
            first = next(at for at, old in enumerate(records) if old.end > reduced)
        again = list(self._measure_again(records, first))
        all_causes = [changes.causes(old, new) if old else () for old, new, _, _ in again]
        matter = [
            old.start if old else new.start
            for (old, new, _, _), own in zip(again, all_causes, strict=True)
            if rebilling or own or not old or old.waiting
        ]
        begin = min([*matter, anchor or dt.date.max])
        begin = (self._reduction_before(begin) if matter else None) or begin
        decided = ["correct"] * len(again) if rebilling else changes.actions(all_causes)
        for (old, new, period, measured), own, action in zip(again, all_causes, decided, strict=True):
            if new.end <= begin:
                continue
            if not old:
                self._pass_on(period, measured, new)
            elif action == "correct":
                self._pass_on(replace(period, action="correct", causes=own), measured, new)
            else:
                waiting = bool(own) or any(record.waiting for record in self._records)
                kept = replace(old, waiting=waiting, anchored=old.anchored and new.anchored)
                self._pass_on(replace(period, action="check", causes=own), measured, kept)
        if again:
            self.cycle.anchored = again[-1][1].anchored

    def _measure_again(
        self, records: list[Billed], first: int
    ) -> Iterator[tuple[Billed | None, Billed, MeteredPeriod, Measured]]:
        """A billed period keeps its dates. Days between billed periods that have since become billable are new."""
        cursor = records[first - 1].end if first else self.account.start
        for old in records[first:]:
            if cursor < old.start:
                for period, measured in self.cutter.periods(cursor, old.start):
                    yield None, changes.billed(self.account, period, measured, period.end), period, measured
            start, last = self.cutter.credit_span(old.start)
            found = (
                self.meters.measure(start, min(last, old.end), estimate=True) if start < min(last, old.end) else None
            )
            cancelled = MeteredPeriod(old.start, old.end, Metering("unmetered", Decimal("0.000")), ())
            period, measured = found or (cancelled, Measured([], []))
            period = replace(period, start=old.start)
            yield old, changes.billed(self.account, period, measured, old.end), period, measured
            cursor = old.end

    def _pass_on(self, period: MeteredPeriod, measured: Measured, record: Billed | None) -> None:
        self.periods.append(period)
        if record:
            self._records.append(record)
        if measured.set_aside and (period.action == "invoice" or period.causes):
            self.set_aside.append(ReadsSetAside(self.account.number, period.start, tuple(measured.set_aside)))
