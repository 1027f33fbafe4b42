"""The shapes that the API's routes share: pages of a list, and answers about a job."""

import datetime as dt
import re
from typing import Annotated, TypeVar

from litestar import Response
from litestar.params import QueryParameter

from gridbill.errors import BadInput
from gridbill.web.jobs import Job, Task
from gridbill.web.visits import Visit
from gridbill_contracts.answers import Page

T = TypeVar("T")

PAGE = 100
LONGEST_WAIT_SECONDS = 60

Cursor = Annotated[str | None, QueryParameter(description="From the Link header of the page before.")]
Limit = Annotated[int, QueryParameter(ge=1, le=1000, description="The most items on a page.")]
Start = Annotated[dt.date | None, QueryParameter(description="The first day.")]
End = Annotated[dt.date | None, QueryParameter(description="The day after the last.")]
On = Annotated[dt.date | None, QueryParameter(description="Use the book in force on this day, not the latest.")]
OneAccount = Annotated[str | None, QueryParameter(description="Only this account.")]


def paged(visit: Visit, page: Page[T]) -> Response[list[T]]:
    """Answer with a plain array, and the way to the rest in a Link header."""
    link = {"Link": f'<{visit.here(cursor=page.next)}>; rel="next"'} if page.next else {}
    return Response(page.items, headers=link)


def place_of(cursor: str | None) -> int:
    """Read the cursor of a list that is paged by position."""
    if cursor and not re.fullmatch("[0-9]{1,12}", cursor):
        raise BadInput("the cursor is not one that this list gave")
    return int(cursor or 0)


def sliced(visit: Visit, items: list[T], cursor: str | None, limit: int) -> Response[list[T]]:
    """Page a short list that is already in memory."""
    first = place_of(cursor)
    return paged(visit, Page(items[first : first + limit], str(first + limit) if first + limit < len(items) else None))


async def started(visit: Visit, task: Task) -> Response[Job]:
    """Start a job, and answer 202, or 200 if it ended within the time that `Prefer: wait` allowed."""
    job = await visit.site.jobs.start(task, sender=visit.user.name, wait_seconds=preferred_wait(visit))
    return Response(job, status_code=202 if job.state == "running" else 200, headers={"Location": f"/v1/jobs/{job.id}"})


def preferred_wait(visit: Visit) -> int:
    found = re.search(r"\bwait *= *([0-9]{1,9})", visit.headers.get("prefer", ""))
    return min(int(found[1]), LONGEST_WAIT_SECONDS) if found else 0
