"""The baseline for the log: bare nats-py, publishing to a plain stream of a server configured as gridbill's is."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path

import nats
from nats.aio.client import Client

from gridbill.cli.store_access import run_async
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.settings import Settings
from loadtest.bench.sums import check

IN_FLIGHT = 1000
_PATIENCE_SECONDS = 1800

Messages = Sequence[tuple[str, bytes]]


async def publish(client: Client, messages: Messages) -> None:
    """Keep `IN_FLIGHT` messages on their way, and return once each is acknowledged, which is after its sync."""
    jetstream = client.jetstream(publish_async_max_pending=IN_FLIGHT)
    async with asyncio.timeout(_PATIENCE_SECONDS):
        acknowledgements = [await jetstream.publish_async(subject, body) for subject, body in messages]
        for acknowledgement in acknowledgements:
            await acknowledgement


def messages_a_second(folder: Path, messages: Messages) -> float:
    """Time the first publish to the last acknowledgement. The server and its stream are there beforehand."""

    async def timed() -> float:
        async with (
            embedded_server(Settings(), folder) as server,
            await nats.connect(server.nats_url, user=server.nats_user, password=server.nats_password) as client,
        ):
            await client.jetstream().add_stream(name="BASELINE", subjects=["gridbill.>"])
            began = time.perf_counter()
            await publish(client, messages)
            seconds = time.perf_counter() - began
            check("messages stored", (await client.jetstream().stream_info("BASELINE")).state.messages, len(messages))
            return seconds

    return len(messages) / run_async(timed())
