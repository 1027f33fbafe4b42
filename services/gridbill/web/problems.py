"""Failures as RFC 9457 problems."""

import errno
import logging
from http import HTTPStatus

import msgspec
from litestar import Response
from litestar.exceptions import HTTPException
from msgspec import Struct

from gridbill.errors import BadInput, GridbillError, NotFound, Unavailable
from gridbill.runtime.jetstream import Conflict, DiskFull

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES = ((NotFound, 404), (BadInput, 400), (Conflict, 409), (DiskFull, 507), (Unavailable, 503))


class Problem(Struct, frozen=True):
    """What went wrong. `detail` is for people, with one cause to a line."""

    status: int
    title: str
    detail: str
    type: str = "about:blank"


class Refused(GridbillError):
    """The web layer itself turns a request down."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


def problem_of(error: BaseException) -> Problem:
    status, detail = _sort(error)
    return Problem(status, HTTPStatus(status).phrase, detail.encode(errors="replace").decode())


def problem_response(problem: Problem) -> Response[bytes]:
    body = msgspec.json.encode(problem)
    return Response(body, status_code=problem.status, media_type=MEDIA_TYPE, headers=problem_headers(problem))


def problem_headers(problem: Problem) -> dict[str, str]:
    if problem.status == 401:
        return {"WWW-Authenticate": 'Bearer realm="gridbill"'}
    return {"Retry-After": "5"} if problem.status in (429, 503) else {}


def _sort(error: BaseException) -> tuple[int, str]:
    if isinstance(error, BaseExceptionGroup):
        return _sort(error.exceptions[0])
    if isinstance(error, Refused):
        return error.status, str(error)
    if isinstance(error, GridbillError):
        return next((status for kind, status in _STATUSES if isinstance(error, kind)), 500), str(error)
    if isinstance(error, HTTPException) and error.status_code < 500:
        causes = error.extra if isinstance(error.extra, list) else []
        return error.status_code, "\n".join(f"{c.get('key')}: {c.get('message')}" for c in causes) or error.detail
    if isinstance(error, HTTPException) and "client disconnected" in error.detail:
        return 400, "the request ended before its body did"
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return 507, "the server's disk is full"
    logger.error("a request failed", exc_info=error)
    return 500, "something unexpected went wrong; the server's log says what"
