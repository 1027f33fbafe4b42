"""Turning a book's text into a `Book`."""

import tomllib

import msgspec

from gridbill.errors import BadInput
from gridbill.tariffs.model import Book


def parse_book(text: str, *, name: str = "the book") -> Book:
    """Read a book that has already passed `check`, as every shipped or published one has."""
    try:
        return msgspec.convert(tomllib.loads(text), Book, str_keys=True)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise BadInput(f"{name}: {error}") from None
