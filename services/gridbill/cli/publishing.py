"""`gridbill tariffs publish`."""

from pathlib import Path

from gridbill.cli.output import print_json
from gridbill.cli.parsing import Json
from gridbill.files.text import read_text
from gridbill.tariffs.checking import checked_book


def publish(file: Path, *, as_json: Json = False) -> None:
    """Record a book in the log. For the days that it covers, it replaces earlier ones."""
    from gridbill.cli.store_access import with_office
    from gridbill.office.books import publish_book

    text = read_text(file)
    checked_book(text, str(file))
    book, news = with_office(lambda office: publish_book(office, text, name=str(file)))
    if as_json:
        print_json({"utility": book.utility, "start": book.start, "end": book.end, "digest": book.digest, "new": news})
    elif news:
        print(f"Published {book.utility}, {book.start} to {book.end}. `gridbill rebill` shows what it changes.")
    else:
        print(f"This book is already in force for {book.utility}, {book.start} to {book.end}.")
