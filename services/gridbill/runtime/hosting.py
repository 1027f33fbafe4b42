"""Connecting a service and letting it be asked.

On a cluster each service is a FastStream application. Over the embedded server it subscribes directly, because every
command starts the services afresh, and importing FastStream would add a third of a second to each.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

from nats.aio.client import Client
from nats.aio.msg import Msg

from gridbill.errors import Unavailable
from gridbill.runtime import asking
from gridbill.runtime.connection import REPLY_PREFIXES, connected, connection_options
from gridbill.runtime.jetstream import Absent
from gridbill.runtime.log import Log
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill.runtime.service import Service
from gridbill.runtime.streams import Restoring, Shape, read_shape
from gridbill_contracts import subjects

logger = logging.getLogger(__name__)

_QUESTIONS_AT_ONCE = 256


@contextlib.asynccontextmanager
async def hosted(service: Service) -> AsyncIterator[None]:
    """Make a service ready to run. It waits for the streams and, on a cluster, for NATS, however long they take."""
    async with (_subscribed if service.alone else _application)(service):
        service.ready = True
        try:
            yield
        finally:
            service.ready = False
            for task in service.answers:
                task.cancel()


@contextlib.asynccontextmanager
async def _subscribed(service: Service) -> AsyncIterator[None]:
    async def hear(message: Msg) -> None:
        _hear(service, message)

    async with connected(service.settings, service.name) as client:
        await _attach(service, client)
        await client.subscribe(subjects.ask(service.name, "*"), cb=hear)
        await client.flush()
        yield


@contextlib.asynccontextmanager
async def _application(service: Service) -> AsyncIterator[None]:
    from faststream import FastStream
    from faststream.nats import NatsBroker

    options = connection_options(service.settings, service.name)
    broker = NatsBroker(options.pop("servers"), logger=None, apply_types=False, serializer=None, graceful_timeout=1)
    broker._connection_kwargs |= options  # FastStream's own arguments cannot give a user and a CA without warnings
    client = await broker.connect()

    async def undecoded(message: Any) -> Any:
        return message.raw_message

    @broker.subscriber(subjects.ask(service.name, "*"), no_reply=True, decoder=undecoded)
    async def hear(message: Msg) -> None:
        _hear(service, message)

    app = FastStream(broker, logger=None)
    try:
        await _attach(service, client)
        await app.start()
        yield
    finally:
        with contextlib.suppress(Exception):  # draining needs the server, which may be why we are stopping
            await asyncio.wait_for(app.stop(), 2)
        with contextlib.suppress(Exception):
            await client.close()


def _hear(service: Service, message: Msg) -> None:
    partition = message.subject.rpartition(".")[2]
    # Replying only to inboxes keeps an asker from steering this service's answer into the log.
    fit = message.reply.startswith(REPLY_PREFIXES) and partition.isdecimal()
    if fit and service.owns(int(partition)) and len(service.answers) < _QUESTIONS_AT_ONCE:
        place, question = int(partition), (message.headers or {}).get(asking.QUESTION, "")
        answering = service.standing(place) if question == "standing" else service.answer(place, question, message.data)
        service.answers.add(task := asyncio.create_task(asking.reply(service.log.client, message.reply, answering)))
        task.add_done_callback(service.answers.discard)


async def _attach(service: Service, client: Client) -> None:
    service.log = Log(client, patience_seconds=service.settings.patience_seconds)
    service.shape = await _await_streams(client)


async def _await_streams(client: Client) -> Shape:
    while True:
        stop_if_cancelled()
        try:
            return await read_shape(client)
        except (Absent, Restoring, Unavailable) as error:
            logger.warning("waiting for the streams, which `gridbill setup` creates: %s", error)
            await asyncio.sleep(1)
