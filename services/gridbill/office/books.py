"""Putting tariff books in the log."""

from gridbill.office.office import Office
from gridbill.runtime.log import Message
from gridbill.tariffs.checking import checked_book
from gridbill.tariffs.shelf import shipped_texts
from gridbill_contracts import subjects
from gridbill_contracts.facts import BookPublished, BookRecorded


async def record_shipped_books(office: Office) -> None:
    """Record the books of this release, once. A replay then never depends on what a later release ships."""
    books = [office.library.add(text, shipped=True) for text in shipped_texts()]
    key = "shipped " + " ".join(book.digest for book in books)
    if not await office.has_recorded(key):
        await office.record(_messages(office.as_sender("gridbill"), books), once=key)


async def publish_book(office: Office, text: str, *, name: str) -> tuple[BookPublished, bool]:
    """Check a book and record it. Return it, and whether it was news."""
    checked_book(text, name)
    book = office.library.add(text)
    if not (await office.shelf()).would_change(book):
        return book, False
    await office.record(_messages(office, [book]))
    await office.settle()
    return book, True


def _messages(office: Office, books: list[BookPublished]) -> list[Message]:
    texts = [BookRecorded(book.digest, office.library.texts[book.digest]) for book in books]
    return [
        *(m for text in texts for m in office.messages(subjects.book(text.digest), [text])),
        *office.broadcast(books),
    ]
