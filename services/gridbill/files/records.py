"""Reading the accounts, payments and events files."""

import re
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from gridbill.errors import BadInput
from gridbill.files.forms import FilledForm, Form, Rows, one_line
from gridbill.files.notes import quoted
from gridbill.files.numbers import parse_number, parse_rand
from gridbill.files.options import NO_OPTIONS, DecimalMark, ReadOptions
from gridbill.files.table import Row
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink, PaymentReceived

__all__ = ["Rows", "read_accounts", "read_events", "read_payments"]

_NUMBER = r" ?(no|nr|num|number|nommer|id)"
_ACCOUNT = rf"(account|acc|acct|rekening)({_NUMBER})?"
_REFERENCE = rf"((payment|bank) )?(reference|ref|receipt|verwysing)({_NUMBER})?"
_ACCOUNTS = Form(
    {
        "account": _ACCOUNT,
        "name": r"(customer|account) name|account holder|naam",
        "address": r"(street|physical|supply) address|adres",
        "tariff": r"tariff (id|code)|tarief",
        "meter": rf"meter( serial)?({_NUMBER})?",
        "start": r"(start|opening) ?date|opened|begin(datum)?",
    },
    required=("account", "tariff", "start"),
    date_role="start",
)
_PAYMENTS = Form(
    {
        "account": _ACCOUNT,
        "date": r"(payment|transaction|value) date|date paid|paid on|datum",
        "amount": r"(payment )?(amount|bedrag)( paid)?( (r|rand|zar))?",
        "reference": _REFERENCE,
    },
    required=("account", "date", "amount", "reference"),
    date_role="date",
)
_EVENTS = Form(
    {
        "account": _ACCOUNT,
        "date": r"(event|effective) date|datum",
        "event": r"event (type|name)|gebeurtenis",
        "value": r"waarde",
        "reference": _REFERENCE,
    },
    required=("account", "date", "event"),
    date_role="date",
)
_DECIMAL_COMMA = re.compile(r",[0-9]{1,2}(?![0-9])")
_LINK_TERMS = ("multiplier", "dials", "meter_nmd_kva")


def read_payments(path: Path, name: str | None = None, options: ReadOptions = NO_OPTIONS) -> Rows[PaymentReceived]:
    """Read `account,date,amount,reference`."""
    form = FilledForm(_PAYMENTS, path, name, options)
    date, amount = form.columns["date"], form.columns["amount"]
    amounts = (row[amount] for _, row in form.rows)
    # Nobody pays in tenths of a cent, so 1,000 is a thousand unless the file has decimal commas; then it is an error.
    commas = form.table.separator == ";" or any(map(_DECIMAL_COMMA.search, amounts))
    mark: DecimalMark | None = options.decimal_mark or (None if commas else ".")

    def payment(row: Row) -> PaymentReceived:
        account, reference = form.identifier(row, "account"), form.identifier(row, "reference")
        return PaymentReceived(account, form.date(row[date]), parse_rand(row[amount], mark), reference)

    return form.records(payment)


def read_events(path: Path, name: str | None = None, options: ReadOptions = NO_OPTIONS) -> Rows[EventReported]:
    """Read `account,date,event,value,reference`."""
    form = FilledForm(_EVENTS, path, name, options)

    def event(row: Row) -> EventReported:
        return EventReported(
            form.identifier(row, "account"),
            form.date(row[form.columns["date"]]),
            "_".join(form.identifier(row, "event").lower().split()),
            form.text(row, "value"),
            form.identifier(row, "reference", required=False),
        )

    return form.records(event)


def read_accounts(path: Path, name: str | None = None, options: ReadOptions = NO_OPTIONS) -> Rows[AccountOpened]:
    """Read `account,name,address,tariff,meter,start` and any terms. An account has a row for each of its meters."""
    form = FilledForm(_ACCOUNTS, path, name, options)
    term_columns = _term_columns(form)

    def account(row: Row) -> AccountOpened:
        start, meter = form.date(row[form.columns["start"]]), form.identifier(row, "meter", required=False)
        terms = {term: text for column, term in term_columns.items() if (text := row[column].strip())}
        if "" in terms:
            raise BadInput(f"{quoted(terms[''])} stands in a column that has no heading")
        if not "".join(terms.values()).isprintable():
            terms = {term: one_line(text, term) for term, text in terms.items()}
        return AccountOpened(
            account=form.identifier(row, "account"),
            tariff=form.identifier(row, "tariff"),
            start=start,
            name=form.text(row, "name"),
            address=form.text(row, "address"),
            meters=(MeterLink(meter, start),) if meter else (),
            terms=terms,
        )

    return _joined(form.records(account), options.decimal_mark)


