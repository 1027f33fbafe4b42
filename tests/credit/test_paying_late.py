from decimal import Decimal

import pytest

from tests.credit.desk import Desk, day, extras


@pytest.fixture
def fined():
    """R1,140.00 falls due on 22 August."""
    desk = Desk("langalibalele/domestic", "2017-07-01")
    desk.invoice("2017-08-01")
    return desk


@pytest.fixture
def charged():
    """R11,400.00 falls due on 22 August, and bears 11.5%."""
    desk = Desk("msunduzi/a1", "2017-07-01")
    desk.invoice("2017-08-01", "10000.00")
    return desk


@pytest.mark.parametrize(
    ("date", "amount", "expected"),
    [
        ("2017-08-22", "1140", []),
        ("2017-08-23", "1140", [("fee", "500.00")]),
        ("2017-08-22", "1139", [("fee", "500.00")]),
    ],
)
def test_the_late_fee_falls_on_whatever_is_unpaid_after_the_due_date(fined, date, amount, expected):
    fined.pay(date, amount)
    assert extras(fined.invoice("2017-09-01")) == expected


def test_each_missed_due_date_is_fined_once_however_many_runs_there_are(fined):
    for date in ("2017-08-23", "2017-08-23", "2017-08-30", "2017-08-10"):
        fined.run(date)
    assert extras(fined.invoice("2017-09-01")) == [("fee", "500.00")]
    assert extras(fined.invoice("2017-09-02")) == []
    assert extras(fined.invoice("2017-08-25")) == []


def test_a_book_without_a_late_fee_charges_none():
    desk = Desk("langalibalele/domestic", "2017-03-01")
    desk.invoice("2017-04-01")
    assert extras(desk.invoice("2017-05-01")) == []


def test_a_late_import_also_undoes_the_fee_that_the_wrong_fee_caused(fined):
    fined.invoice("2017-09-01")
    fined.pay("2017-09-20", "1140")
    assert extras(fined.invoice("2017-10-01")) == [("fee", "500.00")]
    fined.pay("2017-10-20", "1140")
    fined.pay("2017-08-20", "1140")
    assert extras(fined.invoice("2017-11-01")) == [("fee", "-500.00"), ("fee", "-500.00")]
    assert fined.balance == 1140


def test_a_bounced_payment_brings_the_fee_back(fined):
    fined.invoice("2017-09-01")
    fined.pay("2017-08-20", "1140", "cheque")
    fined.pay("2017-09-02", "9000")
    assert extras(fined.invoice("2017-10-01")) == [("fee", "-500.00")]
    fined.report("2017-10-05", "payment_reversed", "cheque")
    assert extras(fined.invoice("2017-11-01")) == [("fee", "500.00")]


def test_a_fee_is_given_back_with_the_vat_that_it_carried():
    desk = Desk("langalibalele/domestic", "2018-01-01")
    desk.invoice("2018-02-01")
    desk.invoice("2018-03-01")
    desk.pay("2018-02-02", "9000")
    assert desk.invoice("2018-04-02").lines[-1].vat_rate == Decimal("0.14")


def test_a_closed_account_is_fined_once_and_not_for_the_fine(fined):
    fined.change(end=day("2017-08-01"))
    for date in ("2017-09-01", "2017-10-01", "2017-11-01"):
        fined.run(date)
    assert [extras(document) for document in fined.documents] == [[], [("fee", "500.00")]]


def test_paying_ten_days_late_costs_ten_days(charged):
    charged.pay("2017-09-01", "11400")
    line = charged.invoice("2017-09-05").lines[-1]
    assert (line.kind, line.amount, line.vat_rate) == ("interest", Decimal("35.92"), 0)
    assert line.working == "R11,400.00 × 11.50% × 10/365 from 2017-08-22"


def test_daily_runs_round_interest_no_more_often(charged):
    for number in range(23, 32):
        charged.run(f"2017-08-{number}")
    assert extras(charged.invoice("2017-09-01")) == [("interest", "35.92")]


def test_each_year_bears_its_own_rate():
    desk = Desk("msunduzi/a1", "2017-05-01")
    desk.invoice("2017-06-01", "10000.00")
    # 11,400 × (11.25% × 9 + 11.50% × 4) ÷ 365
    assert extras(desk.invoice("2017-07-05")) == [("interest", "45.99")]


def test_interest_bears_no_interest_and_is_paid_first(charged):
    charged.invoice("2017-09-01", "1000.00")
    charged.pay("2017-09-01", "11435.92")
    # The payment leaves 1,140.00 of capital, overdue from 22 September.
    assert extras(charged.invoice("2017-10-02", "0.00")) == [("interest", "3.59")]
    assert extras(charged.invoice("2017-12-01", "0.00")) == [("interest", "21.55")]


def test_unpaid_interest_stops_at_the_unpaid_capital(charged):
    charged.change(end=day("2017-08-01"))
    for year in (2020, 2025, 2030, 2035):
        charged.run(f"{year}-01-01")
    assert charged.balance == 2 * 11400
    assert "in duplum" in charged.documents[-1].lines[0].working


def test_a_closed_account_gets_one_bill_of_interest_a_month(charged):
    charged.change(end=day("2017-08-01"))
    for date in ("2017-08-25", "2017-09-01", "2017-09-02", "2017-09-30", "2017-10-01"):
        charged.run(date)
    assert [str(document.date) for document in charged.documents] == ["2017-08-01", "2017-09-01", "2017-10-01"]


def test_a_part_credit_note_undoes_its_share_of_the_interest(charged):
    charged.invoice("2017-09-01", "0.00")
    charged.note("2017-09-01", charged.documents[0], "-5000.00")
    assert extras(charged.invoice("2017-09-01", "0.00")) == [("interest", "-17.96")]


def test_a_debit_note_falls_due_from_its_own_date(charged):
    charged.pay("2017-08-22", "11400")
    charged.note("2017-10-01", charged.documents[0], "10000.00")
    assert extras(charged.invoice("2017-11-01")) == [("interest", "35.92")]


def test_an_ordinary_run_keeps_only_the_last_month_at_hand(fined):
    for month in range(9, 13):
        fined.pay(f"2017-{month - 1:02}-20", "1140")
        fined.invoice(f"2017-{month:02}-01")
    fined.pay("2017-07-05", "1")
    fined.invoice("2018-01-01")
    assert len(fined.core.records.ledgers.get("A1").recent) == 1
    assert max(len(chapter.items) for chapter in fined.core.records.chapters.parts("A1")) == 2
