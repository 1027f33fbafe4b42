"""Read-only questions to the owner of a partition, with answers of any length."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable
from typing import Any, TypeVar

import msgspec
import nats.errors
from nats.aio.client import Client

from gridbill import errors
from gridbill.errors import GridbillError, Unavailable
from gridbill.runtime.connection import on_one_connection
from gridbill.runtime.log import Log
from gridbill.runtime.retrying import patiently
from gridbill_contracts import subjects
from gridbill_contracts.envelope import AnyEvent

T = TypeVar("T")
logger = logging.getLogger(__name__)

QUESTION = "Gridbill-Question"

_PART = "Gridbill-Part"
_ERROR = "Gridbill-Error"
_PART_BYTES = 512 << 10
_WORKING_SECONDS = 1.0
_SILENCE_SECONDS = 5.0
_KINDS = (errors.NotFound, errors.Unbillable, errors.BadInput, errors.Unavailable, GridbillError)


class Rehearsal(msgspec.Struct):
    """The question `rehearse`: what would these events give? `books` are texts that the log may not hold."""

    events: list[AnyEvent]
    books: tuple[str, ...] = ()


async def ask(log: Log, service: str, partition: int, question: str, about: object, answer: type[T]) -> T:
    """Return a service's answer, or raise the error that it raised. Silence is met by asking again."""
    subject, body = subjects.ask(service, partition), msgspec.json.encode(about)

    async def once() -> bytes:
        try:
            async with on_one_connection(log.client):
                return await _ask(log.client, subject, question, body)
        except nats.errors.Error:
            raise Unavailable(f"the {service} service does not answer; is it running?") from None

    return msgspec.json.decode(await patiently(once, log.patience_seconds), type=answer)


async def _ask(client: Client, subject: str, question: str, body: bytes) -> bytes:
    inbox = client.new_inbox()
    replies = await client.subscribe(inbox, pending_bytes_limit=0)
    try:
        await client.publish(subject, body, reply=inbox, headers={QUESTION: question})
        parts: list[bytes] = []
        while True:
            reply = await replies.next_msg(_SILENCE_SECONDS)
            headers = reply.headers or {}
            if "Status" in headers:
                raise nats.errors.NoRespondersError
            if _ERROR in headers:
                raise {kind.__name__: kind for kind in _KINDS}[headers[_ERROR]](reply.data.decode())
            if _PART in headers:
                place, _, count = headers[_PART].partition("/")
                if int(place) != len(parts) + 1:
                    raise Unavailable("part of an answer was lost")
                parts.append(reply.data)
                if place == count:
                    return b"".join(parts)
    finally:
        await replies.unsubscribe()


async def reply(client: Client, inbox: str, answering: Awaitable[Any]) -> None:
    """Send an answer, with signs of life while it is being worked out."""
    work = asyncio.ensure_future(answering)
    try:
        with contextlib.suppress(nats.errors.Error):
            while not (await asyncio.wait([work], timeout=_WORKING_SECONDS))[0]:
                await client.publish(inbox, b"")
            if error := work.exception():
                await _send_error(client, inbox, error)
                return
            body = msgspec.json.encode(work.result())
            starts = range(0, len(body), _PART_BYTES)
            for place, start in enumerate(starts, 1):
                await client.publish(
                    inbox, body[start : start + _PART_BYTES], headers={_PART: f"{place}/{len(starts)}"}
                )
                if place < len(starts):
                    await client.flush()
    finally:
        work.cancel()


async def _send_error(client: Client, inbox: str, error: BaseException) -> None:
    if not isinstance(error, GridbillError):
        logger.error("a question failed", exc_info=error)
        error = GridbillError(f"a service could not answer ({type(error).__name__}: {error})")
    kind = next(kind for kind in _KINDS if isinstance(error, kind))
    await client.publish(inbox, str(error).encode(), headers={_ERROR: kind.__name__})
