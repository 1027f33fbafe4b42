"""Who is calling: a bearer token, or a console session that a token opened."""

import datetime as dt
import hmac
import secrets
from typing import NamedTuple

from msgspec import Struct

from gridbill.office.tokens import ENVIRONMENT_NAME, digest_of, token_for, token_named
from gridbill.runtime.log import Log
from gridbill.web.memos import Memos
from gridbill_contracts.access import Role, TokenCreated

COOKIE = "gridbill_session"
LIFETIME = dt.timedelta(hours=12)


class Caller(NamedTuple):
    """`session` is the cookie's value, and is empty for a bearer token."""

    name: str
    role: Role
    session: str = ""

    @property
    def csrf(self) -> str:
        """The value that this session's forms must carry. Any replica can work it out, and no other site can."""
        return _sign(self.session, "csrf")


class _Session(Struct, frozen=True):
    """`proof` ties it to one token, so that a later token of the same name does not bring it back."""

    name: str
    proof: str
    expires_at: dt.datetime


class Doorkeeper:
    """It remembers nothing, so a revocation or a sign-out holds at once on every replica."""

    def __init__(self, log: Log, memos: Memos, administrator_token: str) -> None:
        self._log = log
        self._memos = memos
        self._administrator = (
            TokenCreated(ENVIRONMENT_NAME, "administrator", digest_of(administrator_token))
            if administrator_token
            else None
        )

    async def token(self, secret: str) -> TokenCreated | None:
        if self._administrator and hmac.compare_digest(self._administrator.digest, digest_of(secret)):
            return self._administrator
        return await token_for(self._log, secret)

    async def sign_in(self, token: TokenCreated) -> str:
        """Open a session, and return its cookie. The store keeps only a digest of that."""
        cookie = secrets.token_hex(24)
        session = _Session(token.name, _sign(cookie, token.digest), dt.datetime.now(dt.UTC) + LIFETIME)
        await self._memos.put(_key(cookie), session)
        return cookie

    async def sign_out(self, cookie: str) -> None:
        await self._memos.put(_key(cookie), _Session("", "", dt.datetime.now(dt.UTC) - LIFETIME))

    async def session(self, cookie: str) -> Caller | None:
        memo = await self._memos.get(_key(cookie), _Session)
        if not memo or memo.value.expires_at <= dt.datetime.now(dt.UTC):
            return None
        name = memo.value.name
        token = self._administrator if name == ENVIRONMENT_NAME else await token_named(self._log, name)
        if token and hmac.compare_digest(memo.value.proof, _sign(cookie, token.digest)):
            return Caller(token.name, token.role, cookie)
        return None


def _key(cookie: str) -> str:
    return f"session.{digest_of(cookie)}"


def _sign(cookie: str, text: str) -> str:
    return hmac.new(cookie.encode(), text.encode(), "sha256").hexdigest()
