"""Working out a one-off charge or a deposit from a book's catalogue."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Literal

from msgspec import Struct

from gridbill.errors import NotFound, Unbillable
from gridbill.money import NO_VAT, cents, vat_rate_on
from gridbill.tariffs import terms
from gridbill.tariffs.figures import parse_rate
from gridbill.tariffs.formula import MissingValue, Values, formula
from gridbill.tariffs.model import Book, Fee, FeeRow, Term
from gridbill.tariffs.shelf import suggest

FEE_INPUTS: dict[str, Term] = {
    "quantity": Term("number", "how many of the fee's unit", "2", default="1"),
    "cost": Term("number", "what the work cost, in rand without VAT", "4500"),
    "offence": Term("number", "which offence this is, from 1", "2", default="1"),
    "average_bill": Term("number", "the average month's charges, in rand without VAT", "1200"),
    "highest_bill": Term("number", "the highest month's charges, in rand without VAT", "1800"),
    "average_kwh": Term("number", "the average month's energy", "600"),
    "highest_kwh": Term("number", "the highest month's energy", "900"),
    "energy_rate": Term("number", "rand for each kWh, without VAT", "1.85"),
}
"""What every fee can use beside terms."""

DEFAULT_AMOUNT = "price * quantity"
LARGEST_AMOUNT = Decimal(10) ** 12


class Quote(Struct, frozen=True, gc=False):
    """What a fee comes to. `amount` is before VAT."""

    id: str
    name: str
    kind: Literal["fee", "penalty", "deposit"]
    source: str
    amount: Decimal
    vat_rate: Decimal
    vat: Decimal
    total: Decimal
    working: str


def fee_of(book: Book, code: str) -> Fee:
    """Return a fee by its code, or by its id."""
    if not (fee := book.fees.get(code.removeprefix(f"{book.utility}/"))):
        hint = suggest(code, sorted(book.fees))
        raise NotFound(f"the {book.utility} book from {book.start} has no fee {code!r}; {hint}")
    return fee


def known_inputs(book: Book) -> dict[str, Term]:
    """Return everything that any of a book's fees may be given."""
    return terms.STANDARD_TERMS | FEE_INPUTS | book.terms


def inputs_of(book: Book, code: str) -> dict[str, Term]:
    """Return the terms and inputs that a fee can depend on, in the order of their names."""
    fee, known = fee_of(book, code), known_inputs(book)
    names: set[str] = set()
    for row in fee.prices or (fee,):
        figures = _figures(fee, row)
        for text in (fee.when, row.when, row.amount or fee.amount or DEFAULT_AMOUNT):
            names |= formula(text).names - figures.keys() if text else set()
        names |= {figure for text in figures.values() if isinstance(figure := parse_rate(text).figure, str)}
    return {name: known[name] for name in sorted(names) if name in known}


def quote(book: Book, code: str, inputs: Mapping[str, str], date: dt.date) -> Quote:
    """Price a fee with the VAT of `date`. Raises `Unbillable` where an input or a figure is missing.

    Inputs that the book does not know are ignored, so an account's terms can be passed whole.
    """
    fee, known = fee_of(book, code), known_inputs(book)
    name = code if "/" in code else f"{book.utility}/{code}"
    values = terms.typed({**terms.defaults(known), **inputs}, known)
    try:
        row = _row(name, fee, values)
        price, working = _price(name, fee, row, values)
    except MissingValue as error:
        raise terms.missing_term(error.name, known, needed_by=name) from None
    rate = NO_VAT if fee.vat == "none" or fee.kind == "deposit" else vat_rate_on(date)
    # A document charges VAT on the rounded line, so a quote does too, even where that moves a printed total by a cent.
    amount = cents(price / (1 + rate)) if fee.vat == "included" else price
    vat = cents(amount * rate)
    working += ", VAT included" if fee.vat == "included" and rate else ""
    return Quote(name, fee.name, fee.kind, row.source or fee.source, amount, rate, vat, amount + vat, working)


def _figures(fee: Fee, row: FeeRow) -> dict[str, str]:
    price = row.price or fee.price
    return fee.figures | row.figures | ({"price": price} if price else {})


def _row(name: str, fee: Fee, values: Values) -> FeeRow:
    rows = fee.prices or (fee,)
    for row in rows:
        if all(formula(when).holds(values) for when in (fee.when, row.when) if when):
            return row
    cases = list(dict.fromkeys(when for row in rows for when in (fee.when, row.when) if when))
    used = sorted({used for case in cases for used in formula(case).names if used in values})
    given = ", ".join(f"{used}={shown(values[used])}" for used in used)
    raise Unbillable(f"{name} has no price for {given}. It has prices for: {'; '.join(cases)}")


def _price(name: str, fee: Fee, row: FeeRow, values: Values) -> tuple[Decimal, str]:
    if missing := row.missing or fee.missing:
        raise Unbillable(f"{name} cannot be charged until a book supplies what its publication lacks: {missing}")
    amount = formula(row.amount or fee.amount or DEFAULT_AMOUNT)
    printed = {figure: text for figure, text in _figures(fee, row).items() if figure in amount.names}
    figures = {figure: _value(text, values) for figure, text in printed.items()}
    try:
        price = cents(amount.number({**values, **figures}))
    except InvalidOperation:
        price = LARGEST_AMOUNT
    if not 0 <= price < LARGEST_AMOUNT:
        raise Unbillable(f"{name} comes to {'less than nothing' if price < 0 else 'too much'}; check its inputs")
    used = {used: shown(values[used]) for used in sorted(amount.names) if used in values} | printed
    if amount.text == DEFAULT_AMOUNT:
        working = used["price"] if values["quantity"] == 1 else f"{used['quantity']} × {used['price']}"
    else:
        working = f"{amount.text}, where {', '.join(f'{used} is {text}' for used, text in used.items())}"
    return price, f"{working} ({row.when})" if row.when else working


def _value(text: str, values: Values) -> Decimal:
    rate = parse_rate(text)
    return rate.value(formula(rate.figure).number(values) if isinstance(rate.figure, str) else None)


def shown(value: Decimal | bool | str) -> str:
    """Write the value of a term or an input as a user would give it."""
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
