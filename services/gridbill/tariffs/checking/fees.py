"""Mistakes in a fee or a deposit."""

from msgspec.structs import replace

from gridbill.money import NO_VAT, vat_rate_on
from gridbill.tariffs.checking.declared import name_faults
from gridbill.tariffs.checking.faults import Faults, misspelt_code
from gridbill.tariffs.checking.formulas import NUMBER, Scope, formula_faults
from gridbill.tariffs.checking.printed import disagreements, rate_faults
from gridbill.tariffs.fees import known_inputs
from gridbill.tariffs.figures import parse_rate
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, Fee, FeeRow


def fee_faults(code: str, book: Book) -> Faults:
    """Check one entry of `[fees]`."""
    path, fee = ("fees", code), book.fees[code]
    scope = known_inputs(book)
    yield from misspelt_code(path, "a fee's code", code)
    if not fee.prices:
        yield from _row_faults(path, fee, path, book, scope)
        return
    yield from formula_faults((*path, "when"), fee.when, scope, "flag")
    yield from _figure_faults(path, fee, scope)
    for key in ("with_vat", "previous"):
        if getattr(fee, key) is not None:
            yield (*path, key), f"this fee has a table of prices, so {key} belongs in a row of it"
    earlier: set[str] = set()
    for index, row in enumerate(fee.prices):
        place, when = (*path, "prices", index), "".join((row.when or "").split())
        yield from _row_faults(place, replace(row, increase=row.increase or fee.increase), path, book, scope)
        if earlier & {"", when}:
            yield place, "this row can never apply: an earlier one always comes first"
        earlier.add(when)


def _figure_faults(path: KeyPath, row: FeeRow, scope: Scope) -> Faults:
    for name, text in row.figures.items():
        yield from name_faults((*path, "figures", name), name)
        yield from rate_faults((*path, "figures", name), text, scope)
        if name in scope or name == "price":
            yield (*path, "figures", name), f"{name} is already a term or an input; give the figure another name"
    if row.price is not None:
        yield from rate_faults((*path, "price"), row.price, scope)
        if row.missing is not None:
            yield (*path, "missing"), "this has a price, so take `missing` out"


def _row_faults(path: KeyPath, row: FeeRow, fee_path: KeyPath, book: Book, scope: Scope) -> Faults:
    fee: Fee = book.fees[str(fee_path[-1])]
    yield from formula_faults((*path, "when"), row.when, scope, "flag")
    if faults := list(_figure_faults(path, row, scope)):
        yield from faults
        return
    if row.missing or fee.missing:
        return
    price, amount = row.price or fee.price, row.amount or fee.amount
    figures = dict.fromkeys([*fee.figures, *row.figures, *(["price"] if price else [])], NUMBER)
    yield from formula_faults((*(path if row.amount else fee_path), "amount"), amount, {**scope, **figures}, "number")
    rate = parse_rate(row.price) if row.price else None
    if not price and not amount:
        yield path, "this needs a price, an amount, or `missing` to name the figure that the publication lacks"
    elif rate and rate.money == "%" and not amount:
        yield (*path, "price"), 'a percentage needs an amount that says what it is of, such as "price * cost"'
    taxed = fee.vat == "excluded" and fee.kind != "deposit"
    yield from disagreements((*path, "price"), row, rate, vat_rate=vat_rate_on(book.start) if taxed else NO_VAT)
