"""Finding the book, and the tariff, in force on a day."""

import datetime as dt
import difflib
import hashlib
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib import resources

from gridbill.errors import NotFound, Unbillable
from gridbill.tariffs.model import Book, Term
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.reading import parse_book
from gridbill.tariffs.terms import STANDARD_TERMS
from gridbill_contracts.facts import BookPublished

_FEW_NAMES = 10


class NoBook(Unbillable):
    """No book of the utility covers a day."""


class Library:
    """Books by the digest of their text. A digest always means the same book, so a pure core may hold a library."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        self._books: dict[str, Book] = {}
        self._offers: dict[tuple[str, str], Offer] = {}

    def add(self, text: str, *, shipped: bool = False) -> BookPublished:
        """Keep a book's text, and return the fact that would publish it."""
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        self.texts[digest] = text
        # Only the keys above the first table are read here: most commands never open most books.
        head = tomllib.loads(text.split("\n[")[0] if shipped else text)
        return BookPublished(digest, head["utility"], head["start"], head["end"], shipped)

    def book(self, digest: str) -> Book:
        """Return a book that was added."""
        if digest not in self._books:
            self._books[digest] = parse_book(self.texts[digest])
        return self._books[digest]

    def offer(self, digest: str, tariff: str) -> Offer:
        """Return one tariff, by its id, of a book that was added."""
        if not (offer := self._offers.get((digest, tariff))):
            book, code = self.book(digest), tariff.partition("/")[2]
            if code not in book.tariffs:
                raise Unbillable(f"the {book.utility} book from {book.start} has no tariff {code}")
            offer = self._offers[digest, tariff] = Offer(book, code, digest)
        return offer


@cache
def shipped_texts() -> tuple[str, ...]:
    """Return the text of each book that comes with gridbill."""
    files = sorted((resources.files("gridbill.tariffs") / "books").iterdir(), key=lambda file: file.name)
    return tuple(file.read_text(encoding="utf-8") for file in files if file.name.endswith(".toml"))


class Shelf:
    """Published books. For the days that it covers, a later one wins, and a user's wins over one that shipped."""

    def __init__(self, books: Iterable[BookPublished], library: Library) -> None:
        self.books = tuple(books)
        self.library = library
        self._by_utility: dict[str, list[BookPublished]] = {}
        for book in sorted(self.books, key=lambda book: not book.shipped):
            self._by_utility.setdefault(book.utility, []).insert(0, book)

    @classmethod
    def shipped(cls, *extra_texts: str) -> "Shelf":
        """Return the books that come with gridbill, under any of the user's own."""
        library = Library()
        books = [library.add(text, shipped=True) for text in shipped_texts()]
        return cls([*books, *map(library.add, extra_texts)], library)

    @property
    def utilities(self) -> list[str]:
        """The utilities that have a book."""
        return sorted(self._by_utility)

    def books_of(self, utility: str) -> list[BookPublished]:
        """Return a utility's books, the winner of any overlap first."""
        if utility not in self._by_utility:
            raise NotFound(f"there is no utility {utility!r}; {suggest(utility, self.utilities)}")
        return self._by_utility[utility]

    def would_change(self, book: BookPublished) -> bool:
        """Say whether publishing a book is news. A user's book is news again once a later one has covered it."""
        if book.shipped:
            return book not in self.books
        rivals = (b for b in self._by_utility.get(book.utility, ()) if b.start < book.end and book.start < b.end)
        return next(rivals, None) != book

    def published_on(self, utility: str, date: dt.date) -> BookPublished:
        """Return the book in force on a day."""
        for book in self.books_of(utility):
            if book.start <= date < book.end:
                return book
        spans = sorted({f"{book.start} to {book.end}" for book in self.books_of(utility)})
        raise NoBook(f"no {utility} tariff book covers {date}; its books run from {' and '.join(spans)}")

    def nearest(self, utility: str, date: dt.date | None = None) -> BookPublished:
        """Return the book in force on a day, else the last one before it, else the first. With no day, the latest."""
        books = self.books_of(utility)
        last_days = [book.end - dt.timedelta(1) for book in books]
        if date is None or not any(book.start <= date < book.end for book in books):
            earlier = [day for day in last_days if date is None or day < date]
            date = max(earlier) if earlier else min(book.start for book in books)
        return self.published_on(utility, date)

    def offer_on(self, tariff: str, date: dt.date) -> Offer:
        """Return a tariff as it stands on a day."""
        return self.library.offer(self.published_on(tariff.partition("/")[0], date).digest, tariff)

    def find(self, tariff: str, date: dt.date | None = None) -> Offer:
        """Return a tariff from the nearest book that has it. An unknown id gets a suggestion."""
        utility, _, code = tariff.partition("/")
        if utility in self._by_utility:
            for book in (self.nearest(utility, date), *self._by_utility[utility]):
                if code in self.library.book(book.digest).tariffs:
                    return self.library.offer(book.digest, tariff)
        ids = {f"{book.utility}/{code}" for book in self.books for code in self.library.book(book.digest).tariffs}
        same_code = sorted(known for known in ids if known.partition("/")[2] == tariff.lower())
        hint = f"did you mean {' or '.join(same_code)}?" if same_code else suggest(tariff, sorted(ids))
        raise NotFound(f"there is no tariff {tariff!r}; {hint}")

    def terms_of(self, utility: str) -> dict[str, Term]:
        """Return every term that any of a utility's books knows."""
        known = dict(STANDARD_TERMS)
        for book in reversed(self.books_of(utility)):
            known |= self.library.book(book.digest).terms
        return known


def suggest(wrong: str, known: list[str]) -> str:
    """Name the nearest of the known names, or all of a few where none is near."""
    if 1 < len(known) <= _FEW_NAMES and not difflib.get_close_matches(wrong.lower(), known):
        return f"choose from {', '.join(known)}"
    nearest = difflib.get_close_matches(wrong.lower(), known, n=1, cutoff=0.0)
    return f"did you mean {nearest[0]}?" if nearest else "there are none"
