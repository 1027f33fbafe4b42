"""Selling prepaid units."""

import datetime as dt
from decimal import Decimal

from gridbill.errors import BadInput
from gridbill.office.clock import check_not_far_ahead
from gridbill.office.office import Office
from gridbill.runtime.batching import contents
from gridbill_contracts import envelope, subjects
from gridbill_contracts.credit import Receipt, SaleRefused, SaleRepeated, UnitsSold
from gridbill_contracts.facts import VendRequested

_ANSWERS = {kind.__name__ for kind in (UnitsSold, SaleRepeated, SaleRefused)}


async def vend(office: Office, account: str, amount: Decimal, *, date: dt.date, reference: str) -> Receipt:
    """Return the receipt of a sale, or the first receipt where its reference has been used before."""
    if not (amount.is_finite() and 0 <= amount < 10**9) or amount != round(amount, 2):
        raise BadInput(f"{amount} is not an amount in rand and cents")
    if not reference.strip() or len(reference) > 100 or not reference.isprintable():
        raise BadInput("a sale needs a reference of up to 100 printable characters")
    check_not_far_ahead(date, office.settings)
    partition = office.partition_of(account)
    sequence = await office.record(office.addressed([VendRequested(account, date, round(amount, 2), reference)]))
    assert sequence
    async with office.log.follow(subjects.log("credit", partition), after=sequence) as follower:
        while True:
            for record in await office.await_records(follower, partition):
                for event in envelope.decode(record.body).events if _ANSWERS & contents(record.headers).keys() else ():
                    if isinstance(event, SaleRefused) and (event.account, event.reference) == (account, reference):
                        raise BadInput(event.reason)
                    sold = event.receipt if isinstance(event, UnitsSold | SaleRepeated) else None
                    if sold and (sold.account, sold.reference) == (account, reference):
                        return sold
