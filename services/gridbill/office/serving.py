"""One service as a process of its own, against a NATS cluster."""

import asyncio
import contextlib
import fcntl
import logging
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from nats.aio.client import Client

from gridbill.errors import BadInput, Unavailable
from gridbill.office.books import record_shipped_books
from gridbill.office.office import Office
from gridbill.office.opening import STATE_FOLDER, connect
from gridbill.office.services import running
from gridbill.runtime.health import Health, probed
from gridbill.runtime.metrics import process_exposition
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill.runtime.service import Service
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import Restoring, Shape
from gridbill.tariffs.shelf import Library

logger = logging.getLogger(__name__)

DRAIN_SECONDS = 10


async def set_up(settings: Settings) -> Shape:
    """Create or upgrade the streams, and record this release's books. Doing it again changes nothing."""
    async with connect(settings, Library(), create=True) as office:
        await record_shipped_books(office)
        return office.shape


async def serve_service(name: str, settings: Settings, host: str, port: int | None) -> None:
    """Run one replica until cancelled. Its probes answer from the start, while it waits for NATS."""
    up: list[Service] = []
    health = Health(
        ready=lambda: any(service.ready and service.log.client.is_connected for service in up),
        metrics=lambda: process_exposition(name, up[0] if up else None),
    )
    async with contextlib.AsyncExitStack() as stack:
        folder = stack.enter_context(_own_state(Path(settings.data), name))
        if port is not None:
            logger.info("answering probes on port %d", await stack.enter_async_context(probed(health, host, port)))
        async with running([name], settings, folder=folder, library=Library(), alone=False) as services:
            up += services
            logger.info("ready")
            try:
                await fail_once_closed(services[0].log.client)
            finally:
                await _drain(services[0])


async def fail_once_closed(client: Client) -> None:
    """The client reconnects after any outage, but not once the server has thrown it out. Only a new process can."""
    while not client.is_closed:
        stop_if_cancelled()
        await asyncio.sleep(0.5)
    raise Unavailable(f"NATS closed the connection ({client.last_error})")


async def _drain(service: Service) -> None:
    """Stopping is safe at any moment. Finishing first spares the askers a wait, and the next start a replay."""
    service.ready = False
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(DRAIN_SECONDS):
            await service.finish_batches()
            if service.answers:
                await asyncio.wait(service.answers)


@contextlib.asynccontextmanager
async def awaited_office(settings: Settings) -> AsyncIterator[Office]:
    """Yield an office once NATS and the streams are there, however long they take."""
    async with contextlib.AsyncExitStack() as stack:
        while True:
            stop_if_cancelled()
            try:
                office = await stack.enter_async_context(connect(settings, Library()))
                break
            except (Unavailable, Restoring) as error:
                logger.warning("waiting for the store: %s", error)
                await asyncio.sleep(1)
        yield office


@contextlib.contextmanager
def _own_state(data: Path, service: str) -> Iterator[Path]:
    """Different services may share a folder, since their files have different names. Replicas of one may not."""
    if data.exists() and not data.is_dir():
        raise BadInput(f"GRIDBILL_DATA names {data}, which is not a folder")
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data / f"{service}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another replica of {service} is using {data}; give each its own GRIDBILL_DATA") from None
        yield data / STATE_FOLDER
