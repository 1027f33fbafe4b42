"""Uploading, running and re-billing, and watching the job that does it."""

import datetime as dt
from collections.abc import AsyncIterator
from typing import get_args

import msgspec
from litestar import Response, get, post
from litestar.datastructures import UploadFile
from litestar.params import FromPath, FromQuery

from gridbill.dates import add_months
from gridbill.errors import BadInput
from gridbill.files.limits import TEXT_BYTES
from gridbill.office import lookups
from gridbill.office.clock import today
from gridbill.office.filing import FileKind
from gridbill.web import rebills, tasks
from gridbill.web.access import needs, read_form
from gridbill.web.api.forms import place_of
from gridbill.web.api.tariffs import book_text
from gridbill.web.console.rendering import PAGE, page, see
from gridbill.web.jobs import Task
from gridbill.web.visits import Visit, date_in

# Short work is over before the next page opens, which saves a reload.
_PATIENCE_SECONDS = 2


@get("/upload", opt=needs("work"))
async def upload_form(request: Visit) -> Response[str]:
    return page(request, "upload")


@post("/upload", opt=needs("work"), request_max_body_size=tasks.UPLOAD_BYTES)
async def upload(request: Visit) -> Response[str]:
    form, file = await read_form(request), await _file(request, "file")
    if not file or (kind := form.get("kind")) not in get_args(FileKind):
        raise BadInput("choose a file, and say what it holds")

    async def chunks() -> AsyncIterator[bytes]:
        while chunk := await file.read(1 << 20):
            yield chunk

    options = tasks.reading_options({name: text for name, text in form.items() if name not in ("csrf", "kind")})
    task = await tasks.import_task(
        request.office, msgspec.convert(kind, FileKind), chunks(), name=file.filename, options=options
    )
    return await _started(request, task)


@get("/runs", opt=needs("view"))
async def runs(request: Visit, account: FromQuery[str] = "", cursor: FromQuery[str | None] = None) -> Response[str]:
    found = await lookups.runs(request.office, cursor=cursor, limit=PAGE)
    last = next((run.date for run in found.items if run.mode == "run"), None)
    # One account catches up with the last run; all of them go on to the next.
    date = min(today(), add_months(last, 0 if account else 1)) if last else today()
    return page(request, "runs", found=found, account=account, date=date)


@post("/runs", opt=needs("work"))
async def start_run(request: Visit) -> Response[str]:
    form = await read_form(request)
    return await _started(request, tasks.run_task(request.office, tasks.RunWanted(_past(form), _accounts(form))))


@get("/runs/{run:str}", opt=needs("view"))
async def issued(request: Visit, run: FromPath[str], cursor: FromQuery[str | None] = None) -> Response[str]:
    return page(
        request, "run", run=run, found=await lookups.documents(request.office, run=run, cursor=cursor, limit=PAGE)
    )


@get("/rebill", opt=needs("work"))
async def rebill_form(request: Visit, account: FromQuery[str] = "") -> Response[str]:
    counts, last = await lookups.counts(request.office), (await lookups.runs(request.office, limit=1)).items
    return page(request, "rebill", counts=counts, account=account, date=min(today(), last[0].date) if last else today())


@post("/rebill-previews", opt=needs("work"), request_max_body_size=TEXT_BYTES)
async def preview_rebill(request: Visit) -> Response[str]:
    form, file = await read_form(request), await _file(request, "book")
    wanted = rebills.RebillWanted(_past(form), _accounts(form), book_text(await file.read()) if file else None)
    return await _started(request, rebills.preview_task(request.office, request.site.memos, wanted))


@post("/rebills", opt=needs("administer"))
async def commit_rebill(request: Visit) -> Response[str]:
    wanted = await rebills.previewed(request.site.memos, (await read_form(request)).get("digest", ""))
    return await _started(request, rebills.commit_task(request.office, wanted))


@get("/jobs/{job:str}", opt=needs("view"))
async def watch(request: Visit, job: FromPath[str], cursor: FromQuery[str | None] = None) -> Response[str]:
    found, first = await request.site.jobs.get(job), place_of(cursor)
    notes = await request.site.jobs.documents(found, first, PAGE)
    following = str(first + PAGE) if first + PAGE < found.documents else None
    return page(request, "job", job=found, result=found.result, notes=notes, following=following)


async def _started(visit: Visit, task: Task) -> Response[str]:
    job = await visit.site.jobs.start(task, sender=visit.user.name, wait_seconds=_PATIENCE_SECONDS)
    return see(f"/jobs/{job.id}")


async def _file(visit: Visit, name: str) -> UploadFile | None:
    file = (await visit.form()).get(name)
    return file if isinstance(file, UploadFile) and file.filename else None


def _past(form: dict[str, str]) -> dt.date:
    """Issued documents stay for good, and a slip in a year's digit would estimate and bill years ahead."""
    if (date := date_in(form.get("date", ""))) > today():
        raise BadInput(f"{date} is still to come; to bill ahead, use the command line or the API")
    return date


def _accounts(form: dict[str, str]) -> list[str] | None:
    return [account] if (account := form.get("account")) else None


ROUTES = [upload_form, upload, runs, start_run, issued, rebill_form, preview_rebill, commit_rebill, watch]
