"""The `value` of a reported event: an optional head, then any `name=value` pairs, as in `meter-test cost=450`."""

import re

from gridbill.errors import BadInput

_PAIR = re.compile(r"(?:^|[\s;,])\s*([A-Za-z][A-Za-z0-9_]*)\s*=")


def split_value(text: str) -> tuple[str, dict[str, str]]:
    """Return the head and the pairs. Spaces, semicolons or commas may stand between them."""
    head, *rest = (piece.strip(" \t;,") for piece in _PAIR.split(text))
    names = [name.lower() for name in rest[::2]]
    if len(set(names)) < len(names):
        raise BadInput(f"{text!r} gives one name twice")
    return head, dict(zip(names, rest[1::2], strict=True))
