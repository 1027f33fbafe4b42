"""Running the real `gridbill` command, and taking its time and memory."""

import contextlib
import json
import os
import re
import secrets
import subprocess
import sysconfig
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import httpx

from loadtest.bench.sums import Wrong

GRIDBILL = str(Path(sysconfig.get_path("scripts")) / "gridbill")
MIB = 1 << 20
_LOOK_SECONDS = 0.05
_PATIENCE_SECONDS = 3 * 3600


@dataclass(frozen=True)
class Finished:
    """`seconds` run from starting the process to its exit. `peak_mib` goes by process name."""

    seconds: float
    peak_mib: dict[str, float]
    output: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.output)


@dataclass(frozen=True)
class Up:
    """A running `gridbill up`."""

    http: httpx.Client
    nats_url: str
    meter_password: str


@dataclass(frozen=True)
class Store:
    """A store's folder. Commands on it get gridbill's default settings, whatever the environment says."""

    folder: Path
    variables: dict[str, str] = field(default_factory=dict)

    def __call__(self, *arguments: object) -> Finished:
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            began = time.perf_counter()
            with self.started(*arguments, stdout=output, stderr=errors) as process, _watching(process) as peak_mib:
                status = process.wait()
                seconds = time.perf_counter() - began
            output.seek(0)
            if status:
                raise Wrong(f"gridbill {arguments[0]} ended with status {status}: {_last_words(errors)}")
            return Finished(seconds, peak_mib, output.read())

    @contextlib.contextmanager
    def started(self, *arguments: object, **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("GRIDBILL_")}
        environment = inherited | {"GRIDBILL_DATA": str(self.folder)} | self.variables
        with subprocess.Popen([GRIDBILL, *map(str, arguments)], env=environment, **streams) as process:
            try:
                yield process
            finally:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(60)
                process.kill()

    @contextlib.contextmanager
    def up(self) -> Iterator[Up]:
        secret = secrets.token_hex(16)
        store = Store(self.folder, {"GRIDBILL_TOKEN": secret, "GRIDBILL_METER_PASSWORD": secret})
        with (
            tempfile.TemporaryFile() as errors,
            store.started("up", "--port", 0, stdout=subprocess.PIPE, stderr=errors) as process,
        ):
            assert process.stdout
            addresses: dict[str, str] = {}
            while not {"http", "nats"} <= addresses.keys():
                if not (line := process.stdout.readline().decode()):
                    raise Wrong(f"gridbill up did not start: {_last_words(errors)}")
                addresses |= {found[1]: found[0] for found in re.finditer(r"(\w+)://127\.0\.0\.1:\d+", line)}
            headers = {"Authorization": f"Bearer {secret}"}
            with httpx.Client(base_url=addresses["http"], headers=headers, timeout=600, trust_env=False) as http:
                yield Up(http, addresses["nats"], secret)

    def one_row(self, query: str) -> dict[str, Any]:
        row: dict[str, Any] = self("sql", query, "--format", "json").json[0]
        return row

    def bytes_by_part(self) -> dict[str, int]:
        """Split every byte in the folder between the log, the projections and the other services' state."""
        sizes = {"log": 0, "state": 0, "projections": 0}
        for path in filter(Path.is_file, self.folder.rglob("*")):
            within = path.relative_to(self.folder)
            part = "log" if within.parts[0] == "log" else "projections" if ".duckdb" in str(within) else "state"
            sizes[part] += path.stat().st_size
        return sizes


def peaks_mib(pid: int) -> dict[int, tuple[str, float]]:
    """Return the name and the highest resident memory so far of a process and its descendants. It needs Linux.

    `getrusage` will not do: it mixes a process with its children, and with the parent that it was forked from.
    """
    found = {}
    with contextlib.suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_text()
        if match := re.search(r"Name:\s*(\S+).*VmHWM:\s*(\d+) kB", status, re.DOTALL):
            found[pid] = (match[1], int(match[2]) / 1024)
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            found |= peaks_mib(int(child))
    return found


def _last_words(errors: IO[bytes]) -> str:
    errors.seek(0)
    return errors.read()[-2000:].decode(errors="replace").strip()


@contextlib.contextmanager
def _watching(process: subprocess.Popen[bytes]) -> Iterator[dict[str, float]]:
    """Follow a command's memory, and end a command that hangs."""
    peak_mib: dict[str, float] = {}
    ended, deadline = threading.Event(), time.monotonic() + _PATIENCE_SECONDS

    def watch() -> None:
        while not ended.wait(_LOOK_SECONDS):
            alive = peaks_mib(process.pid).values()
            for name in {name for name, _ in alive} - {"sh"}:
                peak_mib[name] = max(peak_mib.get(name, 0), sum(mib for other, mib in alive if other == name))
            if time.monotonic() > deadline:
                process.kill()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak_mib
    finally:
        ended.set()
        watcher.join()
