"""`python dying.py WHEN EVENT ARGUMENTS...`: gridbill, killed at an exact point.

It sends itself SIGKILL just `before` or just `after` it has the server commit the first write that holds EVENT.
Before the commit of an atomic batch, the server has all of the batch's other messages.
"""

import asyncio
import os
import signal
import sys

from gridbill.cli.main import main
from gridbill.runtime import log
from gridbill.runtime.batching import contents


def dying(append, when, event):
    last_words = asyncio.Lock()  # no other partition may write such a message meanwhile

    async def watched(self, *messages):
        if not any(event in contents(message.headers) for message in messages):
            return await append(self, *messages)
        await last_words.acquire()
        request = log.request

        async def fatal(client, subject, body=b"", headers=None):
            if body is not messages[-1].body:
                return await request(client, subject, body, headers)
            await (client.flush() if when == "before" else request(client, subject, body, headers))
            return os.kill(os.getpid(), signal.SIGKILL)

        log.request = fatal
        return await append(self, *messages)

    return watched


if __name__ == "__main__":
    when, event, *sys.argv[1:] = sys.argv[1:]
    log.Log.append = dying(log.Log.append, when, event)
    main()
