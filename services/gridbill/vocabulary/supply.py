"""The events that change a supply, and the one form in which each is kept."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from itertools import pairwise

from msgspec import Struct

from gridbill.dates import DAY, add_months, next_month
from gridbill.errors import BadInput
from gridbill.tariffs import fees
from gridbill.tariffs.moves import locked_until
from gridbill.tariffs.shelf import Shelf
from gridbill.tariffs.terms import STANDARD_TERMS, normalise
from gridbill.vocabulary.credit import recurring_fee
from gridbill.vocabulary.values import split_value
from gridbill_contracts.accounts import Account
from gridbill_contracts.facts import EventReported

SUPPLY_EVENTS = {
    "tariff_changed": "a tariff id, then any terms that it needs",
    "tariff_imposed": "the same, when the utility overrides its lock on changes",
    "terms_changed": "TERM=VALUE, once or more; nothing after = removes the term",
    "details_changed": "name=…; address=…",
    "closed": "no value; the date is the first day without supply",
    "meter_replaced": "the new meter, then old=, multiplier=, dials= or nmd_kva= as needed",
    "meter_added": "the meter, then multiplier=, dials= or nmd_kva= as needed",
    "meter_removed": "the meter",
    "demand_history": "kva= and kwh= of the month, billed by a former system, that holds the date",
    "nmd_reduction_requested": "the new NMD in kVA, then notice_months= if a shorter notice was agreed",
    "nac_reduction_requested": "the new NAC in kVA, then notice_months= if a shorter notice was agreed",
    "demand_exempted": "no value; demand on this day does not raise the ratchet",
    "reads_accepted": "no value; this day's spikes are real, and are billed",
    "recurring_fee_started": "a fee's code, then its inputs",
    "recurring_fee_ended": "a fee's code",
}

_LINK_TERMS = ("multiplier", "dials", "nmd_kva")


class Change(Struct, frozen=True, omit_defaults=True, gc=False):
    """A checked event: its values are in their plain form, and its date is the day on which it takes effect."""

    date: dt.date
    event: str
    head: str = ""
    pairs: dict[str, str] = {}


def plain_terms(terms: Mapping[str, str], tariff: str, shelf: Shelf) -> dict[str, str]:
    """Check terms against the books of a tariff's utility, naming every one that is wrong."""
    known, plain, problems = shelf.terms_of(tariff.partition("/")[0]), {}, []
    for name, text in terms.items():
        try:
            plain[name] = normalise(name, text, known) if text or name not in known else ""
        except BadInput as error:
            problems.append(str(error))
    if problems:
        raise BadInput("; ".join(problems))
    return plain


def interpret(reported: EventReported, account: Account, shelf: Shelf) -> Change:
    """Return the change that an event makes to an account as it stands, or raise `BadInput`."""
    date, event = reported.date, reported.event
    head, pairs = split_value(reported.value)
    tariff = account.contract_on(date).tariff
    if event == "demand_history":
        return _history(reported, account, {"kva": head} | pairs if head else pairs)
    if date < account.start:
        raise BadInput(f"{date} is before account {account.number} opened, on {account.start}")
    match event:
        case "tariff_changed" | "tariff_imposed" if head:
            head = shelf.find(head.lower(), date).id
            free = locked_until(account, shelf.find(tariff, date), date)
            if free and head != tariff and event == "tariff_changed":
                raise BadInput(f"the book keeps this account on {tariff} until {free}; tariff_imposed overrides that")
            return Change(date, "tariff_changed", head, plain_terms(pairs, head, shelf))
        case "terms_changed" if pairs and not head:
            return Change(date, event, pairs=plain_terms(pairs, tariff, shelf))
        case "details_changed" if pairs and not head and pairs.keys() <= {"name", "address"}:
            return Change(date, event, pairs=pairs)
        case "closed" | "demand_exempted" | "reads_accepted":
            return Change(date, event)
        case "meter_replaced" | "meter_added" | "meter_removed" if head:
            return _meter_change(reported, account, head, pairs)
        case "nmd_reduction_requested" | "nac_reduction_requested" if head and pairs.keys() <= {"notice_months"}:
            return _reduction(reported, account, shelf, head, pairs.get("notice_months"))
        case "recurring_fee_started" if head:
            offer = shelf.find(tariff, date)
            code, pairs = recurring_fee(offer.book, head, pairs)
            fees.quote(offer.book, code, {**offer.defaults, **account.contract_on(date).terms, **pairs}, date)
            return Change(date, event, code, pairs)
        case "recurring_fee_ended" if head:
            code = head.lower().rpartition("/")[2]
            if not any(fee.fee == code and fee.start <= date and not fee.end for fee in account.recurring):
                raise BadInput(f"account {account.number} pays no recurring fee {code} on {date}")
            return Change(date, event, code)
    raise BadInput(f"the value of {event} is {reported.value!r}, but must be {SUPPLY_EVENTS[event]}")


