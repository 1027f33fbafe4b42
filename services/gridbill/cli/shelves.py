"""The books that a command works with: those that ship, those in the store, and any given with `--book`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.files.text import read_text
from gridbill.runtime.settings import Settings
from gridbill.tariffs.checking import checked_book
from gridbill.tariffs.shelf import Shelf

Books = Annotated[
    tuple[Path, ...], Parameter(name="--book", help="A book of your own, which wins for its days. May be repeated.")
]


def shelf_with(files: Sequence[Path], *, from_store: bool = True) -> Shelf:
    """Return today's books under the user's own, which must pass `check`."""
    texts = [read_text(file) for file in files]
    for file, text in zip(files, texts, strict=True):
        checked_book(text, str(file))
    settings = Settings.from_environment()
    if not (from_store and settings.names_a_store):
        return Shelf.shipped(*texts)
    from gridbill.cli.store_access import with_office

    stored = with_office(lambda office: office.shelf())
    return Shelf([*stored.books, *map(stored.library.add, texts)], stored.library)
