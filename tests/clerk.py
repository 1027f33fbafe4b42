"""A billing clerk's work on a real store, in as few words as a test needs."""

import datetime as dt
import re
from collections import defaultdict
from decimal import Decimal

import numpy as np

from gridbill.columns import MISSING, pack
from gridbill.dates import minute_of
from gridbill.office import books, importing, lookups, rehearsing, running, verifying
from gridbill.tariffs.shelf import shipped_texts
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink
from gridbill_contracts.reads import Reading

day = dt.date.fromisoformat


def minute(stamp):
    at = dt.datetime.fromisoformat(stamp)
    return minute_of(at.date()) + at.hour * 60 + at.minute


def intervals(meter, start, end, kw, *, at=None, without=(), minutes=30, revision=0, **channels):
    """A flat load of `kw`, with other loads `at` some stamps, and no reads in the spans `without`."""
    first = minute(start)
    wh = np.full((minute(end) - first) // minutes, round(kw * 1000 * minutes / 60))
    for stamp, other_kw in (at or {}).items():
        wh[(minute(stamp) - first) // minutes] = round(other_kw * 1000 * minutes / 60)
    for since, until in without:
        wh[(minute(since) - first) // minutes : (minute(until) - first) // minutes] = MISSING
    columns = {"wh": wh} | {name: np.full(len(wh), value) for name, value in channels.items()}
    return list(pack(meter, start=first, minutes=minutes, columns=columns, revision=revision))


def shipped(utility, start, *changes):
    """A shipped book's text with some figures changed, and without the printed prices that would contradict them."""
    text = next(text for text in shipped_texts() if f'utility = "{utility}"' in text and f"start = {start}" in text)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    for key in ("with_vat", "previous", "increase"):
        text = re.sub(rf'(, |^){key} = "[^"]*"', "", text, flags=re.MULTILINE)
    return text


def amount(document, kind):
    return sum(line.amount for line in document.lines if line.kind == kind)


def quantity(document, kind):
    return sum(line.quantity for line in document.lines if line.kind == kind)


def by_period(documents):
    """What each period's documents add up to, by kind of charge, leaving out fees and interest."""
    periods = defaultdict(lambda: defaultdict(Decimal))
    for document in documents:
        for name, value in [*((n.kind, n.amount) for n in document.lines), ("total", document.total)]:
            periods[document.account, document.start][name] += value
    return {period: {name: value for name, value in sums.items() if value} for period, sums in periods.items()}


class Clerk:
    def __init__(self, office):
        self.office = office

    async def open(self, account, tariff, start, *, meters=None, **terms):
        meters = [f"M-{account}"] if meters is None else meters
        links = tuple(MeterLink(meter, day(start)) if isinstance(meter, str) else meter for meter in meters)
        terms = {name: str(value) for name, value in terms.items()}
        opened = AccountOpened(account, tariff, day(start), meters=links, terms=terms)
        return await importing.record_facts(self.office, opened)

    async def report(self, account, date, event, value="", reference=""):
        return await importing.record_facts(self.office, EventReported(account, day(date), event, value, reference))

    async def send(self, series):
        await importing.record_reads(self.office, series)

    async def read(self, meter, readings, register="kwh", revision=0):
        rows = [Reading(meter, day(date), Decimal(str(value)), register, revision) for date, value in readings.items()]
        await importing.record_reads(self.office, readings=rows)

    async def publish(self, text):
        return await books.publish_book(self.office, text, name="book.toml")

    async def run(self, date):
        return await self._issued(running.run, date)

    async def rebill(self, date, **options):
        return await self._issued(running.rebill, date, **options)

    async def preview(self, date, **options):
        notes = [note async for note in rehearsing.preview(self.office, day(date), **options)]
        return sorted(notes, key=lambda note: note.number)

    async def all(self, listing):
        return [item async for item in lookups.every(listing, self.office)]

    async def documents(self):
        return await self.all(lookups.documents)

    async def held(self):
        return {one.account: one.reason for one in await self.all(lookups.held)}

    async def differences(self):
        return (await verifying.verify(self.office)).differences

    async def _issued(self, operation, date, **options):
        documents = []
        await operation(self.office, day(date), issued=documents.append, **options)
        return sorted(documents, key=lambda document: document.number)
