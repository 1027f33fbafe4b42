"""Reports and queries over the projections."""

from litestar import get, post
from litestar.params import FromPath, JSONBody
from msgspec import Struct

from gridbill.office import lookups
from gridbill.reporting.reports import REPORTS
from gridbill.web.access import needs
from gridbill.web.api.forms import End, OneAccount, Start
from gridbill.web.visits import Visit, check_dates
from gridbill_contracts.answers import Overview, Table


class ReportEntry(Struct, frozen=True):
    name: str
    title: str


class QueryWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """One SELECT over the documented tables."""

    query: str


@get("/overview", opt=needs("view"))
async def get_overview(request: Visit) -> Overview:
    """Get revenue by month, arrears, and counts of what needs attention."""
    return await lookups.overview(request.office)


@get("/reports", opt=needs("view"))
async def list_reports() -> list[ReportEntry]:
    """Name the reports."""
    return [ReportEntry(name, report.title) for name, report in REPORTS.items()]


@get("/reports/{name:str}", opt=needs("view"))
async def get_report(
    request: Visit, name: FromPath[str], start: Start = None, end: End = None, account: OneAccount = None
) -> Table:
    """Get a report's totals and its first 10,000 rows. Its files have every row."""
    check_dates(start, end)
    return await lookups.report(request.office, name, start=start, end=end, account=account, limit=lookups.SQL_ROWS)


@post("/queries", opt=needs("view"), status_code=200)
async def query(request: Visit, data: JSONBody[QueryWanted]) -> Table:
    """Run a read-only query, for up to 30 seconds and 10,000 rows."""
    return await lookups.sql(request.office, data.query)


ROUTES = [get_overview, list_reports, get_report, query]
