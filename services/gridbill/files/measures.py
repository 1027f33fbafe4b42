"""Choosing the columns of figures, and their units."""

import re
from dataclasses import dataclass

from gridbill.errors import BadInput
from gridbill.files.headings import Meaning, Quantity, Unit, is_unit, meaning_of, unit_in, words
from gridbill.files.notes import listed, quoted
from gridbill.files.numbers import is_number
from gridbill.files.options import ReadOptions
from gridbill.files.stamps import split_stamp
from gridbill.files.table import Row, Table

FIGURE_ROLES: dict[str, Quantity] = {
    "kwh": "wh",
    "kvarh": "varh",
    "export_kwh": "export_wh",
    "kva": "va",
    "generated_kwh": "generated_wh",
    "reading": "wh",
}
ROLE_OF = {quantity: role for role, quantity in reversed(FIGURE_ROLES.items())}
_BASES: dict[Quantity, tuple[str, str]] = {"varh": ("varh", "var"), "va": ("VAh", "VA")}
_ACTIVE = ("Wh", "W")
_MOST_LABELS = 200
_PLAIN_READING = ("reading", "meter reading", "current reading", "closing reading", "lesing", "meterlesing")


@dataclass(frozen=True)
class Measure:
    """One quantity in a file. Where rows say what they hold, it is on those that carry `label`."""

    quantity: Quantity
    column: int
    heading: str
    unit: Unit
    register: bool
    label: str | None = None

    @property
    def running(self) -> bool:
        """Whether the figures accumulate. A register of demand does not."""
        return self.register and not self.unit.is_rate

    @property
    def is_plain(self) -> bool:
        """Whether the heading is that of the plain form, and the figures are in its unit."""
        heading = "reading" if self.running else ROLE_OF[self.quantity]
        return self.heading == heading and str(self.unit) in ("kWh", "kvarh", "kVA")

    def describe(self) -> str:
        """Say what the column was taken for."""
        kind = "a register in " if self.running else "average " if self.unit.is_rate else ""
        return f"{ROLE_OF[self.quantity]} from {quoted(self.heading)} ({kind}{self.unit})"


@dataclass(frozen=True)
class _Candidate:
    column: int
    heading: str
    meaning: Meaning
    label: str | None = None


def label_of(cells: list[str]) -> str:
    """Join the cells that say what a row holds."""
    return " ".join(cell.strip() for cell in cells).strip()


def find_measures(
    table: Table,
    options: ReadOptions,
    named: dict[str, int | None],
    *,
    free: list[int],
    labels: list[int],
    slots: list[int],
    sample: list[Row],
) -> list[Measure]:
    """Return the quantities that a bill needs, each from the one column that holds it best."""
    if slots:
        titled = meaning_of(_unit_titles(table))
        candidates = [_Candidate(slots[0], "the day's columns", titled or Meaning("wh", None, False, 0))]
    else:
        numeric = [column for column in free if any(is_number(row[column]) for row in sample)]
        candidates = _by_heading(table, named, [c for c in free if c in numeric or unit_in(table.headings[c])])
        if not _has(candidates, "wh"):
            known = {candidate.column for candidate in candidates}
            candidates += _unnamed_energy(table, [column for column in numeric if column not in known], candidates)
    if labels and len(candidates) == 1:
        candidates = _by_label(table, candidates[0], labels)
    chosen = _best(table, candidates)
    return [_with_unit(table, candidate, options) for candidate in chosen]


def _by_heading(table: Table, named: dict[str, int | None], free: list[int]) -> list[_Candidate]:
    candidates = []
    for role, quantity in FIGURE_ROLES.items():
        if (column := named.get(role)) is not None:
            heading = table.headings[column]
            meaning = meaning_of(heading)
            running = role == "reading" or bool(meaning and meaning.running)
            candidates.append(_Candidate(column, heading, Meaning(quantity, unit_in(heading), running, 0)))
    settled = {FIGURE_ROLES[role] for role in named if role in FIGURE_ROLES}
    for column in free:
        meaning = meaning_of(table.headings[column])
        if meaning and meaning.quantity not in settled and column not in named.values():
            candidates.append(_Candidate(column, table.headings[column], meaning))
    return candidates


def _unnamed_energy(table: Table, figures: list[int], others: list[_Candidate]) -> list[_Candidate]:
    """Take a file's only figures for the energy used. A file of export or kvarh alone needs none."""
    if others and not figures and not _has(others, "generated_wh"):
        return []
    if others or len(figures) != 1:
        raise _no_energy(table, [table.headings[column] for column in figures])
    return [_Candidate(figures[0], table.headings[figures[0]], Meaning("wh", None, False, 0))]


