from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from gridbill.vocabulary.credit import CREDIT_EVENTS, check
from gridbill_contracts.accounts import RecurringFee
from gridbill_contracts.credit import CreditStepReached
from gridbill_contracts.facts import EventReported
from tests.credit.desk import Desk, day, extras, of, refusal, steps


@pytest.fixture
def desk():
    return Desk("ekurhuleni/a-ibt", "2017-07-01")


@pytest.mark.parametrize(
    ("tariff", "year", "terms", "penalties", "removed_at"),
    [
        ("ekurhuleni/a-ibt", 2017, {}, ["2450.00", "4900.00", "7350.00"], 4),
        ("ekurhuleni/d", 2017, {"nmd_kva": "1500"}, ["87719.30", "175438.60", "263157.90"], 4),
        ("langalibalele/domestic", 2017, {}, ["10000.00", "20000.00", "40000.00", "40000.00"], 3),
        ("tshwane/6", 2020, {"phases": "1"}, ["42461.45", "50612.18", "50612.18", "50612.18"], 2),
        ("tshwane/1.1", 2020, {}, ["20728.19", "31446.95", "31446.95", "31446.95"], None),
    ],
)
def test_tampering_escalates_to_removal(tariff, year, terms, penalties, removed_at):
    desk = Desk(tariff, f"{year}-07-01", **terms)
    reports = [steps(desk.report(f"{year}-07-1{offence}", "tamper_found")) for offence in range(4)]
    assert extras(desk.invoice(f"{year}-08-01")) == [("penalty", amount) for amount in penalties]
    assert next((n for n, report in enumerate(reports, 1) if "removal_ordered" in report), None) == removed_at
    assert extras(desk.invoice(f"{year}-08-02")) == []


@pytest.mark.parametrize(
    ("months", "penalty"), [(["9000", "11000"], "3866.09"), (["20000", "30000"], "5000.00"), ([], "3866.09")]
)
def test_an_ethekwini_business_pays_the_greater_of_the_fee_and_a_fifth_of_a_month(months, penalty):
    desk = Desk("ethekwini/scale-1", "2025-07-01")
    for number, amount in enumerate(months):
        desk.invoice(f"2025-0{8 + number}-01", amount)
    desk.report("2025-09-10", "tamper_found")
    assert extras(desk.invoice("2025-10-01", "100")) == [("penalty", penalty)]


def test_lost_consumption_goes_by_the_highest_month():
    desk = Desk("langalibalele/domestic", "2017-07-01")
    desk.pay("2017-07-01", "5000")
    desk.invoice("2017-08-01", "1200.00", kwh=800)
    desk.invoice("2017-09-01", "300.00", kwh=200)
    assert "needs_attention" in steps(desk.report("2017-09-10", "tamper_found"))
    desk.report("2017-09-10", "tamper_found", "months=2")
    assert extras(desk.invoice("2017-10-01")) == [("fee", "2400.00"), ("penalty", "10000.00")]


def test_a_supply_cut_for_tampering_comes_back_once_the_penalty_is_paid(desk):
    assert steps(desk.report("2017-07-10", "tamper_found")) == ["tamper_found", "disconnection_ordered"]
    assert steps(desk.report("2017-07-10", "disconnected")) == ["disconnected"]
    assert steps(desk.pay("2017-07-11", "2792.99")) == []
    assert steps(desk.pay("2017-07-12", "0.01")) == ["reconnection_ordered"]
    desk.report("2017-07-13", "reconnected")
    assert extras(desk.invoice("2017-08-01")) == [("penalty", "2450.00")]


@pytest.mark.parametrize(("is_off", "step"), [(False, "disconnection_cancelled"), (True, "reconnection_ordered")])
def test_waiving_the_penalty_withdraws_its_disconnection(desk, is_off, step):
    desk.invoice("2017-08-01")
    desk.report("2017-08-10", "tamper_found")
    if is_off:
        desk.report("2017-08-10", "disconnected")
    assert steps(desk.report("2017-08-11", "fee_waived", "tampering reason=wrong house")) == ["fee_waived", step]


def test_a_fee_that_lacks_a_term_is_reported_once_and_charged_when_mended():
    desk = Desk("ekurhuleni/d", "2017-07-01")
    desk.report("2017-07-10", "tamper_found")
    assert extras(desk.invoice("2017-08-01")) == extras(desk.invoice("2017-08-02")) == []
    (problem,) = [step for step in of(CreditStepReached, desk.log) if step.step == "needs_attention"]
    assert "nmd_kva" in problem.detail
    desk.set_terms("2017-09-01", nmd_kva="600")
    assert extras(desk.invoice("2017-09-02")) == [("penalty", "26315.79")]


