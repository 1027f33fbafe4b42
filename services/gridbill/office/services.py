"""Running services in this process."""

import asyncio
import contextlib
import importlib
import sqlite3
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from gridbill.office.office import PIPELINE
from gridbill.runtime.hosting import hosted
from gridbill.runtime.retrying import state_failure
from gridbill.runtime.service import Service
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import Library

SERVICES = (*PIPELINE, "reporting")


def service_class(name: str) -> type[Service]:
    """Return a service by its name, importing no other."""
    found: type[Service] = getattr(importlib.import_module(f"gridbill.{name}.service"), f"{name.title()}Service")
    return found


@contextlib.asynccontextmanager
async def running(
    names: Sequence[str], settings: Settings, *, folder: Path | None, library: Library, alone: bool
) -> AsyncIterator[list[Service]]:
    """Run services beside the block. If one fails, the block is cancelled and that failure is raised."""
    services = [service_class(name)(settings, folder=folder, library=library, alone=alone) for name in names]
    async with contextlib.AsyncExitStack() as stack:
        for service in services:
            await stack.enter_async_context(hosted(service))
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(service.run()) for service in services]
                yield services
                for task in reversed(tasks):  # reporting closes in a thread, beside the others' closing
                    task.cancel()
        except BaseExceptionGroup as failures:
            first: BaseException = failures
            while isinstance(first, BaseExceptionGroup):
                first = first.exceptions[0]
            if isinstance(first, sqlite3.Error):
                raise state_failure(first) from None
            raise first from first.__cause__
