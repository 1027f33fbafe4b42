"""Documents, for people at a terminal."""

from collections.abc import Sequence
from decimal import Decimal

from gridbill.cli.output import plain, print_table
from gridbill.documents.wording import reading
from gridbill.money import ZERO, rand, whole
from gridbill_contracts.documents import Document, Line, Metering

TITLES = {"invoice": "Invoice", "credit_note": "Credit note", "debit_note": "Debit note"}


def print_documents(documents: Sequence[Document], *, kva_metered: bool = False) -> None:
    """Print one row for each document, and their sums. A note's energy is not added again.

    Reads of kWh alone give a demand in kW, which is shown only where it is charged.
    """
    charged = any(line.kind == "demand" or line.at for document in documents for line in document.lines)
    heads = ["Number", "Type", "Date", "From", "To", "kWh", "Max kVA", "Subtotal", "VAT", "Total", ""]
    kwh = sum((d.metering.kwh for d in documents if d.metering and d.type == "invoice"), Decimal(0))
    sums = [rand(sum((getattr(d, name) for d in documents), ZERO)) for name in ("subtotal", "vat", "total")]
    rows = [*map(_row, documents), ["Total", "", "", "", "", f"{whole(kwh):,}", "", *sums, ""]]
    telling = {
        "Type": any(d.type != "invoice" for d in documents),
        "Date": any(d.date != d.end for d in documents),
        "Max kVA": (kva_metered or charged) and any(row[6] for row in rows),
        "": any(row[-1] for row in rows),
    }
    shown = [place for place, head in enumerate(heads) if telling.get(head, True)]
    heads, *body, foot = ([row[place] for place in shown] for row in (heads, *rows))
    print_table(heads, body, right=("kWh", "Max kVA", "Subtotal", "VAT", "Total"), foot=foot if len(body) > 1 else ())


def _row(document: Document) -> list[str]:
    metering = document.metering if document.type == "invoice" else None
    marks = ("estimated" * document.estimated, document.corrects and f"corrects {document.corrects}")
    return [
        document.number,
        TITLES[document.type],
        *map(str, (document.date, document.start, document.end)),
        f"{whole(metering.kwh):,}" if metering else "",
        f"{metering.maximum_kva:,}" if metering and (metering.maximum_kva or _idle(metering)) else "",
        *map(rand, (document.subtotal, document.vat, document.total)),
        ", ".join(filter(None, marks)),
    ]


def _idle(metering: Metering) -> bool:
    """Tell a demand of nothing from one that was not read."""
    return metering.maximum_kva is not None and not metering.estimated


def print_document(document: Document, *, working: bool = True) -> None:
    """Print a document's lines, and on request where each quantity came from."""
    print(plain(f"{TITLES[document.type]} {document.number}, {document.tariff}, {document.start} to {document.end}"))
    print(plain(f"{document.name or document.account}: dated {document.date}, due {document.due}"))
    if document.corrects:
        print(plain(f"Corrects {document.corrects}. {document.reason}."))
    print()
    mixed = len({line.vat_rate for line in document.lines}) > 1
    rows: list[Sequence[object]] = [
        [_charge(line, with_vat=mixed), _figure(line.quantity), line.unit, _rate(line), rand(line.amount), line.source]
        for line in document.lines
    ]
    rows += [
        [name, "", "", "", rand(amount), ""]
        for name, amount in (("Subtotal", document.subtotal), ("VAT", document.vat))
    ]
    heads = ["Charge", "Quantity", "Unit", "Rate", "Amount", "Source"]
    print_table(heads, rows, right=("Quantity", "Rate", "Amount"), foot=["Total", "", "", "", rand(document.total), ""])
    for note in _notes(document, working=working):
        print(plain(note))


def _notes(document: Document, *, working: bool) -> list[str]:
    notes = []
    for use in document.metering.registers if document.metering else ():
        times = f" × {use.multiplier}" if use.multiplier != 1 else ""
        opening, closing = reading(use.opening, use.opening_basis), reading(use.closing, use.closing_basis)
        notes.append(f"Meter {use.meter}, {use.register}: {opening} to {closing}{times} = {use.used} kWh")
    notes += document.metering.remarks if document.metering else ()
    for line in document.lines if working else ():
        at = f", in the half hour from {line.at:%a %Y-%m-%d %H:%M}" if line.at else ""
        notes += [f"{line.description}: {line.working}{at}"] if line.working else []
    return ["", *notes] if notes else []


def _charge(line: Line, *, with_vat: bool) -> str:
    vat = f"VAT {line.vat_rate:.0%}" if line.vat_rate else "no VAT"
    return f"{line.description} ({vat})" if with_vat else line.description


def _figure(quantity: Decimal) -> str:
    return f"{quantity:,f}" if int(quantity.as_tuple().exponent) >= -3 else f"{quantity:,.4f}"


def _rate(line: Line) -> str:
    return (
        f"{line.rate.scaleb(2):f}%" if line.unit == "R" and line.kind in ("surcharge", "rebate") else f"{line.rate:f}"
    )
