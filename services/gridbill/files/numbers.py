"""Numbers as people write them: 1234.5, 1 234,5, 1,234.5 and R 1 234,50."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gridbill.errors import BadInput
from gridbill.files.notes import quoted
from gridbill.files.options import DecimalMark

_SPELLINGS = {
    **str.maketrans("\u00a0\u202f\u2009'’−–", "     --"),
    **{ord(mark) + 0xFEE0: ord(mark) for mark in "0123456789.,-"},  # Their full-width forms.
}
_PLAIN = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,60})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WRITTEN = re.compile(
    r"(?P<sign>[+-]?)"
    r"(?P<whole>[1-9][0-9]{0,2}(?P<group>[ .,])[0-9]{3}(?:(?P=group)[0-9]{3}){0,9}(?![eE])|[0-9]{0,30})"
    r"(?:(?P<mark>[.,])(?P<fraction>[0-9]{0,60}))?(?P<exponent>[eE][+-]?[0-9]{1,3})?"
)
_RAND = re.compile(r"([+-]?)\s*(?:ZAR|R)?\s*(.*?)\s*(?:ZAR|R)?", re.IGNORECASE | re.DOTALL)
_PLAIN_RAND = re.compile(r"[1-9][0-9]{0,8}\.[0-9]{2}")
_LARGEST_RAND = Decimal(10**12)
_CENT = Decimal("0.01")


def parse_number(text: str, mark: DecimalMark | None) -> Decimal | None:
    """Return a number exactly, or None for text that is not one.

    Only 1,234 and 1.234 need the file's decimal mark. Without it the first is an error and the second has decimals.
    """
    text = text.strip()
    if mark != "," and _PLAIN.fullmatch(text):
        return Decimal(text)
    text = _signed(text.translate(_SPELLINGS))
    if either := _EITHER_WAY.fullmatch(text):
        if mark is None and either[1] == ",":
            raise BadInput(f"the comma in {quoted(text)} may mark decimals or thousands; say which with --decimal-mark")
        return Decimal(text.replace(either[1], "." if either[1] == (mark or ".") else ""))
    found = _WRITTEN.fullmatch(text)
    if not found or not (found["whole"] or found["fraction"]) or (found["mark"] and found["mark"] == found["group"]):
        return None
    whole = found["whole"].replace(found["group"] or " ", "")
    return Decimal(f"{found['sign']}{whole or 0}.{found['fraction'] or ''}{found['exponent'] or ''}")


def _signed(text: str) -> str:
    """Rewrite the accountant's (5) and the ledger's 5- as -5."""
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def unmistakable(text: str) -> str:
    """Write 1.234 as 1.2340, which has decimals whatever the file's decimal mark."""
    return f"{text}0" if _EITHER_WAY.fullmatch(text) else text


def is_number(text: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    return parse_number(text, ".") is not None


def find_decimal_mark(cells: Iterable[str], *, commas_likely: bool) -> DecimalMark | None:
    """Return the decimal mark that some cells show, or None if they show neither or both.

    With `commas_likely`, figures that all look like 1,234 have decimals.
    """
    shown, unclear, groups = set(), set(), set()
    for cell in set(cells):
        text = cell.strip().translate(_SPELLINGS)
        if either := _EITHER_WAY.fullmatch(text):
            unclear.add(either[1])
        elif found := _WRITTEN.fullmatch(text):
            groups.add(found["group"])
            shown.add(found["mark"] or {",": ".", ".": ","}.get(found["group"]))
    shown.discard(None)
    if shown == {"."}:
        return "."
    commas = shown == {","} or (not shown and commas_likely and unclear == {","})
    return "," if commas and ("." not in unclear or "." in groups) else None


def _without_currency(text: str) -> str:
    """Return an amount without its R or ZAR."""
    found = _RAND.fullmatch(text.strip()) if len(text) < 200 else None
    return found[1] + found[2] if found else text


def parse_rand(text: str, mark: DecimalMark | None = None) -> Decimal:
    """Return an amount of more than zero, with two places."""
    if _PLAIN_RAND.fullmatch(text):
        return Decimal(text)
    figure = _without_currency(text)
    if (either := _EITHER_WAY.fullmatch(figure.translate(_SPELLINGS))) and mark in (None, either[1]):
        raise BadInput(f"{quoted(text)} has more than two decimals, or thousands without cents; write it as 1234.00")
    amount = None if "e" in figure.lower() else parse_number(figure, mark)
    if amount is None:
        raise BadInput(f"{quoted(text)} is not an amount such as 1234.50 or R 1 234,50")
    if not 0 < amount < _LARGEST_RAND:
        raise BadInput(f"the amount {quoted(text)} is {'too large' if amount > 0 else 'not more than zero'}")
    if amount != amount.quantize(_CENT):
        raise BadInput(f"the amount {quoted(text)} has more than two decimals")
    return amount.quantize(_CENT)