def _figures(pairs: Mapping[str, str], allowed: Collection[str]) -> dict[str, str]:
    if unknown := sorted(pairs.keys() - set(allowed)):
        raise BadInput(f"{unknown[0]}= does not belong here; the names are {', '.join(allowed)}")
    known = dict.fromkeys(allowed, STANDARD_TERMS["declared_kva"]) | STANDARD_TERMS
    return {name: normalise(name, re.sub(r"(?i) *k(va|wh)$", "", text), known) for name, text in pairs.items()}


def _history(reported: EventReported, account: Account, pairs: Mapping[str, str]) -> Change:
    if not pairs:
        raise BadInput(f"the value of demand_history must be {SUPPLY_EVENTS['demand_history']}")
    if reported.date >= account.start:
        raise BadInput(f"history must be dated before account {account.number} opened, on {account.start}")
    return Change(reported.date.replace(day=1), reported.event, pairs=_figures(pairs, ("kva", "kwh")))


def _meter_change(reported: EventReported, account: Account, meter: str, pairs: dict[str, str]) -> Change:
    date, event = reported.date, reported.event
    fitted = [link.meter for link in account.meters if link.start <= date < (link.end or dt.date.max)]
    if event != "meter_removed" and meter in fitted:
        raise BadInput(f"meter {meter} is already on account {account.number} on {date}")
    old = meter if event == "meter_removed" else pairs.pop("old", fitted[0] if len(fitted) == 1 else "")
    if event == "meter_added":
        return Change(date, event, meter, _figures(pairs, _LINK_TERMS))
    if old not in fitted:
        raise BadInput(f"name a meter that is on the account on {date} (it has {', '.join(fitted) or 'none'})")
    return Change(date, event, meter, _figures(pairs, _LINK_TERMS) | {"old": old})


def _reduction(reported: EventReported, account: Account, shelf: Shelf, kva: str, notice: str | None) -> Change:
    offer = shelf.find(account.contract_on(reported.date).tariff, reported.date)
    if not (rules := offer.book.rules.nmd):
        raise BadInput(f"the {offer.book.utility} book has no notice rule; report terms_changed from the agreed date")
    if notice is not None and not (notice.isdecimal() and rules.shortest_notice_months <= int(notice) <= 120):
        raise BadInput(f"the notice must be at least {rules.shortest_notice_months} whole months ({rules.source})")
    date = next_month(add_months(reported.date, int(notice or rules.notice_months)) - DAY)
    kva = _figures({"kva": kva}, ("kva",))["kva"]
    if reported.event == "nac_reduction_requested":
        return Change(date, "nac_reduced", kva)
    present = account.contract_on(date).terms.get("nmd_kva")
    if not present or not 0 < Decimal(kva) < Decimal(present):
        raise BadInput(f"{kva} kVA is no reduction: the NMD on {date} is {present or 'not set'}")
    apart = rules.months_between_reductions
    for other in nmd_reductions(account):
        if add_months(min(date, other), apart) > max(date, other):
            raise BadInput(f"reductions must be {apart} months apart, and these fall on {other} and {date}")
    return Change(date, "terms_changed", pairs={"nmd_kva": kva})


def nmd_reductions(account: Account) -> list[dt.date]:
    """Return the days on which an account's NMD falls."""
    return [
        new.start
        for old, new in pairwise(account.contracts)
        if Decimal(new.terms.get("nmd_kva", "Infinity")) < Decimal(old.terms.get("nmd_kva", 0))
    ]
