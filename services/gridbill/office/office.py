"""A connection to a store: recording facts in its log, and asking its services."""

import asyncio
import copy
import hashlib
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Self, TypeVar

from gridbill.errors import BadInput, NotFound
from gridbill.runtime import asking
from gridbill.runtime.batching import CONTENTS, messages_of
from gridbill.runtime.books import BookLoader
from gridbill.runtime.jetstream import Conflict
from gridbill.runtime.log import ATOMIC_MESSAGES, EXPECT, Follower, Log, Message, Record
from gridbill.runtime.retrying import patiently
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import Shape
from gridbill.tariffs.shelf import Library, Shelf
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import Account
from gridbill_contracts.base import Event
from gridbill_contracts.facts import AccountOpened, BookPublished, EventReported, PaymentReceived, VendRequested

T = TypeVar("T")
AccountFact = AccountOpened | EventReported | PaymentReceived | VendRequested

PIPELINE = ("accounts", "ingest", "demand", "pricing", "credit", "invoicing")


class Office:
    """What every operation on a store is given. Facts are recorded in the name of its `sender`."""

    def __init__(self, log: Log, shape: Shape, settings: Settings, library: Library, sender: str) -> None:
        self.log = log
        self.shape = shape
        self.settings = settings
        self.library = library
        self.sender = sender
        self._books = BookLoader(library)

    def as_sender(self, sender: str) -> Self:
        """Return the same connection in another's name."""
        other = copy.copy(self)
        other.sender = sender
        return other

    @property
    def partitions(self) -> range:
        """Every partition."""
        return range(self.shape.partitions)

    def partition_of(self, account: str) -> int:
        """Return an account's partition."""
        return subjects.partition_of(account, self.shape.partitions)

    def messages(
        self, subject: str, events: Iterable[Event], headers: Mapping[str, str] | None = None
    ) -> list[Message]:
        """Return the messages that would put facts on a subject."""
        return list(messages_of(subject, events, headers or {}, sender=self.sender))

    def addressed(self, facts: Iterable[AccountFact]) -> list[Message]:
        """Return the messages that would put facts in their accounts' partitions."""
        by_partition: dict[int, list[Event]] = defaultdict(list)
        for fact in facts:
            by_partition[self.partition_of(fact.account)].append(fact)
        return [*chain(*(self.messages(subjects.log("facts", p), own) for p, own in by_partition.items()))]

    def broadcast(
        self, facts: Sequence[Event], headers: Mapping[str, str] | None = None, *, only: Sequence[int] = ()
    ) -> list[Message]:
        """Return the messages that would put facts in every partition, or `only` in some."""
        return [*chain(*(self.messages(subjects.log("facts", p), facts, headers) for p in only or self.partitions))]

    async def record(self, messages: Sequence[Message], *, once: str | None = None) -> int | None:
        """Store all of the messages or none, and return the last sequence once they are on disk.

        Under a key `once` that has been used before, however long ago, nothing is stored and `None` is returned.
        Without one, a lost acknowledgement may store them twice, so they must be facts that a repeat does not change.
        """
        if once is not None:
            mark = Message(self._once_subject(once), envelope.wrap([]), {EXPECT: "0", CONTENTS: "none=0"})
            # Last, because a server that runs out of disk twice over can keep just the beginning of a batch.
            messages = [*messages, mark]
        if len(messages) > ATOMIC_MESSAGES:
            raise BadInput("this is too much to record in one step; split it")
        tries = 0

        async def attempt() -> int | None:
            nonlocal tries
            tries += 1
            try:
                return await self.log.append(*messages)
            except Conflict:
                return await self.log.end_of(messages[-1].subject) if tries > 1 else None

        return await patiently(attempt, self.settings.patience_seconds)

    async def has_recorded(self, once: str) -> bool:
        """Say whether a key has been used."""
        return bool(await self.log.end_of(self._once_subject(once)))

    async def ask(self, service: str, partition: int, question: str, about: object, answer: type[T]) -> T:
        """Ask the owner of one partition."""
        return await asking.ask(self.log, service, partition, question, about, answer)

    async def ask_all(self, service: str, question: str, about: object, answer: type[T]) -> list[T]:
        """Ask the owner of every partition."""
        return await asyncio.gather(*(self.ask(service, p, question, about, answer) for p in self.partitions))

    async def settle(self) -> None:
        """Wait until every fact recorded so far has had all of its consequences, any unfinished run included."""
        await self.ask_all("accounts", "caught-up", None, bool)
        await self.ask_all("credit", "caught-up", None, bool)

    async def await_records(self, follower: Follower, partition: int) -> list[Record]:
        """Wait for messages. In a long silence, make sure that the services are there, so as not to wait for ever."""
        since = time.monotonic()
        while not (records := await follower.next(or_nothing=True)):
            if time.monotonic() - since > self.settings.patience_seconds:
                for service in PIPELINE:
                    await self.ask(service, partition, "alive", None, bool)
                since = time.monotonic()
        return records

    async def account(self, number: str) -> Account:
        """Return an account as it stands."""
        found = await self.ask("accounts", self.partition_of(number), "account", number, list[Account])
        if not found:
            raise NotFound(f"there is no account {number}")
        return found[0]

    async def shelf(self) -> Shelf:
        """Return the books in force."""
        books = await self.ask("accounts", 0, "shelf", None, list[BookPublished])
        if any(book.digest not in self.library.texts for book in books):
            await self._books.load(self.log)
        return Shelf(books, self.library)

    @staticmethod
    def _once_subject(key: str) -> str:
        return subjects.once(hashlib.sha256(key.encode()).hexdigest()[:32])
