"""The dated items from which an account's arrears, interest and late fees follow."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gridbill.money import ZERO

BillKind = Literal["invoice", "fees", "note", "opening", "refund", "starter"]


class Use(Struct, frozen=True, array_like=True, gc=False):
    """What a stretch of supply came to before VAT. Deposits and tampering charges go by it."""

    days: int
    kwh: Decimal
    charges: Decimal
    energy: Decimal
    estimated: bool = False


class Levy(Struct, frozen=True, array_like=True, gc=False, tag=0):
    """A fee is earned, provided that at least `arrears` was overdue when the day began."""

    date: dt.date
    fee: str
    arrears: Decimal = ZERO


class Bill(Struct, frozen=True, array_like=True, gc=False, tag=1):
    """A debt. `total` includes `interest` and `fees`, which are with VAT, and negative where they were given back."""

    date: dt.date
    due: dt.date
    kind: BillKind
    reference: str
    total: Decimal
    use: Use | None = None
    interest: Decimal = ZERO
    fees: dict[str, Decimal] = {}


class Credit(Struct, frozen=True, array_like=True, gc=False, tag=2):
    """A payment, or anything else that settles debt. A credit note goes first `against` its own invoice."""

    date: dt.date
    amount: Decimal
    payment: str | None = None
    against: str | None = None


Item = Levy | Bill | Credit

_RANKS = {Levy: 0, Bill: 1, Credit: 2}


def order(item: Item) -> tuple[dt.date, int]:
    """Return an item's place. Fees come first in a day, so paying on the day of a disconnection leaves its fee."""
    return item.date, _RANKS[type(item)]


def fee_key(date: dt.date, code: str, reference: str = "") -> str:
    """Return the name of one charge of a fee. Names sort by date."""
    return f"{date} {code} {reference}".rstrip()
