"""Requests to the JetStream API, with its failures sorted into the few that callers act on."""

from typing import Any

import msgspec
import nats.errors
from nats.aio.client import Client

from gridbill.errors import GridbillError, Unavailable
from gridbill.runtime.connection import on_one_connection

REQUEST_SECONDS = 10

_CONFLICT = (10071, 10164)
_NO_MESSAGE = 10037
_NO_STREAM = 10059
_NO_ROOM = ("no space left", "insufficient resources", "insufficient storage", "file too large", "quota exceeded")


class Conflict(GridbillError):
    """Someone else wrote to the subject first. It may have been an earlier try of this same write."""


class Absent(GridbillError):
    """There is no such stream or message."""


class NoMessage(Absent):
    """The stream is there, and the message is not."""


class DiskFull(GridbillError):
    """The server could not store a write. What it acknowledged before is safe."""

    def __init__(self, detail: str) -> None:
        super().__init__(
            f"the store's disk is full ({detail}). Nothing acknowledged is lost: free some space and retry"
        )


async def request(
    client: Client, subject: str, body: bytes = b"", headers: dict[str, str] | None = None
) -> dict[str, Any]:
    """Publish to a stream or call the API, and return the server's answer."""
    try:
        async with on_one_connection(client):
            reply = await client.request(subject, body, timeout=REQUEST_SECONDS, headers=headers)
    except nats.errors.Error as error:
        raise Unavailable(f"NATS did not answer ({error})") from None
    answer: dict[str, Any] = msgspec.json.decode(reply.data or b"{}")
    if not (problem := answer.get("error")):
        return answer
    description = problem.get("description", "")
    if problem.get("err_code") in _CONFLICT:
        raise Conflict(description)
    if problem.get("err_code") == _NO_MESSAGE:
        raise NoMessage(description)
    if problem.get("err_code") == _NO_STREAM:
        raise Absent(description)
    if any(words in description.lower() for words in _NO_ROOM):
        raise DiskFull(description)
    raise Unavailable(f"JetStream refused: {description}")


async def api(client: Client, call: str, body: object = None) -> dict[str, Any]:
    """Make one call, such as `STREAM.INFO.GRIDBILL`."""
    return await request(client, f"$JS.API.{call}", b"" if body is None else msgspec.json.encode(body))
