"""A loopback relay in front of a NATS node, whose connections can be made to fail."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

_CHUNK_BYTES = 1 << 16


class Proxy:
    """Passes bytes both ways until it is told to drop them."""

    def __init__(self, node_port: int) -> None:
        self.node_port = node_port
        self.port = 0
        self._ends: set[asyncio.StreamWriter] = set()
        self._deafened: set[asyncio.StreamWriter] = set()

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        """Accept connections beside the block."""
        server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.port = server.sockets[0].getsockname()[1]
        try:
            yield
        finally:
            server.close()
            self._cut()

    async def drop(self, *, deaf_seconds: float) -> None:
        """Lose the node's replies for a while and then cut, so that clients cannot tell which writes were stored."""
        self._deafened = set(self._ends)
        await asyncio.sleep(deaf_seconds)
        self._cut()

    def _cut(self) -> None:
        for end in list(self._ends):
            end.transport.abort()

    async def _connect(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(to_client):
            from_node, to_node = await asyncio.open_connection("127.0.0.1", self.node_port)
            self._ends.add(to_client)
            try:
                await asyncio.gather(self._relay(from_client, to_node), self._relay(from_node, to_client))
            finally:
                self._ends.discard(to_client)

    async def _relay(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError), contextlib.closing(sink):
            while (data := await source.read(_CHUNK_BYTES)) and not sink.is_closing():
                if sink not in self._deafened:
                    sink.write(data)
                    await sink.drain()
