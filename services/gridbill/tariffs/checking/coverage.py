"""Whether each kWh has exactly one rate, for every season, window and kind of supply."""

import ast
import itertools
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from gridbill.errors import Unbillable
from gridbill.money import kilo
from gridbill.tariffs.checking.charges import placed_rows
from gridbill.tariffs.checking.faults import Faults
from gridbill.tariffs.checking.formulas import Scope, scope_of
from gridbill.tariffs.fees import shown
from gridbill.tariffs.figures import parse_rate, parse_wh
from gridbill.tariffs.formula import Values, formula
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, Charge, Row
from gridbill.tariffs.plans import MEASURES

Placed = Sequence[tuple[KeyPath, Charge]]

_MOST_SUPPLIES = 2000


class _Block(NamedTuple):
    above_wh: int
    up_to_wh: float
    during: tuple[str, ...]
    path: KeyPath
    charge: KeyPath


def coverage_faults(charges: Placed, windows: dict[str, list[str]], book: Book, *, complete: bool) -> Faults:
    """Check a tariff's rates for each kWh. `windows` holds each season's time-of-use windows."""
    per_kwh = [(path, charge) for path, charge in charges if _is_per_kwh(charge)]
    groups = [[placed] for placed in per_kwh if placed[1].kind != "energy"]
    reported: set[KeyPath] = set()
    for group in ([placed for placed in per_kwh if placed[1].kind == "energy"], *groups):
        for values in _supplies(group, scope_of(book, MEASURES)):
            for path, cause in _supply_faults(group, values, windows, complete=complete):
                if path not in reported:
                    reported.add(path)
                    terms = ", ".join(f"{name}={shown(value)}" for name, value in values.items())
                    yield path, f"{cause}, for a supply with {terms}" if terms else cause


def _is_per_kwh(charge: Charge) -> bool:
    rates = [row.rate for _, row in placed_rows((), charge) if row.rate]
    return charge.kind in ("energy", "export") or any(parse_rate(rate).per == "kWh" for rate in rates)


def _supplies(charges: Placed, scope: Scope) -> Iterator[Values]:
    """Yield terms on both sides of every limit that the charges' formulas name."""
    trials: dict[str, set[Decimal | bool | str]] = {}
    whens = {one.when for _, charge in charges for one in (charge, *charge.rates) if one.when}
    for when in map(formula, whens):
        trials |= {name: _plain_trials(name, scope) for name in when.names - trials.keys()}
        for test in (node for node in ast.walk(ast.parse(when.text)) if isinstance(node, ast.Compare)):
            limits = [node.value for node in ast.walk(test) if isinstance(node, ast.Constant)]
            for name in (node.id for node in ast.walk(test) if isinstance(node, ast.Name) and node.id in trials):
                for limit in limits:
                    if scope[name].type == "text":
                        trials[name].add(str(limit))
                    elif scope[name].type == "number" and not isinstance(limit, str):
                        trials[name] |= {max(Decimal(str(limit)) + step, Decimal(0)) for step in (-1, 0, 1)}
    names = sorted(trials)
    supplies = itertools.product(*(sorted(trials[name] or {Decimal(1)}) for name in names))
    return (dict(zip(names, supply, strict=True)) for supply in itertools.islice(supplies, _MOST_SUPPLIES))


def _plain_trials(name: str, scope: Scope) -> set[Decimal | bool | str]:
    term = scope[name]
    return {False, True} if term.type == "flag" else {"other"} if term.type == "text" else set(term.choices)


def _supply_faults(charges: Placed, values: Values, windows: dict[str, list[str]], *, complete: bool) -> Faults:
    try:
        charges = [(path, charge) for path, charge in charges if not charge.when or formula(charge.when).holds(values)]
    except Unbillable:
        return
    for season, names in windows.items() if charges else ():
        try:
            blocks = [block for path, charge in charges for block in _blocks(path, charge, values, season)]
        except Unbillable:
            continue  # billing this supply stops with a message, so no kWh goes unpriced
        for window in names or [""]:
            when = (f" during {window}" if window else "") + (f" in the {season} season" if season else "")
            present = sorted(
                (block for block in blocks if window in block.during or not block.during), key=lambda block: block[:2]
            )
            whole = complete and charges[0][1].kind == "energy"
            if whole and not present:
                yield charges[0][0], f"there is no energy rate{when}"
            yield from ((path, cause + when) for path, cause in (*_gaps(present, whole=whole), *_overlaps(present)))


def _blocks(path: KeyPath, charge: Charge, values: Values, season: str) -> list[_Block]:
    rows = [(at, row) for at, row in placed_rows(path, charge) if (row.season or charge.season) in (None, season)]
    chosen: dict[object, tuple[KeyPath, Row]] = {}
    for at, row in rows:
        if not row.when or formula(row.when).holds(values):
            chosen.setdefault((row.during, row.above, row.up_to), (at, row))
    if rows and not chosen:
        raise Unbillable("no row applies")
    return [
        _Block(
            above_wh=parse_wh(row.above) if row.above else 0,
            up_to_wh=parse_wh(row.up_to) if row.up_to else math.inf,
            during=row.during or charge.during,
            path=at,
            charge=path,
        )
        for at, row in chosen.values()
    ]


def _gaps(blocks: list[_Block], *, whole: bool) -> Faults:
    """Energy needs a rate from the first kWh to the last. A credit or a levy may start late and stop early."""
    if not blocks:
        return
    reached: float = 0 if whole else blocks[0].above_wh
    for block in blocks:
        if block.above_wh > reached:
            yield block.path, f"the blocks leave a gap: no rate from {_kwh(reached)} to {_kwh(block.above_wh)}"
        reached = max(reached, block.up_to_wh)
    if whole and reached != math.inf:
        yield blocks[-1].path, f"the blocks leave a gap: no rate above {_kwh(reached)}"


def _overlaps(blocks: list[_Block]) -> Faults:
    """Separate charges may add up, as a levy does, but blocks that cross are a slip wherever they stand."""
    for first, second in itertools.combinations(blocks, 2):
        crossing = first.above_wh < second.above_wh and first.up_to_wh < second.up_to_wh
        if second.above_wh < first.up_to_wh and (first.charge == second.charge or crossing):
            end = min(first.up_to_wh, second.up_to_wh)
            span = f"from {_kwh(second.above_wh)}" + ("" if end == math.inf else f" to {_kwh(end)}")
            yield second.path, f"the rates overlap: two apply {span}"


def _kwh(energy_wh: float) -> str:
    return f"{kilo(int(energy_wh)).normalize():f} kWh"
