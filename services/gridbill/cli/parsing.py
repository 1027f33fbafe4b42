"""What the commands' arguments have in common."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter, Token

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.errors import BadInput


def new_app() -> App:
    """Return the app that a command module registers its commands on, under their full names."""
    return App(
        name="gridbill",
        version_flags=(),
        help_format="plaintext",
        result_action="return_value",
        default_parameter=Parameter(negative=()),
    )


def invoke(app: App, arguments: list[str]) -> None:
    """Run a command, treating a mistake in its arguments as bad input."""
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        raise BadInput(f"{error}\nSee gridbill {arguments[0]} --help.") from None


def _date(_: type, tokens: Sequence[Token]) -> dt.date:
    try:
        date = dt.date.fromisoformat(tokens[0].value)
    except ValueError:
        raise ValueError(f"{tokens[0].value!r} is not a date such as 2025-07-01") from None
    if not FIRST_DATE <= date <= LAST_DATE:
        raise ValueError(f"{date} is not between {FIRST_DATE} and {LAST_DATE}")
    return date


Date = Annotated[dt.date, Parameter(converter=_date)]
Json = Annotated[bool, Parameter(name="--json", help="Print one JSON value.")]
Sets = Annotated[tuple[str, ...], Parameter(name="--set", help="A term, as TERM=VALUE. May be repeated.")]


def pairs(settings: Sequence[str]) -> Mapping[str, str]:
    """Read the values of `--set`."""
    terms: dict[str, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise BadInput(f"--set {setting} has no value; write TERM=VALUE, as in --set nmd_kva=560")
        if terms.setdefault(name.strip().lower(), value) != value:
            raise BadInput(f"--set gives {name} two values")
    return terms
