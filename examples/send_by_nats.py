"""Send reads by NATS: python send_by_nats.py nats://127.0.0.1:4222 < reads.jsonl

Each line of the input is one message. GRIDBILL_METER_PASSWORD holds the meters' password. Needs nats-py.
"""

import asyncio
import itertools
import json
import os
import sys

import nats
import nats.errors
from nats.js import JetStreamContext

from gridbill_contracts import subjects


async def send(jetstream: JetStreamContext, line: str) -> None:
    for pause in (1, 2, 4, 8, 16):
        try:
            # A JetStream publish returns once the message is on disk. A plain NATS publish promises nothing.
            await jetstream.publish(subjects.meter(json.loads(line)["meter"]), line.encode(), timeout=30)
            return
        except nats.errors.Error as error:
            print(f"trying again in {pause} s: {error}", file=sys.stderr)
            await asyncio.sleep(pause)
    sys.exit("gridbill did not take the reads")


async def main(url: str) -> None:
    async with await nats.connect(url, user="meter", password=os.environ["GRIDBILL_METER_PASSWORD"]) as client:
        jetstream, messages = client.jetstream(), filter(str.strip, sys.stdin)
        while window := list(itertools.islice(messages, 200)):
            await asyncio.gather(*(send(jetstream, line) for line in window))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
