"""The credit service's core: facts between runs, then each run's priced periods, then its documents."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec import Struct

from gridbill.credit import facts, ladder, runs
from gridbill.credit.case import Case
from gridbill.credit.records import AT_ONCE, Ledger, Records
from gridbill.errors import BadInput
from gridbill.runtime.core import Core
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library
from gridbill.vocabulary.credit import CREDIT_EVENTS
from gridbill_contracts.accounts import AccountChanged, FactRefused, RunFinished, RunStarted, ShelfChanged
from gridbill_contracts.base import Event
from gridbill_contracts.billing import ChangeProposed, ChargesAssessed, PeriodPriced
from gridbill_contracts.credit import CreditStepReached, RunSettled, SaleRefused
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.facts import EventReported, PaymentReceived, RunRequested, VendRequested

COUNTED_STEPS = {
    "overdue": "overdue",
    "disconnection_ordered": "disconnections_ordered",
    "needs_attention": "needs_attention",
}


class Progress(Struct):
    """Which input is being read, for which run. `today` is the latest date to which a run has taken every account."""

    input: str = "accounts"
    run: RunRequested | None = None
    today: dt.date = AT_ONCE
    counts: dict[str, int] = {}


class CreditCore(Core):
    """Keeps the ledgers of one partition. No fact is read while a run is under way."""

    inputs = ("accounts", "pricing", "invoicing")

    def __init__(self, state: State, library: Library) -> None:
        super().__init__(state, library)
        self.records = Records(state, library)
        self._saved = state.table("progress", Progress)
        self._progress = self._saved.get("") or Progress()

    def wants(self) -> str:
        return self._progress.input

    def handle(self, event: Event) -> Iterable[Event]:
        run = self._progress.run
        if run is None:
            return self._between_runs(event)
        if self._progress.input == "pricing":
            if isinstance(event, PeriodPriced):
                return self._assess(run, event)
            return self._finish_pricing(run, event) if isinstance(event, RunFinished) else ()
        if isinstance(event, InvoiceIssued):
            return self._post(run, event.document)
        return self._settle(run, event) if isinstance(event, RunFinished) else ()

    def _between_runs(self, event: Event) -> Iterable[Event]:
        records, today = self.records, self._progress.today
        match event:
            case PaymentReceived():
                try:
                    return facts.take_payment(records, event, today)
                except BadInput as error:
                    return [FactRefused(event.account, str(error))]
            case VendRequested():
                try:
                    return facts.vend(records, event, today)
                except BadInput as error:
                    return [SaleRefused(event.account, event.reference, str(error))]
            case EventReported() if event.event in CREDIT_EVENTS:
                try:
                    return facts.take_report(records, event, today)
                except BadInput as error:
                    return [FactRefused(event.account, f"{event.event} on {event.date}: {error}")]
            case AccountChanged():
                return facts.change_account(records, event.account, today)
            case ShelfChanged():
                records.shelve(event.books)
            case RunStarted():
                records.shelve(event.books)
                self._turn_to("pricing", event.request)
                return [event]
        return ()

    def _assess(self, run: RunRequested, priced: PeriodPriced) -> list[Event]:
        new = [period for period in priced.periods if period.action == "invoice"]
        if not (new and _controls(run) and (ledger := self.records.ledgers.get(priced.customer.account))):
            return [ChargesAssessed(priced.customer, priced.periods)]
        case = Case(self.records, ledger)
        extras = runs.extras_for(case, new, run.date)
        return [*self._counted(case.events), ChargesAssessed(priced.customer, priced.periods, extras)]

    def _finish_pricing(self, run: RunRequested, finished: RunFinished) -> Iterator[Event]:
        if _controls(run):
            for ledger in self.records.ledgers.scan(run.accounts):
                if ledger.irregular and ledger.wake <= run.date:
                    case = Case(self.records, ledger)
                    runs.bill_fees_alone(case, run.date)
                    yield from self._counted(case.events)
        yield RunFinished(finished.run, self._turn_to("invoicing", run, finished.counts))

    def _post(self, run: RunRequested, document: Document) -> list[Event]:
        known = self.records.ledgers.get(document.account)
        case = Case(self.records, known or Ledger(document.account))
        runs.post(case, document, controlling=_controls(run))
        return case.save()

    def _settle(self, run: RunRequested, finished: RunFinished) -> Iterator[Event]:
        progress = self._progress
        date = max(run.date, progress.today)
        for ledger in () if run.standalone else self.records.ledgers.scan(run.accounts):
            if ledger.wake > run.date:
                continue
            case = Case(self.records, ledger)
            ledger.offered = None
            if run.mode == "run" and run.date == date:
                runs.finish(case, date)
            else:  # a re-bill, or a run that goes back in time, can only withdraw orders
                ladder.review(case, date)
            yield from self._counted(case.save())
        if _controls(run) and run.accounts is None:
            progress.today = date
        yield RunSettled(finished.run, self._turn_to("accounts", None, finished.counts))

    def _counted(self, events: list[Event]) -> list[Event]:
        counts = self._progress.counts
        for event in events:
            name = COUNTED_STEPS.get(event.step) if isinstance(event, CreditStepReached) else None
            if name := "proposals" if isinstance(event, ChangeProposed) else name:
                counts[name] = counts.get(name, 0) + 1
                self._saved.put("", self._progress)
        return events

    def _turn_to(self, source: str, run: RunRequested | None, theirs: dict[str, int] | None = None) -> dict[str, int]:
        """Read another input from now on. Returns the counts so far, added to another service's."""
        counts = Counter(theirs)
        counts.update(self._progress.counts)
        self._progress = Progress(source, run, self._progress.today)
        self._saved.put("", self._progress)
        return dict(counts)


def _controls(run: RunRequested) -> bool:
    return run.mode == "run" and not run.standalone
