"""A request, with the store that it is for and the caller whose it is."""

import datetime as dt
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from litestar import Request
from litestar.datastructures import FormMultiDict, State

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.documents.supplier import Supplier
from gridbill.errors import BadInput
from gridbill.office.office import Office
from gridbill.web.jobs import Jobs
from gridbill.web.memos import Memos
from gridbill.web.sessions import Caller, Doorkeeper


class Site(NamedTuple):
    """What one replica holds. None of it needs to survive, or to be shared with another."""

    office: Office
    memos: Memos
    jobs: Jobs
    doorkeeper: Doorkeeper
    supplier: Supplier


class Visit(Request[Caller, None, State]):
    @property
    def site(self) -> Site:
        site: Site = self.app.state.site
        return site

    @property
    def office(self) -> Office:
        """The office, recording facts in the caller's name."""
        return self.site.office.as_sender(self.user.name)

    async def form(self) -> FormMultiDict:
        try:
            return await super().form()
        except UnicodeError:
            raise BadInput("the form is not in UTF-8") from None

    async def json(self) -> Any:
        try:
            return await super().json()
        except (UnicodeError, RecursionError):
            raise BadInput("the body is not UTF-8, or is nested too deeply") from None

    def here(self, **changes: str | None) -> str:
        """Return this request's path and query, with some parameters changed or left out."""
        query = {name: value for name, value in {**self.query_params, **changes}.items() if value}
        return quote(self.scope["path"], safe="/%") + (f"?{urlencode(query)}" if query else "")


def segment(text: str) -> str:
    """Escape a number for a path. A browser would take `..` for a step up, so that gets a space, which is dropped."""
    return quote(text if text.strip(".") else f"{text} ", safe="")


def date_in(text: str) -> dt.date:
    try:
        date = dt.date.fromisoformat(text)
    except ValueError:
        raise BadInput(f"{text!r} is not a date such as 2025-07-01") from None
    check_dates(date)
    return date


def check_dates(*dates: dt.date | None) -> None:
    for date in dates:
        if date and not FIRST_DATE <= date <= LAST_DATE:
            raise BadInput(f"{date} is not between {FIRST_DATE} and {LAST_DATE}")