def _unit_titles(table: Table) -> str:
    """Return the titles that name a unit, but not those that state a figure, such as "Maximum demand: 500 kW"."""
    titles = [cell for title in table.titles if not any(map(is_number, title)) for cell in title if unit_in(cell)]
    return " ".join(cell for cell in titles if not re.search(r"[0-9] ?[km]?(w|va)", cell.lower()))


def _no_energy(table: Table, headings: list[str]) -> BadInput:
    return BadInput(
        f"{table.name}: no heading among {listed(headings or table.headings)} says that it holds the energy used, or "
        "in what unit. Name the column with --column kwh=NAME, and its unit with --unit (kWh, Wh, MWh, kW, W or MW)"
    )


def _by_label(table: Table, figure: _Candidate, columns: list[int]) -> list[_Candidate]:
    """Split one column of figures by what its rows say that they hold."""
    labels: dict[str, None] = {}
    for _, row in table.rows():
        label = label_of([row[column] for column in columns])
        if label not in labels and any(map(is_number, row)) and any(map(split_stamp, row)):
            labels[label] = None
        if len(labels) > _MOST_LABELS:
            raise BadInput(f"{table.name} names over {_MOST_LABELS} registers; --column register= leaves them out")
    candidates = []
    for label in labels:
        meaning = meaning_of(label) if label else figure.meaning
        if meaning:
            unit = meaning.unit or (figure.meaning.unit if meaning.quantity != "varh" else None)
            meaning = meaning._replace(unit=unit, running=meaning.running or figure.meaning.running)
            candidates.append(_Candidate(figure.column, label or figure.heading, meaning, label))
    # Labels such as "1" or "peak" tell nothing of the quantity.
    return (
        candidates
        if any(candidate.meaning.quantity == "wh" for candidate in candidates) or len(labels) == len(candidates)
        else [figure]
    )


def _best(table: Table, candidates: list[_Candidate]) -> list[_Candidate]:
    chosen = []
    for quantity, role in ROLE_OF.items():
        rivals = [candidate for candidate in candidates if candidate.meaning.quantity == quantity]
        least = min((rival.meaning.doubt for rival in rivals), default=0)
        best = [rival for rival in rivals if rival.meaning.doubt == least]
        if len({rival.column for rival in best}) > 1 and not (quantity == "va" and _has(candidates, "varh")):
            raise BadInput(
                f"{table.name}: each of {listed(rival.heading for rival in best)} could hold {role}; "
                f"pick one with --column {role}=NAME"
            )
        chosen += best
    if not chosen:
        raise _no_energy(table, [])
    order = list(FIGURE_ROLES.values())
    return sorted(chosen, key=lambda candidate: order.index(candidate.meaning.quantity))


def _has(candidates: list[_Candidate], quantity: Quantity) -> bool:
    return any(candidate.meaning.quantity == quantity for candidate in candidates)


def _with_unit(table: Table, candidate: _Candidate, options: ReadOptions) -> Measure:
    quantity, unit, running, _ = candidate.meaning
    amount, rate = bases = _BASES.get(quantity, _ACTIVE)
    running = options.values == "register" if options.values else running
    stated = _stated_unit(options)
    if unit is None or unit.base not in bases or (stated and bases == _ACTIVE):
        like = stated or unit_in(_unit_titles(table))
        if like is None and running and words(table.headings[candidate.column]) in _PLAIN_READING:
            like = Unit("Wh", 3)
        if like is None or (not stated and like.base not in _ACTIVE):
            raise BadInput(
                f"{table.name}: nothing gives the unit of {quoted(candidate.heading)}; "
                "give it with --unit (kWh, Wh, MWh, or kW, W or MW for average power)"
            )
        unit = Unit(rate if like.is_rate or quantity == "va" else amount, like.power)
    return Measure(quantity, candidate.column, candidate.heading, unit, running, candidate.label)


def _stated_unit(options: ReadOptions) -> Unit | None:
    if options.unit is None:
        return None
    unit = unit_in(options.unit) if is_unit(options.unit) else None
    if unit is None or unit.base not in _ACTIVE:
        raise BadInput(f"--unit {quoted(options.unit)} is not one of kWh, Wh, MWh, kW, W and MW")
    return unit
