"""Fill the store in GRIDBILL_DATA with a generated town. No customer, read or payment in it is real.

    python examples/demo_town.py && gridbill up

The town is on eThekwini's 2025/26 tariffs and has been billed for that year. A generated book, with every price 9%
higher, covers the year after, and July's reads wait for the next run. The same town is made every time.
"""

import asyncio
import datetime as dt
import random
import sys
from decimal import Decimal

import numpy as np

from gridbill.columns import pack
from gridbill.dates import DAY, add_months, minute_of
from gridbill.errors import BadInput, GridbillError
from gridbill.money import cents
from gridbill.office import lookups, running
from gridbill.office.books import publish_book
from gridbill.office.importing import record_facts, record_reads
from gridbill.office.office import Office
from gridbill.office.opening import open_store
from gridbill.office.vending import vend
from gridbill.runtime.settings import Settings
from gridbill.tariffs.escalating import next_book
from gridbill_contracts.documents import Document
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink, PaymentReceived
from gridbill_contracts.reads import Reading, Series

START = dt.date(2025, 7, 1)
MONTHS = 12
FINISHED = "demo town"

# Account: name, tariff, terms, working load in kW, hours of work, share of the load at other times.
PLANTS = {
    "F1": ("Example Foundry", "itou", {"nmd_kva": "560", "voltage": "11000"}, 385, (6, 18), 0.25),
    "F2": ("Example Cold Store", "itou", {"nmd_kva": "400", "voltage": "11000"}, 210, (9, 20), 0.7),
    "F3": ("Example Textile Mill", "itou", {"nmd_kva": "450", "voltage": "6600"}, 280, (6, 22), 0.12),
    "F4": ("Example Bakery", "ctou", {"nmd_kva": "90", "voltage": "400"}, 55, (2, 12), 0.2),
    "F5": ("Example Office Park", "ctou", {"nmd_kva": "100", "voltage": "400"}, 60, (7, 17), 0.15),
}
SHOPS = [f"S{number:02}" for number in range(1, 9)]
HOUSEHOLDS = [f"H{number:02}" for number in range(1, 61)]
PREPAID = [f"P{number:02}" for number in range(1, 7)]
INDIGENT = "P06"
STOPS_PAYING_IN_MONTH = {"H07": 5, "H19": 8, "H33": 9, "H41": 10, "S03": 7, "F4": 10}
UNREAD = ("H12", 4)
GOES_BACKWARDS = ("H25", 11)


def opened(account: str, name: str, tariff: str, street: str, terms: dict[str, str] | None = None) -> AccountOpened:
    address = f"{int(account[1:])} {street}, Generated Town"
    return AccountOpened(
        account, f"ethekwini/{tariff}", START, name, address, (MeterLink(f"M-{account}", START),), terms or {}
    )


def accounts() -> list[AccountOpened]:
    return [
        *(
            opened(account, name, tariff, "Factory Road", terms)
            for account, (name, tariff, terms, *_) in PLANTS.items()
        ),
        *(opened(account, f"Shop {int(account[1:])}", "scale-1", "Market Street") for account in SHOPS),
        *(opened(account, f"Household {int(account[1:])}", "scale-4", "Example Avenue") for account in HOUSEHOLDS),
        *(
            opened(
                a,
                f"Prepaid household {int(a[1:])}",
                "scale-8",
                "Sample Lane",
                {"indigent": "yes"} if a == INDIGENT else {},
            )
            for a in PREPAID
        ),
    ]


def half_hours(account: str, chance: random.Random) -> list[Series]:
    """A plant works its hours on weekdays and on Saturday mornings. The foundry grows past its NMD."""
    *_, load_kw, (first_hour, last_hour), idle_share = PLANTS[account]
    days = (add_months(START, MONTHS + 1) - START).days
    day, slot = np.divmod(np.arange(days * 48), 48)
    hour, weekday = slot / 2, (day + START.weekday()) % 7
    working = (first_hour <= hour) & (hour < last_hour) & ((weekday < 5) | ((weekday == 5) & (hour < 12)))
    shift = 0.75 + 0.25 * np.sin(np.pi * (hour - first_hour) / (last_hour - first_hour))
    busy = np.array([chance.uniform(0.85, 1.1) for _ in range(days)])[day]
    noise = np.array([chance.uniform(0.93, 1.07) for _ in day])
    trend = 1 + (0.33 * day / days if account == "F1" else 0.08 * np.cos(2 * np.pi * day / 365))
    wh = np.where(working, shift * busy, idle_share) * noise * trend * load_kw * 500
    columns = {"wh": wh.astype(np.int64), "varh": (wh * 0.42).astype(np.int64)}
    return list(pack(f"M-{account}", start=minute_of(START), minutes=30, columns=columns))


