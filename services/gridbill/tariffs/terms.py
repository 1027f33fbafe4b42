"""The terms of a supply: the ones that every book knows, and how any term's text is read."""

import difflib
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from gridbill.errors import BadInput, Unbillable
from gridbill.tariffs.model import Term

STANDARD_TERMS = {
    "voltage": Term("number", "supply voltage in volts", "11kV"),
    "nmd_kva": Term("number", "notified maximum demand", "560"),
    "declared_kva": Term("number", "declared maximum demand", "850"),
    "breaker_amps": Term("number", "circuit-breaker rating for each phase", "60"),
    "phases": Term("number", "number of phases", "3", default="1"),
    "inverter_kva": Term("number", "size of the inverter", "5"),
    "metering": Term("choice", "how the supply is paid for", "prepaid", "credit", ("credit", "prepaid")),
    "multiplier": Term("number", "what the meter's reads are multiplied by", "40", default="1"),
    "dials": Term("number", "number of whole digits on the register", "5"),
    "substation": Term("flag", "supplied directly from a substation", "yes", default="no"),
    "supply_points": Term("number", "points of supply that each pay the monthly charges", "2", default="1"),
    "vat_number": Term("text", "the customer's VAT number", "4000000000"),
    "customer_class": Term("text", "the class of customer that fees and deposits go by", "residential"),
}

_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "on"), "yes") | dict.fromkeys(("no", "n", "false", "0", "off"), "no")
_NUMBER = re.compile(r"(\d{1,12}(?:\.\d{1,9})?)(kva|kv|v|a)?")
_UNITS = {"voltage": ("kv", "v"), "breaker_amps": ("a",)}
_RANGES = {"phases": (1, 3), "dials": (1, 12), "supply_points": (1, 100_000)}
_POSITIVE = ("voltage", "nmd_kva", "multiplier", "breaker_amps")


def normalise(name: str, text: str, known: Mapping[str, Term]) -> str:
    """Return a term's value in the one form that the log keeps: `11kV` becomes `11000`, and `TRUE` becomes `yes`."""
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else f"the terms are {', '.join(sorted(known))}"
        raise BadInput(f"there is no term {name!r}; {hint}")
    term, text = known[name], text.strip()
    if term.type == "text":
        return text
    if term.type == "number":
        return _number(name, text, term)
    allowed = _FLAGS if term.type == "flag" else {choice.lower(): choice for choice in term.choices}
    if text.lower() not in allowed:
        raise BadInput(f"{name} is {text!r}, but must be {' or '.join(dict.fromkeys(allowed.values()))}")
    return allowed[text.lower()]


def _number(name: str, text: str, term: Term) -> str:
    plain = "".join(text.lower().split())
    if "rand" in re.findall(r"[a-z]+", term.description):
        plain = re.sub(r"(?<=\d),(?=(\d{3},)*\d{3}\.)", "", plain.removeprefix("r"))
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}\D*", plain):
        raise BadInput(f"{name} is {text!r}, where the comma could mark thousands or decimals; use a point or nothing")
    found = _NUMBER.fullmatch(plain.replace(",", "."))
    if not found or (found[2] and found[2] not in (("kva",) if name.endswith("_kva") else _UNITS.get(name, ()))):
        raise BadInput(f"{name} is {text!r}, but must be a number, such as {term.example or 1}")
    value = Decimal(found[1]) * (1000 if found[2] == "kv" else 1)
    if name in _POSITIVE and not value:
        raise BadInput(f"{name} must be more than zero")
    if name == "voltage" and value < 100:
        raise BadInput(f"voltage is in volts, and {text} is too low; for kilovolts write {found[1]}kV")
    if name in _RANGES and (value % 1 or not _RANGES[name][0] <= value <= _RANGES[name][1]):
        raise BadInput(f"{name} must be a whole number from {_RANGES[name][0]} to {_RANGES[name][1]}")
    return f"{value.normalize():f}"


def typed(terms: Mapping[str, str], known: Mapping[str, Term]) -> dict[str, Decimal | bool | str]:
    """Return the given terms as a formula sees them. Terms that this book does not know are left out."""
    values: dict[str, Decimal | bool | str] = {}
    for name, text in terms.items():
        if term := known.get(name):
            try:
                plain = normalise(name, text, known)
            except BadInput as error:
                raise Unbillable(str(error)) from None
            values[name] = Decimal(plain) if term.type == "number" else plain == "yes" if term.type == "flag" else plain
    return values


def defaults(known: Mapping[str, Term]) -> dict[str, str]:
    """Return the value of each term that has one until it is given. A flag is off."""
    stated = {name: term.default for name, term in known.items() if term.default is not None}
    return {name: "no" for name, term in known.items() if term.type == "flag"} | stated


def missing_term(name: str, known: Mapping[str, Term], *, needed_by: str, others: Sequence[str] = ()) -> Unbillable:
    """Return the error that names a missing term, and any `others`, with an example of each."""
    return Unbillable(f"{needed_by} needs {'; and '.join(_wanted(one, known) for one in (name, *others))}")


def _wanted(name: str, known: Mapping[str, Term]) -> str:
    if not (term := known.get(name)):
        return f"{name}, which is not known here"
    return f"the term {name} ({term.description}), for example {name}={term.example or next(iter(term.choices), '1')}"
