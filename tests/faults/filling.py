"""`python filling.py EVENT ARGUMENTS...`: gridbill, whose disk fills just before the first write that holds EVENT."""

import contextlib
import sys
from pathlib import Path

from gridbill.cli.main import main
from gridbill.runtime import log
from gridbill.runtime.batching import contents

MOST_MIB = 64  # more than the tests' small file system holds, and no harm to any other


def fill(folder, *, leaving=0):
    with (folder / "filler").open("ab", buffering=0) as filler:
        with contextlib.suppress(OSError):
            for _ in range(MOST_MIB):
                filler.write(bytes(1 << 20))
        filler.truncate(filler.tell() - leaving)


def filling(append, event):
    async def watched(self, *messages):
        if any(event in contents(message.headers) for message in messages):
            fill(Path.cwd())
        return await append(self, *messages)

    return watched


if __name__ == "__main__":
    event, *sys.argv[1:] = sys.argv[1:]
    log.Log.append = filling(log.Log.append, event)
    main()
