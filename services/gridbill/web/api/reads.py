"""Streamed reads, and the messages that could not be used."""

from litestar import Response, delete, get, post
from litestar.params import FromPath, FromQuery

from gridbill.office import streaming
from gridbill.web.access import needs
from gridbill.web.api.forms import PAGE, Cursor, Limit, paged, place_of
from gridbill.web.problems import Refused
from gridbill.web.visits import Visit
from gridbill_contracts.answers import Page
from gridbill_contracts.messages import REQUEST_BYTES, Accepted, DeadLetter

JSON = "application/json"


@post(
    "/reads", opt={**needs("send"), "body": JSON, "reads": True}, status_code=202, request_max_body_size=REQUEST_BYTES
)
async def send_reads(request: Visit) -> Accepted:
    """Send one message of reads, or an array of them. The usable ones are on disk before the answer.

    The others become dead letters. Where none is usable the answer is 400, and 429 asks for the same again later.
    """
    try:
        return await streaming.accept_reads(request.office, await request.body())
    except streaming.InboxFull as error:
        raise Refused(429, str(error)) from None


@get("/dead-letters", opt=needs("view"))
async def list_dead_letters(request: Visit, cursor: Cursor = None, limit: Limit = PAGE) -> Response[list[DeadLetter]]:
    """List the messages that could not be used, oldest first, each with the beginning of its body."""
    letters = await streaming.dead_letters(request.office, after=place_of(cursor), limit=limit + 1)
    return paged(request, Page(letters[:limit], str(letters[limit - 1].sequence) if len(letters) > limit else None))


@get("/dead-letters/{letter:str}", opt=needs("view"))
async def get_dead_letter(request: Visit, letter: FromPath[str]) -> DeadLetter:
    """Get a dead letter with all of its body."""
    return await streaming.dead_letter(request.office, letter)


@post("/dead-letters/{letter:str}/resend", opt=needs("work"), status_code=200, request_max_body_size=REQUEST_BYTES)
async def resend_dead_letter(request: Visit, letter: FromPath[str], accept_future: FromQuery[bool] = False) -> Accepted:
    """Send a dead letter again, or the request's body in its place, and drop the letter."""
    return await streaming.resend(request.office, letter, await request.body() or None, accept_future=accept_future)


@delete("/dead-letters/{letter:str}", opt=needs("work"))
async def discard_dead_letter(request: Visit, letter: FromPath[str]) -> None:
    """Drop a dead letter for good."""
    await streaming.discard(request.office, letter)


ROUTES = [send_reads, list_dead_letters, get_dead_letter, resend_dead_letter, discard_dead_letter]
