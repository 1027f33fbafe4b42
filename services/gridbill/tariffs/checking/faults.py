"""What the checks yield: the path of a key, and what is wrong there."""

import difflib
import re
from collections.abc import Collection, Iterator

from gridbill.tariffs.locating import KeyPath

Faults = Iterator[tuple[KeyPath, str]]

_CODE = re.compile(r"[a-z0-9]+(?:[.-][a-z0-9]+)*")
_LONGEST_CODE = 64


def hint(wrong: str, known: Collection[str]) -> str:
    """Suggest the nearest known name, or list them."""
    by_lower = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(wrong.lower(), by_lower, n=1):
        return f"did you mean {by_lower[nearest[0]]}?"
    return f"use one of {', '.join(sorted(known))}" if known else "none is declared"


def unknown(path: KeyPath, what: str, name: str | None, known: Collection[str]) -> Faults:
    """Report a reference to something that does not exist."""
    if name is not None and name not in known:
        yield path, f"there is no {what} {name!r}; {hint(name, known)}"


def outside(path: KeyPath, value: int | None, least: int, most: int) -> Faults:
    """Report a whole number outside its range."""
    if value is not None and not least <= value <= most:
        yield path, f"{path[-1]} is {value}, but must be from {least} to {most}"


def misspelt_code(path: KeyPath, what: str, code: str) -> Faults:
    """Report a name that could not be part of an id."""
    if not _CODE.fullmatch(code) or len(code) > _LONGEST_CODE:
        yield path, f"{code!r} cannot be {what}: use up to {_LONGEST_CODE} small letters and digits, joined by - or ."
