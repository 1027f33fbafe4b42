"""What an account owes on a day, worked out from its items in order of date.

A position holds what the customer should owe, given today's facts. A fee or interest that was billed but not earned is
left out of the debts, so that it earns no fee or interest of its own, and waits in `unbilled` to be given back.
"""

import datetime as dt
from bisect import insort
from collections.abc import Container, Iterable
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from gridbill.credit.items import Bill, BillKind, Credit, Item, Levy, fee_key
from gridbill.credit.rates import LATE_PAYMENT, LateRates
from gridbill.dates import DAY
from gridbill.money import ZERO, cents
from gridbill.tariffs.policy import LONGEST_WAIT_DAYS

DAYS_A_YEAR = 365

_DUE = attrgetter("due")


class Debt(Struct, frozen=True, array_like=True, gc=False):
    """What is left to pay of one bill."""

    due: dt.date
    kind: BillKind
    reference: str
    capital: Decimal
    interest: Decimal = ZERO


class Span(Struct, frozen=True, array_like=True, gc=False):
    """Days on which the same overdue capital bore the same rate."""

    start: dt.date
    end: dt.date
    capital: Decimal
    rate: Decimal


class Position(Struct, array_like=True, gc=False):
    """An account on `date`.

    `unbilled` is 1 for each fee that waits to be charged, and -1 for each that waits to be given back.
    `unbilled_interest` is what earlier invoices should have carried, less what they did. `accrued` is the interest
    since the last invoice times 365, which keeps it exact until it is rounded.
    """

    date: dt.date = dt.date.min
    debts: list[Debt] = []
    credit: Decimal = ZERO
    unbilled: dict[str, int] = {}
    unbilled_interest: Decimal = ZERO
    accrued: Decimal = ZERO
    spans: list[Span] = []

    @property
    def balance(self) -> Decimal:
        """All that is owed, due or not; negative for a credit."""
        return self.owed_before(dt.date.max) - self.credit

    @property
    def new_interest(self) -> Decimal:
        """The interest since the last invoice."""
        return cents(self.accrued / DAYS_A_YEAR) if self.accrued else ZERO

    def owed_before(self, date: dt.date) -> Decimal:
        """Return what is unpaid of the debts that fell due before a day."""
        return sum([debt.capital + debt.interest for debt in self.debts if debt.due < date], ZERO)

    def overdue(self, date: dt.date) -> Decimal:
        """Return the arrears that the ladder pursues on a day. Starter units only wait for the next sale."""
        owed = [debt.capital + debt.interest for debt in self.debts if debt.due < date and debt.kind != "starter"]
        return sum(owed, ZERO)

    def after(self, items: Iterable[Item], date: dt.date, rates: LateRates, waived: Container[str]) -> "Position":
        """Return the position on `date`, once these items, which are in order and no later, have had their effect."""
        new = Position(
            *(self.date, self.debts.copy(), self.credit, self.unbilled.copy()),
            *(self.unbilled_interest, self.accrued, self.spans.copy()),
        )
        for item in items:
            new._move_to(item.date, rates, waived)
            if isinstance(item, Bill):
                new._bill(item)
            elif isinstance(item, Credit):
                new._settle(item.amount, item.against)
            else:
                new._levy(item, waived)
        new._move_to(date, rates, waived)
        return new

    def _move_to(self, date: dt.date, rates: LateRates, waived: Container[str]) -> None:
        if date <= self.date:
            return
        if self.debts and self.debts[0].due < date:
            if rates.fines:
                self._fine(date, rates, waived)
            if rates.charges_interest:
                self._accrue(date, rates)
        self.date = date

    def _fine(self, date: dt.date, rates: LateRates, waived: Container[str]) -> None:
        """Earn one late fee for each missed due date. A bill of fees alone earns none, or it would never end."""
        missed = [debt.due for debt in self.debts if self.date <= debt.due < date and debt.kind in ("invoice", "note")]
        for due in dict.fromkeys(missed):
            if rates.on(due + DAY).fines:
                self._levy(Levy(due + DAY, fee_key(due + DAY, LATE_PAYMENT)), waived)

    def _accrue(self, date: dt.date, rates: LateRates) -> None:
        debts = [debt for debt in self.debts if debt.kind != "starter"]
        turns = {day for day in (*rates.changes, *map(_DUE, debts)) if self.date < day < date}
        # In duplum: interest stops running while the unpaid interest is as large as the unpaid capital.
        room = sum([debt.capital - debt.interest for debt in debts], -max(self.unbilled_interest, ZERO)) * DAYS_A_YEAR
        for start, end in pairwise((self.date, *sorted(turns), date)):
            capital = sum([debt.capital for debt in debts if debt.due <= start], ZERO)
            rate = rates.on(start).interest
            if capital and rate and self.accrued < room:
                self.accrued = min(self.accrued + capital * rate * (end - start).days, room)
                last = self.spans[-1] if self.spans else None
                joins = last is not None and (last.end, last.capital, last.rate) == (start, capital, rate)
                self.spans.append(Span(self.spans.pop().start if joins else start, end, capital, rate))

    def _levy(self, levy: Levy, waived: Container[str]) -> None:
        if levy.fee not in waived and (not levy.arrears or self.overdue(levy.date) >= levy.arrears):
            self._count(levy.fee, 1)

    def _count(self, fee: str, change: int) -> int:
        """Change what is unbilled of a fee, and return the change in how often it was billed without being earned."""
        before = self.unbilled.pop(fee, 0)
        if after := before + change:
            self.unbilled[fee] = after
        return min(before, 0) - min(after, 0)

    def _bill(self, bill: Bill) -> None:
        capital, interest = bill.total - bill.interest, bill.interest
        for fee, amount in bill.fees.items():
            capital -= abs(amount) * self._count(fee, -1 if amount > 0 else 1)
        if (self.accrued or self.unbilled_interest or interest) and bill.kind in ("invoice", "fees"):
            before = self.unbilled_interest
            self.unbilled_interest += self.new_interest - bill.interest
            self.accrued, self.spans = ZERO, []
            interest -= min(before, ZERO) - min(self.unbilled_interest, ZERO)
        if capital < 0 or interest < 0:
            self.credit -= min(capital, ZERO) + min(interest, ZERO)
            capital, interest = max(capital, ZERO), max(interest, ZERO)
        if capital or interest:
            insort(self.debts, Debt(bill.due, bill.kind, bill.reference, capital, interest), key=_DUE)
        if self.credit:
            self._settle(ZERO, None)
        self._merge_old_debts()

    def _merge_old_debts(self) -> None:
        """Join the two oldest debts where no payment could tell them apart, so that a debtor's row does not grow."""
        if len(self.debts) > 2:
            first, second = self.debts[:2]
            is_old = (self.date - second.due).days > LONGEST_WAIT_DAYS
            if is_old and not second.interest and "starter" not in (first.kind, second.kind):
                self.debts[:2] = [replace(first, capital=first.capital + second.capital)]

    def _settle(self, amount: Decimal, against: str | None) -> None:
        """Pay the oldest debt first, and within a debt its interest first."""
        left, debts = self.credit + amount, self.debts
        if against is not None:
            debts.sort(key=lambda debt: debt.reference != against)
        while debts and left:
            debt = debts[0]
            if left >= (owed := debt.capital + debt.interest):
                left -= owed
                del debts[0]
            else:
                interest = min(left, debt.interest)
                capital = debt.capital - (left - interest)
                debts[0], left = Debt(debt.due, debt.kind, debt.reference, capital, debt.interest - interest), ZERO
        if against is not None:
            debts.sort(key=_DUE)
        self.credit = left
