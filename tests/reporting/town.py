"""A generated town with one of everything that a report shows. Its three months span the rise in VAT."""

from decimal import Decimal

import numpy as np

from gridbill.columns import pack
from gridbill.dates import minute_of
from gridbill.office import running
from gridbill.office.importing import record_facts, record_reads
from gridbill.office.vending import vend
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink, PaymentReceived
from gridbill_contracts.reads import Reading
from tests.reporting.stage import day

START = day("2018-02-01")
FORMULA = "=1+1"


def opened(number, tariff, name="Household", **terms):
    return AccountOpened(number, tariff, START, name, "", (MeterLink(f"M{number}", START),), terms)


def readings(number, *values):
    return [Reading(f"M{number}", START.replace(month=2 + n), Decimal(value)) for n, value in enumerate(values)]


async def bill_town(office):
    await record_facts(
        office,
        opened("HOME", "ekurhuleni/a-ibt", FORMULA),
        opened("BIG", "ekurhuleni/a-ibt"),
        opened("LATE", "msunduzi/a1", breaker_amps="60"),
        opened("UNREAD", "ekurhuleni/a-ibt"),
        opened("PREPAID", "ekurhuleni/a-ibt", metering="prepaid"),
        opened("WORKS", "msunduzi/t1", "Example Foundry", nmd_kva="150"),
    )
    await record_facts(
        office,
        EventReported("HOME", START, "deposit_paid", "900.00"),
        EventReported("LATE", START, "opening_balance", "250.00"),
        PaymentReceived("HOME", day("2018-03-20"), Decimal("200.00"), "EFT 1"),
        PaymentReceived("NOBODY", day("2018-03-20"), Decimal("77.70"), "EFT 2"),
    )
    wh = np.full(89 * 48, 50_000)
    wh[20] = 100_000
    series = list(pack("MWORKS", start=minute_of(START), minutes=30, columns={"wh": wh}))
    homes = [
        *readings("HOME", 0, 400, 850, 1300),
        *readings("BIG", 0, 2000, 4000, 6000),
        *readings("LATE", 0, 280, 590),
    ]
    await record_reads(office, series, homes)
    for month in (3, 4, 5):
        date = day(f"2018-0{month}-10")
        await vend(office, "PREPAID", Decimal("333.33"), date=date, reference=f"V{month}")
        await running.run(office, date)
    await record_reads(office, readings=[Reading("MHOME", day("2018-05-01"), Decimal(1200), revision=1)])
    await running.rebill(office, day("2018-05-20"))
