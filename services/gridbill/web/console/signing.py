"""Signing in and out."""

import re

from litestar import Response, get, post

from gridbill.web.access import ROLES, check_origin, needs, read_form
from gridbill.web.console.rendering import page, see
from gridbill.web.sessions import COOKIE, LIFETIME
from gridbill.web.visits import Visit

_OWN_PATH = re.compile(r"/(?!/)[\w/%?&=+.~-]*", re.ASCII)


@get("/sign-in", opt=needs("view"))
async def signed_in() -> Response[str]:
    """Anyone who is not signed in gets the form instead, as on every other page."""
    return see("/")


@post("/sign-in", opt=needs("anyone"), request_max_body_size=8192)
async def sign_in(request: Visit) -> Response[str]:
    check_origin(request)
    form, keeper = await request.form(), request.site.doorkeeper
    then = wanted if _OWN_PATH.fullmatch(wanted := str(form.get("then", ""))) else "/"
    token = await keeper.token(str(form.get("token", "")).strip())
    if not token:
        return page(request, "sign_in", status=401, then=then, refusal="That token is not known, or has been revoked.")
    if token.role not in ROLES["view"]:
        return page(request, "sign_in", status=403, then=then, refusal="A meter's token can only send reads.")
    response = see(then)
    response.set_cookie(
        COOKIE,
        await keeper.sign_in(token),
        max_age=int(LIFETIME.total_seconds()),
        httponly=True,
        samesite="lax",
        # Behind a proxy that ends TLS, only the browser's own word shows that it is used.
        secure=request.headers.get("origin", "").startswith("https://"),
    )
    return response


@post("/sign-out", opt=needs("view"))
async def sign_out(request: Visit) -> Response[str]:
    await read_form(request)
    if request.user.session:
        await request.site.doorkeeper.sign_out(request.user.session)
    response = see("/")
    response.delete_cookie(COOKIE)
    return response


ROUTES = [signed_in, sign_in, sign_out]
