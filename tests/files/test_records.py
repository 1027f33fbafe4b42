import datetime as dt
from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from gridbill.files.numbers import parse_rand
from gridbill.files.options import ReadOptions
from gridbill.files.records import read_accounts, read_events, read_payments
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink, PaymentReceived

JULY, AUGUST = dt.date(2025, 7, 15), dt.date(2025, 8, 1)


def test_other_columns_of_an_account_are_terms(save):
    text = (
        "Accounts for July\n\nAccount No;Name;Address;Tariff;Meter;Start;NMD kVA;multiplier;dials\r\n"
        '007; Total Café ;"1 Main Road,\r\nDurban";a/b;="0012";15/07/2025;560;40;\r\n008;;;a/c;;1 Aug 2025\r\n'
    )
    accounts = read_accounts(save(text.encode("cp1252")))
    terms = {"nmd_kva": "560", "multiplier": "40"}
    assert accounts.rows == [
        (4, AccountOpened("007", "a/b", JULY, "Total Café", "1 Main Road, Durban", (MeterLink("0012", JULY),), terms)),
        (6, AccountOpened("008", "a/c", AUGUST)),
    ]
    assert accounts.problems == []


def test_rows_with_one_number_are_one_account(save):
    rows = "A,a/b,M2,2025-08-01,40,5,300,400\nA,a/b,M1,2025-07-15,,,,\nA,a/b,M1,2025-07-15,,,,\n"
    accounts = read_accounts(save(f"account,tariff,meter,start,multiplier,dials,meter_nmd_kva,voltage\n{rows}"))
    links = MeterLink("M2", AUGUST, multiplier=Decimal(40), dials=5, nmd_kva=Decimal(300)), MeterLink("M1", JULY)
    assert accounts.rows == [(2, AccountOpened("A", "a/b", JULY, meters=links, terms={"voltage": "400"}))]


def test_every_bad_account_row_is_named(save):
    rows = {
        "A,a/b,M1,2025-07-15,": None,
        "A,a/c,M2,2025-07-15,": "another tariff here than on line 2",
        "A,a/b,M1,2025-07-16,": "meter M1 twice",
        "A,a/b,M3,2025-07-15,many": "multiplier is 'many'",
        "A,a/b,,2025-07-15,": "must name a meter",
        ",a/b,M4,2025-07-15,": "the account is blank",
        "B,,M5,2025-07-15,": "the tariff is blank",
        "C,a/b,M6,2025-02-31,": "'2025-02-31' is not a date",
        "D,a/b,M7,1925-07-15,": "is not between",
        f"{'9' * 101},a/b,M8,2025-07-15,": "longer than 100",
        "E\x07,a/b,M9,2025-07-15,": "control character",
        "F,a/b,M10,2025-07-15,1,5": "6 cells under 5 headings",
        "Total Garage,a/b,M11,soon,": "'soon' is not a date",
    }
    accounts = read_accounts(save("\n".join(["account,tariff,meter,start,multiplier", *rows])))
    assert accounts.rows == []
    assert [line for line, _ in accounts.problems] == list(range(3, 15))
    for (_, problem), expected in zip(accounts.problems, list(rows.values())[1:], strict=True):
        assert expected in problem


def test_payments_are_read_as_a_cashier_writes_them(save):
    rows = "007;15/07/2025;R 1 234,50;0001\n007;01/08/2025;10,005;2\n007;01/08/2025;5;\nTotal;;R 1 249,50;\n"
    payments = read_payments(save(f"Account;Date;Amount (R);Ref\n{rows}"))
    assert payments.rows == [(2, PaymentReceived("007", JULY, Decimal("1234.50"), "0001"))]
    assert [line for line, _ in payments.problems] == [3, 4]


def test_a_comma_marks_thousands_in_a_file_without_decimal_commas(save):
    payments = read_payments(save('account,date,amount,reference\nA,2025-07-15,"R1,000",1\n'))
    assert payments.rows[0][1].amount == 1000


def test_unclear_dates_and_missing_columns_name_their_options(save):
    path = save("account,date,paid in,reference\nA,01/08/2025,5,1\n")
    with pytest.raises(BadInput, match="--column amount=NAME"):
        read_payments(path)
    with pytest.raises(BadInput, match="--date-order"):
        read_payments(path, options=ReadOptions(columns={"amount": "paid in"}))
    payments = read_payments(path, options=ReadOptions(columns={"amount": "paid in"}, date_order="dmy"))
    assert payments.rows[0][1].date == AUGUST


def test_events_need_no_value_or_reference(save):
    events = read_events(save("account,date,event\n007,2025-07-15,Tamper Found\n007,2025-07-15,\n"))
    assert events.rows == [(2, EventReported("007", JULY, "tamper_found"))]
    assert events.problems == [(3, "the event is blank")]


@pytest.mark.parametrize(
    "text", ["1234.5", "R 1 234,50", "R1,234.50", "1.234,50", "ZAR 1\u00a0234.50", "r1234,5", " 1'234.50 ", "1234.5000"]
)
def test_rand_are_read_in_every_usual_spelling(text):
    assert str(parse_rand(text)) == "1234.50"


@pytest.mark.parametrize(
    "text", ["", "R", "0", "-5", "R-5", "(5)", "5-", "0.005", "1.000", "1,000", "1e3", "NaN", "$5", "12 34", "9" * 13]
)
def test_an_amount_that_is_unclear_or_not_above_zero_is_refused(text):
    with pytest.raises(BadInput):
        parse_rand(text)
