"""A broken build, which the harness must catch: it acknowledges reads sent by HTTP, and writes them a moment later."""

import asyncio

from gridbill.cli.main import main
from gridbill.runtime.log import Log, Message
from gridbill_contracts import subjects

_BEHIND_SECONDS = 0.5

_append = Log.append
_unwritten: set[asyncio.Task[None]] = set()


async def _append_later(log: Log, *messages: Message) -> int:
    if messages[-1].subject != subjects.VETTED:
        return await _append(log, *messages)

    async def write() -> None:
        await asyncio.sleep(_BEHIND_SECONDS)
        await _append(log, *messages)

    _unwritten.add(task := asyncio.create_task(write()))
    task.add_done_callback(_unwritten.discard)
    return 0


if __name__ == "__main__":
    Log.append = _append_later  # type: ignore[method-assign, assignment]
    main()
