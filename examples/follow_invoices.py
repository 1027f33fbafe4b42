"""Print each invoice and note as it is issued: python follow_invoices.py nats://127.0.0.1:4222 [COUNT]

The consumer is durable, so it goes on from where it stopped. GRIDBILL_NATS_USER and GRIDBILL_NATS_PASSWORD hold a
user of the account that has the log. Needs nats-py.
"""

import asyncio
import contextlib
import os
import sys

import nats

from gridbill_contracts import envelope, subjects
from gridbill_contracts.documents import InvoiceIssued


async def main(url: str, count: int) -> None:
    user, password = os.environ["GRIDBILL_NATS_USER"], os.environ["GRIDBILL_NATS_PASSWORD"]
    async with await nats.connect(url, user=user, password=password, inbox_prefix=f"_INBOX.{user}") as client:
        jetstream, invoicing = client.jetstream(timeout=30), subjects.log("invoicing", "*")
        consumer = await jetstream.pull_subscribe(invoicing, "example-invoices", stream=subjects.LOG_STREAM)
        while count > 0:
            with contextlib.suppress(TimeoutError):
                (message,) = await consumer.fetch(1, timeout=5)
                for event in envelope.decode(message.data).events:
                    if isinstance(event, InvoiceIssued):
                        # A message may come twice, so real work is keyed by the document's number.
                        print(event.document.number, event.document.type, event.document.total, flush=True)
                        count -= 1
                await message.ack_sync()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else sys.maxsize))
