"""Which meters a supply had, and when."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from gridbill_contracts.accounts import Account, Contract
from gridbill_contracts.facts import MeterLink

_ONE = Decimal(1)


class Fitting(Struct, frozen=True, gc=False):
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
        first = start if start > link.start else link.start
        last = link.end if link.end and link.end < end else end
        if first >= last:
            continue
        found.append(_fitting(link, account.contract_on(first), first, last))
        for contract in account.contracts:
            if first < contract.start < last:
                later = _fitting(link, account.contract_on(contract.start), contract.start, last)
                if later.multiplier != found[-1].multiplier:
                    found[-1:] = replace(found[-1], end=later.start), later
    return found


def _fitting(link: MeterLink, contract: Contract, start: dt.date, end: dt.date) -> Fitting:
    terms = contract.terms
    multiplier = link.multiplier or (Decimal(terms["multiplier"]) if "multiplier" in terms else _ONE)
    return Fitting(link, start, end, multiplier, link.dials or (int(terms["dials"]) if "dials" in terms else None))
