"""What a service is."""

import asyncio
from pathlib import Path
from typing import ClassVar

import msgspec

from gridbill.runtime.log import Log
from gridbill.runtime.settings import Settings
from gridbill.runtime.streams import Shape
from gridbill.tariffs.shelf import Library

STATE_FORMAT = 1
"""Raised whenever a release changes what a service keeps locally, so that it is rebuilt from the log."""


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
