"""Imports, runs and re-bills, their jobs, and what they leave for people to attend to."""

from litestar import Response, get, post
from litestar.params import FromPath, FromQuery, JSONBody
from msgspec import Struct

from gridbill.office import lookups
from gridbill.office.accepting import accept_proposals
from gridbill.office.filing import FileKind
from gridbill.web import rebills, tasks
from gridbill.web.access import needs
from gridbill.web.api.forms import PAGE, Cursor, Limit, OneAccount, paged, place_of, preferred_wait, started
from gridbill.web.jobs import Job
from gridbill.web.visits import Visit
from gridbill_contracts.answers import Held, OutOfDate, Page, Proposal, RunSummary
from gridbill_contracts.documents import Document


class AcceptanceWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """Every account is meant only by an explicit null."""

    account: str | None


@post(
    "/imports/{kind:str}",
    opt={**needs("work"), "body": "application/octet-stream"},
    status_code=202,
    request_max_body_size=tasks.UPLOAD_BYTES,
)
async def import_file(request: Visit, kind: FromPath[FileKind], name: FromQuery[str] = "") -> Response[Job]:
    """Record the file that is the body, whole or not at all. Messages call it `name`.

    Other parameters say what the file does not: meter, stamps, unit, values, minutes, date_order, decimal_mark,
    sheet, revision and column.ROLE.
    """
    options = tasks.reading_options({key: text for key, text in request.query_params.items() if key != "name"})
    return await started(
        request, await tasks.import_task(request.office, kind, request.stream(), name=name, options=options)
    )


@post("/runs", opt=needs("work"), status_code=202)
async def start_run(request: Visit, data: JSONBody[tasks.RunWanted]) -> Response[Job]:
    """Advance credit control to a date, and invoice every period that has ended by then."""
    return await started(request, tasks.run_task(request.office, data))


@get("/runs", opt=needs("view"))
async def list_runs(request: Visit, cursor: Cursor = None, limit: Limit = PAGE) -> Response[list[RunSummary]]:
    """List runs and committed re-bills, the latest first."""
    return paged(request, await lookups.runs(request.office, cursor=cursor, limit=limit))


@post("/rebill-previews", opt=needs("work"), status_code=202)
async def preview_rebill(request: Visit, data: JSONBody[rebills.RebillWanted]) -> Response[Job]:
    """Work out the notes that a re-bill would issue, and record nothing. The job lists them."""
    return await started(request, rebills.preview_task(request.office, request.site.memos, data))


@post("/rebills", opt=needs("administer"), status_code=202)
async def commit_rebill(request: Visit, data: JSONBody[rebills.RebillWanted]) -> Response[Job]:
    """Issue the notes. With `expect`, the job fails with 409 unless they are still those of that preview."""
    return await started(request, rebills.commit_task(request.office, data))


@get("/jobs/{job:str}", opt=needs("view"))
async def get_job(request: Visit, job: FromPath[str]) -> Job:
    """Get a job's progress, and in the end its result or its problem."""
    return await request.site.jobs.get(job, wait_seconds=preferred_wait(request))


@get("/jobs/{job:str}/documents", opt=needs("view"))
async def list_previewed(
    request: Visit, job: FromPath[str], cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Document]]:
    """List the notes of a re-bill's preview."""
    found, first = await request.site.jobs.get(job), place_of(cursor)
    following = str(first + limit) if first + limit < found.documents else None
    return paged(request, Page(await request.site.jobs.documents(found, first, limit), following))


@get("/held", opt=needs("view"))
async def list_held(
    request: Visit, account: OneAccount = None, cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Held]]:
    """List the accounts that runs cannot bill, and why."""
    return paged(request, await lookups.held(request.office, account=account, cursor=cursor, limit=limit))


@get("/proposals", opt=needs("view"))
async def list_proposals(
    request: Visit, account: OneAccount = None, cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Proposal]]:
    """List the changes that runs have proposed and nobody has made."""
    return paged(request, await lookups.proposals(request.office, account=account, cursor=cursor, limit=limit))


@post("/proposal-acceptances", opt=needs("work"), status_code=200)
async def accept(request: Visit, data: JSONBody[AcceptanceWanted]) -> list[Proposal]:
    """Make the changes that are proposed for an account, or for all, and list them."""
    return await accept_proposals(request.office, data.account)


@get("/out-of-date", opt=needs("view"))
async def list_out_of_date(
    request: Visit, account: OneAccount = None, cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[OutOfDate]]:
    """List the billed periods that wait for a committed re-bill."""
    return paged(request, await lookups.out_of_date(request.office, account=account, cursor=cursor, limit=limit))


ROUTES = [
    *(import_file, start_run, list_runs, preview_rebill, commit_rebill, get_job, list_previewed),
    *(list_held, list_proposals, accept, list_out_of_date),
]
