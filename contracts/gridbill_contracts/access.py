"""Who may use the API and the console. These are in the log so that a backup carries them."""

from typing import Literal

from gridbill_contracts.base import Event

Role = Literal["meter", "viewer", "clerk", "administrator"]


class TokenCreated(Event, frozen=True):
    """A token works from now on. Only its SHA-256 digest is kept."""

    name: str
    role: Role
    digest: str


class TokenRevoked(Event, frozen=True):
    """The token of this name no longer works."""

    name: str
