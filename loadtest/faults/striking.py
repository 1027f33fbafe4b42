"""Landing each fault while its victim has work in hand, and mending the site afterwards."""

import asyncio
import contextlib
import logging
import shutil
import signal
from collections.abc import AsyncIterator, Sequence

from nats.aio.msg import Msg

from gridbill.runtime.jetstream import api
from gridbill.runtime.retrying import patiently
from gridbill_contracts import subjects
from loadtest.faults.billing import Billing
from loadtest.faults.plan import Fault, Stage
from loadtest.faults.site import HEARTBEAT_SECONDS, NODES, REPLICAS, Site, until

logger = logging.getLogger(__name__)

# Whose message gives each service its part of a run. While streaming, the cue is the share of reads sent instead.
_FED_BY = {
    "accounts": "facts",
    "ingest": "accounts",
    "demand": "ingest",
    "pricing": "demand",
    "credit": "pricing",
    "invoicing": "credit",
    "reporting": "invoicing",
    "web": "facts",
}
_DEAF_SECONDS = 0.2


class Striker:
    """`landed` lists the faults so far, each with whether its step was still unfinished."""

    def __init__(self, site: Site, billing: Billing, faults: Sequence[Fault]) -> None:
        self.site = site
        self.billing = billing
        self.client = billing.office.log.client
        self.landed: list[tuple[Fault, bool]] = []
        self._faults = {(fault.month, fault.stage): fault for fault in faults}

    @contextlib.asynccontextmanager
    async def around(self, month: int, stage: Stage) -> AsyncIterator[None]:
        """Strike during the block, if the plan has a fault for this step."""
        logger.info("month %d %s", month + 1, stage)
        if not (fault := self._faults.get((month, stage))):
            yield
            return
        victim, cue = await self._victim(fault), asyncio.Event()

        async def hear(message: Msg) -> None:
            cue.set()

        subject = subjects.wake(subjects.log(_FED_BY[fault.service], fault.partition))
        subscription = await self.client.subscribe(subject, cb=hear)
        await self.client.flush()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._strike(fault, victim, cue))
            yield
            cue.set()
        await subscription.unsubscribe()

    async def _victim(self, fault: Fault) -> str:
        if fault.kind not in ("kill leader", "kill follower"):
            return await self.site.owner(fault.service, fault.partition)
        stream = subjects.INBOX_STREAM if fault.stage == "streaming" else subjects.LOG_STREAM

        async def leading() -> str:
            info = await patiently(lambda: api(self.client, f"STREAM.INFO.{stream}"), 60)
            return str(info["cluster"].get("leader", ""))

        leader = await until(leading)
        return leader if fault.kind == "kill leader" else [node for node in NODES if node != leader][fault.partition]

    async def _strike(self, fault: Fault, victim: str, cue: asyncio.Event) -> None:
        if fault.stage == "streaming":
            while self.billing.share_sent < fault.share:
                await asyncio.sleep(0.002)
            if fault.service == "web":
                await self._await_post()
        else:
            await cue.wait()
            await asyncio.sleep(fault.delay_seconds)
        logger.info("%s (%s)", fault, victim)
        self.landed.append((fault, self.billing.busy))
        if fault.kind == "drop connections":
            await asyncio.gather(*(proxy.drop(deaf_seconds=_DEAF_SECONDS) for proxy in self.site.proxies))
        elif fault.kind == "freeze owner":
            await self._freeze(fault, victim)
        else:
            await self._kill(fault, victim)

    async def _await_post(self) -> None:
        """Web has most to lose just after it has acknowledged, and the share may have been reached by NATS alone."""
        self.billing.posted.clear()
        while self.billing.busy and not self.billing.posted.is_set():
            await asyncio.sleep(0.002)

    async def _freeze(self, fault: Fault, victim: str) -> None:
        other = next(name for name in REPLICAS if name.startswith(fault.service) and name != victim)

        async def taken_over() -> bool:
            return fault.partition in await self.site.owned(other)

        self.site.signal(victim, signal.SIGSTOP)
        await until(taken_over)
        await asyncio.sleep(HEARTBEAT_SECONDS * fault.share)
        self.site.signal(victim, signal.SIGCONT)

    async def _kill(self, fault: Fault, victim: str) -> None:
        self.site.kill(victim)
        if fault.kind == "delete state":
            shutil.rmtree(self.site.folder / victim)
        await asyncio.sleep(fault.share)
        self.site.start(victim)
        await self.site.await_ready(victim)
