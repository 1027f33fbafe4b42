"""The demand service."""

import asyncio
from functools import partial

from gridbill.demand.core import DemandCore
from gridbill.demand.watching import watch
from gridbill.runtime.partitions import PartitionedService
from gridbill.runtime.retrying import persistently


class DemandService(PartitionedService):
    """Reads metered periods. The replica that owns partition 0 also watches streamed reads for NMD warnings."""

    name = "demand"
    core = DemandCore

    async def run(self) -> None:
        """Work until cancelled."""
        work = partial(watch, self.log, self.shape.partitions, self.path("demand-watch.sqlite"), lambda: self.owns(0))
        async with asyncio.TaskGroup() as group:
            group.create_task(persistently(work, give_up=False))
            await super().run()
