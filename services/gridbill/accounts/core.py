"""Checks each fact against what came before it, and publishes what it changes."""

import hashlib
from collections.abc import Iterable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from gridbill.accounts.history import account_of
from gridbill.errors import BadInput
from gridbill.runtime.core import Core
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library, Shelf, suggest
from gridbill.vocabulary import credit
from gridbill.vocabulary.supply import SUPPLY_EVENTS, Change, interpret, plain_terms
from gridbill_contracts.accounts import Account, AccountChanged, FactRefused, RunStarted, ShelfChanged
from gridbill_contracts.base import Event
from gridbill_contracts.envelope import encode_event
from gridbill_contracts.facts import (
    AccountOpened,
    BookPublished,
    EventReported,
    PaymentReceived,
    RunRequested,
    VendRequested,
)


class AccountFile(Struct, gc=False, array_like=True):
    """The accepted facts of one account."""

    opened: AccountOpened
    changes: tuple[Change, ...] = ()


class AccountsCore(Core):
    """Facts in; whole accounts, the shelf of books and the start of each run out."""

    inputs = ("facts",)

    def __init__(self, state: State, library: Library) -> None:
        super().__init__(state, library)
        self.files = state.table("files", AccountFile)
        self.holders = state.table("holders", str)
        self._seen = state.table("seen", bool)
        self._payments = state.table("payments", PaymentReceived)
        self._cutoffs = state.table("cutoffs", int)
        self._shelves = state.table("shelf", ShelfChanged)
        self.shelf = Shelf(stored.books if (stored := self._shelves.get("")) else (), library)

    def handle(self, event: Event) -> Iterable[Event]:
        """Take one fact. A repeat gives nothing, and a contradiction gives `FactRefused`."""
        match event:
            case AccountOpened() | EventReported() | PaymentReceived():
                try:
                    return list(self._decide(event))
                except BadInput as error:
                    return [FactRefused(event.account, str(error))]
            case VendRequested():
                return [event]
            case BookPublished():
                return self._publish(event)
            case RunRequested():
                return self._start(event)
        return ()

    def account(self, number: str) -> Account | None:
        """Return an account as it stands."""
        return account_of(file.opened, file.changes) if (file := self.files.get(number)) else None

    def _decide(self, fact: AccountOpened | EventReported | PaymentReceived) -> Iterator[Event]:
        if isinstance(fact, AccountOpened):
            yield from self._open(fact)
        elif isinstance(fact, EventReported):
            yield from self._report(fact)
        elif not (first := self._payments.get(fact.account, fact.reference)):
            self._payments.put(fact.account, fact, fact.reference)
            yield fact
        elif first != fact:
            raise BadInput(f"reference {fact.reference} is already recorded, as {first.amount} paid on {first.date}")

    def _open(self, opened: AccountOpened) -> Iterator[Event]:
        tariff = self.shelf.find(opened.tariff.lower(), opened.start).id
        terms = {name: text for name, text in plain_terms(opened.terms, tariff, self.shelf).items() if text}
        opened = replace(opened, tariff=tariff, terms=terms)
        if not (file := self.files.get(opened.account)):
            yield self._save(AccountFile(opened))
            return
        # A second row may mend a name or add a forgotten term. Anything else would rewrite history without a date.
        before = file.opened
        differing = [name for name in ("tariff", "start", "meters") if getattr(before, name) != getattr(opened, name)]
        differing += [name for name, text in before.terms.items() if terms.get(name, text) != text]
        if differing:
            raise BadInput(
                f"account {opened.account} is already open with a different {' and '.join(differing)}; "
                "report the change, with its date, in an events file"
            )
        name, address = opened.name or before.name, opened.address or before.address
        if (mended := replace(before, name=name, address=address, terms=before.terms | terms)) != before:
            yield self._save(AccountFile(mended, file.changes))

    def _report(self, reported: EventReported) -> Iterator[Event]:
        mark = hashlib.blake2b(encode_event(reported), digest_size=12).hexdigest()
        if self._seen.get(reported.account, mark):
            return
        file = self.files.get(reported.account)
        account = account_of(file.opened, file.changes) if file else None
        if reported.event in credit.CREDIT_EVENTS:
            credit.check(reported, account, self.shelf)
            yield reported
        elif reported.event not in SUPPLY_EVENTS:
            known = [*SUPPLY_EVENTS, *credit.CREDIT_EVENTS]
            raise BadInput(f"there is no event {reported.event!r}; {suggest(reported.event, known)}")
        elif file and account:
            yield self._save(AccountFile(file.opened, (*file.changes, interpret(reported, account, self.shelf))))
        else:
            raise BadInput(f"there is no account {reported.account}")
        self._seen.put(reported.account, True, mark)

    def _save(self, file: AccountFile) -> AccountChanged:
        account = account_of(file.opened, file.changes)
        self.files.put(account.number, file)
        for link in account.meters:
            self.holders.put(link.meter, account.number, account.number)
        return AccountChanged(account)

    def _publish(self, book: BookPublished) -> Iterator[Event]:
        if self.shelf.would_change(book):
            changed = ShelfChanged((*self.shelf.books, book))
            self._shelves.put("", changed)
            self.shelf = Shelf(changed.books, self.library)
            yield changed

    def _start(self, request: RunRequested) -> Iterator[Event]:
        if self._cutoffs.get(request.run) is None:
            # Two requests can cross on their way to the log, and the later must not see fewer reads.
            cutoff = max(request.reads_cutoff, self._cutoffs.get("") or 0)
            self._cutoffs.put("", cutoff)
            self._cutoffs.put(request.run, cutoff)
            yield RunStarted(replace(request, reads_cutoff=cutoff), self.shelf.books)
