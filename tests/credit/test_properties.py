import datetime as dt
from decimal import ROUND_HALF_UP, Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from gridbill.credit.case import Case
from gridbill.credit.facts import REPORTS
from gridbill.dates import add_months
from gridbill_contracts.credit import EntryPosted
from tests.credit.desk import Desk, day, of, steps

TOWNS = st.sampled_from(
    [
        ("langalibalele/domestic", "2017-07-01"),
        ("msunduzi/a1", "2017-03-01"),
        ("ekurhuleni/a-ibt", "2017-07-01"),
        ("tshwane/1.1", "2020-07-01"),
        ("ethekwini/scale-1", "2025-07-01"),
    ]
)
AMOUNTS = st.sampled_from(["0.01", "99.99", "570", "1140", "1150", "5000"])
VALUES = st.sampled_from(["", "", "300", "meter-test", "late-payment reason=x", "tampering reason=x", "months=2"])
ACTIONS = st.one_of(
    st.tuples(st.sampled_from(["invoice", "invoice", "pay", "vend", "credit", "debit"]), AMOUNTS),
    st.tuples(st.sampled_from(["run", "run", "run", "reverse", "close", "convert"]), st.just("")),
    st.tuples(st.sampled_from(sorted(REPORTS)), VALUES),
)
HISTORIES = st.lists(st.tuples(st.integers(-40, 25), ACTIONS), min_size=15, max_size=45)


def play(desk, history):
    for index, (offset, (action, value)) in enumerate(history):
        date = str(desk.account.start + dt.timedelta(40 + 9 * index + offset))
        invoices = [document for document in desk.documents if document.metering and not document.corrects]
        if action in ("invoice", "pay", "vend"):
            getattr(desk, action)(date, value)
        elif action == "run":
            desk.run(date)
            assert len(desk.run(date)) == 3, "a repeated run gives only its start, its finish and its settling"
        elif action in ("credit", "debit"):
            for invoice in invoices[offset % 3 :][:1]:
                desk.note(date, invoice, value if action == "debit" else f"-{value}")
        elif action == "reverse":
            for entry in [entry for entry in of(EntryPosted, desk.log) if entry.type == "payment"][offset % 3 :][:1]:
                desk.report(date, "payment_reversed", entry.reference)
        elif action == "close":
            desk.change(end=day(date))
        elif action == "convert":
            desk.set_terms(max(date, str(desk.account.contracts[-1].start)), metering="prepaid")
        else:
            desk.report(date, action, value)


@settings(max_examples=120)
@given(TOWNS, HISTORIES)
def test_any_history_balances_and_does_not_depend_on_restarts(town, history):
    steady, forgetful = Desk(*town), Desk(*town, forgetful=True)
    play(steady, history)
    play(forgetful, history)
    assert steady.log == forgetful.log
    records = steady.core.records
    case = Case(records, records.ledgers.get("A1"))
    position = case.standing(day("2040-01-01"))
    to_give_back = -min(position.unbilled_interest, 0)
    for line in (records.fees.get("A1", key).line for key, count in position.unbilled.items() if count < 0):
        to_give_back += round(line.amount * (1 + line.vat_rate), 2)
    assert position.balance + to_give_back == steady.balance
    case.reopen(dt.date.min)
    assert case.standing(day("2040-01-01")) == position


@settings(max_examples=100)
@given(
    st.sampled_from([("langalibalele/domestic", "2017-07-01"), ("msunduzi/a1", "2017-03-01")]),
    st.lists(st.tuples(st.integers(0, 45), st.integers(0, 5)), min_size=6, max_size=6),
)
def test_when_a_payment_is_imported_makes_no_difference_in_the_end(town, months):
    """A customer pays each month's energy after some days, and hears of it some runs later."""

    def total(delayed):
        desk, start = Desk(*town), day(town[1])
        for run in range(14):
            for month, (days, delay) in enumerate(months):
                if run == (month + 1 + delay if delayed else 0):
                    desk.pay(str(add_months(start, month + 1) + dt.timedelta(days)), "1140")
            if run == 8:
                desk.pay(str(add_months(start, 9)), "50000")
            desk.invoice(str(add_months(start, run + 1)), "1000.00" if run < 6 else "0.00")
        return desk.balance

    assert total(delayed=True) == total(delayed=False)


@settings(max_examples=60)
@given(TOWNS, st.lists(st.tuples(st.integers(0, 21), st.integers(22, 27)), min_size=3, max_size=6))
def test_a_customer_who_always_pays_in_time_is_never_pursued(town, months):
    desk, start = Desk(*town), day(town[1])
    for month, (paid_after, run_after) in enumerate(months):
        invoice = desk.invoice(str(add_months(start, month + 1)))
        desk.pay(str(invoice.date + dt.timedelta(paid_after)), invoice.total)
        desk.run(str(invoice.date + dt.timedelta(run_after)))
    assert set(steps(desk.log)) <= {"deposit_required"}
    assert desk.books()["revenue"] == Decimal(-1000) * len(months)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 240), st.integers(1, 150_000)), max_size=8))
def test_interest_agrees_with_counting_it_day_by_day(payments):
    desk, first = Desk("msunduzi/a1", "2017-03-01"), day("2017-04-01")
    for offset, amount in payments:
        desk.pay(str(first + dt.timedelta(offset)), Decimal(amount) / 100)
    debts, purse, accrued = [], Decimal(0), Decimal(0)
    for offset in range(245):
        date = first + dt.timedelta(offset)
        if date.day == 1:
            interest = (accrued / 365).quantize(Decimal("0.01"), ROUND_HALF_UP)
            assert desk.invoice(str(date)).total == 1140 + interest
            debts += [[dt.date.max, interest], [date + dt.timedelta(21), Decimal(1140)]]
            accrued = Decimal(0)
        purse += sum(Decimal(amount) / 100 for when, amount in payments if when == offset)
        for debt in debts:
            debt[1], purse = max(debt[1] - purse, 0), max(purse - debt[1], 0)
        rate = Decimal("0.1125" if date < day("2017-07-01") else "0.115")
        accrued += rate * sum(owed for due, owed in debts if due <= date)