def readings(account: str, chance: random.Random) -> list[Reading]:
    """A register on the first of each month, with more use in winter."""
    usual_kwh = chance.randint(1500, 4000) if account in SHOPS else chance.randint(250, 900)
    register, found = chance.randint(10_000, 50_000), []
    for month in range(MONTHS + 2):
        date = add_months(START, month)
        shown = register - 5000 if (account, month) == GOES_BACKWARDS else register
        if (account, month) != UNREAD:
            found.append(Reading(f"M-{account}", date, Decimal(shown)))
        register += round(usual_kwh * chance.uniform(0.9, 1.1) * (1.3 if date.month in (6, 7, 8) else 1))
    return found


def payments(documents: list[Document], month: int, chance: random.Random) -> list[PaymentReceived]:
    owed: dict[str, Decimal] = {}
    for document in documents:
        owed[document.account] = owed.get(document.account, Decimal(0)) + document.total
    return [
        PaymentReceived(account, documents[0].date + DAY * chance.randint(3, 19), total, f"EFT-{account}-{month}")
        for account, total in sorted(owed.items())
        if total > 0 and month < STOPS_PAYING_IN_MONTH.get(account, MONTHS + 1)
    ]


async def record_late_news(office: Office, registers: list[Reading]) -> None:
    """Facts that change periods which have been billed, and so wait for a re-bill."""
    april = dt.date(2026, 4, 1)
    await record_facts(
        office,
        EventReported("F3", april, "terms_changed", "voltage=11000", "survey"),
        EventReported("S05", april, "terms_changed", "religious=yes", "application"),
        EventReported("H03", april, "terms_changed", "multiplier=2", "meter audit"),
    )
    misread = next(reading for reading in registers if (reading.meter, reading.date) == ("M-H08", april))
    await record_reads(office, readings=[Reading(misread.meter, april, misread.value - 100, revision=1)])


async def sell_units(office: Office, month: int, chance: random.Random) -> None:
    date = add_months(START, month) + DAY * 2
    amounts = {account: 300 if account == INDIGENT else 50 * chance.randint(12, 30) for account in PREPAID}
    await asyncio.gather(
        *(vend(office, a, cents(Decimal(rand)), date=date, reference=f"{a}-{date:%Y%m}") for a, rand in amounts.items())
    )


async def fill(office: Office) -> None:
    chance = random.Random(2025)
    year_end = add_months(START, MONTHS)
    book = next_book(await office.shelf(), "ethekwini", percent=Decimal(9), start=year_end)
    await publish_book(office, book, name="the generated book")
    await record_facts(office, *accounts())
    series = [one for account in PLANTS for one in half_hours(account, chance)]
    registers = [one for account in (*SHOPS, *HOUSEHOLDS) for one in readings(account, chance)]
    await record_reads(office, series, registers)
    await sell_units(office, 0, chance)
    for month in range(1, MONTHS + 1):
        if month == MONTHS:
            await record_late_news(office, registers)
        issued: list[Document] = []
        await sell_units(office, month, chance)
        await running.run(office, add_months(START, month) + DAY * 7, issued=issued.append)
        if month < MONTHS:
            await record_facts(office, *payments(issued, month, chance))
    await office.record([], once=FINISHED)


async def main() -> None:
    async with open_store(Settings.from_environment()) as opened_office:
        office = opened_office.as_sender("demo generator")
        if await office.has_recorded(FINISHED):
            print("The generated town is already in this store.")
            return
        if (await lookups.counts(office)).accounts:
            raise BadInput(
                "this store has accounts, and the demo would mix with them; point GRIDBILL_DATA at a new folder"
            )
        await fill(office)
        counts = await lookups.counts(office)
        print(f"Generated a town of {counts.accounts} accounts and {counts.documents} documents. None of it is real.")


if __name__ == "__main__":
    try:
        asyncio.run(main())
    except GridbillError as error:
        sys.exit(f"demo_town: {error}")
