from decimal import Decimal

import pytest

from gridbill_contracts.billing import ChangeProposed
from tests.credit.desk import Desk, day, extras, of, steps


def figures(receipt):
    assert receipt.arrears_recovered + receipt.vat + sum(line.amount for line in receipt.lines) == receipt.amount
    return tuple(map(str, (receipt.arrears_recovered, receipt.vat, receipt.free_kwh, receipt.kwh)))


@pytest.fixture
def desk():
    return Desk("tshwane/1.1", "2020-07-01", metering="prepaid")


@pytest.fixture
def converted():
    """An Ekurhuleni household that moved to prepaid with R1,140.00 due on 22 August."""
    desk = Desk("ekurhuleni/a-ibt", "2017-07-01")
    desk.invoice("2017-08-01")
    desk.set_terms("2017-08-01", metering="prepaid")
    return desk


def test_blocks_start_again_each_calendar_month(desk):
    sales = [desk.vend(date, "1000") for date in ("2020-07-05", "2020-08-01", "2020-07-31")]
    assert [str(receipt.kwh) for receipt in sales] == ["446.7", "446.7", "386.2"]
    assert figures(sales[0]) == ("0.00", "130.43", "0.0", "446.7")
    assert (desk.balance, desk.books()["bank"], desk.books()["vat"]) == (0, 3000, Decimal("-391.29"))


def test_a_repeated_reference_returns_the_first_receipt(desk):
    assert desk.vend("2020-07-05", "1000", "till 1") == desk.vend("2020-09-06", "50", "till 1")
    assert desk.books()["bank"] == 1000


def test_free_units_come_once_a_month_and_do_not_carry_over():
    desk = Desk("ethekwini/scale-12", "2025-07-01")
    assert figures(desk.vend("2025-07-05", "100")) == ("0.00", "13.04", "65.0", "105.8")
    assert figures(desk.vend("2025-07-06", "100")) == ("0.00", "13.04", "0.0", "40.8")
    assert figures(desk.vend("2025-10-01", "0")) == ("0.00", "0.00", "65.0", "65.0")
    assert "no free units" in desk.vend("2025-10-02", "0").reason


def test_fixed_charges_gather_and_are_paid_before_units():
    desk = Desk("ekurhuleni/a-business", "2017-07-01", metering="prepaid")
    assert figures(desk.vend("2017-09-05", "17.10")) == ("0.00", "2.10", "0.0", "0.0")
    # R100.00, less the R15.00 left of three months at R10.00, at R1.8220.
    assert figures(desk.vend("2017-09-06", "114")) == ("0.00", "14.00", "0.0", "46.6")
    assert figures(desk.vend("2017-09-07", "114")) == ("0.00", "14.00", "0.0", "54.8")


def test_the_price_follows_the_season():
    desk = Desk("ekurhuleni/b-business", "2017-07-01", metering="prepaid", breaker_amps="60")
    winter, summer = (desk.vend(date, "5000") for date in ("2017-08-31", "2017-09-01"))
    (high,), (low,) = ([line.rate for line in sale.lines if line.kind == "energy"] for sale in (winter, summer))
    assert high > low


def test_arrears_come_first_and_carry_no_more_vat(converted):
    assert converted.vend("2017-08-22", "10").arrears_recovered == 0
    assert figures(converted.vend("2017-09-01", "1000")) == ("1000.00", "0.00", "100.0", "100.0")
    assert figures(converted.vend("2017-09-02", "254")) == ("140.00", "14.00", "0.0", "94.6")
    assert converted.balance == 0


def test_disputed_arrears_are_not_recovered(converted):
    converted.report("2017-08-25", "dispute_opened")
    assert converted.vend("2017-09-01", "1000").arrears_recovered == 0


def test_starter_units_are_recovered_by_the_first_sale_and_never_dunned():
    desk = Desk("ekurhuleni/a-ibt", "2017-07-01", metering="prepaid")
    desk.report("2017-07-01", "starter_units_issued")
    assert steps(desk.run("2017-10-01")) == []
    assert desk.vend("2017-10-01", "100").arrears_recovered == Decimal("48.18")  # 40 × R1.0566, with VAT
    assert desk.vend("2017-10-02", "100").arrears_recovered == desk.balance == 0


def test_a_block_costs_one_fee_and_lifts_when_the_arrears_are_paid(converted):
    converted.run("2017-08-29")
    converted.report("2017-08-29", "notice_delivered")
    assert steps(converted.run("2017-09-12")) == ["block_ordered"]
    converted.report("2017-09-13", "vending_blocked")
    assert "blocked" in converted.vend("2017-09-14", "100").reason
    assert "vending_unblocked" in steps(converted.pay("2017-09-15", "1140"))
    assert converted.vend("2017-09-15", "100").kwh
    converted.run("2017-09-16")
    assert [extras(document) for document in converted.documents[1:]] == [[("fee", "108.12")], [("fee", "28.62")]]


def test_a_prepaid_debtor_elsewhere_is_never_ordered_off(desk):
    desk.report("2020-07-01", "opening_balance", "5000")
    assert [step for month in (8, 9) for step in steps(desk.run(f"2020-0{month}-01"))] == ["overdue"]


@pytest.mark.parametrize(
    ("date", "amount", "says"),
    [
        ("2020-06-30", "100", "opens only on"),
        ("2021-09-01", "100", "closed on"),
        ("2021-07-01", "100", "no tshwane tariff book covers"),
        ("2020-07-05", "0.10", "less than 0.1 kWh"),
        ("2020-07-05", "-1", "not an amount"),
        ("2020-07-05", "10.005", "not an amount"),
    ],
)
def test_a_refused_sale_takes_nothing_and_leaves_its_reference_free(desk, date, amount, says):
    desk.change(end=day("2021-09-01"))
    assert says in desk.vend(date, amount, "till 1").reason
    assert desk.vend("2020-07-05", "1000", "till 1").kwh == Decimal("446.7")
    assert desk.books()["bank"] == 1000


def test_a_credit_meter_cannot_buy_units():
    assert "credit meter" in Desk("tshwane/1.1", "2020-07-01").vend("2020-07-05", "100").reason


@pytest.mark.parametrize(("amount", "proposed"), [("200", []), ("250", ["ethekwini/scale-8"])])
def test_a_year_of_purchases_above_150_kwh_proposes_leaving_scale_12(amount, proposed):
    desk = Desk("ethekwini/scale-12", "2025-07-01")
    for month in range(6, 18):
        date = f"{2025 + month // 12}-{month % 12 + 1:02}-05"
        desk.vend(date, amount)
        desk.run(date)
    desk.run("2026-07-01")
    desk.run("2026-07-02")
    assert [proposal.value for proposal in of(ChangeProposed, desk.log)] == proposed
