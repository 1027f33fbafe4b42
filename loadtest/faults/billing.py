"""The town's work, done as its meters and its billing office would do it."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gridbill.office import lookups, running
from gridbill.office.importing import record_facts
from gridbill.office.office import Office
from gridbill.office.streaming import accept_reads, await_gathered
from gridbill.runtime.jetstream import request
from gridbill.runtime.retrying import patiently
from gridbill_contracts import subjects
from gridbill_contracts.documents import Document
from loadtest.faults import town
from loadtest.faults.plan import Stage
from loadtest.faults.town import Read, Sending

_METERS_AT_ONCE = 8
_POSTED_EVERY = 4


class Books(NamedTuple):
    """What billing came to: the documents that runs `announced` to their caller, and those that reporting lists."""

    announced: list[Document]
    listed: list[Document]
    balances: dict[str, Decimal]


class Billing:
    """Only a meter tries again, as it must without an acknowledgement. A run that fails has failed the seed."""

    def __init__(self, office: Office, post: Callable[[bytes], Awaitable[object]] | None = None) -> None:
        self.office = office
        self.post = post or partial(accept_reads, office)
        self.acknowledged: set[Read] = set()
        self.share_sent = 0.0
        self.busy = False
        self.posted = asyncio.Event()

    async def carry_out(
        self,
        months: int,
        around: Callable[[int, Stage], AbstractAsyncContextManager[None]] = lambda *_: contextlib.nullcontext(),
    ) -> Books:
        """Bill some months, with each step inside `around`."""
        announced: list[Document] = []

        async def step(number: int, stage: Stage, *work: Callable[[], Awaitable[object]]) -> None:
            self.share_sent = 0
            async with around(number, stage):
                self.busy = True
                await asyncio.gather(*(start() for start in work))
                self.busy = False

        await record_facts(self.office, *town.accounts())
        for number in range(months):
            month = town.month(number)
            paying = partial(record_facts, self.office, *month.payments)
            await step(number, "streaming", partial(self._stream, month.sendings), paying)
            await step(number, "run", partial(running.run, self.office, month.run_date, issued=announced.append))
            await self._stream(month.corrections)
            await step(number, "re-bill", partial(running.rebill, self.office, month.run_date, issued=announced.append))
        await await_gathered(self.office)
        balances = {one.account: one.balance for one in await lookups.whole(lookups.accounts, self.office)}
        return Books(announced, await lookups.whole(lookups.documents, self.office), balances)

    async def _stream(self, sendings: Sequence[Sending]) -> None:
        waiting = enumerate(sendings)

        async def meter() -> None:
            for place, sending in waiting:
                by_nats = partial(request, self.office.log.client, subjects.meter(sending.meter))
                send = by_nats if place % _POSTED_EVERY else self.post
                await patiently(partial(send, sending.body), self.office.settings.patience_seconds)
                self.acknowledged.update(sending.reads)
                self.share_sent += 1 / len(sendings)
                if send is not by_nats:
                    self.posted.set()

        await asyncio.gather(*(meter() for _ in range(_METERS_AT_ONCE)))
