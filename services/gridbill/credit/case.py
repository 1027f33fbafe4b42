"""One account, opened for one event: its items, its history on demand, and the events that it gives rise to."""

import datetime as dt
from bisect import insort
from decimal import Decimal

from gridbill.credit.entries import transfer
from gridbill.credit.items import Bill, Item, order
from gridbill.credit.position import Position
from gridbill.credit.records import Chapter, Deposit, Dunning, Ledger, Records, Supply
from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.tariffs.model import Book
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.policy import CreditPolicy
from gridbill.vocabulary.credit import book_for
from gridbill_contracts import credit
from gridbill_contracts.accounts import Account
from gridbill_contracts.base import Event


class Case:
    """Nothing is kept until `save`, apart from the chapters that `reopen` moves and the rows that callers put."""

    __slots__ = ("_account", "events", "ledger", "number", "rates", "records")

    def __init__(self, records: Records, ledger: Ledger, account: Account | None = None) -> None:
        self.records = records
        self.ledger = ledger
        self.number = ledger.account
        self.rates = records.rates(ledger.utility)
        self.events: list[Event] = []
        self._account = account

    def save(self) -> list[Event]:
        """Keep the ledger, and return the events to publish."""
        self.records.ledgers.put(self.number, self.ledger)
        return self.events

    @property
    def account(self) -> Account:
        """The account, which an ordinary run never needs to load."""
        self._account = self._account or self.records.accounts.get(self.number)
        assert self._account, "a ledger is opened with its account"
        return self._account

    @property
    def dunning(self) -> Dunning:
        """The account's place on the ladder."""
        self.ledger.dunning = self.ledger.dunning or Dunning()
        return self.ledger.dunning

    @property
    def supply(self) -> Supply:
        """The state of the supply."""
        self.ledger.supply = self.ledger.supply or Supply()
        return self.ledger.supply

    @property
    def deposit(self) -> Deposit:
        """The account's deposit."""
        self.ledger.deposit = self.ledger.deposit or Deposit()
        return self.ledger.deposit

    def book(self, date: dt.date) -> Book:
        """Return the book whose fees hold on a day. Raises `NotFound` where the utility has none."""
        return book_for(self.account, date, self.records.shelf)

    def policy(self, date: dt.date) -> CreditPolicy:
        """Return the credit policy of a day."""
        return self.rates.on(date).policy

    def offer(self, date: dt.date) -> Offer | None:
        """Return the account's tariff on a day, from the nearest book that has it."""
        try:
            return self.records.shelf.find(self.account.contract_on(date).tariff, date)
        except BadInput:
            return None

    def is_prepaid(self, date: dt.date) -> bool:
        """Say whether the account buys its units in advance on a day."""
        offer = self.offer(date) if self.ledger.irregular else None
        return offer is not None and offer.is_prepaid(self.account.contract_on(date).terms)

    def has_ended(self, date: dt.date) -> bool:
        """Say whether the account is closed by a day."""
        return self.ledger.irregular and self.account.end is not None and self.account.end <= date

    def add(self, item: Item) -> None:
        """Record an item, however old its date."""
        self.reopen(item.date)
        insort(self.ledger.recent, item, key=order)

    def reopen(self, date: dt.date) -> None:
        """Bring every item from a day on back into `recent`, so that what followed from them is worked out again."""
        ledger = self.ledger
        if chapters := self._chapters(date):
            ledger.base = chapters[0].opening
            ledger.recent[:0] = [item for chapter in chapters for item in chapter.items]
            for chapter in chapters:
                self.records.chapters.delete(self.number, chapter.end.isoformat())

    def close_chapters(self) -> None:
        """File away the items before the last invoice's day, so that later runs do not go through them again."""
        ledger = self.ledger
        ends = [item.date for item in ledger.recent if isinstance(item, Bill) and item.kind in ("invoice", "fees")]
        for end in ends:
            if items := [item for item in ledger.recent if item.date < end]:
                self.records.chapters.put(self.number, Chapter(end, ledger.base, items), end.isoformat())
                ledger.base = ledger.base.after(items, end, self.rates, ledger.waived)
                del ledger.recent[: len(items)]

    def items_since(self, date: dt.date) -> list[Item]:
        """Return the items from a day on."""
        return [item for item in self._history(date)[1] if item.date >= date]

    def position(self, date: dt.date) -> Position:
        """Return the position at the end of a day."""
        base, items = self._history(date)
        return base.after([item for item in items if item.date <= date], date, self.rates, self.ledger.waived)

    def morning(self, date: dt.date) -> Position:
        """Return the position as a day begins, before its bills and payments."""
        base, items = self._history(date)
        return base.after([item for item in items if item.date < date], date, self.rates, self.ledger.waived)

    def standing(self, date: dt.date) -> Position:
        """Return the position with every known item counted, even those dated after `date`."""
        ledger = self.ledger
        return ledger.base.after(ledger.recent, date, self.rates, ledger.waived)

    def post(
        self, date: dt.date, kind: str, reference: str, amount: Decimal, *, debit: credit.Book, to: credit.Book
    ) -> None:
        """Publish an entry that debits one book and credits another."""
        self.events.append(transfer(self.number, date, kind, reference, amount, debit=debit, credit=to))

    def announce(self, date: dt.date, step: str, detail: str = "", overdue: Decimal | None = None) -> None:
        """Publish a step of credit control."""
        overdue = self.standing(date).overdue(date) if overdue is None else overdue
        self.events.append(credit.CreditStepReached(self.number, date, step, overdue, detail))

    def _chapters(self, date: dt.date) -> list[Chapter]:
        if date >= self.ledger.base.date:
            return []
        return self.records.chapters.parts(self.number, (date + DAY).isoformat())

    def _history(self, date: dt.date) -> tuple[Position, list[Item]]:
        if not (chapters := self._chapters(date)):
            return self.ledger.base, self.ledger.recent
        return chapters[0].opening, [*(item for chapter in chapters for item in chapter.items), *self.ledger.recent]
