"""Three NATS nodes and every service, as processes on loopback."""

import asyncio
import contextlib
import json
import os
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import httpx

from gridbill.office.office import PIPELINE
from gridbill.runtime.settings import Settings
from loadtest.faults.plan import PARTITIONS
from loadtest.faults.proxy import Proxy
from tests.deployment.processes import NATS_SERVER, Processes, samples

T = TypeVar("T")

NODES = ("nats-1", "nats-2", "nats-3")
REPLICAS = (*(f"{service}-{number}" for service in PIPELINE for number in (1, 2)), "reporting-1", "web-1")
HEARTBEAT_SECONDS = 0.25

_USER = "gridbill"
_ROOT = Path(__file__).resolve().parents[2]


class Died(Exception):
    """A process ended that no fault had struck."""


class Site:
    """`build` is the command that runs gridbill. Clients reach the nodes only through the proxies."""

    def __init__(self, processes: Processes, http: httpx.AsyncClient, build: Sequence[str]) -> None:
        self.processes = processes
        self.folder: Path = processes.folder
        self.http = http
        self.build = build
        self.secret = "s" + secrets.token_hex(16)
        names = [*REPLICAS, *NODES, *(f"{node} {use}" for node in NODES for use in ("clients", "routes"))]
        self._ports: dict[str, int] = {name: processes.port() for name in names}
        self.proxies = [Proxy(self._ports[f"{node} clients"]) for node in NODES]
        self._struck: set[str] = set()

    @property
    def settings(self) -> Settings:
        """How a client reaches the cluster."""
        url = ",".join(f"nats://127.0.0.1:{proxy.port}" for proxy in self.proxies)
        return Settings(nats_url=url, nats_user=_USER, nats_password=self.secret, partitions=PARTITIONS, replicas=3)

    def url(self, name: str, path: str) -> str:
        """Return the address of one of a process's pages."""
        return f"http://127.0.0.1:{self._ports[name]}{path}"

    def start(self, name: str) -> None:
        """Start a node or a replica, on whatever files it has left."""
        env = {key: text for key, text in os.environ.items() if not key.startswith(("GRIDBILL_", "OTEL_"))}
        if name in NODES:
            (self.folder / f"{name}.conf").write_text(json.dumps(self._configuration(name)))
            command = [NATS_SERVER, "-c", f"{name}.conf"]
        else:
            command = [*self.build, "serve", name.partition("-")[0], "--port", str(self._ports[name])]
            env |= {
                "PYTHONPATH": os.pathsep.join(filter(None, [str(_ROOT), env.get("PYTHONPATH")])),
                "GRIDBILL_DATA": name,
                "GRIDBILL_NATS_URL": self.settings.nats_url,
                "GRIDBILL_NATS_USER": _USER,
                "GRIDBILL_NATS_PASSWORD": self.secret,
                "GRIDBILL_TOKEN": self.secret,
                "GRIDBILL_HEARTBEAT_SECONDS": str(HEARTBEAT_SECONDS),
            }
        self.processes.start(name, command, env)
        self._struck.discard(name)

    def kill(self, name: str) -> None:
        """Send SIGKILL, and wait for the end."""
        self._struck.add(name)
        self.processes.started[name].kill()
        self.processes.started[name].wait()

    def signal(self, name: str, number: int) -> None:
        """Send a signal that does not end the process."""
        self.processes.started[name].send_signal(number)

    async def watch(self) -> None:
        """Raise `Died` as soon as a process ends by itself."""
        while True:
            for name, process in self.processes.started.items():
                if name not in self._struck and process.poll() is not None:
                    last_words = self.processes.log(name).strip().rpartition("\n")[2]
                    raise Died(f"{name} ended with status {process.returncode}: {last_words}")
            await asyncio.sleep(0.2)

    async def await_ready(self, *names: str) -> None:
        """Wait for nodes to have caught up on every stream, and for replicas to be ready."""
        for name in names:
            await until(partial(self._page, name, "/healthz" if name in NODES else "/readyz"))

    async def owned(self, replica: str) -> set[int]:
        """Return the partitions that a replica says it owns."""
        found = samples(await self._page(replica, "/metrics"))
        return {int(key[1]) for key, value in found.items() if key[0] == "gridbill_partition_owned" and value}

    async def owner(self, service: str, partition: int) -> str:
        """Return the owner of a partition, once the replicas have shared the partitions out."""
        replicas = [name for name in REPLICAS if name.startswith(service)]

        async def agreed() -> str | None:
            shares = {name: await self.owned(name) for name in replicas}
            owners = [name for name, share in shares.items() if partition in share]
            return owners[0] if len(owners) == 1 and all(shares.values()) else None

        return replicas[0] if len(replicas) == 1 else await until(agreed)

    def fenced_writes(self) -> int:
        """Count the writes that the log refused because another had come first."""
        return sum(self.processes.log(name).count("wrong last sequence") for name in REPLICAS)

    async def _page(self, name: str, path: str) -> bytes:
        try:
            response = await self.http.get(self.url(name, path))
        except httpx.TransportError:
            return b""
        return response.content if response.is_success else b""

    def _configuration(self, node: str) -> dict[str, object]:
        login = {"user": _USER, "password": self.secret}
        routes = [f"nats://{_USER}:{self.secret}@127.0.0.1:{self._ports[f'{one} routes']}" for one in NODES]
        return {
            "server_name": node,
            "listen": f"127.0.0.1:{self._ports[f'{node} clients']}",
            "http": f"127.0.0.1:{self._ports[node]}",
            "max_payload": 8 << 20,
            "authorization": login | {"timeout": 10},
            "jetstream": {"store_dir": node, "sync_interval": "always"},
            "cluster": {
                "name": "gridbill",
                "listen": f"127.0.0.1:{self._ports[f'{node} routes']}",
                "routes": routes,
                "authorization": login | {"timeout": 10},
                "no_advertise": True,
            },
        }


async def until(look: Callable[[], Awaitable[T | None]]) -> T:
    """Wait for something to be there. The seed's own time limit bounds the wait."""
    while not (found := await look()):
        await asyncio.sleep(0.05)
    return found


@contextlib.asynccontextmanager
async def started_site(folder: Path, build: Sequence[str], replicas: Sequence[str] = REPLICAS) -> AsyncIterator[Site]:
    """Yield a site whose processes are starting, and kill each of them afterwards."""
    async with contextlib.AsyncExitStack() as stack:
        http = await stack.enter_async_context(httpx.AsyncClient(trust_env=False, timeout=90))
        site = Site(stack.enter_context(Processes(folder)), http, build)
        for proxy in site.proxies:
            await stack.enter_async_context(proxy.listening())
        for name in (*NODES, *replicas):
            site.start(name)
        yield site
