"""Mistakes in the terms that a book declares, and in the values that it gives them."""

import keyword
import re

from gridbill.errors import BadInput
from gridbill.tariffs.checking.faults import Faults
from gridbill.tariffs.formula import formula
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book
from gridbill.tariffs.plans import CONDITION_MEASURES, MEASURES
from gridbill.tariffs.terms import STANDARD_TERMS, normalise

_NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")
_ACCOUNT_COLUMNS = frozenset({"account", "name", "address", "tariff", "meter", "start"})


def name_faults(path: KeyPath, name: str) -> Faults:
    """Report a name that a formula could not use."""
    if not _NAME.fullmatch(name):
        yield path, f"{name!r} cannot be used in a formula: use small letters, digits and _, starting with a letter"
    elif keyword.iskeyword(name) or not formula(name).names:
        yield path, f"{name} already means something in a formula; choose another name"


def term_faults(name: str, book: Book) -> Faults:
    """Check one entry of `[terms]`."""
    path, term = ("terms", name), book.terms[name]
    yield from name_faults(path, name)
    if name in MEASURES | CONDITION_MEASURES | _ACCOUNT_COLUMNS | {"price"}:
        yield path, f"{name} is a measure or a column of the accounts file; choose another name"
    if (term.type == "choice") != bool(term.choices):
        yield path, 'a term has choices if, and only if, its type is "choice"'
    if len({choice.strip().lower() for choice in term.choices if choice.strip()}) < len(term.choices):
        yield (*path, "choices"), "each choice must be a different word, whatever its capitals"
    if standard := STANDARD_TERMS.get(name):
        narrowed = (standard.type, term.type) == ("text", "choice")
        if not narrowed and (term.type != standard.type or set(term.choices) != set(standard.choices)):
            yield path, f"every book knows {name} as a {standard.type}, which cannot be changed"
        elif standard.default is not None and term.default is None and term.type != "flag":
            yield path, f'{name} needs a default, such as "{standard.default}"'
    if term.default is not None:
        yield from value_faults((*path, "default"), name, term.default, book)


def value_faults(path: KeyPath, name: str, text: str, book: Book) -> Faults:
    """Report a default that an account could not be given."""
    try:
        plain = normalise(name, text, STANDARD_TERMS | book.terms)
    except BadInput as error:
        yield path, str(error)
    else:
        if name == "metering" and plain != text:
            yield path, f'write metering as "{plain}"'
