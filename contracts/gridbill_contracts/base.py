"""The two kinds of struct that everything on the wire is made of."""

from msgspec import Struct


class Value(Struct, frozen=True, omit_defaults=True, gc=False):
    """An immutable part of an event."""


class Event(Struct, frozen=True, omit_defaults=True, gc=False, tag_field="event_type", tag=True):
    """Something that happened. Its class name is its `event_type` on the wire."""
