"""The memory of each service in a process of its own, during a run on register accounts. It is measured once.

Timed: the whole of `gridbill run`, once a server and one `gridbill serve` for each service are running.
"""

import asyncio
import contextlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from gridbill.office import lookups
from gridbill.office.office import PIPELINE
from gridbill.office.opening import connect
from gridbill.office.services import SERVICES
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import Library
from loadtest.bench.commands import Store, peaks_mib
from loadtest.bench.figures import Figure, times
from loadtest.bench.measurements.registers import HOUSEHOLDS, MOST_MIB
from loadtest.bench.stores import run, unbilled
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(households=bench.sized(HOUSEHOLDS, least=10))
    with bench.copy_of(unbilled(bench, town)) as store:
        yield from asyncio.run(_run_apart(store.folder, town))


async def _run_apart(folder: Path, town: Town) -> list[Figure]:
    async with embedded_server(Settings(), folder) as server:
        reach = {"URL": server.nats_url, "USER": server.nats_user, "PASSWORD": server.nats_password}
        store = Store(folder, {f"GRIDBILL_NATS_{name}": value for name, value in reach.items()})
        with contextlib.ExitStack() as stack:
            pids = {
                name: stack.enter_context(store.started("serve", name, stderr=subprocess.DEVNULL)).pid
                for name in SERVICES
            }
            async with connect(server, Library()) as office:
                for name in PIPELINE:
                    await office.ask_all(name, "alive", None, bool)
                await lookups.counts(office)
            finished, peaks = run(store, town), peaks_mib(os.getpid())
    pids |= {name: pid for pid, (name, _) in peaks.items() if name == "nats-server"}
    return [
        times(f"gridbill run, {town.households:,} accounts", [finished]),
        *(
            Figure(f"peak memory of {name}", [peaks[pid][1]], "MiB", at_most=MOST_MIB)
            for name, pid in pids.items()
            if pid in peaks
        ),
    ]
