"""Adds VAT, numbers each account's documents without gaps, and corrects an invoice only by a note."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gridbill.dates import DAY, day_text
from gridbill.invoicing import notes
from gridbill.money import subtotal_and_vat
from gridbill.runtime.core import RunCore
from gridbill.runtime.state import Tables
from gridbill.tariffs.shelf import Library
from gridbill_contracts.base import Event
from gridbill_contracts.billing import ChargesAssessed, Customer, PricedPeriod
from gridbill_contracts.documents import Document, InvoiceIssued, Kind, Line, Metering, PeriodChecked

_Kept = tuple[Kind, str, Decimal, str, Decimal, Decimal, Decimal, str]


class Standing(Struct, gc=False, array_like=True):
    """What a period's invoice and notes add up to. The fees that rode on the invoice count only towards its VAT."""

    number: str
    end: dt.date
    lines: list[_Kept]
    extras: list[_Kept]
    out_of_date: bool = False


def _keep(lines: Iterable[Line]) -> list[_Kept]:
    return [(n.kind, n.description, n.quantity, n.unit, n.rate, n.amount, n.vat_rate, n.source) for n in lines]


class InvoicingCore(RunCore):
    """`ChargesAssessed` in, `InvoiceIssued` out."""

    inputs = ("credit",)

    def __init__(self, state: Tables, library: Library) -> None:
        super().__init__(state, library)
        self._issued = state.table("issued", int)
        self._standing = state.table("standing", Standing)

    def handle_in_run(self, event: Event) -> Iterable[Event]:
        """Issue an account's documents."""
        return self._issue(event) if isinstance(event, ChargesAssessed) else ()

    def _issue(self, event: ChargesAssessed) -> Iterator[Event]:
        customer, extras = event.customer, event.extras
        for period in event.periods:
            if standing := self._standing.get(customer.account, part := day_text(period.start)):
                yield from self._correct(customer, period, standing)
            elif period.lines or period.action == "invoice":
                lines = (*period.lines, *extras)
                document = self._document(customer, period, "invoice", lines, *subtotal_and_vat(lines))
                standing = Standing(document.number, period.end, _keep(period.lines), _keep(extras) if extras else [])
                self._standing.put(customer.account, standing, part)
                yield InvoiceIssued(self.request.run, document)
                extras = ()
        if extras:
            yield InvoiceIssued(self.request.run, self._fees_alone(customer, event.tariff, extras))

    def _correct(self, customer: Customer, period: PricedPeriod, standing: Standing) -> Iterator[Event]:
        old, extras = [Line(*kept) for kept in standing.lines], [Line(*kept) for kept in standing.extras]
        lines = notes.difference(old, period.lines)
        (old_subtotal, old_vat), (subtotal, vat) = (subtotal_and_vat([*own, *extras]) for own in (old, period.lines))
        change = subtotal + vat - old_subtotal - old_vat
        reason = notes.reason(period.causes)
        period = replace(period, end=standing.end)
        after = replace(standing, out_of_date=bool(change) and period.action == "check")
        if period.action != "check" and any(line.amount for line in lines):
            after.lines = _keep(period.lines)
            kind: Literal["credit_note", "debit_note"] = "credit_note" if change < 0 else "debit_note"
            note = self._document(customer, period, kind, lines, subtotal - old_subtotal, vat - old_vat)
            note = replace(note, corrects=standing.number, reason=reason, previous_total=old_subtotal + old_vat)
            yield InvoiceIssued(self.request.run, note)
        elif after.out_of_date:
            yield PeriodChecked(customer.account, period.start, period.end, change, reason)
        elif standing.out_of_date or period.causes:
            yield PeriodChecked(customer.account, period.start, period.end, change, "", period.metering)
        if after != standing:
            self._standing.put(customer.account, after, day_text(period.start))

    def _fees_alone(self, customer: Customer, tariff: str, lines: tuple[Line, ...]) -> Document:
        date, (subtotal, vat) = self.request.date, subtotal_and_vat(lines)
        period = PricedPeriod(date, date, tariff, Metering("unmetered", Decimal(0)), ())
        document = self._document(
            customer, period, "credit_note" if subtotal + vat < 0 else "invoice", lines, subtotal, vat
        )
        return replace(document, metering=None, reason="Charges reversed" if document.type == "credit_note" else "")

    def _document(
        self,
        customer: Customer,
        period: PricedPeriod,
        kind: Literal["invoice", "credit_note", "debit_note"],
        lines: tuple[Line, ...],
        subtotal: Decimal,
        vat: Decimal,
    ) -> Document:
        serial = (self._issued.get(customer.account) or 0) + 1
        self._issued.put(customer.account, serial)
        request = self.request
        date = period.end if request.standalone else request.date
        return Document(
            number=f"{customer.account}-{serial:06}",
            type=kind,
            corrects=None,
            account=customer.account,
            tariff=period.tariff,
            start=period.start,
            end=period.end,
            date=date,
            due=date + DAY * request.due_days,
            estimated=period.metering.estimated,
            lines=lines,
            subtotal=subtotal,
            vat=vat,
            total=subtotal + vat,
            name=customer.name,
            address=customer.address,
            vat_number=customer.vat_number,
            metering=period.metering,
        )
