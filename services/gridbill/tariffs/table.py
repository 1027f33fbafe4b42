"""The base of every table in a book."""

from msgspec import Struct


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table in which an unknown key is an error, so that a misspelling cannot drop a charge."""
