"""Two web servers on one store, sharing nothing else."""

import asyncio
import contextlib
import datetime as dt
import os
import re

import httpx
import pytest

from gridbill.office.tokens import create_token, revoke_token
from gridbill.runtime.jetstream import Conflict
from gridbill.web.jobs import SILENCE, Jobs, Outcome, Task
from gridbill.web.memos import Memos
from gridbill.web.server import serve_web
from tests.documents.samples import invoice
from tests.web.site import WAIT


@contextlib.asynccontextmanager
async def replica(office):
    port = asyncio.get_running_loop().create_future()
    serving = asyncio.create_task(serve_web(office, "127.0.0.1", 0, listening=port.set_result, environment={}))
    try:
        async with httpx.AsyncClient(base_url=f"http://127.0.0.1:{await port}", timeout=120, trust_env=False) as client:
            yield client
    finally:
        serving.cancel()
        await asyncio.wait([serving])


async def test_sessions_jobs_keys_and_revocations_hold_on_every_replica(office):
    token = (await create_token(office.log, "desk", "clerk", sender="test")).token
    bearer = {"Authorization": f"Bearer {token}"}
    async with replica(office) as one, replica(office) as other:
        other.cookies = (await one.post("/sign-in", data={"token": token})).cookies
        csrf = re.search(r'name="csrf" value="(\w+)"', (await one.get("/")).text)[1]
        assert (await other.post("/runs", data={"csrf": csrf, "date": "2025-07-01"})).status_code == 303

        keyed = {"json": {"date": "2025-07-02"}, "headers": bearer | {"Idempotency-Key": "k"}}
        answers = await asyncio.gather(*(client.post("/v1/runs", **keyed) for client in (one, other, one, other)))
        [job] = {answer.headers["Location"] for answer in answers if answer.status_code != 409}
        for client in (one, other):
            assert (await client.get(job, headers=bearer | WAIT)).json()["state"] == "succeeded"
            assert (await client.post("/v1/runs", **keyed)).headers["Location"] == job

        await revoke_token(office.log, "desk", sender="test")
        await create_token(office.log, "desk", "clerk", sender="test")
        for client in (one, other):
            assert (await client.get("/")).status_code == 401
            assert (await client.get("/v1/runs", headers=bearer)).status_code == 401


async def test_a_job_shows_its_progress_elsewhere_and_is_finished_or_failed_by_a_stop(office):
    here, elsewhere, go, tidied = Jobs(Memos(office.log)), Jobs(Memos(office.log)), asyncio.Event(), asyncio.Queue()
    notes = [invoice(number=str(place)) for place in range(450)]

    async def work(progress):
        progress(3, 7)
        await go.wait()
        return Outcome("done", notes)

    job = await here.start(Task("test", "", work), sender="test")
    endless = await here.start(
        Task("test", "", lambda _: asyncio.Event().wait(), lambda: tidied.put_nowait(1)), sender="test"
    )
    async with asyncio.timeout(60):
        while not (job := await elsewhere.get(job.id)).done:
            await asyncio.sleep(0.1)
    assert (job.state, job.done, job.total) == ("running", 3, 7)
    go.set()
    job = await elsewhere.get(job.id, wait_seconds=60)
    assert (await elsewhere.documents(job, 190, 250), await elsewhere.documents(job, 450, 9)) == (notes[190:440], [])
    await here.drain(0)
    await asyncio.wait_for(tidied.get(), 60)  # draining gives a slow disk only a few seconds
    assert (await elsewhere.get(endless.id)).problem.status == 503
    assert tidied.empty()

    endless.updated_at -= SILENCE + dt.timedelta(seconds=1)
    await Memos(office.log).put(f"job.{endless.id}", endless)
    assert (endless.state, (await elsewhere.get(endless.id)).state) == ("running", "failed")


async def test_a_memo_may_be_larger_than_a_message_and_is_replaced_only_knowingly(office):
    memos, large = Memos(office.log), os.urandom(2 << 20)
    revision = await memos.put("large", large, replacing=0)
    assert await memos.get("large", bytes) == (large, revision)
    with pytest.raises(Conflict):
        await memos.put("large", b"", replacing=0)
