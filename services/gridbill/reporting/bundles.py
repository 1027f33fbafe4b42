"""Documents and receipts, kept whole so that a lookup gives back the very digits that were issued.

Neighbours in a run differ in little but their figures, so a bundle of them compresses to a small part of its size.
"""

import base64
from collections.abc import Sequence

import msgspec
import zstandard

BUNDLE_SIZE = 32

_slots = msgspec.json.Decoder(list[msgspec.Raw])


def pack(items: Sequence[object]) -> bytes:
    """Return a bundle's body, which reaches DuckDB in base 64 as all bytes in JSON do."""
    return zstandard.compress(msgspec.json.encode(items), 1)


def unpack(body: str) -> list[msgspec.Raw]:
    """Return the JSON in each slot of a stored bundle."""
    return _slots.decode(zstandard.decompress(base64.b64decode(body)))
