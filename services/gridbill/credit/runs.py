"""A run's three visits to an account: for its extras, with its documents, and last to climb the ladder.

The ladder comes last so that a credit note of this very run counts before anyone is ordered off.
"""

import datetime as dt

from gridbill.credit import charges, deposits, ladder, prepaid
from gridbill.credit.case import Case
from gridbill.credit.documents import post_document, use_of
from gridbill.credit.items import Bill, Levy
from gridbill.credit.position import Position
from gridbill.credit.records import AT_ONCE, NEVER
from gridbill.dates import DAY, months_between, next_month
from gridbill_contracts.billing import ChargesAssessed, Customer, PricedPeriod
from gridbill_contracts.documents import Document, Line

FINAL_INVOICE_WAIT = dt.timedelta(days=90)
"""How long the fees of a closed account wait for a last invoice that is being held."""


def extras_for(case: Case, periods: list[PricedPeriod], date: dt.date) -> tuple[Line, ...]:
    """Return the fees and interest that go on an invoice for these new periods."""
    ledger = case.ledger
    date = max(date, ledger.invoiced)
    if ledger.irregular:
        from gridbill.credit.allowance import levy_issued_twice

        charges.levy_recurring(case, ((period.start, period.end) for period in periods), date)
        levy_issued_twice(case, periods, date)
    elif not _may_have_extras(case):
        return ()
    position = case.position(date)
    if not (_has_unbilled(position) or ledger.irregular):
        return ()
    pending = [use_of((period.end - period.start).days, period.metering, period.lines) for period in periods]
    lines = charges.assess(case, position, pending)
    case.save()
    return lines


def bill_fees_alone(case: Case, date: dt.date) -> None:
    """Hand over the fees of an account that has no next invoice to carry them."""
    ledger, is_prepaid = case.ledger, case.is_prepaid(date)
    if ledger.offered or not (is_prepaid or _is_finished(case, date)):
        return
    date, account = max(date, ledger.invoiced), case.account
    if is_prepaid and account.recurring:
        charges.levy_recurring(case, _unbilled_months(case, date), date)
    position = case.position(date)
    # Interest that is still running is billed once a month, however often the runs are.
    is_running = position.overdue(date) and ledger.invoiced != AT_ONCE and date < next_month(ledger.invoiced)
    waiting = position.unbilled or position.unbilled_interest or (position.accrued and not is_running)
    if waiting and (lines := charges.assess(case, position)):
        contract = account.contract_on(date)
        customer = Customer(case.number, account.name, account.address, contract.terms.get("vat_number", ""))
        case.events.append(ChargesAssessed(customer, (), lines, contract.tariff))
    if waiting or account.recurring:
        case.save()


def post(case: Case, document: Document, *, controlling: bool) -> None:
    """Post a document, and decide whether the end of the run must come back to the account."""
    ledger, before = case.ledger, case.ledger.invoices
    post_document(case, document)
    if controlling and before < ledger.invoices == deposits.INVOICES_TO_ADJUST:
        deposits.review(case, document.date, "third-invoice")
    is_quiet = not (ledger.irregular or ledger.dunning or ledger.supply or ledger.offered or ledger.base.debts)
    ledger.wake = document.due + DAY if is_quiet and len(ledger.recent) == 1 else AT_ONCE


def finish(case: Case, date: dt.date) -> None:
    """Release a closed account's deposit, climb the ladder, and say when the account next needs a run."""
    ledger = case.ledger
    if ledger.deposit and ledger.deposit.held and _is_finished(case, date):
        deposits.release(case, date)
    position = ladder.review(case, date, climbing=True)
    wake = NEVER
    if case.is_prepaid(date) and not case.has_ended(date):
        prepaid.propose_moves(case, date)
        wake = next_month(date)
    if position.debts:
        wake = min(wake, position.debts[0].due + DAY)
    if ledger.dunning or (ledger.irregular and _is_pending(case, position, date)):
        wake = AT_ONCE
    ledger.wake = max(wake, date + DAY)


def _may_have_extras(case: Case) -> bool:
    if case.rates.fines or case.rates.charges_interest or _has_unbilled(case.ledger.base):
        return True
    return any(
        isinstance(item, Levy) or (isinstance(item, Bill) and (item.fees or item.interest))
        for item in case.ledger.recent
    )


def _has_unbilled(position: Position) -> bool:
    return bool(position.unbilled or position.unbilled_interest or position.accrued)


def _is_pending(case: Case, position: Position, date: dt.date) -> bool:
    """Say whether the mere passing of days can give an irregular account a bill of fees, or free its deposit."""
    account = case.account
    closing = account.end is not None and not _is_finished(case, date)
    return closing or account.contracts[-1].start > date or position.date > date or _has_unbilled(position)


def _is_finished(case: Case, date: dt.date) -> bool:
    """Say whether an account has closed and had its last invoice."""
    if not case.has_ended(date) or not (end := case.account.end):
        return False
    billed = max(case.ledger.billed_to, case.account.start) >= end
    return billed or case.is_prepaid(end - DAY) or date >= end + FINAL_INVOICE_WAIT


def _unbilled_months(case: Case, date: dt.date) -> list[tuple[dt.date, dt.date]]:
    """Return the calendar months that have ended since a prepaid account's recurring fees were last levied."""
    ledger, account = case.ledger, case.account
    start, end = max(ledger.billed_to, account.start), min(date.replace(day=1), account.end or NEVER)
    ledger.billed_to = max(ledger.billed_to, end)
    months = months_between(start, end) if start < end else ()
    return [(max(month, start), min(next_month(month), end)) for month in months]
