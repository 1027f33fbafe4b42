"""Keeping a library in step with the books in the log."""

import asyncio

from gridbill.runtime.log import Log
from gridbill.tariffs.shelf import Library
from gridbill_contracts import envelope, subjects
from gridbill_contracts.facts import BookRecorded


class BookLoader:
    """Reads each book's text once."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self._after = 0
        self._loading = asyncio.Lock()

    async def load(self, log: Log) -> None:
        """Add every book that has been recorded so far."""
        async with self._loading:
            async for record in log.replay(subjects.book("*"), after=self._after):
                for event in envelope.decode(record.body).events:
                    if isinstance(event, BookRecorded):
                        self.library.texts[event.digest] = event.text
                self._after = record.sequence
