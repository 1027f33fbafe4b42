"""Two workers on one partition, against a real server."""

import asyncio
import contextlib
import datetime as dt
from decimal import Decimal

import pytest

from gridbill.accounts.core import AccountsCore
from gridbill.runtime.jetstream import Conflict
from gridbill.runtime.state import State
from gridbill.runtime.worker import Worker
from gridbill_contracts import subjects
from gridbill_contracts.facts import PaymentReceived
from tests.faults.stores import counted


@contextlib.asynccontextmanager
async def owner(office):
    """Yield a worker that has claimed partition 0 and caught up, and its task."""

    async def nothing(event):
        pass

    with contextlib.closing(State()) as state:
        worker = Worker(
            office.log,
            service="accounts",
            partition=0,
            state=state,
            make_core=lambda state: AccountsCore(state, office.library),
            prepare=nothing,
        )
        task = asyncio.create_task(worker.run(claim=True))
        try:
            async with worker.paused():
                pass
            yield worker, task
        finally:
            task.cancel()
            await asyncio.wait([task])


async def pay(office, reference):
    payment = PaymentReceived("A", dt.date(2025, 7, 1), Decimal("10.00"), reference)
    await office.record(office.messages(subjects.log("facts", 0), [payment]))


async def test_a_stale_owner_cannot_write_even_before_its_successor_has(bare_office):
    await pay(bare_office, "first")
    async with owner(bare_office) as (_, stale), owner(bare_office) as (successor, _):
        async with successor.paused():
            await pay(bare_office, "second")
            with pytest.raises(Conflict):
                await stale
            assert (await counted(bare_office))["accounts PaymentReceived"] == 1
        async with successor.paused():
            assert (await counted(bare_office))["accounts PaymentReceived"] == 2
