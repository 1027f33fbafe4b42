"""The shape of a tariff book. docs/tariff-books.md explains every key."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from gridbill.tariffs.policy import CreditPolicy, PrepaidPolicy
from gridbill.tariffs.table import Table
from gridbill_contracts.documents import Kind

DayKind = Literal["weekday", "saturday", "sunday"]


class Term(Table, frozen=True):
    """Something about a supply, or about one job, that a price or a condition depends on."""

    type: Literal["number", "flag", "choice", "text"]
    description: str
    example: str = ""
    default: str | None = None
    choices: tuple[str, ...] = ()


class Hours(Table, frozen=True):
    """The clock of some kinds of day: for each time-of-use window, spans such as "07:00-10:00"."""

    days: tuple[DayKind, ...]
    windows: dict[str, tuple[str, ...]]
    season: str | None = None


class Calendar(Table, frozen=True):
    """Which window each half hour falls in."""

    source: str
    hours: tuple[Hours, ...]
    holidays: Literal["none", "eskom", "saturday"] = "none"
    dates: dict[dt.date, DayKind] = {}


class Printed(Table, frozen=True, kw_only=True):
    """What the publication prints beside a figure, so that the figure can be checked."""

    source: str = ""
    when: str | None = None
    with_vat: str | None = None
    previous: str | None = None
    increase: str | None = None
    note: str = ""


class Row(Printed, frozen=True, kw_only=True):
    """One rate of a charge."""

    rate: str | None = None
    missing: str | None = None
    season: str | None = None
    during: tuple[str, ...] = ()
    above: str | None = None
    up_to: str | None = None


class Charge(Row, frozen=True, kw_only=True):
    """A recurring charge, with one `rate` or a table of `rates`."""

    kind: Kind
    description: str = ""
    rates: tuple[Row, ...] = ()
    quantity: str | None = None
    of: tuple[Kind, ...] = ()
    in_percentages: bool = True
    allowance: str | None = None
    whole_month: bool | None = None


class DemandRules(Table, frozen=True):
    """How a tariff remembers demand from month to month."""

    source: str
    ratchet: Literal["none", "permanent", "rolling"] = "none"
    during: tuple[str, ...] = ()
    months: int = 12
    idle_months: int | None = None
    idle_kwh: Decimal = Decimal(0)
    unread_share: str | None = None
    unread_months: int = 3


class Condition(Table, frozen=True):
    """What a supply must be, to qualify for a tariff."""

    when: str
    says: str


class Move(Table, frozen=True):
    """A change that a run proposes: to another tariff, or of one term."""

    when: str
    says: str
    months: int = 12
    to: str | None = None
    term: str | None = None
    value: str | None = None
    in_month: int | None = None
    from_month: int | None = None


class Tariff(Table, frozen=True):
    """One tariff. What it leaves out, it takes from the tariff that it `extends`."""

    name: str
    source: str
    extends: str | None = None
    without: tuple[Kind, ...] = ()
    status: Literal["open", "closed", "inactive", "special"] = "open"
    calendar: str | None = None
    defaults: dict[str, str] = {}
    conditions: tuple[Condition, ...] = ()
    charges: tuple[Charge, ...] = ()
    include: tuple[str, ...] = ()
    demand: DemandRules | None = None
    free_units: str | None = None
    free_units_by: Literal["days", "calendar-month"] = "days"
    deemed_kwh: str | None = None
    moves: tuple[Move, ...] = ()
    locks: bool = True
    missing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class FeeRow(Printed, frozen=True, kw_only=True):
    """One case of a fee. Its `amount` formula can use `price` and the names in `figures`."""

    price: str | None = None
    figures: dict[str, str] = {}
    amount: str | None = None
    missing: str | None = None


class Fee(FeeRow, frozen=True, kw_only=True):
    """A one-off charge or a deposit, with one `price` or a table of `prices`."""

    name: str
    kind: Literal["fee", "penalty", "deposit"] = "fee"
    vat: Literal["excluded", "included", "none"] = "excluded"
    prices: tuple[FeeRow, ...] = ()


class NmdRules(Table, frozen=True):
    """When a requested reduction of the NMD, or of a rolling NAC, takes effect."""

    source: str
    notice_months: int = 12
    shortest_notice_months: int = 3
    months_between_reductions: int = 0
    rebill_months: int = 0


class Rules(Table, frozen=True):
    """Where utilities differ in their arithmetic."""

    block_days: Decimal = Decimal("30.4375")
    scale_calendar_months: bool = False
    whole_month: bool = False
    tariff_lock_months: int = 0
    nmd: NmdRules | None = None


class Book(Table, frozen=True):
    """One utility's prices from `start` up to, but not including, `end`."""

    format: Literal[1]
    utility: str
    name: str
    start: dt.date
    end: dt.date
    publication: str
    tariffs: dict[str, Tariff]
    notes: tuple[str, ...] = ()
    seasons: dict[str, tuple[int, ...]] = {}
    rules: Rules = Rules()
    terms: dict[str, Term] = {}
    calendars: dict[str, Calendar] = {}
    charges: dict[str, Charge] = {}
    fees: dict[str, Fee] = {}
    credit: CreditPolicy = CreditPolicy()
    prepaid: PrepaidPolicy = PrepaidPolicy()

    def season_of(self, month: int) -> str:
        """Return the season of a month of the year, or "" in a book without seasons."""
        for season, months in self.seasons.items():
            if month in months:
                return season
        return ""
