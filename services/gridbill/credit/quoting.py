"""Pricing a catalogue fee for an account, from its terms and what it has used."""

import datetime as dt
from collections.abc import Mapping, Sequence

from gridbill.credit.case import Case
from gridbill.credit.items import Bill, Use
from gridbill.dates import DAYS_A_MONTH, LONGEST_MONTH_DAYS, add_months, next_month
from gridbill.errors import Unbillable
from gridbill.money import ZERO, cents, whole
from gridbill.tariffs import fees
from gridbill.tariffs.fees import Quote

USAGE_INPUTS = frozenset({"average_bill", "highest_bill", "average_kwh", "highest_kwh", "energy_rate"})


def quote_for(case: Case, code: str, date: dt.date, given: Mapping[str, str], pending: Sequence[Use] = ()) -> Quote:
    """Price a fee. `pending` is the use that is being invoiced now. Raises `BadInput` where something is missing."""
    book, account, offer = case.book(date), case.account, case.offer(date)
    defaults = offer.defaults if offer else {}
    inputs = {**account.contract_on(date).terms, **given}
    try:
        return fees.quote(book, code, defaults | inputs, date)
    except Unbillable:
        # The history is read only for a fee that needs it. A term that was missing may have been given a later date.
        needs_use = USAGE_INPUTS & fees.inputs_of(book, code).keys()
        usage = _usage(case, date, pending) if needs_use else {}
        return fees.quote(book, code, usage | account.contracts[-1].terms | defaults | inputs, date)


def _usage(case: Case, date: dt.date, pending: Sequence[Use]) -> dict[str, str]:
    """Sum up the twelve months before a day, or else whatever there is since."""
    since = add_months(date, -12)
    dated = [(item.date, item.use) for item in case.items_since(since) if isinstance(item, Bill) and item.use]
    for month in case.records.purchases.parts(case.number, since.isoformat()):
        end = next_month(month.month)
        dated.append((end, Use((end - month.month).days, month.kwh, month.charges, month.energy)))
    dated.sort(key=lambda pair: pair[0])
    uses = [use for day, use in dated if day <= date][-12:] or [*(use for _, use in dated), *pending][:12]
    if not uses:
        return {}
    months = [1 if use.days <= LONGEST_MONTH_DAYS else whole(use.days / DAYS_A_MONTH) for use in uses]
    actual = [(use, count) for use, count in zip(uses, months, strict=True) if not use.estimated]
    kwh = sum((use.kwh for use in uses), ZERO)
    figures = {
        "average_bill": cents(sum((use.charges for use in uses), ZERO) / sum(months)),
        "average_kwh": round(kwh / sum(months), 3),
        "highest_bill": cents(max((use.charges / count for use, count in actual), default=ZERO)),
        "highest_kwh": round(max((use.kwh / count for use, count in actual), default=ZERO), 3),
    }
    if kwh:
        figures["energy_rate"] = round(sum((use.energy for use in uses), ZERO) / kwh, 4)
    return {name: f"{max(figure, ZERO):f}" for name, figure in figures.items()}
