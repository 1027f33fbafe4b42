"""From a tariff and a supply's terms to the prices that apply to it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property, lru_cache

from msgspec import Struct
from msgspec.structs import replace

from gridbill.errors import Unbillable
from gridbill.tariffs import terms as supply_terms
from gridbill.tariffs.calendars import Clock
from gridbill.tariffs.figures import parse_rate, parse_share, parse_wh
from gridbill.tariffs.formula import MissingValue, Values, formula
from gridbill.tariffs.model import Book, Charge, Row, Tariff
from gridbill_contracts.documents import Kind

DEMAND_MEASURES = frozenset({"demand", "maximum", "access", "excess", "exceedances"})
MEASURES = DEMAND_MEASURES | {"kwh", "export_kwh", "days", "idle"}
"""What a charge's `quantity` and `when` can use beside terms."""

CONDITION_MEASURES = frozenset({"average_kwh", "highest_kva", "access", "load_factor", "off_peak_share"})
"""What a tariff's `conditions` and `moves` can use beside terms."""

DESCRIPTIONS: dict[Kind, str] = {
    "service": "Service charge",
    "capacity": "Capacity charge",
    "energy": "Energy",
    "export": "Export credit",
    "reactive": "Reactive energy",
    "demand": "Demand",
    "access": "Network access",
    "excess_demand": "Excess network access",
}
_KVA_QUANTITIES: dict[Kind, str] = {"demand": "demand", "access": "access", "excess_demand": "excess"}


class Price(Struct, frozen=True, cache_hash=True):
    """One rate that applies. `rate` is rand for each `unit`, negative for a credit; for "%" it is a fraction.

    `when` is left only where it depends on what was measured.
    """

    kind: Kind
    description: str
    source: str
    rate: Decimal
    unit: str
    during: tuple[str, ...]
    above_wh: int
    up_to_wh: int | None
    quantity: str | None
    when: str | None
    of: tuple[Kind, ...]
    in_percentages: bool
    allowance: Decimal | None
    whole_month: bool


class Plan(Struct, frozen=True, gc=False):
    """A tariff for one supply in one season. Where two plans are equal, a period is not split between them."""

    tariff: str
    prices: tuple[Price, ...]
    values: dict[str, Decimal | bool | str]
    free_wh: int
    needs_demand: bool
    needs_windows: bool
    allowance: Decimal | None
    rules: tuple[object, ...]


def default_quantity(kind: Kind, unit: str) -> str | None:
    """Return what a charge in this unit counts, where its book does not say."""
    if unit == "kVA":
        return _KVA_QUANTITIES.get(kind)
    return {"A": "breaker_amps * phases", "month": "supply_points", "day": "supply_points"}.get(unit)


def rows_of(charge: Charge) -> tuple[Row, ...]:
    """Return a charge's rates. A charge with one rate is its own row."""
    return charge.rates or (replace(charge, when=None),)


def inherit(book: Book, code: str) -> Tariff:
    """Return a tariff with what it extends and includes written out."""
    tariff = book.tariffs[code]
    charges = (*tariff.charges, *(book.charges[name] for name in tariff.include))
    if not tariff.extends:
        return replace(tariff, charges=charges)
    base = inherit(book, tariff.extends)
    return replace(
        tariff,
        charges=(*(charge for charge in base.charges if charge.kind not in tariff.without), *charges),
        calendar=tariff.calendar or base.calendar,
        defaults=base.defaults | tariff.defaults,
        conditions=tariff.conditions or base.conditions,
        demand=tariff.demand or base.demand,
        deemed_kwh=tariff.deemed_kwh or base.deemed_kwh,
        missing=(*base.missing, *tariff.missing),
    )


