"""Drafting next year's book from this year's, keeping its comments and layout."""

import datetime as dt
import json
import re
import tomllib
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

from gridbill.dates import add_months
from gridbill.errors import BadInput
from gridbill.tariffs.checking import checked_book
from gridbill.tariffs.locating import KeyPath, Locator, Span
from gridbill.tariffs.shelf import NoBook, Shelf

_PRICE = re.compile(r"\s*(?P<figure>\d(?: *\d)*(?:\.\d+)?)(?P<unit> *[Rc](?:/\S.*)?\s*)")
_PERCENT = re.compile(r"[+-]?\d{1,3}(?:\.\d{1,6})?")
_PROSE = frozenset({"name", "source", "description", "says", "note", "notes", "missing"})
# These were copied from the old publication to check the old prices. Worked out afresh, they would check nothing.
_PRINTED_BESIDE = frozenset({"with_vat", "previous", "increase"})


def parse_percent(text: str) -> Decimal:
    """Read a rise such as `6.84` or `6,84%`. A cut is negative."""
    plain = text.strip().removesuffix("%").strip().replace(",", ".")
    if not _PERCENT.fullmatch(plain) or Decimal(plain) <= -100:
        raise BadInput(f"the rise is {text!r}, but must be a percentage above -100 and below 1000, such as 6.84")
    return Decimal(plain)


def next_book(shelf: Shelf, utility: str, *, percent: Decimal, start: dt.date) -> str:
    """Escalate the book in force on `start`, or else the utility's latest."""
    try:
        published = shelf.published_on(utility, start)
    except NoBook:
        published = shelf.nearest(utility)
    return escalate(shelf.library.texts[published.digest], percent=percent, start=start)


def escalate(text: str, *, percent: Decimal, start: dt.date) -> str:
    """Return a book for the year from `start`, with every price raised. Percentages stay as they are."""
    document, spans, end = tomllib.loads(text), Locator(text).spans, add_months(start, 12)
    publication = f"{document['publication']}, escalated by {percent}% from {start}"
    edits: dict[KeyPath, str | None] = {("start",): str(start), ("end",): str(end)}
    edits["publication",] = _quoted(publication)
    for path, value in _strings((), document):
        if path[0] == "calendars" and path[2] == "dates":
            edits |= {} if start <= dt.date.fromisoformat(str(path[3])) < end else {path: None}
        elif path[-1] in _PRINTED_BESIDE and path[-2] not in ("figures", "defaults"):
            edits[path] = None
        elif _may_be_price(path) and (price := _PRICE.fullmatch(value)):
            edits[path] = _quoted(_raised(price["figure"], percent) + price["unit"])
    for path in sorted(edits, key=spans.__getitem__, reverse=True):
        span, written = spans[path], edits[path]
        text = _without(text, span) if written is None else text[: span.value] + written + text[span.end :]
    checked_book(text, "the escalated book")
    return text


def _strings(path: KeyPath, value: object) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _strings((*path, key), item)


def _may_be_price(path: KeyPath) -> bool:
    if path[0] in ("credit", "prepaid"):
        return not _PROSE.intersection(path)
    return len(path) > 2 and (path[-2] == "figures" or (path[-1] in ("rate", "price") and path[-2] != "defaults"))


def _raised(figure: str, percent: Decimal) -> str:
    old = Decimal(figure.replace(" ", ""))
    new = (old * (100 + percent) / 100).quantize(old, ROUND_HALF_UP)
    return f"{new:,f}".replace(",", " " if " " in figure else "")


def _quoted(text: str) -> str:
    # JSON's escapes are all TOML's too, and TOML also wants DEL escaped.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _without(text: str, span: Span) -> str:
    """Take a key out: with one comma from an inline table, or else with its whole line."""
    before, after = text[: span.start].rstrip(" \t"), text[span.end :]
    if before.endswith(","):
        return before[:-1] + after
    if before.endswith("{"):
        return text[: span.start] + after.lstrip(", \t")
    return before + after.partition("\n")[2]
