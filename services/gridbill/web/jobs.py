"""Work that outlasts a request. It runs on the replica that accepted it, and any replica can say how it is going."""

import asyncio
import contextlib
import datetime as dt
import logging
import re
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct

from gridbill.errors import GridbillError, NotFound, Unavailable
from gridbill.web.memos import Memos
from gridbill.web.problems import Problem, Refused, problem_of
from gridbill_contracts.documents import Document

logger = logging.getLogger(__name__)

JOBS_AT_ONCE = 16
SILENCE = dt.timedelta(seconds=60)

_BEAT_SECONDS = 1.0
_SHEAF = 200
_STOPPED = "the server stopped before this job was done; nothing is recorded twice if it is started again"


class Job(Struct, kw_only=True):
    """`done` and `total` count the job's own steps. `documents` is how many it lists at /v1/jobs/{id}/documents."""

    id: str
    kind: str
    title: str
    sender: str
    state: Literal["running", "succeeded", "failed"] = "running"
    done: int = 0
    total: int | None = None
    started_at: dt.datetime
    updated_at: dt.datetime
    result: Any = None
    documents: int = 0
    problem: Problem | None = None


class Outcome(NamedTuple):
    result: object
    documents: Sequence[Document] = ()


Progress = Callable[[int, int | None], None]


class Task(NamedTuple):
    """What a job is to do. `tidy` is called however it ends, even if it never starts."""

    kind: str
    title: str
    work: Callable[[Progress], Awaitable[Outcome]]
    tidy: Callable[[], None] = lambda: None


class Jobs:
    def __init__(self, memos: Memos) -> None:
        self._memos = memos
        self._running: dict[str, asyncio.Task[None]] = {}

    async def start(self, task: Task, *, sender: str, wait_seconds: float = 0) -> Job:
        """Start a job, and return it as it stands when it ends or after `wait_seconds`."""
        now = dt.datetime.now(dt.UTC)
        job = Job(id=uuid.uuid4().hex, kind=task.kind, title=task.title, sender=sender, started_at=now, updated_at=now)
        try:
            if len(self._running) >= JOBS_AT_ONCE:
                raise Refused(429, f"{JOBS_AT_ONCE} jobs are running; try again when one has finished")
            await self._save(job)
        except BaseException:
            task.tidy()
            raise
        running = self._running[job.id] = asyncio.create_task(self._run(job, task))
        running.add_done_callback(lambda _: (self._running.pop(job.id), task.tidy()))
        await asyncio.wait([running], timeout=wait_seconds)
        return await self.get(job.id)

    async def get(self, job_id: str, *, wait_seconds: float = 0) -> Job:
        deadline = time.monotonic() + wait_seconds
        while (job := await self._load(job_id)).state == "running" and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        return job

    async def documents(self, job: Job, first: int, count: int) -> list[Document]:
        """Return some of the documents that a job issued or previewed, reading only the sheaves that hold them."""
        found: list[Document] = []
        for start in range(first - first % _SHEAF, min(first + count, job.documents), _SHEAF):
            if not (sheaf := await self._memos.get(f"documents.{job.id}.{start}", list[Document])):
                raise NotFound(f"the documents of job {job.id} are no longer kept")
            found += sheaf.value
        return found[first % _SHEAF :][:count]

    async def drain(self, seconds: float) -> None:
        """Let the jobs finish, and mark those that cannot in time."""
        if running := list(self._running.values()):
            for task in (await asyncio.wait(running, timeout=seconds))[1]:
                task.cancel()
            await asyncio.wait(running, timeout=3)

    async def _load(self, job_id: str) -> Job:
        memo = await self._memos.get(f"job.{job_id}", Job) if re.fullmatch("[0-9a-f]{32}", job_id) else None
        if not memo:
            raise NotFound(f"there is no job {job_id!r}; jobs are kept for a week")
        job = memo.value
        if job.state == "running" and dt.datetime.now(dt.UTC) - job.updated_at > SILENCE:
            job.state, job.problem = "failed", problem_of(Unavailable(_STOPPED))
        return job

    async def _run(self, job: Job, task: Task) -> None:
        working = asyncio.create_task(self._work(job, task))
        try:
            while not (await asyncio.wait([working], timeout=_BEAT_SECONDS))[0]:
                with contextlib.suppress(GridbillError):
                    await self._save(job)
            job.result, job.state = working.result(), "succeeded"
        except asyncio.CancelledError:
            working.cancel()
            job.state, job.problem = "failed", problem_of(Unavailable(_STOPPED))
        except Exception as error:
            job.state, job.problem = "failed", problem_of(error)
        try:
            await self._save(job)
        except GridbillError as error:
            logger.warning("the end of job %s could not be saved: %s", job.id, error)

    async def _work(self, job: Job, task: Task) -> object:
        def progress(done: int, total: int | None) -> None:
            job.done, job.total = done, total

        result, documents = await task.work(progress)
        for start in range(0, len(documents), _SHEAF):
            await self._memos.put(f"documents.{job.id}.{start}", documents[start : start + _SHEAF])
        job.documents, job.done = len(documents), job.total or job.done
        return msgspec.to_builtins(result)

    async def _save(self, job: Job) -> None:
        job.updated_at = dt.datetime.now(dt.UTC)
        await self._memos.put(f"job.{job.id}", job)
