"""One seed from start to verdict, and the undisturbed run that it is held against."""

import asyncio
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import httpx

from gridbill.errors import Unavailable
from gridbill.office.opening import open_store, scratch_store
from gridbill.office.serving import set_up
from gridbill.office.verifying import verify
from gridbill.runtime.settings import Settings
from loadtest.faults import checking
from loadtest.faults.billing import Billing, Books
from loadtest.faults.plan import Fault, months_for
from loadtest.faults.site import NODES, REPLICAS, Site, started_site
from loadtest.faults.striking import Striker

_LIMIT_SECONDS = 360
_LIMIT_SECONDS_A_FAULT = 15


@dataclass
class Result:
    """`landed` has each fault with whether work was in flight. A seed passes where there are no `problems`."""

    landed: list[tuple[Fault, bool]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    reads: int = 0
    documents: int = 0
    fenced_writes: int = 0
    seconds: float = 0


async def undisturbed_books(faults: int) -> Books:
    """Bill the town on the embedded store, in one process and one partition."""
    async with scratch_store(Settings()) as office:
        return await Billing(office).carry_out(months_for(faults))


async def trial(faults: Sequence[Fault], undisturbed: Books, *, folder: Path, build: Sequence[str]) -> Result:
    """Bill the town under some faults. An error, a process that dies unstruck and a hang are all problems."""
    result, began = Result(), time.monotonic()
    limit_seconds = _LIMIT_SECONDS + _LIMIT_SECONDS_A_FAULT * len(faults)
    try:
        async with asyncio.timeout(limit_seconds), started_site(folder, build) as site, asyncio.TaskGroup() as group:
            watching = group.create_task(site.watch())
            await _bill_and_check(site, faults, undisturbed, result)
            watching.cancel()
    except TimeoutError:
        result.problems.append(f"not finished after {limit_seconds} s")
    except Exception as error:
        result.problems += _causes(error)
    result.seconds = time.monotonic() - began
    return result


async def _bill_and_check(site: Site, faults: Sequence[Fault], undisturbed: Books, result: Result) -> None:
    await site.await_ready(*NODES)
    await set_up(site.settings)
    await site.await_ready(*REPLICAS)
    async with open_store(site.settings) as office:
        billing = Billing(office, partial(_post, site))
        striker = Striker(site, billing, faults)
        result.landed = striker.landed
        books = await billing.carry_out(months_for(len(faults)), striker.around)
        result.problems += await checking.lost_reads(office, billing.acknowledged)
        result.problems += checking.differences(books, undisturbed) + checking.misnumbered(books.listed)
        result.problems += (await verify(office)).differences
    result.reads, result.documents = len(billing.acknowledged), len(books.listed)
    result.fenced_writes = site.fenced_writes()


async def _post(site: Site, body: bytes) -> None:
    headers = {"Authorization": f"Bearer {site.secret}", "Content-Type": "application/json"}
    try:
        response = await site.http.post(site.url("web-1", "/v1/reads"), content=body, headers=headers)
    except httpx.TransportError as error:
        raise Unavailable(f"the web service did not answer ({error})") from None
    if response.status_code in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.SERVICE_UNAVAILABLE):
        raise Unavailable(response.text)
    response.raise_for_status()


def _causes(error: BaseException) -> list[str]:
    if isinstance(error, BaseExceptionGroup):
        return [cause for inner in error.exceptions for cause in _causes(inner)]
    place = traceback.extract_tb(error.__traceback__)[-1]
    return [f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})"]
