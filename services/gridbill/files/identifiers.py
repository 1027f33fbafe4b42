"""Account numbers, meter numbers and references, which are text even when they look like numbers."""

import re

from gridbill.errors import BadInput
from gridbill.files.limits import IDENTIFIER_CHARACTERS
from gridbill.files.notes import quoted

_ORDINARY = re.compile(rf"[0-9A-Za-z/_ -]{{0,{IDENTIFIER_CHARACTERS}}}")
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]{2}")


def parse_identifier(text: str, what: str) -> str:
    """Return a cell without its padding, and without the ="007" that keeps a spreadsheet off leading zeros."""
    text = text.strip()
    if _ORDINARY.fullmatch(text):
        return text
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1].strip()
    text = text.replace("\u00a0", " ")
    if re.fullmatch(r"[0-9]{5,15}\.0", text):
        return text[:-2]  # It passed through a column of floats.
    if len(text) > IDENTIFIER_CHARACTERS:
        raise BadInput(f"the {what} {quoted(text)} is longer than {IDENTIFIER_CHARACTERS} characters")
    if not text.isprintable():
        raise BadInput(f"the {what} {quoted(text)} holds a control character")
    if _ROUNDED_BY_A_SPREADSHEET.fullmatch(text):
        raise BadInput(f"the {what} {quoted(text)} was rounded by a spreadsheet; export that column as text")
    return text
