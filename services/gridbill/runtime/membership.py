"""Which replica of a service owns which partition.

Replicas hear each other's heartbeats and deal the partitions out in the order of their names. For a moment two may
both think that they own one. That is safe, because only the later claimant's writes are stored.
"""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncGenerator

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg

from gridbill.errors import Unavailable
from gridbill.runtime.retrying import stop_if_cancelled
from gridbill_contracts import subjects

_BEATS_MISSED = 5
_LEAVING = b"-"


class Membership:
    """One replica's view of its service."""

    def __init__(self, client: Client, service: str, *, beat_seconds: float) -> None:
        self.client = client
        self.subject = subjects.alive(service)
        self.beat_seconds = beat_seconds
        self.name = uuid.uuid4().hex.encode()
        self._heard: dict[bytes, int] = {}
        self._beat = 0

    async def shares(self, count: int) -> AsyncGenerator[set[int], None]:
        """Yield this replica's share of `count` partitions after each heartbeat."""
        try:
            subscription = await self.client.subscribe(self.subject, cb=self._hear)
        except nats.errors.Error as error:
            raise Unavailable(f"NATS did not answer ({error})") from None
        try:
            while True:
                await self._say(self.name)
                stop_if_cancelled()
                await asyncio.sleep(self.beat_seconds)
                # Silence is counted in our own beats, so a replica that was frozen does not take the others for dead.
                self._beat += self.client.is_connected
                self._heard = {name: at for name, at in self._heard.items() if self._beat - at <= _BEATS_MISSED}
                names = sorted({self.name, *self._heard})
                yield set(range(names.index(self.name), count, len(names)))
        finally:
            await self._say(_LEAVING + self.name)
            with contextlib.suppress(nats.errors.Error):
                await subscription.unsubscribe()

    async def _hear(self, message: Msg) -> None:
        if message.data.startswith(_LEAVING):
            self._heard.pop(message.data[1:], None)
            return
        newcomer = message.data not in self._heard and message.data != self.name
        self._heard[message.data] = self._beat
        if newcomer:
            await self._say(self.name)

    async def _say(self, words: bytes) -> None:
        with contextlib.suppress(nats.errors.Error):
            await self.client.publish(self.subject, words)
