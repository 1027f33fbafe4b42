"""The catalogue of tariffs and fees, and tariff books."""

import asyncio
import datetime as dt

from litestar import Response, get, post
from litestar.params import FromPath, FromQuery
from msgspec import Struct

from gridbill.errors import BadInput
from gridbill.files.limits import TEXT_BYTES
from gridbill.office.books import publish_book
from gridbill.tariffs import catalogue
from gridbill.tariffs.checking import check_book
from gridbill.tariffs.escalating import next_book, parse_percent
from gridbill.tariffs.fees import Quote
from gridbill.web.access import needs
from gridbill.web.api.forms import PAGE, Cursor, Limit, On, sliced
from gridbill.web.visits import Visit, check_dates

TOML = "application/toml"


class Published(Struct, frozen=True):
    """`new` is false where this book was already in force."""

    utility: str
    start: dt.date
    end: dt.date
    digest: str
    new: bool


class Mistake(Struct, frozen=True):
    line: int
    cause: str


@get("/tariffs", opt=needs("view"))
async def list_tariffs(
    request: Visit, utility: FromQuery[str | None] = None, on: On = None, cursor: Cursor = None, limit: Limit = 1000
) -> Response[list[catalogue.TariffEntry]]:
    """List the tariffs of every book in the store."""
    check_dates(on)
    return sliced(request, catalogue.list_tariffs(await request.office.shelf(), utility, on), cursor, limit)


@get("/tariffs/{utility:str}/{code:str}", opt=needs("view"))
async def get_tariff(
    request: Visit, utility: FromPath[str], code: FromPath[str], on: On = None
) -> catalogue.TariffSheet:
    """Get a tariff's rates, clock, conditions, terms and notes."""
    check_dates(on)
    return catalogue.show_tariff(await request.office.shelf(), f"{utility}/{code}", on)


@get("/fees/{utility:str}", opt=needs("view"))
async def list_fees(
    request: Visit, utility: FromPath[str], on: On = None, cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[catalogue.FeeEntry]]:
    """List a utility's fees, penalties and deposits."""
    check_dates(on)
    return sliced(request, catalogue.list_fees(await request.office.shelf(), utility, on), cursor, limit)


@get("/fees/{utility:str}/{code:str}/quote", opt=needs("view"))
async def quote_fee(request: Visit, utility: FromPath[str], code: FromPath[str], on: On = None) -> Quote:
    """Work out a fee or a deposit. Every parameter but `on` is one of its inputs, such as quantity=3."""
    check_dates(on)
    inputs = {name: text for name, text in request.query_params.items() if name != "on"}
    return catalogue.quote_fee(await request.office.shelf(), f"{utility}/{code}", inputs, on)


@post("/books", opt={**needs("administer"), "body": TOML}, status_code=200, request_max_body_size=TEXT_BYTES)
async def publish(request: Visit) -> Published:
    """Record the book that is the body. For the days that it covers, it replaces earlier ones."""
    book, news = await publish_book(request.office, book_text(await request.body()), name="the book")
    return Published(book.utility, book.start, book.end, book.digest, news)


@post("/book-checks", opt={**needs("view"), "body": TOML}, status_code=200, request_max_body_size=TEXT_BYTES)
async def check(request: Visit) -> list[Mistake]:
    """Name the line of every mistake in the book that is the body. Nothing is recorded."""
    problems = await asyncio.to_thread(check_book, book_text(await request.body()), "the book")
    return [Mistake(problem.line, problem.cause) for problem in problems]


@get("/books/{utility:str}/escalated", opt=needs("view"), media_type=TOML)
async def escalate(
    request: Visit, utility: FromPath[str], by: FromQuery[str], start: FromQuery[dt.date]
) -> Response[bytes]:
    """Get a new book that runs for a year from `start`, with every price raised `by` a percentage."""
    check_dates(start)
    shelf, percent = await request.office.shelf(), parse_percent(by)
    text = await asyncio.to_thread(next_book, shelf, utility, percent=percent, start=start)
    return Response(text.encode(), media_type=TOML)


def book_text(body: bytes) -> str:
    try:
        return body.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise BadInput("a tariff book must be TOML, in UTF-8") from None


ROUTES = [list_tariffs, get_tariff, list_fees, quote_fee, publish, check, escalate]
