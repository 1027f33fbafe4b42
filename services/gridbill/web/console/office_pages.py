"""The utility as a whole: the overview, what needs attention, and reports."""

import asyncio
from typing import Literal

from litestar import Response, get
from litestar.params import FromPath, FromQuery

from gridbill.money import rand
from gridbill.office import accepting, lookups, streaming
from gridbill.reporting.exports import FORMATS
from gridbill.reporting.reports import REPORTS, report_named
from gridbill.web.access import needs
from gridbill.web.api.forms import place_of
from gridbill.web.console.charts import Point, bar_chart, month_labels
from gridbill.web.console.rendering import PAGE, page
from gridbill.web.visits import Visit, date_in

REPORT_ROWS = 200

Concern = Literal["held", "out-of-date", "proposals"]


@get("/", opt=needs("view"))
async def overview(request: Visit) -> Response[str]:
    office = request.office
    state, runs, letters = await asyncio.gather(
        lookups.overview(office), lookups.runs(office, limit=5), streaming.dead_letter_count(office)
    )
    months = state.months[-12:]
    points = [
        Point(label, month.revenue, f"{month.month:%B %Y}: {rand(month.revenue)}")
        for month, label in zip(months, month_labels([month.month for month in months]), strict=True)
    ]
    return page(request, "overview", state=state, runs=runs.items, letters=letters, chart=bar_chart(points))


@get("/attention/{concern:str}", opt=needs("view"))
async def attention(request: Visit, concern: FromPath[Concern], cursor: FromQuery[str | None] = None) -> Response[str]:
    listing = {"held": lookups.held, "out-of-date": lookups.out_of_date, "proposals": lookups.proposals}[concern]
    found, counts = await asyncio.gather(
        listing(request.office, cursor=cursor, limit=PAGE), lookups.counts(request.office)
    )
    return page(request, "attention", concern=concern, found=found, counts=counts, accepted=accepting.REFERENCE)


@get("/dead-letters", opt=needs("view"))
async def dead_letters(request: Visit, cursor: FromQuery[str | None] = None) -> Response[str]:
    letters = await streaming.dead_letters(request.office, after=place_of(cursor), limit=PAGE + 1)
    following = str(letters[PAGE - 1].sequence) if len(letters) > PAGE else None
    return page(request, "dead_letters", letters=letters[:PAGE], following=following)


@get("/reports", opt=needs("view"))
async def reports(request: Visit) -> Response[str]:
    return page(request, "reports", reports=REPORTS)


@get("/reports/{name:str}", opt=needs("view"))
async def report(
    request: Visit, name: FromPath[str], start: FromQuery[str] = "", end: FromQuery[str] = ""
) -> Response[str]:
    first, last = (date_in(text) if text else None for text in (start, end))
    table = await lookups.report(request.office, name, start=first, end=last, limit=REPORT_ROWS)
    balance = report_named(name).balance
    return page(request, "report", name=name, table=table, start=first, end=last, balance=balance, formats=FORMATS)


ROUTES = [overview, attention, dead_letters, reports, report]
