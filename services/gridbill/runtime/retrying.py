"""Trying again while NATS restarts or elects a leader."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from gridbill.errors import GridbillError, Unavailable
from gridbill.runtime.jetstream import Conflict, DiskFull

T = TypeVar("T")
logger = logging.getLogger(__name__)


def stop_if_cancelled() -> None:
    """Call this in every endless loop: nats-py swallows a cancellation that arrives while it is flushing."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def patiently(attempt: Callable[[], Awaitable[T]], seconds: float) -> T:
    """Repeat something that is safe to repeat, until it is no longer `Unavailable` or the time is up."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        try:
            return await attempt()
        except Unavailable:
            if time.monotonic() > deadline:
                raise
        stop_if_cancelled()
        await asyncio.sleep(pause)
        pause = min(pause * 2, 1)


async def persistently(work: Callable[[], Awaitable[None]], *, give_up: bool, pause_seconds: float = 1) -> None:
    """Start long-running work again whenever it loses NATS, its place or its disk, unless it should give up."""
    while True:
        stop_if_cancelled()
        try:
            return await work()
        except (Conflict, Unavailable, DiskFull) as error:
            if give_up:
                raise
            logger.warning("starting again from the last checkpoint: %s", error)
            await asyncio.sleep(pause_seconds)


def state_failure(error: sqlite3.Error) -> GridbillError:
    """Return what to tell the user when local state cannot be read or written."""
    if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return DiskFull(str(error))
    return GridbillError(
        f"local state is damaged ({error}); `gridbill rebuild` remakes it from the log. "
        "For a replica of `gridbill serve`, delete its GRIDBILL_DATA"
    )
