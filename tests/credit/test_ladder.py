import datetime as dt

import pytest

from gridbill_contracts.credit import CreditStepReached
from tests.credit.desk import Desk, day, extras, of, steps


def daily(desk, first, last):
    """Run on every day, and return the steps with their dates."""
    dates = (day(first) + dt.timedelta(offset) for offset in range((day(last) - day(first)).days + 1))
    events = [event for date in dates for event in desk.run(str(date))]
    return [(str(event.date), event.step) for event in of(CreditStepReached, events)]


@pytest.fixture
def owing():
    """An Ekurhuleni household whose R1,140.00 falls due on 22 August."""
    desk = Desk("ekurhuleni/a-ibt", "2017-07-01")
    desk.invoice("2017-08-01")
    return desk


@pytest.fixture
def ordered(owing):
    owing.run("2017-08-29")
    owing.report("2017-08-30", "notice_delivered")
    assert steps(owing.run("2017-09-13")) == ["disconnection_ordered"]
    return owing


def test_the_ladder_counts_from_the_delivery_of_the_notice(owing):
    assert daily(owing, "2017-08-20", "2017-09-30") == [("2017-08-23", "overdue"), ("2017-08-29", "notice_ordered")]
    owing.report("2017-09-28", "notice_delivered")
    assert daily(owing, "2017-10-01", "2017-10-30") == [("2017-10-12", "disconnection_ordered")]


def test_a_run_climbs_one_rung_however_late_it_is():
    desk = Desk("ethekwini/scale-4", "2025-07-01")
    desk.invoice("2025-08-01")
    assert steps(desk.run("2026-03-01")) == ["overdue", "notice_ordered"]
    assert steps(desk.run("2026-03-01")) == steps(desk.run("2026-01-01")) == steps(desk.run("2026-03-21")) == []
    assert steps(desk.run("2026-03-22")) == ["disconnection_ordered"]


def test_an_order_costs_nothing_until_it_is_confirmed(ordered):
    assert extras(ordered.invoice("2017-09-14")) == [("fee", "108.12")]
    ordered.report("2017-09-15", "disconnected")
    assert steps(ordered.pay("2017-09-15", "1140")) == ["paid", "reconnection_ordered"]
    ordered.report("2017-09-16", "reconnected")
    assert extras(ordered.invoice("2017-10-01")) == [("fee", "187.00"), ("fee", "187.00")]


def test_a_payment_cancels_an_order_without_waiting_for_a_run(ordered):
    assert steps(ordered.pay("2017-09-14", "1140")) == ["disconnection_cancelled", "paid"]


def test_a_part_payment_leaves_the_order_unless_little_is_left(ordered):
    assert steps(ordered.pay("2017-09-14", "1000")) == []
    assert steps(ordered.pay("2017-09-14", "41")) == ["disconnection_cancelled"]
    assert daily(ordered, "2017-09-15", "2017-10-30") == []


def test_a_credit_note_counts_before_its_own_run_orders_anyone_off(owing):
    owing.run("2017-08-29")
    owing.report("2017-08-30", "notice_delivered")
    assert steps(owing.note("2017-09-13", owing.documents[0], "-1000.00", mode="run")) == ["paid"]


def test_a_rebill_cancels_an_order(ordered):
    assert steps(ordered.note("2017-09-14", ordered.documents[0], "-1000.00")) == ["disconnection_cancelled", "paid"]


def test_a_newer_debt_gets_a_notice_of_its_own(owing):
    owing.run("2017-08-29")
    owing.invoice("2017-09-01")
    owing.report("2017-09-20", "notice_delivered")
    owing.pay("2017-09-25", "1140")
    assert daily(owing, "2017-09-26", "2017-10-30") == [("2017-09-29", "notice_ordered")]


def test_a_payment_imported_after_the_disconnection_undoes_all_of_it(ordered):
    ordered.report("2017-09-15", "disconnected")
    assert extras(ordered.invoice("2017-09-16")) == [("fee", "108.12"), ("fee", "187.00")]
    assert steps(ordered.pay("2017-08-21", "1140")) == ["paid", "reconnection_ordered"]
    ordered.report("2017-09-18", "reconnected")
    assert extras(ordered.invoice("2017-10-01")) == [("fee", "-108.12"), ("fee", "-187.00")]


def test_a_bounced_payment_withdraws_the_order_to_reconnect(ordered):
    ordered.report("2017-09-15", "disconnected")
    ordered.pay("2017-09-16", "1140", "cheque")
    assert steps(ordered.report("2017-09-17", "payment_reversed", "cheque")) == ["reconnection_cancelled"]


