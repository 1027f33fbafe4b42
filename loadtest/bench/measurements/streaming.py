"""One read a message on NATS until it is billable, against bare nats-py publishing the same messages.

Every meter sends the last half hours of a month to a running `gridbill up`. Timed for gridbill: from the first publish
until every message is acknowledged and gathered into the log, and ingest answers with the last read of all.
Timed for nats-py: from the first publish to the last acknowledgement of a synced stream, pipelined in the same way.
Afterwards the store's growth is taken, and a run bills the month, to check that no read is missing or changed.
"""

import json
import time
from collections.abc import Iterator

import nats

from gridbill.cli.store_access import run_async
from gridbill.dates import DAY, instant_of, minute_of
from gridbill.office import rehearsing
from gridbill.office.opening import open_store
from gridbill.office.streaming import await_gathered
from gridbill.runtime.meter_access import NATS_USER
from gridbill.runtime.settings import Settings
from gridbill_contracts import subjects
from loadtest.bench import publishing
from loadtest.bench.commands import Store, Up
from loadtest.bench.figures import Figure, compared
from loadtest.bench.measurements.intervals import BUSINESSES
from loadtest.bench.stores import run, unbilled
from loadtest.bench.sums import check
from loadtest.bench.town import Town, account, meter
from loadtest.bench.workbench import Bench

HALF_HOURS = 16


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(businesses=bench.sized(BUSINESSES))
    messages, ours, baseline, grown = _messages(town), [], [], []
    for _ in range(bench.repeats):
        with bench.copy_of(unbilled(bench, town, without_last=HALF_HOURS)) as store:
            before = sum(store.bytes_by_part().values())
            with store.up() as up:
                ours.append(len(messages) / run_async(_seconds_until_billable(store, up, town, messages)))
            grown.append((sum(store.bytes_by_part().values()) - before) / len(messages))
            run(store, town)
        with bench.scratch() as folder:
            baseline.append(publishing.messages_a_second(folder, messages))
    streamed = Figure(f"gridbill, {len(messages):,} messages", ours, "messages/s")
    yield from compared(streamed, Figure("nats-py", baseline, streamed.unit), at_least=0.7)
    yield Figure("the store's growth", grown, "bytes a read")


def _messages(town: Town) -> publishing.Messages:
    loads, messages = [town.load(number) for number in range(town.businesses)], []
    for place in range(town.half_hours - HALF_HOURS, town.half_hours):
        start = instant_of(minute_of(town.start) + 30 * place).isoformat()
        for number, load in enumerate(loads):
            reads = {"kwh": [int(load.wh[place]) / 1000], "kvarh": [int(load.varh[place]) / 1000]}
            body = {"meter": meter("B", number), "start": start, "minutes": 30} | reads
            messages.append((subjects.meter(meter("B", number)), json.dumps(body).encode()))
    return messages


async def _seconds_until_billable(store: Store, up: Up, town: Town, messages: publishing.Messages) -> float:
    last = town.businesses - 1
    async with (
        open_store(Settings(data=str(store.folder))) as office,
        await nats.connect(up.nats_url, user=NATS_USER, password=up.meter_password) as client,
    ):
        began = time.perf_counter()
        await publishing.publish(client, messages)
        await await_gathered(office)
        day = await rehearsing.load(office, account("B", last), town.end - DAY, town.end)
        seconds = time.perf_counter() - began
    check("the last read", day.wh[-1], town.load(last).wh[-1])
    return seconds
