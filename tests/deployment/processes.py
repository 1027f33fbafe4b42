"""Servers and services as processes on loopback, and a small generated town to bill with them."""

import contextlib
import datetime as dt
import json
import signal
import subprocess
import sys
import time

import httpx
from prometheus_client.parser import text_string_to_metric_families

from gridbill.office.filing import import_file
from gridbill.runtime.embedded import server_binary
from gridbill.runtime.settings import Settings
from tests.ports import reserved_port

GRIDBILL = [sys.executable, "-m", "gridbill"]
NATS_SERVER = server_binary(Settings())
ACCOUNTS = 12
READS = (ACCOUNTS - 1) * 4 + 92 * 48
RUN_DATES = (dt.date(2025, 8, 1), dt.date(2025, 9, 1), dt.date(2025, 10, 1))


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.1)
    return result


def status_of(port, path):
    try:
        return httpx.get(f"http://127.0.0.1:{port}{path}", trust_env=False, verify=False, timeout=20).status_code
    except httpx.TransportError:
        return None


def samples(exposition):
    """Return each value under its name followed by its labels' values, in the order of the labels' names."""
    families = text_string_to_metric_families(exposition.decode())
    return {(s.name, *(s.labels[k] for k in sorted(s.labels))): s.value for f in families for s in f.samples}


class Processes(contextlib.ExitStack):
    """Processes by name, each logging to a file. Whatever still runs at the end is killed."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.started = {}
        self._ports = self.enter_context(contextlib.ExitStack())

    def port(self):
        """Return a port that stays reserved until every process has ended."""
        return self._ports.enter_context(reserved_port())

    def start(self, name, command, env):
        with (self.folder / f"{name}.log").open("a") as log:
            process = subprocess.Popen(command, env=env, cwd=self.folder, stdout=log, stderr=log)
        self.started[name] = self.enter_context(process)
        self.callback(process.kill)
        return process

    def stop(self, *names):
        for name in names:
            self.started[name].send_signal(signal.SIGTERM)
        return [self.started[name].wait(60) for name in names]

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def json_log(self, name):
        return [json.loads(line) for line in self.log(name).splitlines()]


def write_town(folder):
    """Write three months of generated reads for some households and a foundry, and return the files by kind."""
    accounts = ["account,name,address,tariff,meter,start,nmd_kva,voltage"]
    accounts += ["F1,Example Foundry,1 Example Road,ethekwini/itou,MF1,2025-07-01,450,11000"]
    registers, intervals = ["meter,date,reading"], ["meter,start,kwh,kvarh"]
    for n in range(1, ACCOUNTS):
        accounts.append(f"H{n},Household {n},{n} Example Street,ethekwini/scale-4,MH{n},2025-07-01,,")
        registers += [f"MH{n},2025-{month:02}-01,{month * (180 + n)}" for month in range(7, 11)]
    for n in range(92 * 48):
        start = dt.datetime(2025, 7, 1) + dt.timedelta(minutes=30 * n)
        intervals.append(f"MF1,{start:%Y-%m-%d %H:%M},{100 + n * 37 % 140},{20 + n * 11 % 50}")
    files = []
    for name, kind, lines in (("a", "accounts", accounts), ("r", "reads", registers), ("i", "reads", intervals)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
        files.append((kind, folder / f"{name}.csv"))
    return files


async def import_town(office, folder):
    for kind, path in write_town(folder):
        await import_file(office, kind, path)
