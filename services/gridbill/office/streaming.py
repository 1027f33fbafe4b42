"""Reads that arrive as messages: accepting them, waiting for them, and dealing with those that could not be used."""

import asyncio
import datetime as dt
import json
import re
from collections.abc import Sequence
from functools import partial

from gridbill.dates import LAST_DATE, date_of
from gridbill.errors import BadInput, NotFound, Unavailable
from gridbill.ingest import letters
from gridbill.ingest.letters import Letter
from gridbill.ingest.messages import count_reads, far_future, horizon, message_of, parse, split
from gridbill.office.office import Office
from gridbill.runtime import inboxes
from gridbill.runtime.jetstream import api
from gridbill.runtime.log import Message, Record
from gridbill.runtime.retrying import patiently
from gridbill_contracts import messages, subjects
from gridbill_contracts.messages import Accepted, DeadLetter, Rejected
from gridbill_contracts.reads import Reading, Series

_LISTED_BODY_BYTES = 1000
_REASONS_SHOWN = 20


class InboxFull(Unavailable):
    """Ingest has fallen behind. Sending the same reads again later is safe."""

    def __init__(self) -> None:
        super().__init__("too many reads are waiting to be gathered; send these again in a few seconds")


async def accept_reads(office: Office, body: bytes) -> Accepted:
    """Take a message, or an array of them, and return once the usable ones are on disk.

    The others become dead letters, of which the first hundred are reported. Raises `BadInput` where none is usable,
    and `InboxFull` where the sender should try again later.
    """
    source, last_day = f"HTTP from {office.sender}", horizon()
    good, reads, bad = await asyncio.to_thread(_vet, body, source, last_day)
    await letters.post(office.log, letters.bundled(list(bad.values())))
    if bad and not good:
        raise BadInput(_reasons(bad))
    await _deliver(office, good, last_day)
    reported = list(bad.items())[: letters.LETTERS_A_BODY]
    return Accepted(len(good), reads, [Rejected(place, letter.reason, letter.id) for place, letter in reported])


async def await_gathered(office: Office) -> None:
    """Return once every message that has been acknowledged, by any transport, is in the log or is a dead letter."""
    if await inbox_backlog(office):
        await office.ask("ingest", 0, "gathered", None, bool)


async def inbox_backlog(office: Office) -> int:
    """Return how many messages are waiting to be gathered."""
    surveyed, mark = await asyncio.gather(inboxes.survey(office.log), inboxes.last_mark(office.log))
    return sum(mark.waiting(inbox) for inbox in surveyed)


async def hold_far_future(office: Office, name: str, series: Sequence[Series], readings: Sequence[Reading]) -> None:
    """Keep a file's reads that are dated far ahead as dead letters, from where they can be accepted."""
    held = [Letter(f"file {name}", far_future(date_of(one.start)), message_of(one)) for one in series]
    held += [Letter(f"file {name}", far_future(one.date), message_of(one)) for one in readings]
    await letters.post(office.log, letters.bundled(held))


async def dead_letters(office: Office, *, after: int = 0, limit: int = 100) -> list[DeadLetter]:
    """Return a page of dead letters, oldest first. The next page is `after` the last one's `sequence`."""
    log, page = letters.dead_log(office.log), list[DeadLetter]()
    while len(page) < limit and (records := await log.read(subjects.dead_letter("*"), after=after)):
        page += [letters.opened(record, body_bytes=_LISTED_BODY_BYTES) for record in records]
        after = records[-1].sequence
    return page[:limit]


async def dead_letter(office: Office, letter_id: str) -> DeadLetter:
    """Return one dead letter with the whole of its body."""
    return letters.opened(await _stored(office, letter_id))


async def dead_letter_count(office: Office) -> int:
    """Return how many dead letters there are."""
    asking = partial(api, office.log.client, f"STREAM.INFO.{subjects.DEAD_STREAM}")
    return int((await patiently(asking, office.log.patience_seconds))["state"]["messages"])


async def resend(office: Office, letter_id: str, body: bytes | None = None, *, accept_future: bool = False) -> Accepted:
    """Send a dead letter again, or a mended `body` in its place, and drop the letter.

    Where any of it is still unusable, `BadInput` says why and nothing changes. The body's word for its meter is taken,
    whatever subject it first came on.
    """
    record = await _stored(office, letter_id)
    last_day = LAST_DATE if accept_future else horizon()
    good, reads, bad = await asyncio.to_thread(_vet, record.body if body is None else body, "", last_day)
    if bad:
        raise BadInput(_reasons(bad))
    await _deliver(office, good, last_day)
    await _drop(office, record)
    return Accepted(len(good), reads, [])


async def discard(office: Office, letter_id: str) -> None:
    """Drop a dead letter for good."""
    await _drop(office, await _stored(office, letter_id))


def _vet(body: bytes, source: str, last_day: dt.date) -> tuple[list[bytes], int, dict[int, Letter]]:
    """Return the usable messages, how many reads they hold, and a letter for each other by its place."""
    try:
        if len(body) > messages.REQUEST_BYTES:
            raise BadInput(f"the body is larger than the limit of {messages.REQUEST_BYTES >> 20} MiB")
        parts = split(body)
    except BadInput as error:
        return [], 0, {0: Letter(source, str(error), body)}
    good, reads, bad = [], 0, {}
    for place, part in enumerate(parts):
        try:
            reads += count_reads(parse(part, last_day=last_day))
            good.append(part)
        except BadInput as error:
            bad[place] = Letter(source, str(error), part)
    return good, reads, bad


def _reasons(bad: dict[int, Letter]) -> str:
    if list(bad) == [0]:
        return bad[0].reason
    lines = [f"message {place}: {letter.reason}" for place, letter in list(bad.items())[:_REASONS_SHOWN]]
    return "\n".join(lines + [f"and {len(bad) - len(lines):,} more"] * (len(bad) > len(lines)))


async def _deliver(office: Office, good: Sequence[bytes], last_day: dt.date) -> None:
    headers = {inboxes.SENDER: json.dumps(office.sender), inboxes.LAST_DAY: last_day.isoformat()}
    for _, array in letters.arrays(good):
        try:
            await office.log.append(Message(subjects.VETTED, array, headers))
        except Unavailable as error:
            if any(words in str(error).lower() for words in ("maximum bytes", "too many requests")):
                raise InboxFull from None
            raise


async def _stored(office: Office, letter_id: str) -> Record:
    if re.fullmatch(r"[0-9a-f]{16}", letter_id) and (
        record := await letters.dead_log(office.log).last(subjects.dead_letter(letter_id))
    ):
        return record
    raise NotFound(f"there is no dead letter {letter_id}")


async def _drop(office: Office, record: Record) -> None:
    # A purge, unlike a delete, does not mind that someone else has just dropped the letter.
    wanted = {"filter": record.subject, "seq": record.sequence + 1}
    await api(office.log.client, f"STREAM.PURGE.{subjects.DEAD_STREAM}", wanted)
