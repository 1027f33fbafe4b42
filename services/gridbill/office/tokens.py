"""Access tokens. Each name has a subject in the log, and the last message on it says whether its token works."""

import datetime as dt
import hashlib
import hmac
import re
import secrets

from msgspec import Struct

from gridbill.errors import BadInput, NotFound
from gridbill.runtime.jetstream import Conflict
from gridbill.runtime.log import EXPECT, Log, Message, Record
from gridbill.runtime.retrying import patiently
from gridbill_contracts import envelope, subjects
from gridbill_contracts.access import Role, TokenCreated, TokenRevoked

ENVIRONMENT_NAME = "GRIDBILL_TOKEN"
"""The sender of whatever is done with the token in that variable."""

NAME_CHARACTERS = 60

_FORM = re.compile(r"gridbill_([0-9a-f]{16})_[0-9a-f]{48}")


class Token(Struct, frozen=True):
    """What is known of a token, which does not include its secret."""

    name: str
    role: Role
    created_at: dt.datetime | None
    created_by: str
    revoked_at: dt.datetime | None = None


class NewToken(Struct, frozen=True):
    """The one time that a secret is shown."""

    name: str
    role: Role
    token: str


async def create_token(log: Log, name: str, role: Role, *, sender: str) -> NewToken:
    name = name.strip()
    if not 0 < len(name) <= NAME_CHARACTERS or not name.isprintable():
        raise BadInput(f"a token's name must be 1 to {NAME_CHARACTERS} printable characters")
    if _key(name) == _key(ENVIRONMENT_NAME):
        raise BadInput(f"the name {ENVIRONMENT_NAME} is kept for the token in that variable")
    last = await log.last(subjects.access_token(_key(name)))
    if _working(last):
        raise BadInput(f"there is already a token named {name!r}; revoke it first, or choose another name")
    secret = f"gridbill_{_key(name)}_{secrets.token_hex(24)}"
    await _record(log, TokenCreated(name, role, digest_of(secret)), last, sender)
    return NewToken(name, role, secret)


async def revoke_token(log: Log, name: str, *, sender: str) -> None:
    """Stop a token, and every session that it opened, at once. Revoking it again changes nothing."""
    last = await log.last(subjects.access_token(_key(name)))
    if not last:
        raise NotFound(f"there is no token named {name!r}")
    if created := _working(last):
        await _record(log, TokenRevoked(created.name), last, sender)


async def list_tokens(log: Log) -> list[Token]:
    """Return the latest token of each name, by name."""
    tokens: dict[str, Token] = {}
    async for record in log.replay(subjects.access_token("*")):
        sent = envelope.decode(record.body)
        if isinstance(event := sent.events[0], TokenCreated):
            tokens[record.subject] = Token(event.name, event.role, sent.sent_at, sent.sender)
        elif was := tokens.get(record.subject):
            tokens[record.subject] = Token(was.name, was.role, was.created_at, was.created_by, sent.sent_at)
    return sorted(tokens.values(), key=lambda token: token.name)


async def token_named(log: Log, name: str) -> TokenCreated | None:
    """Return a token unless it is revoked. The stream's leader answers, so no replica acts on an old answer."""
    return _working(await log.last(subjects.access_token(_key(name))))


async def token_for(log: Log, secret: str) -> TokenCreated | None:
    """Return the working token that has this secret, if any does."""
    if not (found := _FORM.fullmatch(secret)):
        return None
    created = _working(await log.last(subjects.access_token(found[1])))
    return created if created and hmac.compare_digest(created.digest, digest_of(secret)) else None


def digest_of(secret: str) -> str:
    """A secret is 192 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _key(name: str) -> str:
    return digest_of(name.strip().casefold())[:16]


def _working(record: Record | None) -> TokenCreated | None:
    event = envelope.decode(record.body).events[0] if record else None
    return event if isinstance(event, TokenCreated) else None


async def _record(log: Log, event: TokenCreated | TokenRevoked, last: Record | None, sender: str) -> None:
    subject = subjects.access_token(_key(event.name))
    body = envelope.wrap([envelope.encode_event(event)], sender=sender, sent_at=dt.datetime.now(dt.UTC))
    message = Message(subject, body, {EXPECT: str(last.sequence if last else 0)})
    try:
        await patiently(lambda: log.append(message), log.patience_seconds)
    except Conflict:
        if not (latest := await log.last(subject)) or latest.body != body:
            raise BadInput(f"someone else changed the token named {event.name!r} just now; try again") from None
