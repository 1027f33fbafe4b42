"""The routes, put together behind the checks that every request passes."""

import asyncio
from functools import cache
from typing import Any
from urllib.parse import unquote

from litestar import Litestar, Request, Response, Router, get
from litestar.datastructures import State
from litestar.types import ASGIApp, ControllerRouterHandler, Message, Receive, Scope, Send

from gridbill.errors import GridbillError, Unavailable
from gridbill.office.metrics import exposition
from gridbill.runtime import telemetry
from gridbill.runtime.streams import read_shape
from gridbill.web import downloads
from gridbill.web.access import checking_access, needs
from gridbill.web.api import accounts, billing, reads, reports, store, tariffs
from gridbill.web.api.description import describe
from gridbill.web.console import account_pages, billing_pages, office_pages, signing, tariff_pages
from gridbill.web.console.rendering import POLICY, problem_page
from gridbill.web.idempotency import honouring_keys
from gridbill.web.problems import problem_of, problem_response
from gridbill.web.visits import Site, Visit

BODY_BYTES = 1 << 20
READY_SECONDS = 2

_HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


@get("/healthz", opt=needs("anyone"))
async def alive() -> dict[str, str]:
    """Answer for as long as the process runs."""
    return {"status": "ok"}


@get("/readyz", opt=needs("anyone"))
async def ready(request: Visit) -> dict[str, str]:
    """Answer 200 while the log can be reached, and 503 otherwise."""
    try:
        await asyncio.wait_for(read_shape(request.site.office.log.client), READY_SECONDS)
    except (TimeoutError, GridbillError):
        raise Unavailable("the log cannot be reached") from None
    return {"status": "ready"}


@get("/metrics", opt=needs("view"), media_type="text/plain")
async def metrics(request: Visit) -> Response[bytes]:
    """Give the metrics in Prometheus's text format."""
    return Response(await exposition(request.office), media_type="text/plain; version=0.0.4")


@get("/openapi.json", opt=needs("view"))
async def openapi() -> dict[str, Any]:
    return await asyncio.to_thread(description)


@cache
def description() -> dict[str, Any]:
    return describe(_api_routes())


def _api_routes() -> list[ControllerRouterHandler]:
    modules = (accounts, billing, reads, reports, store, tariffs, downloads)
    return [alive, ready, metrics, Router("/v1", route_handlers=[r for module in modules for r in module.ROUTES])]


def make_litestar(site: Site | None) -> Litestar:
    """Without a site the routes can be listed, but not served."""
    pages = (signing, office_pages, account_pages, billing_pages, tariff_pages)
    console = [route for module in pages for route in module.ROUTES]
    return Litestar(
        [
            openapi,
            *_api_routes(),
            Router("/", route_handlers=[*console, *downloads.ROUTES], opt={"console": True}),
        ],
        middleware=[checking_access, _tracing, _unescaping, honouring_keys],
        exception_handlers={Exception: _explain},
        request_class=Visit,
        request_max_body_size=BODY_BYTES,
        multipart_form_part_limit=50,
        state=State({"site": site}),
        openapi_config=None,
        logging_config=None,
    )


def make_app(site: Site) -> ASGIApp:
    routes = make_litestar(site)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        # An account number may hold a slash, so a path is routed as it was sent, and its parts are unescaped after.
        scope["path"] = scope["raw_path"].decode(errors="replace")
        await routes(scope, receive, send_guarded)

    return app


def _tracing(app: ASGIApp) -> ASGIApp:
    """A request joins its caller's trace. Its span is named for the route, which holds no customer's number."""

    async def trace(scope: Scope, receive: Receive, send: Send) -> None:
        visit = Visit(scope)
        with telemetry.span("web", f"{visit.method} {scope['path_template']}", visit.headers):
            await app(scope, receive, send)

    return trace


def _unescaping(app: ASGIApp) -> ASGIApp:
    async def unescape(scope: Scope, receive: Receive, send: Send) -> None:
        scope["path_params"] = {name: unquote(text).strip() for name, text in scope["path_params"].items()}
        await app(scope, receive, send)

    return unescape


def _explain(request: Request[Any, Any, Any], error: Exception) -> Response[Any]:
    visit, problem = Visit(request.scope), problem_of(error)
    for_people = "text/html" in visit.headers.get("accept", "") and not visit.scope["path"].startswith("/v1/")
    return problem_page(visit, problem) if for_people else problem_response(problem)