def _term_columns(form: FilledForm) -> dict[int, str]:
    terms: dict[int, str] = {}
    for column, heading in enumerate(form.table.headings):
        if column not in form.columns.values():
            term = "_".join(re.findall(r"\w+", heading.lower()))
            if term and term in terms.values():
                raise BadInput(f"{form.table.name}, line {form.table.heading_line}: two columns are called {term}")
            terms[column] = term
    return terms


def _joined(single: Rows[AccountOpened], mark: DecimalMark | None) -> Rows[AccountOpened]:
    """Make one account of the rows that share a number."""
    groups: dict[str, list[tuple[int, AccountOpened]]] = {}
    for numbered in single.rows:
        groups.setdefault(numbered[1].account, []).append(numbered)
    result: Rows[AccountOpened] = Rows(problems=single.problems)
    for (first_line, first), *others in groups.values():
        others = [(line, other) for line, other in others if other != first]
        if not others and "meter_nmd_kva" not in first.terms:
            result.rows.append((first_line, first))
            continue
        joined, problems = None, len(result.problems)
        for line, row in ((first_line, first), *others):
            try:
                linked = _linked(row, _LINK_TERMS if others else ("meter_nmd_kva",), mark)
                joined = _merged(joined, linked, first_line) if joined else linked
            except BadInput as error:
                result.problems.append((line, str(error)))
        if joined and len(result.problems) == problems:
            result.rows.append((first_line, joined))
    result.problems.sort()
    return result


def _linked(row: AccountOpened, moved: tuple[str, ...], mark: DecimalMark | None) -> AccountOpened:
    """Move the terms that belong to a row's meter onto its link."""
    figures = {term: _figure(term, row.terms[term], mark) for term in moved if term in row.terms}
    if not row.meters:
        if figures:
            raise BadInput(f"{next(iter(figures))} is given, but the row has no meter")
        return row
    dials = figures.get("dials")
    if dials is not None and (dials != int(dials) or dials > 12):
        raise BadInput(f"dials is {dials}, but must be a whole number from 1 to 12")
    link = replace(
        row.meters[0],
        multiplier=figures.get("multiplier"),
        dials=None if dials is None else int(dials),
        nmd_kva=figures.get("meter_nmd_kva"),
    )
    return replace(row, meters=(link,), terms={term: text for term, text in row.terms.items() if term not in moved})


def _figure(term: str, text: str, mark: DecimalMark | None) -> Decimal:
    figure = parse_number(text, mark)
    if figure is None or not Decimal("1e-6") <= figure < 10**9:
        raise BadInput(f"{term} is {quoted(text)}, but must be a number above zero and below a billion")
    return figure


def _merged(joined: AccountOpened, row: AccountOpened, first_line: int) -> AccountOpened:
    """Add a further row's meter to an account. A blank cell agrees with anything."""
    given = {"tariff": joined.tariff, "name": joined.name, "address": joined.address, **joined.terms}
    for what, text in {"tariff": row.tariff, "name": row.name, "address": row.address, **row.terms}.items():
        if text and (given.get(what) or text) != text:
            raise BadInput(f"account {row.account} has another {what} here than on line {first_line}")
    if not row.meters or not joined.meters:
        raise BadInput(f"account {row.account} is also on line {first_line}, so each of its rows must name a meter")
    if row.meters[0] not in joined.meters and row.meters[0].meter in {link.meter for link in joined.meters}:
        raise BadInput(f"account {row.account} has meter {row.meters[0].meter} twice, with different details")
    return replace(
        joined,
        start=min(joined.start, row.start),
        name=joined.name or row.name,
        address=joined.address or row.address,
        meters=tuple(dict.fromkeys(joined.meters + row.meters)),
        terms=joined.terms | row.terms,
    )
