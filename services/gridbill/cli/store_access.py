"""Running a command's work against the store."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from gridbill.cli.output import say
from gridbill.errors import BadInput
from gridbill.office.office import Office
from gridbill.office.opening import open_store
from gridbill.runtime.settings import Settings

T = TypeVar("T")


def run_async(work: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine to its end."""
    import uvloop

    if not logging.root.handlers:
        logging.basicConfig(level=logging.ERROR, format="gridbill: %(message)s")
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        return runner.run(work)


def waiting_notice() -> None:
    """Explain a pause."""
    say("Waiting for another command to finish with this store.")


def existing_store() -> Settings:
    """Return the settings, having made sure that a mistyped folder does not pass for an empty store."""
    settings = Settings.from_environment()
    if not settings.names_a_store:
        raise BadInput(f"there is no store in {settings.data}; `gridbill import` starts one, or set GRIDBILL_DATA")
    return settings


def with_office(work: Callable[[Office], Awaitable[T]]) -> T:
    """Open the store, starting its services if nobody else has, and do some work."""

    async def opened() -> T:
        is_new = not (settings := Settings.from_environment()).names_a_store
        async with open_store(settings, waiting=waiting_notice) as office:
            if is_new:
                say(f"Started an empty store in {settings.data}. GRIDBILL_DATA names another folder.")
            return await work(office)

    return run_async(opened())
