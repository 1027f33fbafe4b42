"""Levying and waiving fees, and turning what waits for an invoice into its lines."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from gridbill.credit.case import Case
from gridbill.credit.items import Levy, Use, fee_key
from gridbill.credit.position import DAYS_A_YEAR, Position
from gridbill.credit.quoting import quote_for
from gridbill.credit.rates import LATE_PAYMENT
from gridbill.credit.records import Fee, Offered
from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.money import NO_VAT, ZERO, cents, rand
from gridbill.tariffs.fees import fee_of
from gridbill.vocabulary.credit import Report, fee_inputs
from gridbill_contracts.documents import Line
from gridbill_contracts.facts import EventReported

ONE = Decimal(1)
CAME_TO_NOTHING = ""
"""Stands for the reason of a fee that the book prices at zero, which nobody waived."""


def levy(case: Case, fee: Fee, *, arrears: Decimal = ZERO) -> None:
    """Put a fee on the next invoice, once. Until it is billed, the same fee again only replaces its inputs."""
    if not (known := case.records.fees.get(case.number, fee.key)):
        case.add(Levy(fee.levied, fee.key, arrears))
    elif known.inputs == fee.inputs:
        return
    elif known.billed or fee.key in case.ledger.waived:
        raise BadInput(f"{fee.code} of {fee.date} has been billed or waived; another needs its own date or reference")
    case.records.fees.put(case.number, fee, fee.key)


def levy_listed(case: Case, code: str, date: dt.date, *, for_arrears_on: dt.date) -> None:
    """Levy the fee for a field action, if the book has one. It stands only while the arrears justified the action."""
    if code in case.book(date).fees:
        fee = Fee(fee_key(date, code), code, date, for_arrears_on)
        levy(case, fee, arrears=case.policy(for_arrears_on).least_arrears)


def levy_recurring(case: Case, periods: Iterable[tuple[dt.date, dt.date]], date: dt.date) -> None:
    """Levy each recurring fee once for each of these periods that it overlaps."""
    for start, end in periods:
        for index, fee in enumerate(case.account.recurring):
            if fee.start < end and (fee.end is None or start < fee.end):
                first, code = max(start, fee.start), fee.fee.rpartition("/")[2]
                twins = sum(other.fee == fee.fee for other in case.account.recurring[:index])
                key = fee_key(first, code, f"recurring {twins}")
                if not case.records.fees.get(case.number, key):
                    levy(case, Fee(key, code, first, date, fee.inputs))


def charge(case: Case, event: EventReported, report: Report) -> None:
    """Charge a fee from the catalogue."""
    book, code = case.book(event.date), report.text.rpartition("/")[2]
    if fee_of(book, report.text).kind == "deposit":
        raise BadInput(f"{code} is a deposit, which is held apart from the balance")
    key = fee_key(event.date, code, f"reported {event.reference}")
    levy(case, Fee(key, code, event.date, event.date, fee_inputs(book, report.inputs)))


def waive(case: Case, event: EventReported, report: Report) -> None:
    """Cancel the latest fee of a code. Where it was billed, the next invoice gives it back."""
    code, unbilled = report.text.rpartition("/")[2], case.standing(event.date).unbilled
    known = {fee.key: fee for fee in case.records.fees.parts(case.number)}
    known |= {key: _late_fee(key) for key in unbilled.keys() - known.keys()}
    candidates = [
        fee
        for _, fee in sorted(known.items())
        if fee.code == code
        and fee.billed + unbilled.get(fee.key, 0) > 0
        and (fee.date == report.date if report.date else fee.date <= event.date)
    ]
    if not candidates:
        when = f"on {report.date}" if report.date else f"on or before {event.date}"
        raise BadInput(f"there is no {code} fee {when} that still stands")
    fee, reason = candidates[-1], report.reason or "refunded"
    _cancel(case, fee, reason)
    case.announce(event.date, event.event, f"{code} of {fee.date}: {reason}")


def assess(case: Case, position: Position, pending: Sequence[Use] = ()) -> tuple[Line, ...]:
    """Return the lines that wait for an invoice, and remember them until it is issued."""
    lines: list[Line] = []
    fees: dict[str, Decimal] = {}
    for key, count in sorted(position.unbilled.items()):
        fee = case.records.fees.get(case.number, key) or _late_fee(key)
        line = _priced(case, fee, position.date, pending) if count > 0 else _given_back(case, fee)
        if line:
            lines.append(line)
            fees[key] = _with_vat(line)
    lines += _interest(case, position)
    case.ledger.offered = Offered(fees, position.new_interest + position.unbilled_interest) if lines else None
    return tuple(lines)


def owed_in_all(case: Case, position: Position) -> Decimal | None:
    """Return the balance with the fees and interest that wait for an invoice, unless one of them cannot be priced."""
    owed = position.balance + position.new_interest + max(position.unbilled_interest, ZERO)
    for key in (key for key, count in position.unbilled.items() if count > 0):
        fee = case.records.fees.get(case.number, key) or _late_fee(key)
        try:
            owed += _with_vat(fee.line) if fee.line else quote_for(case, fee.code, fee.date, fee.inputs).total
        except BadInput:
            return None
    return owed


def _with_vat(line: Line) -> Decimal:
    return line.amount + cents(line.amount * line.vat_rate)


def _late_fee(key: str) -> Fee:
    """Return the one fee that has no record until it is billed, because a position earns it unasked."""
    date = dt.date.fromisoformat(key.partition(" ")[0])
    return Fee(key, LATE_PAYMENT, date, date)


def _cancel(case: Case, fee: Fee, reason: str) -> None:
    case.reopen(fee.levied - DAY)
    case.ledger.waived[fee.key] = reason


def _priced(case: Case, fee: Fee, date: dt.date, pending: Sequence[Use]) -> Line | None:
    if fee.line:
        return fee.line
    try:
        quote = quote_for(case, fee.code, fee.date, fee.inputs, pending)
    except BadInput as error:
        if fee.problem != str(error):
            fee.problem = str(error)
            case.announce(date, "needs_attention", f"{fee.code} of {fee.date} is not charged yet: {error}")
    else:
        if quote.amount:
            fee.line = Line(
                kind="penalty" if quote.kind == "penalty" else "fee",
                description=f"{quote.name}, {fee.date}",
                quantity=ONE,
                unit="each",
                rate=quote.amount,
                amount=quote.amount,
                vat_rate=quote.vat_rate,
                source=quote.source,
                working=f"unpaid after {fee.date - DAY}"
                if fee.key == fee_key(fee.date, LATE_PAYMENT)
                else quote.working,
            )
        else:
            _cancel(case, fee, CAME_TO_NOTHING)
    case.records.fees.put(case.number, fee, fee.key)
    return fee.line


def _given_back(case: Case, fee: Fee) -> Line | None:
    if not (line := fee.line):
        return None
    reason = case.ledger.waived.get(fee.key, "a payment or a credit note has removed the arrears behind it")
    return replace(
        line, description=f"Reversed: {line.description}", quantity=-ONE, amount=-line.amount, working=reason
    )


def _interest(case: Case, position: Position) -> Iterator[Line]:
    def line(description: str, amount: Decimal, working: str) -> Line:
        source = case.policy(position.date).source or "Interest"
        return Line(
            "interest", description, ONE.copy_sign(amount), "each", abs(amount), amount, NO_VAT, source, working
        )

    if earlier := position.unbilled_interest:
        description = "Reversed: interest" if earlier < 0 else "Interest on earlier arrears"
        yield line(description, earlier, "earlier interest, worked out again with the payments and notes now known")
    if position.new_interest:
        spans = [(span, (span.end - span.start).days) for span in position.spans]
        working = "; ".join(
            f"{rand(span.capital)} × {span.rate:%} × {days}/{DAYS_A_YEAR} from {span.start}" for span, days in spans
        )
        capped = position.accrued < sum(span.capital * span.rate * days for span, days in spans)
        limit = "; limited to the unpaid capital (in duplum)" if capped else ""
        yield line("Interest on arrears", position.new_interest, working + limit)
