"""Keeps each account's demand from month to month."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from gridbill.dates import add_months, day_text
from gridbill.demand.assessing import assess, charged_back
from gridbill.demand.ratchets import Past, taken_over
from gridbill.runtime.core import RunCore
from gridbill.runtime.state import Tables
from gridbill.tariffs.moves import Month, proposals
from gridbill.tariffs.shelf import Library
from gridbill_contracts.base import Event
from gridbill_contracts.billing import DemandAssessed, MeteredPeriod, PeriodMetered

_REMEMBERED_MONTHS = 15
"""A rolling year, and an idle spell before it. A tariff that looks further back says so in its own months."""


class DemandCore(RunCore):
    """`PeriodMetered` in, `DemandAssessed` out."""

    inputs = ("ingest",)

    def __init__(self, state: Tables, library: Library) -> None:
        super().__init__(state, library)
        self.past = state.table("past", Past)

    def handle_in_run(self, event: Event) -> Iterable[Event]:
        """Assess an account's periods."""
        return self.guarded(event.account.number, self._assess(event)) if isinstance(event, PeriodMetered) else ()

    def _assess(self, event: PeriodMetered) -> Iterator[Event]:
        account, periods = event.account, event.periods
        first, number = periods[0].start, account.number
        offers = [self.library.offer(part.book, part.tariff) for period in periods for part in period.parts]
        if all(p.action == "invoice" and p.metering.maximum_kva is None for p in periods) and not any(
            offer.months_remembered for offer in offers
        ):
            yield DemandAssessed(account, periods)
            return
        months = max([_REMEMBERED_MONTHS, *(offer.months_remembered + 3 for offer in offers)])
        stored = self.past.parts(number, add_months(first, -months).isoformat())
        past = [month for month in stored if month.start < first]
        if len(past) < months:
            past[:0] = taken_over(account)
        before = {month.start: month.access_kva for month in stored}
        back = charged_back(account, periods, self.library)
        assessed: list[MeteredPeriod] = []
        for place, period in enumerate(periods):
            if not period.parts:
                self.past.delete(number, day_text(period.start))
                assessed.append(period)
                continue
            floor, cause = None, None
            for reach, own, found in back:
                if reach <= place < own and (not floor or found.kva > floor.kva):
                    floor, cause = found, periods[own]
            period, now = assess(account, period, past, floor, self.library)
            if cause and period.action != "invoice" and before.get(period.start) != now.access_kva:
                action = period.action if cause.action == "check" else "correct"
                period = replace(period, action=action, causes=(*period.causes, "nmd"))
            self.past.put(number, now, day_text(period.start))
            past.append(now)
            assessed.append(period)
        yield DemandAssessed(account, tuple(assessed))
        if offers and offers[-1].tariff.moves and periods[-1].action == "invoice" and not self.request.standalone:
            billed = [Month(m.start, m.kwh, m.maximum_kva, m.access_kva) for m in past if m.kwh is not None]
            yield from proposals(account, offers[-1], billed, periods[-1].end)
