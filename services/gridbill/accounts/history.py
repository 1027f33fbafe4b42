"""An account as its opening and its changes add up, whatever order they arrived in."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from gridbill.vocabulary.supply import Change
from gridbill_contracts.accounts import Account, Contract, PastMonth, RecurringFee
from gridbill_contracts.facts import AccountOpened, MeterLink


def account_of(opened: AccountOpened, changes: Sequence[Change]) -> Account:
    """Apply changes by date. Of two on one day, the later in the log wins."""
    first = Contract(opened.start, opened.tariff, opened.terms)
    account = Account(opened.account, opened.start, (first,), opened.name, opened.address, meters=opened.meters)
    for change in sorted(changes, key=lambda change: change.date):
        account = _apply(account, change)
    if closings := [change.date for change in changes if change.event == "closed"]:
        account = replace(account, end=closings[-1])  # a second closing corrects the first one's date
    return _with_summed_nmd(account) if any(link.nmd_kva for link in account.meters) else account


def _apply(account: Account, change: Change) -> Account:
    date, head, pairs = change.date, change.head, change.pairs
    match change.event:
        case "tariff_changed" | "terms_changed":
            last = account.contracts[-1]
            terms = {name: text for name, text in (last.terms | pairs).items() if text}
            earlier = (contract for contract in account.contracts if contract.start < date)
            return replace(account, contracts=(*earlier, Contract(date, head or last.tariff, terms)))
        case "details_changed":
            return replace(account, **pairs)
        case "meter_added" | "meter_replaced" | "meter_removed":
            return replace(account, meters=_refit(account.meters, change))
        case "demand_history":
            month = PastMonth(date, _figure(change, "kva"), _figure(change, "kwh"))
            return replace(account, history=(*(past for past in account.history if past.start != date), month))
        case "nac_reduced":
            return replace(account, access_resets=(*account.access_resets, PastMonth(date, Decimal(head))))
        case "demand_exempted":
            return replace(account, exempt_days=(*account.exempt_days, date))
        case "reads_accepted":
            return replace(account, accepted_days=(*account.accepted_days, date))
        case "recurring_fee_started" | "recurring_fee_ended":
            fees = tuple(
                replace(fee, end=date) if fee.fee == head and not fee.end else fee for fee in account.recurring
            )
            started = (RecurringFee(head, date, inputs=pairs),) if change.event == "recurring_fee_started" else ()
            return replace(account, recurring=(*fees, *started))
    return account


def _figure(change: Change, name: str) -> Decimal | None:
    return Decimal(change.pairs[name]) if name in change.pairs else None


def _refit(links: Sequence[MeterLink], change: Change) -> tuple[MeterLink, ...]:
    date, nmd_kva, refitted = change.date, _figure(change, "nmd_kva"), []
    for link in links:
        if link.meter == change.pairs.get("old") and _is_fitted(link, date):
            link, nmd_kva = replace(link, end=date), nmd_kva or link.nmd_kva
        refitted.append(link)
    if change.event != "meter_removed" and not any(k.meter == change.head and _is_fitted(k, date) for k in refitted):
        dials = int(change.pairs["dials"]) if "dials" in change.pairs else None
        refitted.append(MeterLink(change.head, date, None, _figure(change, "multiplier"), dials, nmd_kva))
    return tuple(refitted)


def _is_fitted(link: MeterLink, date: dt.date) -> bool:
    return link.start <= date and (link.end is None or date < link.end)


def _with_summed_nmd(account: Account) -> Account:
    """Where points of delivery have their own NMDs, the account's is their sum."""
    dates = {contract.start for contract in account.contracts}
    dates |= {date for link in account.meters for date in (link.start, link.end) if date and date > account.start}
    contracts = []
    for date in sorted(dates):
        contract = account.contract_on(date)
        total = sum((link.nmd_kva for link in account.meters if link.nmd_kva and _is_fitted(link, date)), Decimal(0))
        contracts.append(Contract(date, contract.tariff, contract.terms | ({"nmd_kva": f"{total:f}"} if total else {})))
    return replace(account, contracts=tuple(contracts))
