"""Opening a store: a cluster, a folder that `gridbill up` is serving, or one that this process takes over."""

import asyncio
import contextlib
import fcntl
import getpass
import os
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from itertools import count
from pathlib import Path

import msgspec
from msgspec.structs import replace
from nats.aio.client import Client

from gridbill.errors import BadInput, Unavailable
from gridbill.office.books import record_shipped_books
from gridbill.office.office import Office
from gridbill.runtime.connection import connected
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.jetstream import Absent
from gridbill.runtime.log import Log
from gridbill.runtime.retrying import patiently
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import Shape, ensure_streams, read_shape
from gridbill.tariffs.shelf import Library

STATE_FOLDER = "state"


class Shared(msgspec.Struct):
    """How other commands reach the server of a running `gridbill up`."""

    url: str
    user: str
    password: str


@contextlib.asynccontextmanager
async def open_store(
    settings: Settings, *, share: bool = False, waiting: Callable[[], None] = lambda: None
) -> AsyncIterator[Office]:
    """Yield an office whose services are running, here or elsewhere. With `share`, other commands may join in."""
    async with reach(settings, share=share, waiting=waiting) as (reached, folder):
        if not folder:
            async with connect(reached, Library()) as office:
                await record_shipped_books(office)
                yield office
            return
        async with _in_charge(reached, folder / STATE_FOLDER) as office:
            await office.settle()  # an interrupted command's work is finished first
            with _sharing(folder, reached) if share else contextlib.nullcontext():
                yield office
            if not share:
                with contextlib.suppress(Unavailable):  # the reads are in the log; the next command would file them
                    await office.ask("ingest", 0, "filed", None, bool)


@contextlib.asynccontextmanager
async def scratch_store(settings: Settings) -> AsyncIterator[Office]:
    """Yield an office over a store that is thrown away afterwards."""
    with tempfile.TemporaryDirectory(prefix="gridbill-") as folder:
        scratch = replace(settings, partitions=1, data=folder)
        async with embedded_server(scratch, Path(folder)) as reached, _in_charge(reached, None) as office:
            yield office


@contextlib.asynccontextmanager
async def reach(
    settings: Settings, *, share: bool = False, waiting: Callable[[], None] = lambda: None
) -> AsyncIterator[tuple[Settings, Path | None]]:
    """Yield settings that reach the store's server, and its folder where this process is the one that started it."""
    if settings.nats_url:
        yield settings, None
        return
    folder = Path(settings.data)
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"GRIDBILL_DATA names {folder}, which is not a folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "owner.lock").open("a") as lock:
        for tries in count():
            if _took(lock.fileno(), fcntl.LOCK_EX):
                break
            if shared := _find_shared(folder):
                if share:
                    raise BadInput(f"gridbill up is already running on {folder}")
                yield replace(settings, nats_url=shared.url, nats_user=shared.user, nats_password=shared.password), None
                return
            if tries == 40:
                waiting()
            await asyncio.sleep(0.05)
        async with embedded_server(settings, folder, holding=[lock.fileno()], for_meters=share) as reached:
            yield reached, folder


@contextlib.asynccontextmanager
async def connect(settings: Settings, library: Library, *, create: bool = False) -> AsyncIterator[Office]:
    """Yield an office on a server, starting no service."""
    async with connected(settings, "office") as client:
        log = Log(client, patience_seconds=settings.patience_seconds)
        try:
            shape = await patiently(lambda: _shape(client, settings, create), settings.patience_seconds)
        except Absent:
            raise Unavailable("the NATS server has no gridbill streams; `gridbill setup` creates them") from None
        yield Office(log, shape, settings, library, _user())


async def _shape(client: Client, settings: Settings, create: bool) -> Shape:
    if create:
        return await ensure_streams(client, partitions=settings.partitions, replicas=settings.replicas)
    return await read_shape(client)


@contextlib.asynccontextmanager
async def _in_charge(settings: Settings, state: Path | None) -> AsyncIterator[Office]:
    from gridbill.office.services import SERVICES, running  # a command that joins others' services needs none of them

    library = Library()
    async with connect(settings, library, create=True) as office:
        await record_shipped_books(office)
        async with running(SERVICES, settings, folder=state, library=library, alone=True):
            yield office


@contextlib.contextmanager
def _sharing(folder: Path, settings: Settings) -> Iterator[None]:
    """Leave the server's address in a file that stays locked for as long as this process lives."""
    draft, final = folder / "server" / "shared.tmp", folder / "server" / "shared.json"
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb", buffering=0) as file:
        file.write(msgspec.json.encode(Shared(settings.nats_url, settings.nats_user, settings.nats_password)))
        fcntl.flock(file, fcntl.LOCK_EX)
        draft.rename(final)
        yield


def _find_shared(folder: Path) -> Shared | None:
    with contextlib.suppress(FileNotFoundError), (folder / "server" / "shared.json").open("rb") as file:
        if not _took(file.fileno(), fcntl.LOCK_SH):
            return msgspec.json.decode(file.read(), type=Shared)
    return None


def _took(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _user() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"
