"""`Idempotency-Key`: a write that is sent again gets its first answer, from any replica, and is not done again."""

import contextlib
import datetime as dt
import hashlib

from litestar.types import ASGIApp, Message, Receive, ReceiveMessage, Scope, Send
from msgspec import Struct

from gridbill.errors import BadInput, GridbillError
from gridbill.runtime.jetstream import Conflict
from gridbill.web.memos import Memos
from gridbill.web.problems import Refused
from gridbill.web.visits import Visit

KEY_CHARACTERS = 255
CLAIM = dt.timedelta(minutes=10)

_BUSY = "a request with this Idempotency-Key is still being handled; send it again shortly"


class _Answer(Struct):
    """With no status, the key is claimed until `claimed_until`, or else is free."""

    claimed_until: dt.datetime | None = None
    fingerprint: str = ""
    status: int = 0
    headers: list[tuple[bytes, bytes]] = []
    body: bytes = b""


class _Exchange:
    """Digests a request as it is read, and holds its answer back until that has been kept."""

    def __init__(self, visit: Visit, receive: Receive) -> None:
        self._receive = receive
        self._digest = hashlib.sha256(f"{visit.method} {visit.scope['path']} {visit.scope['query_string']!r}".encode())
        self._more = True
        self._room_bytes = visit.route_handler.resolve_request_max_body_size() or 0
        self.answer = _Answer()

    async def receive(self) -> ReceiveMessage:
        message = await self._receive()
        self._more = message["type"] == "http.request" and message.get("more_body", False)
        if message["type"] == "http.request":
            self._digest.update(message["body"])
            self._room_bytes -= len(message["body"])
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.answer.status, self.answer.headers = message["status"], list(message["headers"])
        elif message["type"] == "http.response.body":
            self.answer.body += message["body"]

    async def fingerprint(self) -> str:
        while self._more and self._room_bytes >= 0:
            await self.receive()
        return self._digest.hexdigest()


def honouring_keys(app: ASGIApp) -> ASGIApp:
    """Only a success is kept: after a failure the key is free again. An answer that holds a secret is never kept."""

    async def honour(scope: Scope, receive: Receive, send: Send) -> None:
        visit = Visit(scope)
        given, options = visit.headers.get("idempotency-key"), scope["route_handler"].opt
        if given is None or visit.method not in ("POST", "DELETE") or "secret" in options or "console" in options:
            await app(scope, receive, send)
            return
        if not 0 < len(given) <= KEY_CHARACTERS:
            raise BadInput(f"Idempotency-Key must be 1 to {KEY_CHARACTERS} characters")
        key = "key." + hashlib.sha256(f"{visit.user.name}\n{given}".encode()).hexdigest()
        answer = await _answer(app, visit, key, _Exchange(visit, receive))
        await send({"type": "http.response.start", "status": answer.status, "headers": answer.headers})
        await send({"type": "http.response.body", "body": answer.body, "more_body": False})

    return honour


async def _answer(app: ASGIApp, visit: Visit, key: str, exchange: _Exchange) -> _Answer:
    memos = visit.site.memos
    earlier, revision = await memos.get(key, _Answer) or (_Answer(), 0)
    if earlier.status:
        if await exchange.fingerprint() != earlier.fingerprint:
            raise Refused(422, "this Idempotency-Key was used for a different request")
        earlier.headers.append((b"idempotent-replayed", b"true"))
        return earlier
    await _claim(memos, key, earlier, revision)
    kept = _Answer()
    try:
        await app(visit.scope, exchange.receive, exchange.send)
        if exchange.answer.status < 300:
            exchange.answer.fingerprint = await exchange.fingerprint()
            kept = exchange.answer
    finally:
        with contextlib.suppress(GridbillError):  # the caller is better served by the answer than by this failure
            await memos.put(key, kept)
    return exchange.answer


async def _claim(memos: Memos, key: str, earlier: _Answer, revision: int) -> None:
    now = dt.datetime.now(dt.UTC)
    if earlier.claimed_until and now < earlier.claimed_until:
        raise Refused(409, _BUSY)
    try:
        await memos.put(key, _Answer(now + CLAIM), replacing=revision)
    except Conflict:
        raise Refused(409, _BUSY) from None
