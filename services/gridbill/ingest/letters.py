"""Dead letters: messages that could not be used, kept with the reason until someone deals with them."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from gridbill.runtime.log import ATOMIC_MESSAGES, Log, Message, Record
from gridbill.runtime.retrying import patiently
from gridbill_contracts import messages, subjects
from gridbill_contracts.messages import DeadLetter

LETTERS_A_BODY = 100

_ABOUT = "Gridbill-Letter"
_TEXT_CHARACTERS = 500


class Letter(NamedTuple):
    """A message on its way to the dead letters."""

    source: str
    reason: str
    body: bytes

    @property
    def id(self) -> str:
        """The same message from the same source is one letter, however often it comes."""
        return hashlib.sha256(f"{self.source!a}\n".encode() + self.body).hexdigest()[:16]


def bundled(letters: Sequence[Letter]) -> list[Letter]:
    """Put all but the first hundred letters from one array into arrays, so that one sender cannot bury the rest."""
    kept, rest = list(letters[:LETTERS_A_BODY]), letters[LETTERS_A_BODY:]
    for first, array in arrays([letter.body for letter in rest]):
        kept.append(Letter(rest[first].source, f"several messages; the first: {rest[first].reason}", array))
    return kept


def arrays(bodies: Sequence[bytes]) -> Iterable[tuple[int, bytes]]:
    """Yield JSON arrays of some messages that each fit a NATS message, with the place of each array's first."""
    first = size = 0
    for place, body in enumerate([*bodies, None]):
        if place > first and (body is None or size + len(body) > messages.MESSAGE_BYTES // 8):
            yield first, b"[%b]" % b",".join(bodies[first:place])
            first, size = place, 0
        size += len(body or b"") + 1


def dead_log(log: Log) -> Log:
    """Return the same connection's view of the dead letters."""
    return Log(log.client, patience_seconds=log.patience_seconds, stream=subjects.DEAD_STREAM)


async def post(log: Log, letters: Iterable[Letter]) -> None:
    """Store letters. Doing so again only renews them."""
    now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    unique = [
        Message(
            subjects.dead_letter(letter_id),
            letter.body[: messages.MESSAGE_BYTES + 2],
            {_ABOUT: json.dumps([now, *(text[:_TEXT_CHARACTERS] for text in letter[:2]), len(letter.body)])},
        )
        for letter_id, letter in {letter.id: letter for letter in letters}.items()
    ]
    for first in range(0, len(unique), ATOMIC_MESSAGES):
        await patiently(partial(log.append, *unique[first : first + ATOMIC_MESSAGES]), log.patience_seconds)


def opened(record: Record, *, body_bytes: int | None = None) -> DeadLetter:
    """Return a stored letter, with all of its body or only the beginning."""
    received_at, source, reason, size = json.loads(record.headers[_ABOUT])
    return DeadLetter(
        id=record.subject.rpartition(".")[2],
        sequence=record.sequence,
        received_at=dt.datetime.fromisoformat(received_at),
        source=source.encode(errors="replace").decode(),
        reason=reason,
        size=size,
        body=record.body[:body_bytes].decode(errors="replace"),
    )
