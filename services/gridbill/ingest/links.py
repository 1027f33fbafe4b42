"""Which meters a supply had, and when."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from gridbill_contracts.accounts import Account
from gridbill_contracts.facts import MeterLink

_ONE = Decimal(1)


class Fitting(NamedTuple):
    """The days of a period on which a meter was fitted with one multiplier."""

    link: MeterLink
    start: dt.date
    end: dt.date
    multiplier: Decimal
    dials: int | None


def fittings(account: Account, start: dt.date, end: dt.date) -> list[Fitting]:
    """Return what was fitted during a period."""
    found: list[Fitting] = []
    for link in account.meters:
        first, last = max(start, link.start), min(end, link.end or end)
        if first >= last:
            continue
        for date in (first, *(contract.start for contract in account.contracts if first < contract.start < last)):
            terms = account.contract_on(date).terms
            multiplier = link.multiplier or (Decimal(terms["multiplier"]) if "multiplier" in terms else _ONE)
            if date > first:
                if multiplier == found[-1].multiplier:
                    continue
                found[-1] = found[-1]._replace(end=date)
            found.append(Fitting(link, date, last, multiplier, link.dials or int(terms.get("dials", 0)) or None))
    return found
