"""What a clerk enters on one account, whether as JSON or in a form."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from gridbill.errors import BadInput
from gridbill.office.importing import Imported, record_facts
from gridbill.office.office import Office
from gridbill.office.vending import vend
from gridbill.web.visits import check_dates
from gridbill_contracts.credit import Receipt
from gridbill_contracts.facts import EventReported

TEXT_CHARACTERS = 1000


class EventWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """One row of an events file."""

    date: dt.date
    event: str
    value: str = ""
    reference: str = ""


class SaleWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """`amount` is the rand tendered, VAT included."""

    amount: Decimal
    date: dt.date
    reference: str


async def report_event(office: Office, account: str, wanted: EventWanted) -> Imported:
    check_dates(wanted.date)
    texts = [text.strip() for text in (wanted.event, wanted.value, wanted.reference)]
    if any(len(text) > TEXT_CHARACTERS or not text.isprintable() for text in texts):
        raise BadInput(f"an event, its value and its reference are each one line of up to {TEXT_CHARACTERS} characters")
    await office.account(account)
    return await record_facts(office, EventReported(account, wanted.date, *texts))


async def sell(office: Office, account: str, wanted: SaleWanted) -> Receipt:
    check_dates(wanted.date)
    await office.account(account)
    return await vend(office, account, wanted.amount, date=wanted.date, reference=wanted.reference.strip())