class Offer:
    """One tariff of one book, ready to price supplies."""

    def __init__(self, book: Book, code: str, digest: str) -> None:
        self.id = f"{book.utility}/{code}"
        self.book = book
        self.digest = digest
        self.tariff = inherit(book, code)
        self.terms = supply_terms.STANDARD_TERMS | book.terms
        self.defaults = supply_terms.defaults(self.terms) | self.tariff.defaults
        rows = [row for charge in self.tariff.charges for row in rows_of(charge)]
        self.missing = (*self.tariff.missing, *(row.missing for row in rows if row.missing))
        self._plan = lru_cache(maxsize=4096)(self._make_plan)
        self._alike: dict[tuple[object, ...], Plan] = {}

    @cached_property
    def clock(self) -> Clock:
        """The tariff's time-of-use clock."""
        return Clock(self.book.calendars[self.tariff.calendar] if self.tariff.calendar else None, self.book)

    @cached_property
    def demand_windows(self) -> tuple[str, ...]:
        """The windows in which the demand charge looks for its maximum, or none for all hours."""
        return next((charge.during for charge in self.tariff.charges if charge.kind == "demand"), ())

    @cached_property
    def months_remembered(self) -> int:
        """How many earlier months the tariff's demand rules and moves look at."""
        rules = self.tariff.demand
        return max([rules.months if rules else 0, *(move.months for move in self.tariff.moves)])

    @cached_property
    def free_price(self) -> Price:
        """The line that free units go on."""
        name, source = "Free basic electricity", self.tariff.source
        return Price("energy", name, source, Decimal(0), "kWh", (), 0, None, None, None, (), True, None, False)

    def values(self, terms: Mapping[str, str]) -> dict[str, Decimal | bool | str]:
        """Return a supply's terms, with their defaults, as a formula sees them."""
        return self._default_values | supply_terms.typed(terms, self.terms)

    def is_prepaid(self, terms: Mapping[str, str]) -> bool:
        """Say whether a supply buys its units in advance."""
        return terms.get("metering", self.defaults["metering"]) == "prepaid"

    def plan(self, terms: Mapping[str, str], season: str) -> Plan:
        """Return the prices for a supply. Raises `Unbillable` where a term or a figure is missing."""
        return self._plan(tuple(map(terms.get, self._names)), season)

    def unmet(self, terms: Mapping[str, str], measures: Values) -> list[str]:
        """Return the conditions that a supply breaks, judged only on what was given or measured."""
        values = {**supply_terms.typed(terms, self.terms), **measures}
        broken = []
        for condition in self.tariff.conditions:
            try:
                if not formula(condition.when).holds(values):
                    broken.append(condition.says)
            except MissingValue:
                continue
        return broken

    @cached_property
    def _choosing(self) -> tuple[str, ...]:
        """The terms that choose among rates, or stand for one. Supplies that agree on these share their prices."""
        names: set[str] = set()
        for charge in self.tariff.charges:
            names.update(*(formula(row.when).names for row in (charge, *charge.rates) if row.when))
            figures = (parse_rate(row.rate).figure for row in rows_of(charge) if row.rate)
            names |= {figure for figure in figures if isinstance(figure, str)}
        return tuple(sorted(names - MEASURES))

    @cached_property
    def _names(self) -> tuple[str, ...]:
        """The terms that any amount could depend on."""
        names = {"nmd_kva", "supply_points", "breaker_amps", "phases", *self._choosing}
        texts = (self.tariff.deemed_kwh, *(charge.quantity for charge in self.tariff.charges))
        return tuple(sorted(names.union(*(formula(text).names for text in texts if text)) - MEASURES))

    @cached_property
    def _default_values(self) -> dict[str, Decimal | bool | str]:
        return supply_terms.typed(self.defaults, self.terms)

    def _make_plan(self, given: tuple[str | None, ...], season: str) -> Plan:
        if self.missing:
            figures = "; ".join(dict.fromkeys(self.missing))
            raise Unbillable(f"{self.id} cannot be billed until a book supplies what its publication lacks: {figures}")
        values = self.values({name: text for name, text in zip(self._names, given, strict=True) if text is not None})
        key = (season, *map(values.get, self._choosing), *(text is None for text in given))
        if key not in self._alike:
            self._alike[key] = self._first_of_its_kind(values, season)
        alike = self._alike[key]
        return replace(alike, values={name: values[name] for name in alike.values})

    def _first_of_its_kind(self, values: Values, season: str) -> Plan:
        prices, names = self._resolve(values, season)
        rules = self.book.rules
        return Plan(
            tariff=self.id,
            prices=prices,
            values={name: values[name] for name in sorted(names) if name in values},
            free_wh=parse_wh(self.tariff.free_units) if self.tariff.free_units else 0,
            needs_demand=bool(names & DEMAND_MEASURES),
            needs_windows=any(price.during for price in prices),
            allowance=next((price.allowance for price in prices if price.allowance is not None), None),
            rules=(self.clock.calendar, self.tariff.demand, rules.block_days, rules.scale_calendar_months),
        )

    def _resolve(self, values: Values, season: str) -> tuple[tuple[Price, ...], set[str]]:
        """Return the prices and the names that they use. A missing term's example stands in, to find any others."""
        lacking: list[str] = []
        while True:
            try:
                prices = tuple(price for one in self.tariff.charges for price in self._prices(one, values, season))
                names = self._needed(prices, values)
            except MissingValue as error:
                lacking.append(error.name)
                if (term := self.terms.get(error.name)) and term.example:
                    values = {**values, **supply_terms.typed({error.name: term.example}, self.terms)}
                    continue
            except Unbillable:
                if not lacking:
                    raise
            if lacking:
                raise supply_terms.missing_term(lacking[0], self.terms, needed_by=self.id, others=lacking[1:])
            return prices, names

    def _needed(self, prices: tuple[Price, ...], values: Values) -> set[str]:
        """Return the names in the prices' formulas, having tried each so that a missing term shows now."""
        trial = {**values, **dict.fromkeys(MEASURES, Decimal(1))}
        names = set(formula(self.tariff.deemed_kwh).names) if self.tariff.deemed_kwh else set()
        for text in (text for price in prices for text in (price.quantity, price.when) if text):
            for idle in (False, True):
                formula(text).holds(trial | {"idle": idle})
            names |= formula(text).names
        permanent = self.tariff.demand is not None and self.tariff.demand.ratchet == "permanent"
        if names & {"excess", "exceedances"} or (permanent and "access" in names):
            if "nmd_kva" not in values:
                raise MissingValue("nmd_kva")
            names.add("nmd_kva")
        return names

    def _prices(self, charge: Charge, values: Values, season: str) -> Iterator[Price]:
        measured = bool(charge.when and formula(charge.when).names & MEASURES)
        if charge.when and not measured and not formula(charge.when).holds(values):
            return
        in_season = [row for row in rows_of(charge) if (row.season or charge.season) in (None, season)]
        chosen: dict[object, Row] = {}
        for row in in_season:
            place = (row.during, row.above, row.up_to)
            if place not in chosen and (not row.when or formula(row.when).holds(values)):
                chosen[place] = row
        if in_season and not chosen:
            names = sorted({name for row in in_season for name in formula(row.when or "").names if name in values})
            given = ", ".join(f"{name}={values[name]}" for name in names)
            cases = "; ".join(dict.fromkeys(row.when or "" for row in in_season))
            raise Unbillable(f"{self.id} has no {charge.kind} rate for {given}. It has rates for: {cases}")
        for row in chosen.values():
            yield self._price(charge, row, values, when=charge.when if measured else None)

    def _price(self, charge: Charge, row: Row, values: Values, *, when: str | None) -> Price:
        printed = parse_rate(row.rate or "")
        rate = printed.value(formula(printed.figure).number(values) if isinstance(printed.figure, str) else None)
        unit = printed.per or "%"
        label = charge.description or DESCRIPTIONS.get(charge.kind, charge.kind.capitalize())
        limits = " ".join(filter(None, (row.above and f"above {row.above}", row.up_to and f"up to {row.up_to}")))
        windows = " and ".join(row.during) if unit == "kWh" else ""
        return Price(
            kind=charge.kind,
            description=", ".join(filter(None, (label, windows, limits))),
            source=row.source or charge.source or self.tariff.source,
            rate=-rate if charge.kind in ("export", "rebate") else rate,
            unit=unit,
            during=row.during or charge.during,
            above_wh=parse_wh(row.above) if row.above else 0,
            up_to_wh=parse_wh(row.up_to) if row.up_to else None,
            quantity=charge.quantity or default_quantity(charge.kind, unit),
            when=when,
            of=charge.of,
            in_percentages=charge.in_percentages,
            allowance=parse_share(charge.allowance or "0%") if unit == "kvarh" else None,
            whole_month=self.book.rules.whole_month if charge.whole_month is None else charge.whole_month,
        )
