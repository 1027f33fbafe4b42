"""Tax invoices and notes, with what sections 20(4) and 21(3) of the VAT Act ask of them."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from gridbill.documents import wording
from gridbill.documents.layout import Bar, Pair, Row, Sheet, Table, issuer, one_line, party, typeset
from gridbill.documents.supplier import Supplier
from gridbill.money import rand, whole
from gridbill_contracts.documents import Document, Line, Metering

CHART_PERIODS = 13


def document_pdf(document: Document, history: Iterable[Document], supplier: Supplier) -> bytes:
    """Typeset a document. `history` gives the chart of use; other accounts and later documents in it are ignored."""
    metering = document.metering
    owed = document.total > 0
    sheet = Sheet(
        title=wording.TITLES[document.type],
        number=one_line(document.number),
        supplier=issuer(supplier),
        customer=party(document.name or f"Account {document.account}", document.address, document.vat_number),
        pro_forma=not supplier.is_complete,
        facts=list(_facts(document)),
        headline=(
            "Credit" if document.total < 0 else f"This {'note' if document.corrects else 'invoice'}",
            rand(abs(document.total)),
        ),
        subhead=f"due by {wording.day(document.due)}" if owed else "Nothing to pay on this document",
        notices=list(_notices(document)),
        table=charges_table(document.lines),
        totals=_totals(document),
        reads=_reads(metering) if metering and metering.registers else None,
        measures=list(measures(metering)) if metering and not metering.registers else [],
        remarks=[one_line(remark) for remark in metering.remarks] if metering else [],
        chart=_chart(document, history),
        payment=payment_lines(supplier, document.account) if owed else [],
        contact=one_line(supplier.contact),
    )
    return typeset(sheet, document.date)


def charges_table(lines: Sequence[Line]) -> Table:
    return Table(["Description", "Quantity", "Rate", "VAT", "Amount"], [_row(line) for line in lines])


def payment_lines(supplier: Supplier, account: str) -> list[str]:
    details = [one_line(line) for line in supplier.payment.splitlines() if line.strip()]
    return [*details, f"Use your account number, {one_line(account)}, as the reference."] if details else []


def measures(metering: Metering) -> Iterator[Pair]:
    """Yield what a meter measured, as names and values."""
    if metering.meters:
        yield "Meter" if len(metering.meters) == 1 else "Meters", one_line(", ".join(metering.meters))
    marked = " (estimated)" if metering.estimated else " (unmetered)" if metering.basis == "unmetered" else ""
    yield "Energy used", f"{wording.figure(metering.kwh)} kWh{marked}"
    if len(metering.kwh_by_window) > 1:
        for window, kwh in metering.kwh_by_window.items():
            yield wording.label(window), f"{wording.figure(kwh)} kWh"
    if metering.export_kwh:
        yield "Energy exported", f"{wording.figure(metering.export_kwh)} kWh"
    if metering.maximum_kva is not None:
        yield "Maximum demand", f"{wording.figure(metering.maximum_kva)} kVA"
    if metering.maximum_at:
        yield "Reached on", wording.half_hour(metering.maximum_at)
    for name, kva in (("Notified maximum demand", metering.nmd_kva), ("Network access", metering.access_kva)):
        if kva is not None:
            yield name, f"{wording.figure(kva)} kVA"


def _row(line: Line) -> Row:
    vat = wording.percent(line.vat_rate) if line.vat_rate else "none"
    cells = [one_line(line.description), wording.quantity_of(line), wording.rate_of(line), vat, rand(line.amount)]
    return Row(cells, one_line(" · ".join(filter(None, (line.source, line.working)))))


def _facts(document: Document) -> Iterator[Pair]:
    yield "Number", one_line(document.number)
    yield "Date of issue", wording.day(document.date)
    yield "Account", one_line(document.account)
    if document.start < document.end:
        yield "Electricity supplied", wording.period(document.start, document.end)
    if document.tariff:
        yield "Tariff", document.tariff


def _notices(document: Document) -> Iterator[Pair]:
    if document.corrects:
        yield f"Corrects tax invoice {one_line(document.corrects)}.", _correction(document)
        yield "Reason:", one_line(document.reason) or "the period was billed again."
    if document.estimated:
        yield "Estimated.", "Some reads were missing. This period is corrected when the actual reads arrive."


def _correction(note: Document) -> str:
    if note.previous_total is None:
        return "The amounts below are the difference."
    before, after = rand(note.previous_total), rand(note.previous_total + note.total)
    return f"The period was billed at {before} and now comes to {after}. The amounts below are the difference."


def _totals(document: Document) -> list[Pair]:
    rates = " and ".join(map(wording.percent, sorted({line.vat_rate for line in document.lines if line.vat_rate})))
    return [
        ("Total before VAT", rand(document.subtotal)),
        (f"VAT at {rates}" if rates else "VAT", rand(document.vat)),
        ("Total with VAT", rand(document.total)),
    ]


def _reads(metering: Metering) -> Table:
    rows = [
        Row(
            [
                one_line(use.meter),
                wording.register(use.register),
                wording.reading(use.opening, use.opening_basis),
                wording.reading(use.closing, use.closing_basis),
                wording.figure(use.multiplier),
                wording.figure(use.used),
            ]
        )
        for use in metering.registers
    ]
    return Table(["Meter", "Register", "Previous", "Present", "Multiplier", "Used"], rows, text_columns=2)


def _chart(document: Document, history: Iterable[Document]) -> list[Bar]:
    """Show each period as it stood when the document was issued, so that a reprint is the same as the original."""
    if not document.metering:
        return []
    earlier = [each for each in history if each.account == document.account and _order(each) < _order(document)]
    periods: dict[dt.date, tuple[dt.date, Metering]] = {
        each.start: (each.start + (each.end - each.start) / 2, each.metering)
        for each in (*sorted(earlier, key=_order), document)
        if each.metering and each.start <= document.start
    }
    shown = sorted(periods.items())[-CHART_PERIODS:]
    most = max(Decimal(1), *(metering.kwh for _, (_, metering) in shown))
    return [
        Bar(
            label=f"{wording.month(middle)} {middle:%y}",
            value=_short(metering.kwh),
            height=max(0.0, float(metering.kwh / most)),
            estimated=metering.estimated,
            current=start == document.start,
        )
        for start, (middle, metering) in shown
    ]


def _order(document: Document) -> tuple[int, str]:
    return len(document.number), document.number


def _short(kwh: Decimal) -> str:
    return f"{kwh / 1_000_000:.2f}m" if kwh >= 1_000_000 else f"{whole(kwh):,}"
