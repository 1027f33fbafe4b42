"""What a client does when its connection, or its stream, goes away."""

import asyncio
from urllib.parse import urlsplit

import pytest
import uvloop
from msgspec.structs import replace

from gridbill.errors import Unavailable
from gridbill.runtime.connection import connected
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.jetstream import api
from gridbill.runtime.log import Log
from gridbill_contracts import subjects
from loadtest.faults.proxy import Proxy


def test_publishing_on_a_connection_that_has_just_been_lost_does_not_fail(settings, tmp_path):
    async def publish_through_a_loss():
        async with embedded_server(settings, tmp_path) as reached, connected(reached, "test") as client:
            # The socket goes, and the client has yet to hear of it.
            socket = client._transport._io_writer.transport
            protocol = socket.get_protocol()
            socket.set_protocol(asyncio.Protocol())
            socket.abort()
            try:
                for _ in range(5):
                    await client.publish("nobody", b"")
                    await asyncio.sleep(0)
            finally:
                protocol.connection_lost(None)
            while not (client.stats["reconnects"] and client.is_connected):
                await asyncio.sleep(0.01)
            return await api(client, "INFO")

    assert uvloop.run(asyncio.wait_for(publish_through_a_loss(), 60))["streams"] == 0


async def test_a_request_whose_reply_was_lost_ends_with_the_connection_and_not_by_its_timeout(bare_office):
    proxy = Proxy(urlsplit(bare_office.settings.nats_url).port)
    async with proxy.listening():
        relayed = replace(bare_office.settings, nats_url=f"nats://127.0.0.1:{proxy.port}")
        async with connected(relayed, "test") as client:
            dropping = asyncio.create_task(proxy.drop(deaf_seconds=0.1))
            await asyncio.sleep(0)
            with pytest.raises(Unavailable, match="the connection to NATS was lost"):
                await api(client, "INFO")
            await dropping
            assert (await api(client, "INFO"))["streams"]


async def test_a_stream_that_cannot_be_found_is_not_taken_for_an_empty_one(bare_office):
    assert await bare_office.log.end_of(subjects.READS) == 0
    with pytest.raises(Unavailable, match="cannot find the stream"):
        await Log(bare_office.log.client, patience_seconds=0.05, stream="ELSEWHERE").end_of(subjects.READS)
