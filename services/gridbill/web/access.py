"""Who may use which route. A route that does not say is for administrators."""

import hmac
from typing import Literal

from litestar.types import ASGIApp, Receive, Scope, Send

from gridbill.web.problems import Refused
from gridbill.web.sessions import COOKIE, Caller
from gridbill.web.visits import Visit
from gridbill_contracts.access import Role

Right = Literal["anyone", "send", "view", "work", "administer"]

ROLES: dict[Right, tuple[Role, ...]] = {
    "send": ("meter", "clerk", "administrator"),
    "view": ("viewer", "clerk", "administrator"),
    "work": ("clerk", "administrator"),
    "administer": ("administrator",),
}


def needs(right: Right) -> dict[str, Right]:
    """Return the `opt` of a route or a router."""
    return {"right": right}


def checking_access(app: ASGIApp) -> ASGIApp:
    """Let no request reach a handler, or have its body read, until its caller is known to have the right."""

    async def check(scope: Scope, receive: Receive, send: Send) -> None:
        visit, options = Visit(scope), scope["route_handler"].opt
        right: Right = options.get("right", "administer")
        if right != "anyone":
            caller = scope["user"] = await _identify(visit, by_cookie=bool(options.get("console")))
            if caller.role not in ROLES[right]:
                allowed = " or ".join(ROLES[right])
                raise Refused(403, f"this is for the role {allowed}, and {caller.name} has the role {caller.role}")
        await app(scope, receive, send)

    return check


async def read_form(visit: Visit) -> dict[str, str]:
    """Return the text fields of a console form, once it is certain that the console's own page sent it."""
    check_origin(visit)
    fields = {name: value.strip() for name, value in (await visit.form()).multi_items() if isinstance(value, str)}
    if visit.user.session and not hmac.compare_digest(fields.get("csrf", "").encode(), visit.user.csrf.encode()):
        raise Refused(403, "this form has expired, or came from another site; open the page again")
    return fields


def check_origin(visit: Visit) -> None:
    """Refuse what a browser says came from another site. This also covers signing in, before there is a session."""
    site, origin = visit.headers.get("sec-fetch-site"), visit.headers.get("origin")
    if site:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2] != visit.headers.get("host")
    if foreign:
        raise Refused(403, "this form came from another site")


async def _identify(visit: Visit, *, by_cookie: bool) -> Caller:
    keeper = visit.site.doorkeeper
    scheme, _, secret = visit.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        if token := await keeper.token(secret.strip()):
            return Caller(token.name, token.role)
        raise Refused(401, "this token is not known, or has been revoked")
    if by_cookie and (cookie := visit.cookies.get(COOKIE)) and (caller := await keeper.session(cookie)):
        return caller
    raise Refused(401, "send a token in the header Authorization: Bearer TOKEN")
