"""A generated town, and what happens in each of its months. It is the same for every seed."""

import datetime as dt
import random
from decimal import Decimal
from typing import NamedTuple

import msgspec

from gridbill.dates import DAY, SAST, add_months
from gridbill_contracts.facts import AccountOpened, MeterLink, PaymentReceived

START = dt.date(2025, 7, 1)
PLANTS = [f"F{number}" for number in range(1, 4)]
HOUSEHOLDS = [f"H{number:03}" for number in range(1, 121)]

_DAYS_A_MESSAGE = 4
_MISREAD_EVERY = 3
_NEVER_PAYS_EVERY = 7


class Read(NamedTuple):
    """One half hour's watt-hours, or one register's kilowatt-hours."""

    meter: str
    at: dt.date
    revision: int
    value: int


class Sending(NamedTuple):
    """One message from a meter, and the reads that its acknowledgement vouches for."""

    meter: str
    body: bytes
    reads: list[Read]


class Month(NamedTuple):
    """Reads and payments come in, a run bills them, and corrections call for a re-bill."""

    sendings: list[Sending]
    payments: list[PaymentReceived]
    run_date: dt.date
    corrections: list[Sending]


def accounts() -> list[AccountOpened]:
    """Return the plants, on time of use, and the households, on registers."""

    def opened(account: str, name: str, tariff: str, terms: dict[str, str]) -> AccountOpened:
        return AccountOpened(account, tariff, START, name, meters=(MeterLink(f"M{account}", START),), terms=terms)

    plant_terms = {"nmd_kva": "450", "voltage": "11000"}
    return [
        *(opened(account, f"Example Foundry {account}", "ethekwini/itou", plant_terms) for account in PLANTS),
        *(opened(account, f"Household {account}", "ethekwini/scale-4", {}) for account in HOUSEHOLDS),
    ]


def month(number: int) -> Month:
    """Return a month, counted from zero. Some households never pay, so interest and notices are billed too."""
    start, end = add_months(START, number), add_months(START, number + 1)
    dates = [start + DAY * offset for offset in range(0, (end - start).days, _DAYS_A_MESSAGE)]
    sendings = [_half_hours(plant, date, min(_DAYS_A_MESSAGE, (end - date).days)) for date in dates for plant in PLANTS]
    sendings += [_register(one, read) for read in range(number + bool(number), number + 2) for one in HOUSEHOLDS]
    random.Random(number).shuffle(sendings)
    payments = [
        PaymentReceived(account, start + DAY * (10 + place % 18), Decimal(900 + place), f"EFT-{account}-{number}")
        for place, account in enumerate(HOUSEHOLDS)
        if place % _NEVER_PAYS_EVERY
    ]
    corrections = [_half_hours(plant, start + DAY * 9, 1, revision=1) for plant in PLANTS]
    corrections += [_register(one, number + 1, revision=1) for one in HOUSEHOLDS[number::_MISREAD_EVERY]]
    return Month(sendings, payments, end + DAY, corrections)


def _half_hours(account: str, date: dt.date, days: int, *, revision: int = 0) -> Sending:
    meter, start = f"M{account}", dt.datetime.combine(date, dt.time(), SAST)
    chance = random.Random(f"{account} {date} {revision}")
    wh = [chance.randint(60_000, 215_000 + 20_000 * revision) for _ in range(days * 48)]
    fields = {"meter": meter, "start": start, "minutes": 30, "revision": revision}
    columns = {"kwh": [Decimal(one).scaleb(-3) for one in wh], "kvarh": [one // 3000 for one in wh]}
    reads = [Read(meter, start + dt.timedelta(minutes=30 * slot), revision, one) for slot, one in enumerate(wh)]
    return Sending(meter, msgspec.json.encode(fields | columns), reads)


def _register(account: str, months: int, *, revision: int = 0) -> Sending:
    meter, date = f"M{account}", add_months(START, months)
    kwh = 10_000 + months * (250 + int(account[1:])) + revision * random.Random(account).choice((-40, 25))
    body = msgspec.json.encode({"meter": meter, "date": date, "reading": kwh, "revision": revision})
    return Sending(meter, body, [Read(meter, date, revision, kwh)])
