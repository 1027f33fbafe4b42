"""The reporting service alone on a real log, which a test writes to in the other services' names."""

import asyncio
import contextlib
import datetime as dt
from decimal import Decimal

from gridbill.credit.entries import sale, transfer
from gridbill.money import cents, subtotal_and_vat
from gridbill.office.office import Office
from gridbill.reporting.service import ReportingService
from gridbill.runtime.hosting import hosted
from gridbill.runtime.log import Log
from gridbill.tariffs.shelf import Library
from gridbill_contracts import subjects
from gridbill_contracts.accounts import Account, AccountChanged, Contract
from gridbill_contracts.documents import Document, InvoiceIssued, Line, Metering
from gridbill_contracts.facts import MeterLink

TARIFF = "ethekwini/scale-4"


def day(text):
    return dt.date.fromisoformat(text)


class Stage(Office):
    def __init__(self, client, shape, settings, folder):
        super().__init__(Log(client, patience_seconds=120), shape, settings, Library(), "clerk")
        self.folder = folder

    @contextlib.asynccontextmanager
    async def serving(self):
        service = ReportingService(self.settings, folder=self.folder, library=self.library, alone=True)
        async with hosted(service), asyncio.TaskGroup() as tasks:
            running = tasks.create_task(service.run())
            yield service
            running.cancel()

    async def write(self, writer, *events, partition=0):
        await self.record(self.messages(subjects.log(writer, partition), events))

    async def open(self, *numbers, **details):
        await self.write("accounts", *(changed(number, **details) for number in numbers))

    async def issue(self, *documents, run="run-1"):
        await self.write("invoicing", *(InvoiceIssued(run, it) for it in documents))
        await self.write("credit", *map(entry_of, documents))

    async def pay(self, account, date, amount, reference="EFT"):
        await self.write("credit", payment(account, date, amount, reference))


def changed(number, *, name="Household", contracts=(("2025-01-01", TARIFF, {}),), end=None):
    contracts = tuple(Contract(day(start), tariff, terms) for start, tariff, terms in contracts)
    meters = (MeterLink(f"M-{number}", contracts[0].start),)
    return AccountChanged(Account(number, contracts[0].start, contracts, name, "1 Example Road", end, meters))


def line(quantity, rate, kind="energy", vat_rate="0.15"):
    quantity, rate = Decimal(quantity), Decimal(rate)
    return Line(kind, kind.title(), quantity, "kWh", rate, cents(quantity * rate), Decimal(vat_rate), "Scale 4")


def document(number, start, *lines, date=None, corrects=None, **metering):
    start, lines = day(start), lines or (line("100.000", "1.0000"),)
    end = (start + dt.timedelta(days=32)).replace(day=1)
    date = day(date) if date else end
    subtotal, vat = subtotal_and_vat(lines)
    metering = Metering(**{"basis": "interval", "kwh": lines[0].quantity} | metering)
    kind = "invoice" if corrects is None else "credit_note" if subtotal < 0 else "debit_note"
    head = (number, kind, corrects, number.rpartition("-")[0], TARIFF, start, end, date, date + dt.timedelta(days=21))
    return Document(*head, metering.estimated, lines, subtotal, vat, subtotal + vat, metering=metering)


def entry_of(it):
    due = it.due if it.total > 0 else None
    return sale(it.account, it.date, it.type, it.number, it.total, vat=it.vat, debit="receivable", due=due)


def payment(account, date, amount, reference="EFT"):
    return transfer(account, day(date), "payment", reference, Decimal(amount), debit="bank", credit="receivable")