def test_field_reports_may_come_in_the_wrong_order(ordered):
    ordered.report("2017-09-17", "reconnected")
    ordered.report("2017-09-15", "disconnected")
    assert "reconnection_ordered" not in steps(ordered.pay("2017-09-16", "1140"))
    assert extras(ordered.invoice("2017-10-01")) == [("fee", "108.12"), ("fee", "187.00"), ("fee", "187.00")]


def test_a_dispute_holds_the_ladder_which_then_starts_again(ordered):
    assert steps(ordered.report("2017-09-14", "dispute_opened")) == [
        "dispute_opened",
        "disconnection_cancelled",
        "held",
    ]
    assert daily(ordered, "2017-09-15", "2017-10-30") == []
    assert steps(ordered.report("2017-10-31", "dispute_closed")) == ["dispute_closed", "resumed"]
    assert steps(ordered.run("2017-11-01")) == ["notice_ordered"]


def test_a_disconnection_during_a_dispute_is_free_and_undone(ordered):
    ordered.report("2017-09-14", "dispute_opened")
    assert steps(ordered.report("2017-09-15", "disconnected")) == ["disconnected", "reconnection_ordered"]
    ordered.report("2017-09-16", "reconnected")
    assert extras(ordered.invoice("2017-10-01")) == [("fee", "108.12")]


def test_an_arrangement_holds_only_while_its_instalments_are_paid(ordered):
    assert "disconnection_cancelled" in steps(ordered.report("2017-09-14", "arrangement_made", "400 first=2017-10-01"))
    ordered.pay("2017-10-01", "400")
    assert daily(ordered, "2017-09-15", "2017-11-09") == [("2017-11-09", "resumed"), ("2017-11-09", "notice_ordered")]
    assert steps(ordered.pay("2017-11-01", "400")) == ["notice_cancelled", "held"]


def test_an_arrangement_does_not_excuse_new_invoices(ordered):
    ordered.report("2017-09-14", "arrangement_made", "10 first=2018-06-01")
    ordered.invoice("2017-10-01")
    assert daily(ordered, "2017-10-02", "2017-10-30")[0] == ("2017-10-30", "resumed")


def test_an_arrangement_covers_the_fees_that_were_still_to_be_billed(ordered):
    ordered.report("2017-09-14", "arrangement_made", "10 first=2018-06-01")
    ordered.invoice("2017-10-01")
    ordered.pay("2017-10-20", "1140")
    assert {step for _, step in daily(ordered, "2017-10-21", "2017-11-15")} == {"overdue", "held"}


def test_closing_an_account_cancels_its_order(ordered):
    ordered.change(end=day("2017-09-14"))
    assert steps(ordered.run("2017-09-14")) == ["disconnection_cancelled"]


def test_tshwane_sends_an_sms_and_a_final_demand_and_reconnects_free():
    desk = Desk("tshwane/1.1", "2020-07-01")
    desk.invoice("2020-08-01")
    assert daily(desk, "2020-08-24", "2020-09-06")[1:] == [
        ("2020-08-29", "sms_ordered"),
        ("2020-09-05", "final_demand_ordered"),
    ]
    desk.report("2020-08-29", "sms_sent")
    desk.report("2020-09-07", "final_demand_delivered")
    assert daily(desk, "2020-09-07", "2020-09-21") == [("2020-09-21", "disconnection_ordered")]
    desk.report("2020-09-22", "disconnected")
    desk.pay("2020-09-23", "1150")
    desk.report("2020-09-24", "reconnected")
    assert extras(desk.invoice("2020-10-01")) == [("fee", "2.20"), ("fee", "199.67"), ("fee", "869.66")]


def test_ethekwini_reconnects_only_once_arrears_and_deposit_are_paid():
    desk = Desk("ethekwini/scale-4", "2025-07-01")
    desk.invoice("2025-08-01")
    desk.report("2025-10-01", "disconnected")
    desk.report("2025-10-01", "deposit_required", "3100")
    assert "reconnection_ordered" not in steps(desk.pay("2025-10-02", "1150"))
    assert steps(desk.report("2025-10-03", "deposit_paid", "3000")) == []
    assert steps(desk.report("2025-10-04", "deposit_paid", "100")) == ["reconnection_ordered"]
    assert extras(desk.invoice("2025-10-05")) == [("fee", "287.83")]
