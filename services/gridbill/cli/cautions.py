"""What someone who bills a file should know about its invoices, without opening each one."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal

from gridbill.money import ZERO, rand
from gridbill.office import standalone
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.accounts import Account
from gridbill_contracts.documents import Document
from gridbill_contracts.reads import ReadsRecorded


def beyond_the_reads(reads: ReadsRecorded, start: dt.date | None, end: dt.date | None) -> Iterator[str]:
    """Say when days were asked for that the file does not reach, as a mistyped year does."""
    spans = standalone.spans_of(reads, None, None).values()
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    if start and start < first:
        yield f"--from is {start}, but the reads start on {first}."
    if end and end > last:
        yield f"--to is {end}, but the reads end on {last}. The days between can only be estimated."


def cautions(
    billed: standalone.Billed, accounts: Sequence[Account], shelf: Shelf, rates_on: dt.date | None
) -> Iterator[str]:
    """Say what was estimated or assumed, and where a supply does not suit its tariff."""
    documents = billed.documents
    for found in billed.set_aside:
        yield f"{'; '.join(found.reasons)}. They were left out, and estimated."
    if estimated := sum(document.estimated for document in documents):
        yield f"missing reads are estimated on {estimated} of {len(documents)} invoices, which are marked."
    remarks = dict.fromkeys(remark for one in documents if one.metering for remark in one.metering.remarks)
    yield from (remark[0].lower() + remark[1:] for remark in remarks if "estimated" not in remark)
    for account in accounts:
        own = [document for document in documents if document.account == account.number]
        for condition in standalone.unmet_conditions(shelf, account, own, rates_on):
            yield f"{account.number} does not meet a condition of {account.contracts[0].tariff}: {condition}."
        yield from _exports(account, own, shelf, rates_on)
        yield from _exceedances(own)


def _exports(account: Account, documents: Sequence[Document], shelf: Shelf, rates_on: dt.date | None) -> Iterator[str]:
    if any(line.kind == "export" for document in documents for line in document.lines):
        return
    contract = account.contracts[0]
    offer = shelf.find(contract.tariff, rates_on or account.start)
    prices = offer.plan(contract.terms, offer.book.season_of(account.start.month)).prices
    if fed_in := sum(one.metering.export_kwh or 0 for one in documents if one.metering):
        yield f"{account.number} fed in {fed_in:,} kWh, which earn no credit on {offer.id} with these terms."
    elif any(price.kind == "export" for price in prices):
        mend = "If a column holds them, name it with --column export_kwh=NAME"
        yield f"{offer.id} credits exports, but the reads of {account.number} show none. {mend}."


def _exceedances(documents: Sequence[Document]) -> Iterator[str]:
    """Say when the NMD was exceeded, and what that cost beyond access at the NMD itself."""
    over = [(d, m) for d in documents if (m := d.metering) and m.nmd_kva and (m.maximum_kva or 0) > m.nmd_kva]
    if not over:
        return
    worst = max((metering for _, metering in over), key=lambda metering: metering.maximum_kva or ZERO)
    months = ", ".join(f"{document.start:%b %Y}" for document, _ in over)
    at = f" on {worst.maximum_at:%Y-%m-%d at %H:%M}" if worst.maximum_at else ""
    yield f"the NMD of {worst.nmd_kva} kVA was exceeded in {months}. The highest was {worst.maximum_kva} kVA{at}."
    costs = {
        "excess charges": sum((n.amount for d in documents for n in d.lines if n.kind == "excess_demand"), ZERO),
        "higher access charges": sum(map(_raised_access, documents), ZERO),
    }
    if cost := " and ".join(f"{rand(amount)} in {name}" for name, amount in costs.items() if amount):
        yield f"exceeding it cost {cost}, before surcharges and VAT. `gridbill compare` finds the cheapest NMD."


def _raised_access(document: Document) -> Decimal:
    metering = document.metering
    if not (metering and metering.nmd_kva and metering.access_kva and metering.access_kva > metering.nmd_kva):
        return ZERO
    charged = sum((line.amount for line in document.lines if line.kind == "access" and line.at), ZERO)
    return round(charged * (metering.access_kva - metering.nmd_kva) / metering.access_kva, 2)
