"""What the credit service remembers."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct, field

from gridbill.credit.items import Item
from gridbill.credit.position import Position
from gridbill.credit.rates import LateRates
from gridbill.money import ZERO
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library, Shelf
from gridbill_contracts.accounts import Account
from gridbill_contracts.credit import Receipt
from gridbill_contracts.documents import Line
from gridbill_contracts.facts import BookPublished

AT_ONCE = dt.date.min
NEVER = dt.date.max


class Arrangement(Struct, frozen=True, gc=False):
    """What was owed on `date` is paid off by a monthly `instalment`, from `first`."""

    date: dt.date
    instalment: Decimal
    first: dt.date


class Dunning(Struct, omit_defaults=True, gc=False):
    """An account's place on the ladder. `step` is the last rung, which was about the debts due before `covers`."""

    overdue: bool = False
    step: str = ""
    ordered: dt.date = AT_ONCE
    delivered: dt.date | None = None
    covers: dt.date = AT_ONCE
    held: str = ""
    disputed: dt.date | None = None
    dispute_closed: dt.date | None = None
    arrangement: Arrangement | None = None
    arrangement_ended: dt.date | None = None

    def leave_ladder(self) -> None:
        """Forget the warnings so far, so that any further action starts from the first rung."""
        self.step, self.ordered, self.delivered, self.covers = "", AT_ONCE, None, AT_ONCE


class Supply(Struct, omit_defaults=True, gc=False):
    """Whether, since when and why the supply or its vending is stopped."""

    tampered: dt.date | None = None
    removed: bool = False
    disconnected: dt.date | None = None
    cause: str = ""
    despite_hold: bool = False
    reconnection_ordered: bool = False
    reconnected: dt.date | None = None
    blocked: dt.date | None = None
    block_cause: str = ""
    unblocked: dt.date | None = None
    offences: dict[dt.date, int] = {}


class Deposit(Struct, omit_defaults=True, gc=False):
    """Money held apart from the balance. One that a clerk set, or that was taken over, is `fixed` against reviews."""

    held: Decimal = ZERO
    required: Decimal = ZERO
    fixed: bool = False
    refund_due: Decimal = ZERO


class Offered(Struct, frozen=True, gc=False):
    """The fees, with VAT, and the interest that this run has handed to invoicing."""

    fees: dict[str, Decimal]
    interest: Decimal


class Ledger(Struct, array_like=True, gc=False):
    """All that an ordinary run needs of an account: its position when the last invoice's day began, and what followed.

    No run before `wake` has anything to do for it. `irregular` says that it ends, is prepaid or has recurring fees.
    """

    account: str
    utility: str = ""
    irregular: bool = False
    wake: dt.date = AT_ONCE
    base: Position = field(default_factory=Position)
    recent: list[Item] = []
    invoices: int = 0
    invoiced: dt.date = AT_ONCE
    billed_to: dt.date = AT_ONCE
    waived: dict[str, str] = {}
    offered: Offered | None = None
    dunning: Dunning | None = None
    supply: Supply | None = None
    deposit: Deposit | None = None
    opened_with: Decimal | None = None


class Chapter(Struct, array_like=True, gc=False):
    """The items from one invoice to the next, kept under the day on which they end."""

    end: dt.date
    opening: Position
    items: list[Item]


class Payment(Struct, array_like=True, gc=False):
    """A reference that has been used. It has no `date` where its reversal came first."""

    reference: str
    date: dt.date | None
    amount: Decimal
    reversed: dt.date | None = None


class Fee(Struct, gc=False):
    """One charge of a fee. It keeps the `line` that it was first billed with, so that it is given back exactly."""

    key: str
    code: str
    date: dt.date
    levied: dt.date
    inputs: dict[str, str] = {}
    line: Line | None = None
    billed: int = 0
    problem: str = ""


class Purchases(Struct, array_like=True, gc=False):
    """A calendar month of prepaid sales. `kwh` includes `free_kwh`; the amounts are before VAT.

    `left_kwh` is the share of the month's free units that the sales left to its days on a credit meter.
    """

    month: dt.date
    kwh: Decimal = Decimal("0.0")
    charges: Decimal = ZERO
    energy: Decimal = ZERO
    free_kwh: Decimal = Decimal("0.0")
    left_kwh: Decimal = Decimal("0.0")


class Meter(Struct, array_like=True, gc=False):
    """A prepaid supply's fixed charges, raised for the months before `charged_to`, and its last review."""

    charged_to: dt.date = AT_ONCE
    unpaid: list[Line] = []
    reviewed: dt.date = AT_ONCE


class Records:
    """One partition's tables, and the books in force."""

    def __init__(self, state: State, library: Library) -> None:
        self.accounts = state.table("accounts", Account)
        self.ledgers = state.table("ledgers", Ledger)
        self.chapters = state.table("chapters", Chapter)
        self.payments = state.table("payments", Payment)
        self.fees = state.table("fees", Fee)
        self.meters = state.table("meters", Meter)
        self.purchases = state.table("purchases", Purchases)
        self.receipts = state.table("receipts", Receipt)
        self._shelves = state.table("shelves", tuple[BookPublished, ...])
        self.shelf = Shelf(self._shelves.get("") or (), library)
        self._rates: dict[str, LateRates] = {}

    def shelve(self, books: tuple[BookPublished, ...]) -> None:
        """Put other books in force."""
        if books != self.shelf.books:
            self._shelves.put("", books)
            self.shelf = Shelf(books, self.shelf.library)
            self._rates = {}

    def rates(self, utility: str) -> LateRates:
        """Return what a utility charges for paying late."""
        if not (rates := self._rates.get(utility)):
            rates = self._rates[utility] = LateRates(self.shelf, utility)
        return rates
