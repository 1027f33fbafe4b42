"""Events in, rows out. The rows of many messages are gathered, to be written in one transaction."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from gridbill.dates import SAST
from gridbill.money import ZERO, rand
from gridbill.reporting import bundles, schema
from gridbill.reporting.schema import LEDGERS, Stored, key_of
from gridbill_contracts.accounts import AccountChanged, FactRefused
from gridbill_contracts.billing import AccountHeld, AccountReleased, ChangeProposed, ReadsSetAside
from gridbill_contracts.credit import CreditStepReached, EntryPosted, Receipt, RunSettled, SaleRefused, UnitsSold
from gridbill_contracts.documents import Document, InvoiceIssued, Line, Metering, PeriodChecked
from gridbill_contracts.envelope import Envelope
from gridbill_contracts.facts import AccountOpened, EventReported, PaymentReceived, RunRequested, VendRequested

Row = tuple[object, ...]

_EVENTS_A_MESSAGE = 1 << 20
_NO_POSTINGS = dict.fromkeys(LEDGERS, ZERO)


class Origin(NamedTuple):
    """Where a message came from."""

    writer: str
    partition: str
    sender: str | None = None
    sent_at: dt.datetime | None = None


class Changes:
    """What some messages do to the tables. An `ordinal` is an event's place in the log."""

    def __init__(self) -> None:
        self.added: defaultdict[str, list[Row]] = defaultdict(list)
        self.replaced: defaultdict[str, dict[Row, list[Row]]] = defaultdict(dict)
        self.balances: dict[str, tuple[Decimal, Decimal]] = {}
        self._days: dict[dt.date, tuple[Decimal, Decimal, Decimal]] = {}
        self._issued: dict[tuple[str, str], tuple[int, Decimal]] = {}
        self._bundle: list[Document | Receipt] = []
        self._bundle_id = self._ordinal = 0
        self._origin = Origin("", "")

    def take(self, sequence: int, writer: str, partition: str, envelope: Envelope) -> None:
        """Add the rows of one message."""
        self._origin = Origin(writer, partition, envelope.sender or None, _local(envelope.sent_at))
        projections = _PROJECTIONS.get(writer, _FROM_ANY)
        for ordinal, event in enumerate(envelope.events, sequence * _EVENTS_A_MESSAGE):
            if project := projections.get(type(event)):
                self._ordinal = ordinal
                project(self, event)

    def close(self) -> None:
        """Add the rows that sum others up. Nothing more may be taken."""
        self._seal_bundle()
        self.added[schema.DAYS.name] = [(date, *sums) for date, sums in self._days.items()]
        self.added[schema.ISSUED.name] = [(*key, *sums) for key, sums in self._issued.items()]

    def _add(self, table: Stored, *row: object) -> None:
        self.added[table.name].append(row)

    def _add_to_history(self, table: Stored, account: str, *rest: object) -> None:
        self.added[table.name].append((key_of(account), self._ordinal, account, *rest))

    def _replace(self, table: Stored, key: Row, *rests: Row) -> None:
        self.replaced[table.name][key] = [key + rest for rest in rests]

    def _keep(self, whole: Document | Receipt) -> tuple[int, int]:
        """Put a document or a receipt in a bundle, and return the bundle and the slot."""
        if len(self._bundle) == bundles.BUNDLE_SIZE:
            self._seal_bundle()
        if not self._bundle:
            self._bundle_id = self._ordinal
        self._bundle.append(whole)
        return self._bundle_id, len(self._bundle) - 1

    def _seal_bundle(self) -> None:
        if self._bundle:
            self._add(schema.BUNDLES, self._bundle_id, bundles.pack(self._bundle))
            self._bundle = []

    def _fact(self, fact: AccountOpened | EventReported | PaymentReceived | VendRequested) -> None:
        if isinstance(fact, AccountOpened):
            date, event, words = fact.start, "opened", [fact.tariff, *(link.meter for link in fact.meters)]
            words += (f"{name}={text}" for name, text in fact.terms.items())
        elif isinstance(fact, EventReported):
            date, event, words = fact.date, fact.event, [fact.value, fact.reference]
        else:
            event = "payment" if isinstance(fact, PaymentReceived) else "vend"
            date, words = fact.date, [rand(fact.amount), fact.reference]
        detail = ", ".join(filter(None, words))
        self._add_to_history(schema.FACTS, fact.account, date, event, detail, self._origin.sender, self._origin.sent_at)

    def _run_requested(self, request: RunRequested) -> None:
        _, partition, sender, sent_at = self._origin
        self._add(schema.REQUESTS, self._ordinal, request.run, partition, request.date, request.mode, sender, sent_at)

    def _run_settled(self, settled: RunSettled) -> None:
        self._add(schema.SETTLEMENTS, settled.run, self._origin.partition, settled.counts)

    def _account_changed(self, changed: AccountChanged) -> None:
        account, contracts = changed.account, changed.account.contracts
        meters = list(dict.fromkeys(link.meter for link in account.meters))
        words = "\n".join((account.number, account.name, account.address, *meters)).casefold()
        body = msgspec.json.encode(account).decode()
        row = (account.name, account.address, contracts[-1].tariff, meters, account.start, account.end, words, body)
        self._replace(schema.ACCOUNTS, (account.number,), row)
        ends = [*(contract.start for contract in contracts[1:]), account.end]
        rows = (
            (contract.start, end, contract.tariff, contract.terms)
            for contract, end in zip(contracts, ends, strict=True)
        )
        self._replace(schema.CONTRACTS, (account.number,), *rows)

    def _invoice_issued(self, issued: InvoiceIssued) -> None:
        it = issued.document
        untaxed = sum((line.amount for line in it.lines if not line.vat_rate), ZERO)
        self._add(
            schema.DOCUMENTS,
            *(key_of(it.account), key_of(it.number), *self._keep(it), int(it.number.rpartition("-")[2])),
            *(it.number, it.type, it.corrects, it.account, it.tariff, it.start, it.end, it.date, it.due, it.estimated),
            *(it.subtotal - untaxed, it.subtotal, it.vat, it.total, it.previous_total, issued.run, it.reason),
        )
        self._lines((it.type, it.number, it.account, it.tariff, it.date), it.lines)
        self._metering(it.account, it.start, it.end, it.metering)
        if it.corrects:
            self._replace(schema.OUT_OF_DATE, (it.account, it.start))
        count, total = self._issued.get((issued.run, it.type), (0, ZERO))
        self._issued[issued.run, it.type] = (count + 1, total + it.total)

    def _period_checked(self, checked: PeriodChecked) -> None:
        self._metering(checked.account, checked.start, checked.end, checked.metering)
        rows = [(checked.end, checked.difference, checked.reason)] if checked.difference else []
        self._replace(schema.OUT_OF_DATE, (checked.account, checked.start), *rows)

    def _lines(self, head: Row, lines: Iterable[Line]) -> None:
        self.added[schema.LINES.name] += [
            (*head, it.kind, it.description, it.quantity, it.unit, it.rate, it.amount, it.vat_rate, it.source)
            for it in lines
        ]

    def _metering(self, account: str, start: dt.date, end: dt.date, it: Metering | None) -> None:
        if it:
            self._add_to_history(
                schema.METERINGS,
                account,
                *(start, end, it.basis, it.kwh, it.export_kwh, it.kwh_by_window, it.maximum_kva),
                *(_local(it.maximum_at), it.nmd_kva, it.access_kva, it.estimated, " ".join(it.remarks)),
            )

    def _entry_posted(self, entry: EntryPosted) -> None:
        account, date, sums, on_statement = entry.account, entry.date, _NO_POSTINGS.copy(), False
        for posting in entry.postings:
            sums[posting.ledger] += posting.amount
            on_statement = on_statement or posting.ledger == "receivable"
        head = (key_of(account), self._ordinal, on_statement, account, date, entry.type, entry.reference, entry.due)
        self._add(schema.ENTRIES, *head, *sums.values())
        revenue, vat, bank = self._days.get(date, (ZERO, ZERO, ZERO))
        self._days[date] = (revenue - sums["revenue"], vat - sums["vat"], bank + sums["bank"])
        if sums["receivable"] or sums["deposits"]:
            receivable, deposits = self.balances.get(account, (ZERO, ZERO))
            self.balances[account] = (receivable + sums["receivable"], deposits + sums["deposits"])
        if sums["suspense"]:
            self._add(schema.SUSPENSE, account, entry.reference, date, -sums["suspense"])

    def _units_sold(self, sold: UnitsSold) -> None:
        it = sold.receipt
        self._add(
            schema.SALES,
            *(key_of(it.account), *self._keep(it), it.account, it.reference, it.date, it.tariff),
            *(it.amount, it.vat, it.arrears_recovered, it.free_kwh, it.kwh),
        )
        self._lines(("prepaid_sale", it.reference, it.account, it.tariff, it.date), it.lines)

    def _step_reached(self, step: CreditStepReached) -> None:
        self._add_to_history(schema.STEPS, step.account, step.date, step.step, step.overdue, step.detail)

    def _notice(self, account: str, date: dt.date | None, event: str, detail: str) -> None:
        self._add_to_history(schema.NOTICES, account, date, event, detail, self._origin.writer)

    def _held(self, held: AccountHeld) -> None:
        self._replace(schema.HELD, (held.account, self._origin.writer), (held.start, held.reason))
        self._notice(held.account, held.start, "held", held.reason)

    def _released(self, released: AccountReleased) -> None:
        self._replace(schema.HELD, (released.account, self._origin.writer))
        self._notice(released.account, None, "released", "")

    def _proposed(self, change: ChangeProposed) -> None:
        self._replace(schema.PROPOSALS, (change.account, change.event), (change.date, change.value, change.reason))
        self._notice(change.account, change.date, "proposed", f"{change.event} {change.value}: {change.reason}")

    def _set_aside(self, reads: ReadsSetAside) -> None:
        self._notice(reads.account, reads.start, "reads_set_aside", "; ".join(reads.reasons))

    def _fact_refused(self, refused: FactRefused) -> None:
        self._notice(refused.account, None, "fact_refused", refused.reason)

    def _sale_refused(self, refused: SaleRefused) -> None:
        self._notice(refused.account, None, "sale_refused", f"{refused.reference}: {refused.reason}")


