"""Trying again while NATS restarts or elects a leader."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from gridbill.errors import Unavailable

T = TypeVar("T")


async def patiently(attempt: Callable[[], Awaitable[T]], seconds: float) -> T:
    """Repeat something that is safe to repeat, until it is no longer `Unavailable` or the time is up."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        try:
            return await attempt()
        except Unavailable:
            if time.monotonic() > deadline:
                raise
        await asyncio.sleep(pause)
        pause = min(pause * 2, 1)