def test_a_fee_waived_before_its_invoice_never_appears(desk):
    desk.report("2017-07-10", "fee_charged", "special-read")
    desk.report("2017-07-11", "fee_waived", "special-read reason=our reader's mistake")
    assert extras(desk.invoice("2017-08-01")) == []


def test_a_meter_test_is_refunded_once(desk):
    desk.report("2017-07-10", "fee_charged", "ekurhuleni/meter-test")
    assert extras(desk.invoice("2017-08-01")) == [("fee", "550.00")]
    desk.report("2017-08-10", "fee_refunded", "meter-test reason=the meter ran fast")
    assert "no meter-test fee" in refusal(desk.report("2017-08-11", "fee_refunded", "meter-test"))
    line = desk.invoice("2017-09-01").lines[-1]
    assert (line.amount, line.working) == (-550, "the meter ran fast")


def test_a_late_fee_can_be_waived_after_it_was_billed():
    desk = Desk("langalibalele/domestic", "2017-07-01")
    desk.invoice("2017-08-02")
    desk.invoice("2017-08-24")
    desk.pay("2017-08-25", "2280")
    desk.report("2017-09-20", "fee_waived", "late-payment reason=bank strike date=2017-08-24")
    assert extras(desk.invoice("2017-10-01")) == [("fee", "-500.00")]


def test_a_recurring_fee_goes_on_each_period_that_it_overlaps(desk):
    desk.change(recurring=(RecurringFee("special-read", day("2017-08-15"), day("2017-10-01")),))
    invoices = [desk.invoice(f"2017-{month:02}-01") for month in (8, 9, 10, 11)]
    assert [len(extras(invoice)) for invoice in invoices] == [0, 1, 1, 0]


def test_tshwane_adjusts_its_deposit_after_three_months():
    desk = Desk("tshwane/1.1", "2020-07-01")
    for month, amount in ((8, "900"), (9, "1000"), (10, "1400")):
        desk.invoice(f"2020-{month:02}-01", amount)
    required = [step.detail for step in of(CreditStepReached, desk.log) if step.step == "deposit_required"]
    assert [detail.split()[0] for detail in required] == ["R895.85", "R2,200.00"]


def test_a_deposit_is_held_apart_until_the_last_invoice(desk):
    desk.report("2017-07-01", "deposit_paid", "3684.12")
    desk.change(end=day("2017-08-01"))
    desk.run("2017-08-01")
    assert (desk.balance, desk.books()["deposits"]) == (0, Decimal("-3684.12"))
    desk.invoice("2017-08-05")
    assert (desk.balance, desk.books()["deposits"]) == (0, Decimal("-2544.12"))
    desk.run("2017-08-06")
    assert steps(desk.log).count("deposit_refund_ordered") == 1
    assert "deposit is R2,544.12" in refusal(desk.report("2017-08-10", "deposit_refunded", "3684.12"))
    desk.report("2017-08-10", "deposit_refunded", "2544.12")
    assert desk.books()["deposits"] == 0


@pytest.mark.parametrize(
    ("event", "value", "says"),
    [
        ("opening_balance", "lots", "needs an amount"),
        ("opening_balance", "1,035", "needs an amount"),
        ("opening_balance", "10 due=soon", "a date such as"),
        ("deposit_paid", "-5", "above zero"),
        ("fee_charged", "meter-tets", "did you mean meter-test"),
        ("fee_charged", "deposit", "held apart"),
        ("fee_charged", "meter-test cost=5", "does not depend on cost"),
        ("fee_charged", "meter-test quantity=x", "must be a number"),
        ("fee_waived", "meter-test", "needs a reason"),
        ("tamper_found", "offence=1.5", "whole number"),
        ("tamper_found", "months=2", "no charge for lost consumption"),
        ("tamper_found", "5000", "does not say what 5000 is"),
        ("disconnected", "holiday", "cannot have the cause"),
        ("payment_reversed", "", "needs the payment's reference"),
    ],
)
def test_a_faulty_event_is_refused_on_import(desk, event, value, says):
    with pytest.raises(BadInput, match=says):
        check(EventReported("A1", day("2017-07-10"), event, value), desk.account, desk.shelf)


def test_only_a_reversal_may_name_an_unknown_account(desk):
    check(EventReported("A2", day("2017-07-10"), "payment_reversed", "EFT 1"), None, desk.shelf)
    with pytest.raises(BadInput, match="no account"):
        check(EventReported("A2", day("2017-07-10"), "disconnected"), None, desk.shelf)


@pytest.mark.parametrize("event", CREDIT_EVENTS)
def test_every_event_has_an_effect_or_is_refused(desk, event):
    assert desk.report("2017-07-10", event) or desk.report("2017-07-10", event, "100")
