"""Mistakes that a charge shows by itself, whichever tariff it is on."""

from msgspec.structs import replace

from gridbill.money import vat_rate_on
from gridbill.tariffs.checking.faults import Faults, unknown
from gridbill.tariffs.checking.formulas import formula_faults, scope_of
from gridbill.tariffs.checking.printed import disagreements, rate_faults, unreadable
from gridbill.tariffs.figures import parse_rate, parse_share, parse_wh
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, Charge, Row
from gridbill.tariffs.plans import MEASURES, default_quantity, rows_of

_UNITS = {
    "energy": ("kWh",),
    "export": ("kWh",),
    "reactive": ("kvarh",),
    "demand": ("kVA",),
    "excess_demand": ("kVA",),
    "access": ("kVA", "month", "day"),
    "service": ("month", "day", "kVA"),
    "capacity": ("A", "month", "day", "kVA"),
    "surcharge": ("%", "kWh", "month", "day"),
    "rebate": ("%", "kWh", "month", "day", "kVA"),
}
_KNOWN_UNITS = {unit.lower() for units in _UNITS.values() for unit in units}
_METERED = ("kWh", "kvarh", "%")


def placed_rows(path: KeyPath, charge: Charge) -> list[tuple[KeyPath, Row]]:
    """Return a charge's rows, each with its path."""
    return [((*path, "rates", index) if charge.rates else path, row) for index, row in enumerate(rows_of(charge))]


def charge_faults(path: KeyPath, charge: Charge, book: Book) -> Faults:
    """Check one charge and its rows."""
    if charge.kind not in _UNITS:
        yield (*path, "kind"), f"a {charge.kind} is not a tariff's charge; write it under [fees] or [credit]"
        return
    scope = scope_of(book, MEASURES)
    yield from formula_faults((*path, "when"), charge.when, scope, "flag")
    yield from formula_faults((*path, "quantity"), charge.quantity, scope, "number")
    yield from unknown((*path, "season"), "season", charge.season, book.seasons)
    yield from unreadable((*path, "allowance"), charge.allowance, parse_share)
    if charge.allowance is not None and charge.kind != "reactive":
        yield (*path, "allowance"), "only a reactive charge has an allowance"
    for kind in charge.of:
        yield from unknown((*path, "of"), "kind of tariff charge", kind, _UNITS)
    for key in ("rate", "missing", "above", "up_to", "with_vat", "previous"):
        if charge.rates and getattr(charge, key) is not None:
            yield (*path, key), f"this charge has a table of rates, so {key} belongs in a row of it"
    for place, row in placed_rows(path, charge):
        yield from _row_faults(place, replace(row, increase=row.increase or charge.increase), charge, book)
    yield from _shadowed_rows(path, charge, book)


def _row_faults(path: KeyPath, row: Row, charge: Charge, book: Book) -> Faults:
    yield from formula_faults((*path, "when"), row.when, scope_of(book), "flag")
    yield from unknown((*path, "season"), "season", row.season, book.seasons)
    yield from _block_faults(path, row)
    if len(set(row.during)) < len(row.during):
        yield (*path, "during"), "during names a window twice"
    if row.rate is None:
        if not row.missing:
            yield path, "this needs a rate, or `missing` to name the figure that the publication lacks"
    elif row.missing is not None:
        yield (*path, "missing"), "this has a rate, so take `missing` out"
    elif faults := list(rate_faults((*path, "rate"), row.rate, scope_of(book))):
        yield from faults
    else:
        yield from _unit_faults((*path, "rate"), row, charge)
        yield from disagreements((*path, "rate"), row, parse_rate(row.rate), vat_rate=vat_rate_on(book.start))


def _block_faults(path: KeyPath, row: Row) -> Faults:
    faults = [*unreadable((*path, "above"), row.above, parse_wh), *unreadable((*path, "up_to"), row.up_to, parse_wh)]
    yield from faults
    if not faults and row.up_to and parse_wh(row.up_to) <= parse_wh(row.above or "0 kWh"):
        yield (*path, "up_to"), f"the block above {row.above or '0 kWh'} and up to {row.up_to} is empty"


def _unit_faults(path: KeyPath, row: Row, charge: Charge) -> Faults:
    rate = parse_rate(row.rate or "")
    unit, allowed = "%" if rate.money == "%" else rate.per, _UNITS[charge.kind]
    counted = charge.kind in ("service", "capacity") and unit and unit.lower() not in _KNOWN_UNITS
    if unit not in allowed and not counted:
        units = " or ".join(one if one == "%" else f"R/{one}" for one in allowed)
        yield path, f"{row.rate!r} has the wrong unit: {charge.kind} is charged in {units} (or c for R)"
        return
    if unit in _METERED and charge.quantity:
        yield path, f"a rate in {unit} takes no quantity"
    if unit not in _METERED and not charge.quantity and not default_quantity(charge.kind, unit):
        yield path, f"a {charge.kind} charge for each {unit} needs a quantity that counts them"
    if (unit == "%") != bool(charge.of):
        yield path, "a percentage, and nothing else, has `of`: the kinds of line that it covers"
    if unit != "kWh" and (row.above or row.up_to):
        yield path, "only a rate for each kWh can have blocks"
    if unit not in ("kWh", "kvarh", "kVA") and (row.during or charge.during) and not charge.quantity:
        yield path, f"a rate in {unit} does not depend on the time of use, so it takes no `during`"


def _shadowed_rows(path: KeyPath, charge: Charge, book: Book) -> Faults:
    """Report a row that an earlier one, with the same windows and block, always wins against."""
    taken: set[tuple[object, ...]] = set()
    for place, row in placed_rows(path, charge):
        season, when = row.season or charge.season, "".join((row.when or "").split())
        slots = [(one, row.during, row.above, row.up_to) for one in ([season] if season else book.seasons or [""])]
        if all((*slot, "") in taken or (*slot, when) in taken for slot in slots):
            yield place, "this row can never apply: an earlier one with the same season, windows and block comes first"
        taken |= {(*slot, when) for slot in slots}
