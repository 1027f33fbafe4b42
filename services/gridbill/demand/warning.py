"""Measuring a supply's month, and publishing a warning where it has reached a level that has not been announced."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from gridbill.dates import add_months
from gridbill.demand.costing import cost_of
from gridbill.demand.screening import NEAR, lowest_nmd, nmd_on
from gridbill.money import CENT, cents
from gridbill.runtime.asking import Rehearsal, ask
from gridbill.runtime.batching import messages_of
from gridbill.runtime.log import EXPECT, Log
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import Account, RunStarted
from gridbill_contracts.billing import MeteredPeriod, PeriodMetered
from gridbill_contracts.envelope import AnyEvent
from gridbill_contracts.facts import BookPublished, RunRequested
from gridbill_contracts.warnings import ExceedanceCost, Level, NmdWarned

STEP = Decimal("1.05")
"""How much higher a peak must be to be announced again, and how far past the NMD a near one is priced."""

_EARLIER_MONTHS = 12


class Warner:
    """Looks at one account, under the books now in force."""

    def __init__(self, log: Log, number: str, partition: int, books: tuple[BookPublished, ...]) -> None:
        self.log = log
        self.number = number
        self.partition = partition
        self.books = books

    async def look_at(self, month: dt.date) -> Decimal | None:
        """Warn if need be, and return the demand that would next be news. A billed or unread month has none."""
        if not (metered := await self._peaks([month])):
            return None
        account, (period,) = metered.account, metered.periods
        kva, at = period.metering.maximum_kva, period.metering.maximum_at
        assert kva is not None and at
        nmd_kva, lowest = nmd_on(account, at.date()), lowest_nmd(account, month)
        if not nmd_kva or kva < nmd_kva * NEAR:
            return lowest * NEAR or None
        level: Level = "exceeded" if kva > nmd_kva else "near"
        sequence, last = await self._last(month, level)
        if not last or last.nmd_kva != nmd_kva or (level == "exceeded" and kva >= last.kva * STEP):
            cost = await self._cost(account, period, kva if kva > nmd_kva else cents(nmd_kva * STEP), nmd_kva)
            last = NmdWarned(self.number, month, level, at, kva, nmd_kva, cost)
            subject = subjects.warning(self.number, f"{month:%Y-%m}", level)
            await self.log.append(*messages_of(subject, [last], {EXPECT: str(sequence)}, sender="demand"))
        return last.kva * STEP if level == "exceeded" else lowest + CENT

    async def _last(self, month: dt.date, level: Level) -> tuple[int, NmdWarned | None]:
        if not (record := await self.log.last(subjects.warning(self.number, f"{month:%Y-%m}", level))):
            return 0, None
        (warned,) = envelope.decode(record.body).events
        assert isinstance(warned, NmdWarned)
        return record.sequence, warned

    async def _peaks(self, months: Sequence[dt.date]) -> PeriodMetered | None:
        about = (self.number, months, self.books)
        found = await ask(self.log, "ingest", self.partition, "peaks", about, list[PeriodMetered])
        return found[0] if found else None

    async def _cost(
        self, account: Account, period: MeteredPeriod, kva: Decimal, nmd_kva: Decimal
    ) -> ExceedanceCost | None:
        if not period.parts:
            return None
        before = await self._peaks([add_months(period.start, back, 1) for back in range(-_EARLIER_MONTHS, 0)])
        earlier = [month for month in (before.periods if before else ()) if month.parts]
        started = RunStarted(RunRequested("warning", period.end, 0, standalone=True), self.books)

        async def rehearse(service: str, events: Sequence[AnyEvent]) -> list[AnyEvent]:
            rehearsal = Rehearsal([started, *events])
            return await ask(self.log, service, self.partition, "rehearse", rehearsal, list[AnyEvent])

        return await cost_of(rehearse, account, [*earlier, period], kva=kva, nmd_kva=nmd_kva)
