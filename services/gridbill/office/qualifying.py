"""Whether a supply may be on a tariff, judged on its terms and on what its reads show."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gridbill.dates import DAYS_A_MONTH, next_month
from gridbill.errors import Unbillable
from gridbill.tariffs import fees
from gridbill.tariffs.catalogue import STATUSES
from gridbill.tariffs.formula import MissingValue, formula
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.terms import typed
from gridbill_contracts.documents import Document

Measures = dict[str, Decimal]
Ground = Literal["status", "prepaid", "condition", "figure", "terms", "reads"]


class Excluded(Struct, frozen=True):
    """A tariff that is not ranked. On the grounds `figure`, `terms` and `reads`, the supply may still qualify."""

    tariff: str
    name: str
    ground: Ground
    reason: str


def measures_of(invoices: Sequence[Document]) -> Measures:
    """Return what conditions can ask about some invoiced periods, as far as their meters show it."""
    metered = [(invoice, invoice.metering) for invoice in invoices if invoice.metering]
    if not metered:
        return {}
    kwh = sum((metering.kwh for _, metering in metered), Decimal(0))
    measures = {"average_kwh": kwh / sum(_months(invoice.start, invoice.end) for invoice, _ in metered)}
    if maxima := [metering.maximum_kva for _, metering in metered if metering.maximum_kva is not None]:
        measures["highest_kva"] = max(maxima)
        measures["access"] = max((one.access_kva for _, one in metered if one.access_kva), default=max(maxima))
    most_kwh = sum(
        (metering.maximum_kva or 0) * 24 * (invoice.end - invoice.start).days for invoice, metering in metered
    )
    if most_kwh and len(maxima) == len(metered):
        measures["load_factor"] = kwh / most_kwh
    if kwh and any(metering.kwh_by_window for _, metering in metered):
        measures["off_peak_share"] = sum(metering.kwh_by_window.get("off-peak", 0) for _, metering in metered) / kwh
    return measures


def _months(start: dt.date, end: dt.date) -> Decimal:
    return Decimal(1) if start.day == 1 and end == next_month(start) else (end - start).days / DAYS_A_MONTH


def judge(offer: Offer, terms: Mapping[str, str], measures: Measures) -> tuple[list[str], list[str]]:
    """Return the conditions that a supply breaks, and those that cannot be judged on what is known."""
    given = {**typed(terms, offer.terms), **measures}
    broken, unjudged = [], []
    for condition in offer.tariff.conditions:
        test = formula(condition.when)
        # A concession is off until it is given, and a meter is a credit meter.
        concession = all(name in offer.terms and offer.terms[name].type == "flag" for name in test.names)
        defaults = offer.values({}) if concession else {"metering": "credit"}
        try:
            if not test.holds({**defaults, **given}):
                shown = [f"{name} is {_shown(name, given[name])}" for name in sorted(test.names) if name in given]
                broken.append(condition.says + (f" ({', '.join(shown)})" if shown else ""))
        except (MissingValue, Unbillable):
            unjudged.append(condition.says)
    return broken, unjudged


def _shown(name: str, value: Decimal | bool | str) -> str:
    if isinstance(value, Decimal):
        return f"{value:.1%}" if name in ("load_factor", "off_peak_share") else f"{round(value, 2).normalize():f}"
    return fees.shown(value)


def barred(offer: Offer, terms: Mapping[str, str], measures: Measures) -> tuple[Ground, str] | None:
    """Return why a supply cannot move to a tariff, if it cannot."""
    if offer.tariff.status != "open":
        return "status", STATUSES[offer.tariff.status]
    if offer.is_prepaid({}) and terms.get("metering") != "prepaid":
        return "prepaid", "for prepaid meters"
    if broken := judge(offer, terms, measures)[0]:
        return "condition", "; ".join(broken)
    return None


def unpriced(offer: Offer, terms: Mapping[str, str]) -> tuple[Ground, str] | None:
    """Return why a tariff has no price for a supply, whatever its reads, if it has none."""
    if offer.missing:
        return "figure", f"its publication lacks {'; '.join(dict.fromkeys(offer.missing))}"
    try:
        for season in offer.book.seasons or [""]:
            monthly = offer.plan({**terms, "metering": "credit"}, season)
            if offer.is_prepaid(terms) and offer.plan(terms, season).prices != monthly.prices:
                return "terms", "has prices of its own for metering=prepaid, which are charged sale by sale"
    except Unbillable as error:
        return "terms", str(error).removeprefix(f"{offer.id} ")
    return None
