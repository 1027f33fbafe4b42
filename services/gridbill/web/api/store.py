"""Looking after the store, and who may use it."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator

from litestar import Response, delete, get, post
from litestar.params import FromPath, JSONBody
from litestar.response import Stream
from msgspec import Struct

from gridbill.office import backups, lookups, tokens, verifying
from gridbill.web.access import needs
from gridbill.web.api.forms import PAGE, Cursor, Limit, sliced, started
from gridbill.web.jobs import Job, Outcome, Progress, Task
from gridbill.web.visits import Visit
from gridbill_contracts.access import Role


class TokenWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """The name is recorded as the sender of every fact that the token sends."""

    name: str
    role: Role


@post("/verifications", opt=needs("administer"), status_code=202)
async def verify(request: Visit) -> Response[Job]:
    """Reproduce every document from the facts. The job's result lists the differences."""

    async def work(progress: Progress) -> Outcome:
        return Outcome(await verifying.verify(request.office, progress=progress))

    return await started(request, Task("verification", "Verification", work))


@post("/rebuilds", opt=needs("administer"), status_code=202)
async def rebuild(request: Visit) -> Response[Job]:
    """Remake the projections from the log."""

    async def work(progress: Progress) -> Outcome:
        return Outcome(await lookups.rebuild(request.office, progress=progress))

    return await started(request, Task("rebuild", "Rebuild of the projections", work))


@get("/backup", opt=needs("administer"), media_type="application/zstd")
async def back_up(request: Visit) -> Stream:
    """Get the whole log, as a file for `gridbill restore`."""
    # It is finished before any is sent, so that a failure is an error and not a short file.
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile(prefix="gridbill-"))
        await backups.write_backup(request.office, file)
        stack.pop_all()

    async def chunks() -> AsyncIterator[bytes]:
        with file:
            file.seek(0)
            while chunk := await asyncio.to_thread(file.read, 1 << 20):
                yield chunk

    headers = {"Content-Length": str(file.tell()), "Content-Disposition": 'attachment; filename="gridbill.backup"'}
    return Stream(chunks(), media_type="application/zstd", headers=headers)


@get("/tokens", opt=needs("administer"))
async def list_tokens(request: Visit, cursor: Cursor = None, limit: Limit = PAGE) -> Response[list[tokens.Token]]:
    """List the tokens, without their secrets."""
    return sliced(request, await tokens.list_tokens(request.office.log), cursor, limit)


@post("/tokens", opt={**needs("administer"), "secret": True})
async def create_token(request: Visit, data: JSONBody[TokenWanted]) -> tokens.NewToken:
    """Create a token. Its secret is in this answer and nowhere else, so a repeat is refused instead of replayed."""
    return await tokens.create_token(request.office.log, data.name, data.role, sender=request.user.name)


@delete("/tokens/{name:str}", opt=needs("administer"))
async def revoke_token(request: Visit, name: FromPath[str]) -> None:
    """Stop a token and its console sessions at once."""
    await tokens.revoke_token(request.office.log, name, sender=request.user.name)


ROUTES = [verify, rebuild, back_up, list_tokens, create_token, revoke_token]