Projections = dict[type, Callable[[Changes, Any], None]]

_FROM_ANY: Projections = {
    AccountHeld: Changes._held,
    AccountReleased: Changes._released,
    ChangeProposed: Changes._proposed,
    ReadsSetAside: Changes._set_aside,
    FactRefused: Changes._fact_refused,
}
# Services pass some events on, so each of these is taken only from its first writer.
_PROJECTIONS: dict[str, Projections] = {
    "facts": {
        **dict.fromkeys((AccountOpened, EventReported, PaymentReceived, VendRequested), Changes._fact),
        RunRequested: Changes._run_requested,
    },
    "accounts": {**_FROM_ANY, AccountChanged: Changes._account_changed},
    "invoicing": {**_FROM_ANY, InvoiceIssued: Changes._invoice_issued, PeriodChecked: Changes._period_checked},
    "credit": {
        **_FROM_ANY,
        EntryPosted: Changes._entry_posted,
        CreditStepReached: Changes._step_reached,
        UnitsSold: Changes._units_sold,
        SaleRefused: Changes._sale_refused,
        RunSettled: Changes._run_settled,
    },
}


def matters(writer: str, kinds: Collection[str]) -> bool:
    """Say whether a message with these kinds of event is worth opening. One that does not name its kinds is."""
    return not kinds or any(kind.__name__ in kinds for kind in _PROJECTIONS.get(writer, _FROM_ANY))


def _local(instant: dt.datetime | None) -> dt.datetime | None:
    """Return South African time without its zone, which is how the tables keep instants."""
    return instant.astimezone(SAST).replace(tzinfo=None) if instant and instant.tzinfo else instant
