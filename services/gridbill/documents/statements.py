"""Statements of account."""

from collections.abc import Iterator
from decimal import Decimal

from gridbill.dates import DAY
from gridbill.documents import wording
from gridbill.documents.invoices import payment_lines
from gridbill.documents.layout import Pair, Row, Sheet, Table, issuer, one_line, party, typeset
from gridbill.documents.supplier import Supplier
from gridbill.money import rand
from gridbill_contracts.answers import Ageing, Statement


def statement_pdf(statement: Statement, supplier: Supplier) -> bytes:
    overdue = statement.ageing.overdue
    ages = ageing(statement.ageing)
    sheet = Sheet(
        title="Statement",
        number=one_line(statement.account),
        supplier=issuer(supplier),
        customer=party(statement.name or f"Account {statement.account}", statement.address, statement.vat_number),
        pro_forma=not supplier.is_complete,
        facts=list(_facts(statement)),
        headline=("In credit" if statement.balance < 0 else "Balance", rand(abs(statement.balance))),
        subhead=f"{rand(overdue)} is overdue" if overdue else "Nothing is overdue",
        table=Table(["Date", "Entry", "Charges", "Credits", "Balance"], list(_rows(statement)), text_columns=2),
        totals=[*((name, rand(amount)) for name, amount in ages if overdue), ("Balance", rand(statement.balance))],
        payment=payment_lines(supplier, statement.account) if statement.balance > 0 else [],
        contact=one_line(supplier.contact),
    )
    return typeset(sheet, statement.date)


def ageing(ages: Ageing) -> list[tuple[str, Decimal]]:
    """Name the parts of an aged balance."""
    return [
        ("Not yet due", ages.current),
        ("1 to 30 days overdue", ages.days_1_to_30),
        ("31 to 60 days overdue", ages.days_31_to_60),
        ("61 to 90 days overdue", ages.days_61_to_90),
        ("Over 90 days overdue", ages.over_90_days),
    ]


def _facts(statement: Statement) -> Iterator[Pair]:
    yield "Account", one_line(statement.account)
    yield "Date", wording.day(statement.date)
    if statement.start:
        yield "Entries from", wording.day(statement.start)
    if statement.end:
        yield "Entries to", wording.day(statement.end - DAY)
    if statement.deposit_held:
        yield "Deposit held", rand(statement.deposit_held)


def _rows(statement: Statement) -> Iterator[Row]:
    if statement.start:
        yield Row([wording.day(statement.start), "Brought forward", "", "", rand(statement.brought_forward)])
    for entry in statement.entries:
        sides = [rand(entry.amount), ""] if entry.amount >= 0 else ["", rand(-entry.amount)]
        what = one_line(f"{wording.label(entry.type)} {entry.reference}")
        yield Row([wording.day(entry.date), what, *sides, rand(entry.balance)])
