"""Gathering events into messages of a bounded size."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from gridbill.runtime.log import Message
from gridbill_contracts import envelope
from gridbill_contracts.base import Event

MESSAGE_BYTES = 256 << 10
CONTENTS = "Gridbill-Events"


class Batch:
    """Events on their way into one message."""

    def __init__(self) -> None:
        self.size = 0
        self._encoded: list[bytes] = []
        self._kinds: list[type[Event]] = []

    def add(self, event: Event) -> None:
        """Add an event at the end."""
        self._encoded.append(encoded := envelope.encode_event(event))
        self._kinds.append(type(event))
        self.size += len(encoded)

    def take(self, subject: str, headers: Mapping[str, str], *, sender: str = "") -> Message:
        """Return the message, and start another. Its header counts each kind, so a reader can skip it unopened."""
        counts = ",".join(f"{kind.__name__}={count}" for kind, count in Counter(self._kinds).items())
        body = envelope.wrap(self._encoded, sender=sender, sent_at=dt.datetime.now(dt.UTC) if sender else None)
        self.size, self._encoded, self._kinds = 0, [], []
        return Message(subject, body, {**headers, CONTENTS: counts or "none=0"})


def messages_of(subject: str, events: Iterable[Event], headers: Mapping[str, str], *, sender: str) -> Iterator[Message]:
    """Yield the messages that hold some facts."""
    batch = Batch()
    for event in events:
        batch.add(event)
        if batch.size >= MESSAGE_BYTES:
            yield batch.take(subject, headers, sender=sender)
    if batch.size:
        yield batch.take(subject, headers, sender=sender)


def contents(headers: Mapping[str, str]) -> dict[str, int]:
    """Return how many events of each kind a message holds."""
    pairs = (item.partition("=") for item in headers.get(CONTENTS, "").split(",") if item)
    return {kind: int(count) for kind, _, count in pairs}
