"""Whether a figure can be read, and agrees with what the publication prints beside it."""

import re
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal

from gridbill.tariffs.checking.faults import Faults, unknown
from gridbill.tariffs.checking.formulas import Scope
from gridbill.tariffs.figures import Rate, parse_rate
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Printed

_DIGITS = r"\d(?: ?\d){0,11}(?:\.\d{1,9})?"
_BESIDE = re.compile(rf"(?P<figure>{_DIGITS})(?: *(?P<unit>[Rc%].*))?")
_INCREASE = re.compile(r"(?P<figure>[+-]?\d{1,4}(?:\.\d{1,9})?) *%")
_TOO_LONG = re.compile(r"(?:\d *){13}|\.\d{10}")


def unreadable(path: KeyPath, text: str | None, parse: Callable[[str], object]) -> Faults:
    """Report a figure that its parser refuses."""
    if text is None:
        return
    if _TOO_LONG.search(text):
        yield path, f"{text!r} has too many digits: at most 12 before the point and 9 after it"
        return
    try:
        parse(text)
    except ValueError as error:
        marked = re.search(r"\d[^\d. ]\d|[^\S ]", text)
        yield path, f"{error}; use a decimal point, and only plain spaces" if marked else str(error)


def rate_faults(path: KeyPath, text: str, scope: Scope) -> Faults:
    """Report a price that cannot be read, or that names something other than a number."""
    if faults := list(unreadable(path, text, parse_rate)):
        yield from faults
    elif isinstance(name := parse_rate(text).figure, str):
        yield from unknown(path, "number term", name, [key for key, term in scope.items() if term.type == "number"])


def disagreements(path: KeyPath, row: Printed, rate: Rate | None, *, vat_rate: Decimal) -> Faults:
    """Compare the figure at `path` with its row's `with_vat`, and with its `previous` and `increase`."""
    beside: dict[str, Decimal] = {}
    for key, pattern in (("with_vat", _BESIDE), ("previous", _BESIDE), ("increase", _INCREASE)):
        if (text := getattr(row, key)) is None:
            continue
        if not (found := pattern.fullmatch(text.strip())):
            example = '"1.88%"' if key == "increase" else '"377.14", in the unit of its price'
            yield (*path[:-1], key), f"{key} is {text!r}, but must be a figure such as {example}"
        elif rate and found.groupdict().get("unit") not in (None, rate.money, f"{rate.money}/{rate.per}"):
            yield (*path[:-1], key), f"{key} is {text!r}, but must be in the unit of its price"
        else:
            beside[key] = Decimal(found["figure"].replace(" ", ""))
    if rate is None or isinstance(rate.figure, str):
        return
    if "with_vat" in beside:
        yield from _against_vat(path, rate.figure, beside["with_vat"], vat_rate)
    if "previous" in beside and "increase" in beside:
        yield from _against_increase(path, rate.figure, beside["previous"], beside["increase"])


def _against_vat(path: KeyPath, figure: Decimal, with_vat: Decimal, vat_rate: Decimal) -> Faults:
    expected = (figure * (1 + vat_rate)).quantize(with_vat, ROUND_HALF_UP)
    if abs(expected - with_vat) > _last_place(with_vat):
        yield path, f"{figure} with VAT at {vat_rate:.0%} is {expected}, but with_vat is {with_vat}"


def _against_increase(path: KeyPath, figure: Decimal, previous: Decimal, percent: Decimal) -> Faults:
    """All three figures were rounded for printing, so each may be out by half its last place."""
    least, most = (
        (previous + half * _last_place(previous)) * (1 + (percent + half * _last_place(percent)) / 100)
        + half * _last_place(figure)
        for half in (Decimal("-0.5"), Decimal("0.5"))
    )
    if not least <= figure <= most:
        expected = (previous * (1 + percent / 100)).quantize(figure, ROUND_HALF_UP)
        yield path, f"{figure} disagrees with the printed increase: {previous} raised by {percent}% is {expected}"


def _last_place(figure: Decimal) -> Decimal:
    return Decimal(1).scaleb(int(figure.as_tuple().exponent))
