"""What a row says about the quality of its read."""

import re

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.headings import words
from gridbill.files.notes import quoted

ACTUAL, UNKNOWN, ESTIMATE, PADDED, NO_READ = range(5)
"""PADDED is PNPSCADA's `Calc`: an estimate, or padding for a gap where it is zero."""

_STATUSES = (
    (re.compile(r"|0+|ok|a|act|actual|valid|good|normal|measured|real|read|v|validated|werklik"), ACTUAL),
    (re.compile(r"(.* )?calc(ulated)?( .*)?"), PADDED),
    (re.compile(r"e|s|(.* )?(est|estimated?|substituted?|interpolated|geskat)( .*)?"), ESTIMATE),
    (re.compile(r"(.* )?(missing|invalid|bad|error|null|no data|no read|gap|failed)( .*)?"), NO_READ),
)


def parse_status(text: str) -> int:
    """Read a status or quality flag."""
    plain = words(text)
    return next((status for pattern, status in _STATUSES if pattern.fullmatch(plain)), UNKNOWN)


def parse_estimated(text: str) -> int:
    """Read a cell of the column `estimated`."""
    plain = words(text)
    if plain in ("1", "true", "t", "yes", "y", "ja", "x") or parse_status(text) == ESTIMATE:
        return ESTIMATE
    if plain in ("false", "f", "no", "n", "nee") or parse_status(text) == ACTUAL:
        return ACTUAL
    raise BadInput(f"{quoted(text)} does not say whether the read is estimated; write yes or no")


def parse_revision(text: str, default: int) -> int:
    """Read a cell of the column `revision`."""
    if not (text := text.strip()):
        return default
    if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) > limits.REVISION:
        raise BadInput(f"the revision {quoted(text)} is not a whole number from 0 to {limits.REVISION}")
    return int(text)
