"""The steps from reads to priced lines."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from gridbill_contracts.accounts import Account
from gridbill_contracts.base import Event, Value
from gridbill_contracts.documents import Line, Metering

Action = Literal["invoice", "correct", "check"]
"""Bill a period for the first time, issue a note for any difference, or only report that there is one."""

_NO_KVA = Decimal("0.00")


class Usage(Value, frozen=True):
    """What one time-of-use window registered. The maximum is that of the whole period, the energy that of the part."""

    window: str
    wh: int = 0
    export_wh: int = 0
    excess_kvarh: Decimal | None = None
    kva: Decimal | None = None
    kva_at: dt.datetime | None = None


class Demand(Value, frozen=True):
    """A part's demand, in the light of the months before it."""

    maximum_kva: Decimal
    access_kva: Decimal
    access_working: str = ""
    access_at: dt.datetime | None = None
    excess_kva: Decimal | None = None
    nmd_kva: Decimal | None = None
    unread_kva: Decimal | None = None
    exceedances: int = 0
    idle: bool = False


class Part(Value, frozen=True):
    """A stretch of a period in which no price changes. `book` is a digest."""

    start: dt.date
    end: dt.date
    tariff: str
    book: str
    season: str
    vat_rate: Decimal
    usage: tuple[Usage, ...] = ()
    demand: Demand | None = None

    def highest(self, during: tuple[str, ...] = ()) -> tuple[Decimal, dt.datetime | None]:
        """Return the highest kVA in some windows or in all, and its half hour. A kva register counts in any."""
        kva, at = _NO_KVA, None
        for one in self.usage:
            if one.kva and one.kva > kva and (not during or one.window in during or one.kva_at is None):
                kva, at = one.kva, one.kva_at
        return kva, at


class MeteredPeriod(Value, frozen=True):
    """One billing period. With no parts it is cancelled, as when an account turns out to have closed before it."""

    start: dt.date
    end: dt.date
    metering: Metering
    parts: tuple[Part, ...]
    action: Action = "invoice"
    causes: tuple[str, ...] = ()
    unread: bool = False
    ratchet_kva: Decimal | None = None
    point_excess_kva: Decimal | None = None


class PeriodMetered(Event, frozen=True):
    """An account's periods have ended or changed. They are in order, and none after the first is left out."""

    account: Account
    periods: tuple[MeteredPeriod, ...]


class DemandAssessed(Event, frozen=True):
    """The same periods, with `demand` filled in on each part whose tariff needs it."""

    account: Account
    periods: tuple[MeteredPeriod, ...]


class PricedPeriod(Value, frozen=True):
    """A period's charges before VAT."""

    start: dt.date
    end: dt.date
    tariff: str
    metering: Metering
    lines: tuple[Line, ...]
    action: Action = "invoice"
    causes: tuple[str, ...] = ()


class Customer(Value, frozen=True):
    """Who a document is made out to."""

    account: str
    name: str = ""
    address: str = ""
    vat_number: str = ""


class PeriodPriced(Event, frozen=True):
    """An account's periods have been priced."""

    customer: Customer
    periods: tuple[PricedPeriod, ...]


class ChargesAssessed(Event, frozen=True):
    """Priced periods, with the fees, penalties and interest that were waiting for an invoice.

    The `extras` go on the first period that is invoiced. Where there is none, they get a document of their own, under
    `tariff`.
    """

    customer: Customer
    periods: tuple[PricedPeriod, ...] = ()
    extras: tuple[Line, ...] = ()
    tariff: str = ""


class AccountHeld(Event, frozen=True):
    """A run could not bill an account from `start`. Later runs try again."""

    account: str
    reason: str
    start: dt.date | None = None


class AccountReleased(Event, frozen=True):
    """What held an account has been mended."""

    account: str


class ReadsSetAside(Event, frozen=True):
    """Reads of a period were negative or impossibly large, and were treated as missing."""

    account: str
    start: dt.date
    reasons: tuple[str, ...]


class ChangeProposed(Event, frozen=True):
    """The book says that an account should change. A clerk accepts by reporting this `event` and `value`."""

    account: str
    date: dt.date
    event: str
    value: str
    reason: str
