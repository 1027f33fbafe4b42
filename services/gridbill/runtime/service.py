"""What a service is, and the FastStream application that hosts one."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, ClassVar

import msgspec
from faststream import FastStream
from faststream.nats import NatsBroker
from nats.aio.msg import Msg

from gridbill.errors import Unavailable
from gridbill.runtime import asking
from gridbill.runtime.connection import REPLY_PREFIXES, connection_options
from gridbill.runtime.jetstream import Absent
from gridbill.runtime.log import Log
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import Restoring, Shape, read_shape
from gridbill.tariffs.shelf import Library
from gridbill_contracts import subjects

logger = logging.getLogger(__name__)

STATE_FORMAT = 1
"""Raised whenever a release changes what a service keeps locally, so that it is rebuilt from the log."""

_QUESTIONS_AT_ONCE = 256


class Standing(msgspec.Struct):
    """The question `standing`, which is answered at once: the last sequence taken from each subject being read."""

    places: dict[str, int]
    reads: int = 0


class Service:
    """The shell around a core.

    `folder` holds its local state, or is `None` to keep it in memory. It is `alone` where nothing else can be running
    against the same log, as on the embedded server; then it needs no heartbeats, and a failure is final.
    """

    name: ClassVar[str]
    log: Log
    shape: Shape

    def __init__(self, settings: Settings, *, folder: Path | None, library: Library, alone: bool) -> None:
        self.settings = settings
        self.folder = folder
        self.library = library
        self.alone = alone
        self.ready = False
        self.answers: set[asyncio.Task[None]] = set()

    async def run(self) -> None:
        """Work until cancelled. `log` and `shape` are set by then."""
        raise NotImplementedError

    def owns(self, partition: int) -> bool:
        """Say whether this replica answers a partition's questions."""
        return True

    async def answer(self, partition: int, question: str, about: bytes) -> object:
        """Return the answer to a question, as anything that msgspec can encode."""
        raise NotImplementedError

    async def standing(self, partition: int) -> Standing:
        """Say how far a partition has come, without waiting for it to catch up."""
        raise NotImplementedError

    async def finish_batches(self) -> None:
        """Wait for a moment at which stopping would leave no work to be done again."""

    def path(self, name: str) -> Path | None:
        """Return where a file of local state goes. Each log has its own folder, so no state outlives its log."""
        if self.folder is None:
            return None
        folder = self.folder / f"{self.shape.identity}-{STATE_FORMAT}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name


@contextlib.asynccontextmanager
async def hosted(service: Service) -> AsyncIterator[None]:
    """Connect a service and let it be asked. It waits for NATS and for the streams, however long they take."""
    options = connection_options(service.settings, service.name)
    broker = NatsBroker(options.pop("servers"), logger=None, apply_types=False, serializer=None, graceful_timeout=1)
    broker._connection_kwargs |= options  # FastStream's own arguments cannot give a user and a CA without warnings
    client = await broker.connect()
    service.log = Log(client, patience_seconds=service.settings.patience_seconds)
    answers = service.answers

    async def undecoded(message: Any) -> Any:
        return message.raw_message

    @broker.subscriber(subjects.ask(service.name, "*"), no_reply=True, decoder=undecoded)
    async def hear(message: Msg) -> None:
        partition = message.subject.rpartition(".")[2]
        # Replying only to inboxes keeps an asker from steering this service's answer into the log.
        fit = message.reply.startswith(REPLY_PREFIXES) and partition.isdecimal()
        if fit and service.owns(int(partition)) and len(answers) < _QUESTIONS_AT_ONCE:
            place, question = int(partition), (message.headers or {}).get(asking.QUESTION, "")
            answering = (
                service.standing(place) if question == "standing" else service.answer(place, question, message.data)
            )
            answers.add(task := asyncio.create_task(asking.reply(client, message.reply, answering)))
            task.add_done_callback(answers.discard)

    app = FastStream(broker, logger=None)
    try:
        service.shape = await _await_streams(service.log)
        await app.start()
        service.ready = True
        yield
    finally:
        service.ready = False
        for task in answers:
            task.cancel()
        with contextlib.suppress(Exception):  # draining needs the server, which may be why we are stopping
            await asyncio.wait_for(app.stop(), 2)
        with contextlib.suppress(Exception):
            await client.close()


async def _await_streams(log: Log) -> Shape:
    while True:
        stop_if_cancelled()
        try:
            return await read_shape(log.client)
        except (Absent, Restoring, Unavailable) as error:
            logger.warning("waiting for the streams, which `gridbill setup` creates: %s", error)
            await asyncio.sleep(1)
