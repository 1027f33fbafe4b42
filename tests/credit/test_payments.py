from decimal import Decimal

import pytest

from gridbill_contracts.accounts import RunStarted
from gridbill_contracts.credit import EntryPosted, RunSettled
from tests.credit.desk import Desk, extras, of, refusal, steps


@pytest.fixture
def desk():
    return Desk("ethekwini/scale-4", "2025-07-01")


def test_a_reference_is_recorded_once(desk):
    desk.pay("2025-07-10", "100", "EFT 1")
    assert desk.pay("2025-07-10", "100.00", "EFT 1") == []
    assert "R100.00 on 2025-07-10" in refusal(desk.pay("2025-07-11", "250", "EFT 1"))
    assert desk.balance == -100


def test_an_overpayment_settles_the_next_invoice(desk):
    desk.pay("2025-07-10", "1200")
    desk.invoice("2025-08-01")
    assert steps(desk.run("2025-09-30")) == []
    assert desk.balance == -50


@pytest.mark.parametrize("amount", ["-5", "0", "0.001", "NaN", "Infinity", "1e30"])
def test_an_impossible_amount_is_refused(desk, amount):
    assert refusal(desk.pay("2025-07-10", amount))
    assert desk.balance == 0


def test_a_payment_is_reversed_once(desk):
    desk.pay("2025-07-10", "100", "EFT 1")
    desk.report("2025-07-12", "payment_reversed", "EFT 1")
    assert "already reversed" in refusal(desk.report("2025-07-13", "payment_reversed", "EFT 1"))
    assert desk.pay("2025-07-10", "100", "EFT 1") == []
    assert desk.balance == desk.books()["bank"] == 0


def test_a_reversal_waits_for_its_payment(desk):
    assert steps(desk.report("2025-07-12", "payment_reversed", "EFT 1")) == ["needs_attention"]
    entries = of(EntryPosted, desk.pay("2025-07-10", "100", "EFT 1"))
    assert [entry.type for entry in entries] == ["payment", "payment_reversed"]
    assert desk.balance == 0


def test_suspense_goes_to_an_account_that_opens_later():
    desk = Desk("ethekwini/scale-4", "2025-07-01", opened=False)
    desk.pay("2025-07-10", "100", "kept")
    desk.pay("2025-07-10", "30", "bounced")
    desk.report("2025-07-11", "payment_reversed", "bounced")
    assert (desk.books()["suspense"], desk.balance) == (-100, 0)
    desk.change()
    assert (desk.books()["suspense"], desk.balance) == (0, -100)
    assert desk.pay("2025-07-10", "100", "kept") == []


def test_a_second_opening_balance_corrects_the_first(desk):
    desk.report("2025-07-01", "opening_balance", "R1,053.11")
    desk.report("2025-07-01", "opening_balance", "1 035,11")
    assert desk.balance == Decimal("1035.11")


def test_only_a_credit_can_be_refunded(desk):
    desk.pay("2025-07-10", "100")
    assert "credit is R100.00" in refusal(desk.report("2025-07-11", "refund_paid", "100.01"))
    desk.report("2025-07-11", "refund_paid", "100")
    assert desk.balance == desk.books()["bank"] == 0


def test_a_run_is_passed_on_with_its_counts(desk):
    desk.invoice("2025-08-01")
    events = desk.run("2025-08-23")
    assert isinstance(events[0], RunStarted)
    assert events[-1] == RunSettled("R", {"invoices": 0, "overdue": 1})


def test_a_standalone_run_has_no_credit_control():
    desk = Desk("langalibalele/domestic", "2017-07-01")
    desk.invoice("2017-08-01", standalone=True)
    assert extras(desk.invoice("2017-09-01", standalone=True)) == []
    assert steps(desk.log) == []


def test_a_run_of_other_accounts_leaves_this_one_alone(desk):
    desk.invoice("2025-08-01")
    assert steps(desk.run("2025-09-01", accounts=("A2",))) == []
    assert "overdue" in steps(desk.run("2025-09-01", accounts=("A1",)))
