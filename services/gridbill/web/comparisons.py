"""Comparing tariffs on an account's own reads."""

import asyncio
import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.office import lookups, rehearsing
from gridbill.office.comparing import Comparison, compare_tariffs
from gridbill.office.office import Office
from gridbill.web.visits import check_dates

LONGEST_DAYS = 1100

_IMPLIED = ("customer_class",)

# A comparison bills a year many times over. One at a time, off the loop, leaves the other pages answering.
_worker = ThreadPoolExecutor(1, "comparing")


async def compare_account(
    office: Office, number: str, *, start: dt.date | None, end: dt.date | None, rates_on: dt.date | None
) -> Comparison:
    """The days default to those of the last twelve billed periods, and the terms are those of the last day."""
    check_dates(start, end, rates_on)
    account, months = await office.account(number), (await lookups.months(office, number))[-12:]
    if not (months or (start and end)):
        raise BadInput(f"account {number} has not been billed yet, so give the days to compare")
    start, end = start or months[0].start, end or months[-1].end
    if (end - start).days > LONGEST_DAYS:
        raise BadInput(f"compare at most {LONGEST_DAYS:,} days")
    contract = account.contract_on(end - DAY)
    shelf = await office.shelf()
    # A customer's class follows from the present tariff, and does not change by trying another.
    implied = {name: text for name, text in shelf.find(contract.tariff, end - DAY).defaults.items() if name in _IMPLIED}
    work = partial(
        compare_tariffs,
        shelf,
        contract.tariff.partition("/")[0],
        await rehearsing.reads(office, number, start, end),
        terms=implied | contract.terms,
        start=start,
        end=end,
        rates_on=rates_on,
        meters=account.meters,
        current=contract.tariff,
    )
    return await asyncio.get_running_loop().run_in_executor(_worker, work)
