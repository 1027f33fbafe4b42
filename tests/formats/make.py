"""Writes this release's sample of the stored format: `python -m tests.formats.make`. The town is generated.

A sample is never rewritten once its format has been released. A new version of the events or the store gets a new one.
"""

import asyncio
import contextlib
from decimal import Decimal
from pathlib import Path

import msgspec

from gridbill.errors import BadInput
from gridbill.office import backups, importing, streaming, tokens, vending
from gridbill.office.opening import scratch_store
from gridbill.runtime.settings import Settings
from gridbill_contracts import envelope
from gridbill_contracts.facts import EventReported, PaymentReceived
from tests.clerk import Clerk, day, intervals, shipped


async def fill(clerk):
    office = clerk.office
    await clerk.open("WORKS", "ekurhuleni/e", "2017-07-01", voltage=11000)
    await clerk.open("HOME", "langalibalele/domestic", "2017-07-01")
    await clerk.open("SHOP", "msunduzi/b1", "2017-07-01", breaker_amps=60)
    await clerk.open("PREPAID", "ekurhuleni/a-ibt", "2017-07-01", metering="prepaid")
    await clerk.send(intervals("M-WORKS", "2017-07-01", "2018-07-01", 1100, at={"2017-07-04 10:00": -1}, varh=9000))
    await clerk.read("M-HOME", {"2017-07-01": 0, "2017-08-01": 400})
    await clerk.run("2017-08-08")
    await clerk.read("M-SHOP", {"2017-07-01": 0, "2017-08-01": 900})
    await clerk.run("2017-09-08")
    await importing.record_facts(office, PaymentReceived("HOME", day("2017-09-10"), Decimal("300.00"), "P1"))
    await office.record(office.addressed([EventReported("NOBODY", day("2017-09-10"), "closed")]))
    for account in ("PREPAID", "PREPAID", "HOME"):
        with contextlib.suppress(BadInput):
            await vending.vend(office, account, Decimal(200), date=day("2017-09-11"), reference="T1")
    await clerk.read("M-HOME", {"2017-10-01": 1000})
    await clerk.publish(shipped("msunduzi", "2017-07-01", ("end = 2018-07-01", "end = 2019-07-01")))
    await clerk.read("M-SHOP", {"2017-08-01": 800})
    await clerk.run("2017-10-08")
    await clerk.rebill("2017-10-09")
    await clerk.run("2018-07-01")
    await tokens.create_token(office.log, "former", "viewer", sender="sample")
    await tokens.revoke_token(office.log, "former", sender="sample")
    await clerk.open("PLANT", "ethekwini/itou", "2025-07-01", nmd_kva=100, voltage=11000)
    async with office.log.follow("gridbill.warning.>", after=0) as warnings:
        read = b'{"meter": "M-PLANT", "start": "2025-07-01T00:00:00+02:00", "minutes": 30, "kwh": [60]}'
        await streaming.accept_reads(office, read)
        await warnings.next()


async def main():
    stem = Path(__file__).with_name(f"version-{envelope.VERSION}")
    async with scratch_store(Settings()) as opened:
        await fill(clerk := Clerk(office := opened.as_sender("sample")))
        await backups.backup(office, stem.with_suffix(".backup"))
        totals = {document.number: document.total for document in await clerk.documents()}
        stem.with_suffix(".json").write_bytes(msgspec.json.format(msgspec.json.encode(totals)) + b"\n")


if __name__ == "__main__":
    asyncio.run(main())
