"""Finding every mistake in a tariff book, each with its line."""

import re
import tomllib
from decimal import Decimal

from msgspec import Struct

from gridbill.errors import BadInput
from gridbill.tariffs.checking.book import book_faults
from gridbill.tariffs.checking.shape import shape_faults
from gridbill.tariffs.locating import Locator
from gridbill.tariffs.model import Book
from gridbill.tariffs.reading import parse_book

__all__ = ["Problem", "check_book", "checked_book"]

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_SLIPS = (
    (r"[\u2018\u2019\u201c\u201d]", 'use straight quotes (")'),
    (r"[^\S \t\r]|[\u200b\u2060]", "the line has a no-break or invisible space, so type its spaces again"),
    (r"^\s*```", "take out the ``` lines around the book"),
    (r"^\s*[\w-]+\s*=\s*[^\s\"'\[{]", 'text and figures go in quotes ("327.95 c/kWh"), and a date is 2025-07-01'),
)


class Problem(Struct, frozen=True, order=True):
    """One mistake in a book."""

    file: str
    line: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


def check_book(text: str, name: str) -> list[Problem]:
    """Return a book's mistakes in line order. Its meaning is judged only once its keys and their types are right."""
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError, ArithmeticError) as error:
        return [_syntax_problem(error, text, name)]
    if not document:
        return [Problem(name, 1, "this is empty; `gridbill tariffs escalate` prints a book to start from")]
    faults = list(shape_faults(document)) or list(book_faults(parse_book(text, name=name)))
    if not faults:
        return []
    locator = Locator(text)
    return sorted({Problem(name, locator.line_of(path), cause) for path, cause in faults})


def checked_book(text: str, name: str) -> Book:
    """Return a book that has no mistakes, or raise `BadInput` with one on each line."""
    if problems := check_book(text, name):
        raise BadInput("\n".join(map(str, problems)))
    return parse_book(text, name=name)


def _syntax_problem(error: Exception, text: str, name: str) -> Problem:
    if not (found := _POSITION.search(str(error))):
        return Problem(name, 1, "this is not valid TOML: a value is too long or too deeply nested")
    lines = text.rstrip().split("\n")
    line = min(int(found[1] or len(lines)), len(lines))
    cause = str(error)[: found.start()].replace("Cannot overwrite a value", "this key is given twice")
    advice = next((f"; {words}" for sign, words in _SLIPS if re.search(sign, lines[line - 1])), "")
    return Problem(name, line, f"this is not valid TOML: {cause[0].lower()}{cause[1:]}{advice}")
