"""A tariff, laid out for reading beside its publication."""

import calendar
from collections.abc import Iterable, Iterator, Mapping, Sequence

from gridbill.cli.output import plain, print_table
from gridbill.tariffs.catalogue import STATUSES, RateEntry, TariffSheet
from gridbill.tariffs.model import Calendar, DemandRules, Term

_HOLIDAYS = {
    "none": "Public holidays are ordinary days.",
    "saturday": "A public holiday on a weekday is a Saturday.",
    "eskom": "Public holidays are Saturdays, but New Year, Easter, Christmas and the Day of Goodwill are Sundays.",
}
_PLAIN_QUANTITIES = (None, "supply_points", "demand", "access", "excess")


def print_sheet(sheet: TariffSheet) -> None:
    """Print everything that a book says about a tariff."""
    print(plain(f"{sheet.id}: {sheet.name}"))
    print(plain(f"{sheet.book.publication}, {sheet.source}"))
    print(f"From {sheet.book.start} until {sheet.book.end}. It is {STATUSES[sheet.status]}. Rates exclude VAT.")
    print_section("Incomplete: it cannot be billed until a book supplies", sheet.missing)
    _table(("Charge", "Season", "During", "Block", "Rate", "Source", "First case that holds"), map(_rate, sheet.rates))
    print_section("How they apply", dict.fromkeys(filter(None, map(_application, sheet.rates))))
    print_section("Free units each month", [sheet.free_units] if sheet.free_units else [])
    print_section("A month's kWh without a meter", [sheet.deemed_kwh] if sheet.deemed_kwh else [])
    print_section("Seasons", (f"{name}: {_months(months)}" for name, months in sheet.seasons.items()))
    if sheet.calendar:
        _print_clock(sheet.calendar)
    if sheet.demand:
        print_section(f"Demand ({sheet.demand.source})", _demand(sheet.demand))
    print_section("Conditions", (f"{condition.says} ({condition.when})" for condition in sheet.conditions))
    print_section("A run proposes", (f"{m.to or f'a new {m.term}'} where the supply {m.says}" for m in sheet.moves))
    print_terms(sheet.terms)
    print_section("Notes", sheet.notes)


def print_terms(terms: Mapping[str, Term]) -> None:
    """Print what can be given with `--set`."""
    rows = [
        (name, term.default, term.description + (f": {', '.join(term.choices)}" if term.choices else ""))
        for name, term in terms.items()
    ]
    _table(("Term", "Default", "Meaning"), rows)


def _months(months: Iterable[int]) -> str:
    return ", ".join(calendar.month_abbr[month] for month in months)


def print_section(title: str, lines: Iterable[str]) -> None:
    """Print some lines under a title, or nothing where there are none."""
    if body := [f"  {plain(line)}" for line in lines]:
        print(f"\n{plain(title)}:", *body, sep="\n")


def _table(heads: Sequence[str], cells: Iterable[Sequence[str | None]]) -> None:
    """Print a table without the columns that are empty all the way down."""
    rows = list(cells)
    if used := [index for index in range(len(heads)) if any(row[index] for row in rows)]:
        print()
        print_table([heads[index] for index in used], [[row[index] for index in used] for row in rows], right={"Rate"})


def _rate(rate: RateEntry) -> tuple[str | None, ...]:
    block = " ".join(filter(None, (rate.above and f"above {rate.above}", rate.up_to and f"up to {rate.up_to}")))
    during = ", ".join(rate.during)
    return rate.description, rate.season, during, block, rate.rate or "missing", rate.source, rate.case


def _application(rate: RateEntry) -> str:
    parts = (
        "credited" if rate.kind in ("export", "rebate") else "",
        f"on {', '.join(rate.of)}" if rate.of else "",
        f"on {rate.quantity}" if rate.quantity not in _PLAIN_QUANTITIES else "",
        f"above {rate.allowance} of kWh" if rate.allowance else "",
        f"only if {rate.when}" if rate.when else "",
    )
    return f"{rate.description}: {'; '.join(filter(None, parts))}" if any(parts) else ""


def _print_clock(clock: Calendar) -> None:
    windows = list(dict.fromkeys(window for table in clock.hours for window in table.windows))
    rows = [
        (table.season, ", ".join(table.days), *(" ".join(table.windows.get(window, ())) for window in windows))
        for table in clock.hours
    ]
    _table(("Season", "Days", *windows), rows)
    print(_HOLIDAYS[clock.holidays])
    kinds = {
        kind: [str(day) for day in sorted(clock.dates) if clock.dates[day] == kind] for kind in clock.dates.values()
    }
    print_section("Whatever that rule says", (f"as a {kind}: {', '.join(days)}" for kind, days in kinds.items()))


def _demand(rules: DemandRules) -> Iterator[str]:
    hours = f"{' and '.join(rules.during)} hours" if rules.during else "all hours"
    if rules.ratchet == "permanent":
        yield f"Access is the NMD, or the highest demand in {hours} once that has passed it."
    elif rules.ratchet == "rolling":
        yield f"Access is the highest demand in {hours} of the last {rules.months} months."
    if rules.idle_months:
        yield f"A supply is idle after {rules.idle_months} months in a row of at most {rules.idle_kwh} kWh."
    if rules.unread_share:
        yield f"An unread month's demand is {rules.unread_share} of the highest of the {rules.unread_months} before it."
