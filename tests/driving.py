"""Driving gridbill as its users do."""

import asyncio
import contextlib
import json
import os
import subprocess
import sys

from gridbill.office import lookups
from gridbill.office.office import PIPELINE
from tests.ports import reserved_port


@contextlib.asynccontextmanager
async def held_open(manager):
    """Keep a store open in one task, since a fixture's set-up and tear-down run in different ones."""
    opened, finished = asyncio.get_running_loop().create_future(), asyncio.Event()

    async def hold():
        async with manager as value:
            opened.set_result(value)
            await finished.wait()

    task = asyncio.create_task(hold())
    await asyncio.wait([task, opened], return_when=asyncio.FIRST_COMPLETED)
    try:
        if opened.done():
            yield opened.result()
    finally:
        finished.set()
        await task


async def catch_up(office):
    """Wait until every service has taken in, and saved, all that it has been given. No operation waits for so much."""
    for service in PIPELINE:
        await office.ask_all(service, "caught-up", None, bool)
    await lookups.counts(office)


class Command:
    def __init__(self, folder, **variables):
        self.folder = folder
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("GRIDBILL_")}
        self.env = inherited | {"GRIDBILL_DATA": str(folder / "store")} | variables

    def start(self, *arguments, **variables):
        command = [sys.executable, "-m", "gridbill", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=self.env | variables, **pipes)

    @contextlib.contextmanager
    def up(self, **variables):
        """Yield a `gridbill up` that is starting, and kill it afterwards."""
        with reserved_port() as nats_port, reserved_port() as mqtt_port:
            ports = {"GRIDBILL_NATS_PORT": str(nats_port), "GRIDBILL_MQTT_PORT": str(mqtt_port)}
            with self.start("up", "--port", "0", **ports | variables) as process:
                try:
                    yield process
                finally:
                    process.kill()

    def __call__(self, *arguments, status=0, **variables):
        with self.start(*arguments, **variables) as process:
            try:
                stdout, stderr = process.communicate(timeout=240)
            finally:
                process.kill()
        assert process.returncode == status, stderr
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(arguments, status, stdout, stderr)

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name
