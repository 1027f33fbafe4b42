"""`python dying.py WHEN EVENT ARGUMENTS...`: gridbill, killed at an exact point.

It sends itself SIGKILL just `before` or just `after` it has the server commit the first message that holds EVENT.
Before the commit of an atomic batch, the server has all of the batch's other messages.
"""

import asyncio
import os
import signal
import sys

from gridbill.cli.main import main
from gridbill.runtime import log
from gridbill.runtime.batching import contents


def dying(request, when, event):
    last_words = asyncio.Lock()  # no other partition may write such a message meanwhile

    async def watched(client, subject, body=b"", headers=None):
        commits = "Nats-Batch-Id" not in (headers or {}) or "Nats-Batch-Commit" in headers
        if not (commits and event in contents(headers or {})):
            return await request(client, subject, body, headers)
        await last_words.acquire()
        await (client.flush() if when == "before" else request(client, subject, body, headers))
        return os.kill(os.getpid(), signal.SIGKILL)

    return watched


if __name__ == "__main__":
    when, event, *sys.argv[1:] = sys.argv[1:]
    log.request = dying(log.request, when, event)
    main()
