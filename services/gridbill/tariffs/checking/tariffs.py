"""Mistakes in a tariff: its references, its rules, and how its charges fit together."""

from gridbill.tariffs.checking.charges import charge_faults, placed_rows
from gridbill.tariffs.checking.clocks import windows_by_season
from gridbill.tariffs.checking.coverage import Placed, coverage_faults
from gridbill.tariffs.checking.declared import value_faults
from gridbill.tariffs.checking.faults import Faults, misspelt_code, outside, unknown
from gridbill.tariffs.checking.formulas import formula_faults, scope_of
from gridbill.tariffs.checking.printed import unreadable
from gridbill.tariffs.figures import parse_share, parse_wh
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, DemandRules, Move
from gridbill.tariffs.plans import CONDITION_MEASURES, inherit

_LONGEST_ANCESTRY = 20
_LONGEST_MEMORY_MONTHS = 60
_MOVE_MEASURES = CONDITION_MEASURES - {"load_factor", "off_peak_share"}


def tariff_faults(code: str, book: Book) -> Faults:
    """Check what a tariff says itself, and then, if that is sound, the whole of what it inherits."""
    path, tariff = ("tariffs", code), book.tariffs[code]
    yield from misspelt_code(path, "a tariff's code", code)
    yield from _reference_faults(code, book)
    if tariff.without and not tariff.extends:
        yield (*path, "without"), "without takes charges from the tariff that this one extends, but it extends none"
    for name, text in tariff.defaults.items():
        yield from value_faults((*path, "defaults", name), name, text, book)
    for index, condition in enumerate(tariff.conditions):
        place = (*path, "conditions", index, "when")
        yield from formula_faults(place, condition.when, scope_of(book, CONDITION_MEASURES), "flag")
    for index, charge in enumerate(tariff.charges):
        yield from charge_faults((*path, "charges", index), charge, book)
    for index, move in enumerate(tariff.moves):
        yield from _move_faults((*path, "moves", index), move, book)
    if tariff.demand:
        yield from _demand_faults((*path, "demand"), tariff.demand)
    yield from unreadable((*path, "free_units"), tariff.free_units, parse_wh)
    yield from formula_faults((*path, "deemed_kwh"), tariff.deemed_kwh, scope_of(book), "number")
    if not any(any(_reference_faults(ancestor, book)) for ancestor in _ancestry(code, book)):
        yield from _assembled_faults(code, book)


def _ancestry(code: str, book: Book) -> list[str]:
    """Return a tariff and those that it extends, up to one that is unknown or comes round again."""
    codes = [code]
    while (base := book.tariffs[codes[-1]].extends) in book.tariffs and base not in codes:
        codes.append(base)
    return codes


def _reference_faults(code: str, book: Book) -> Faults:
    path, tariff, ancestry = ("tariffs", code), book.tariffs[code], _ancestry(code, book)
    yield from unknown((*path, "extends"), "tariff", tariff.extends, book.tariffs)
    yield from unknown((*path, "calendar"), "calendar", tariff.calendar, book.calendars)
    for index, name in enumerate(tariff.include):
        yield from unknown((*path, "include", index), "shared charge", name, book.charges)
    if book.tariffs[ancestry[-1]].extends == code:
        yield (*path, "extends"), f"extends goes round in a circle: {' > '.join([*ancestry, code])}"
    elif len(ancestry) > _LONGEST_ANCESTRY:
        yield (*path, "extends"), f"extends goes through more than {_LONGEST_ANCESTRY} tariffs"


def _move_faults(path: KeyPath, move: Move, book: Book) -> Faults:
    scope = scope_of(book, _MOVE_MEASURES)
    yield from formula_faults((*path, "when"), move.when, scope, "flag")
    yield from formula_faults((*path, "value"), move.value, scope, "number")
    yield from unknown((*path, "to"), "tariff", move.to, book.tariffs)
    numbers = [name for name, term in scope_of(book).items() if term.type == "number"]
    yield from unknown((*path, "term"), "number term", move.term, numbers)
    if (move.to is None) == (move.term is None) or (move.term is None) != (move.value is None):
        yield path, "a move has either `to`, or `term` and `value`"
    yield from outside((*path, "months"), move.months, 1, _LONGEST_MEMORY_MONTHS)
    yield from outside((*path, "in_month"), move.in_month, 1, 12)
    yield from outside((*path, "from_month"), move.from_month, 1, 12)


def _demand_faults(path: KeyPath, rules: DemandRules) -> Faults:
    for key in ("months", "idle_months", "unread_months"):
        yield from outside((*path, key), getattr(rules, key), 1, _LONGEST_MEMORY_MONTHS)
    yield from unreadable((*path, "unread_share"), rules.unread_share, parse_share)


def _placed_charges(code: str, book: Book) -> Placed:
    """Return the charges that `inherit` gives a tariff, each with the path where it is written."""
    paths: dict[int, KeyPath] = {id(charge): ("charges", name) for name, charge in book.charges.items()}
    for ancestor in _ancestry(code, book):
        written = enumerate(book.tariffs[ancestor].charges)
        paths |= {id(charge): ("tariffs", ancestor, "charges", index) for index, charge in written}
    return [(paths[id(charge)], charge) for charge in inherit(book, code).charges]


def _assembled_faults(code: str, book: Book) -> Faults:
    path, tariff, charges = ("tariffs", code), inherit(book, code), _placed_charges(code, book)
    if not charges and not tariff.missing:
        yield path, f"{code} has no charges"
    if len({place for place, _ in charges}) < len(charges):
        yield (*path, "include"), f"{code} includes the same charge twice, so it would be billed twice"
    windows = windows_by_season(book.calendars.get(tariff.calendar or ""), book)
    uses = [(place, row.during) for at, charge in charges for place, row in ((at, charge), *placed_rows(at, charge))]
    uses.append(((*path, "demand"), tariff.demand.during if tariff.demand else ()))
    known = {window for names in windows.values() for window in names}
    if faults := [fault for place, during in uses for fault in _window_faults(place, during, known, code)]:
        yield from faults
    elif not any(any(charge_faults(place, charge, book)) for place, charge in charges):
        yield from _allowance_faults(charges)
        yield from coverage_faults(charges, windows, book, complete=not tariff.missing)


def _window_faults(path: KeyPath, during: tuple[str, ...], known: set[str], code: str) -> Faults:
    if during and not known:
        yield (*path, "during"), f"`during` needs a calendar, and {code} has none"
    for window in during if known else ():
        yield from unknown((*path, "during"), "window", window, known)


def _allowance_faults(charges: Placed) -> Faults:
    shares = [(path, parse_share(charge.allowance or "0%")) for path, charge in charges if charge.kind == "reactive"]
    for path, share in shares:
        if share != shares[0][1]:
            yield (*path, "allowance"), f"a tariff can have one reactive allowance, and this has {shares[0][1]:%} too"
