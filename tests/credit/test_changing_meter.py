"""A month's free units are given once, whichever way the supply changes between a credit meter and a prepaid one."""

from decimal import Decimal

import pytest

from gridbill.office.vending import vend
from tests.clerk import amount, day

RATE = Decimal("1.0566")


def free_kwh(invoice):
    return sum(line.quantity for line in invoice.lines if line.kind == "energy" and not line.rate)


async def sell(clerk, date, rand=114):
    return await vend(clerk.office, "A1", Decimal(rand), date=day(date), reference=date)


@pytest.mark.parametrize("billed_first", [True, False])
async def test_after_a_change_to_prepaid_a_sale_gives_what_the_invoice_left(clerk, billed_first):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01")
    await clerk.report("A1", "2017-07-16", "terms_changed", "metering=prepaid")
    await clerk.read("M-A1", {"2017-07-01": 0, "2017-07-16": 200})
    early = await clerk.run("2017-07-16") if billed_first else []
    first, second = await sell(clerk, "2017-07-17"), await sell(clerk, "2017-07-18")
    (invoice,) = [*early, *await clerk.run("2017-08-01")]
    assert (free_kwh(invoice), amount(invoice, "fee")) == (Decimal("49.281"), 0)  # 100 × 15 ÷ 30.4375
    assert [(str(sale.free_kwh), str(sale.kwh)) for sale in (first, second)] == [("50.7", "145.3"), ("0.0", "94.6")]
    assert (await sell(clerk, "2017-08-02")).free_kwh == 100


async def test_free_units_that_go_by_calendar_month_are_all_on_the_invoice(clerk):
    await clerk.open("A1", "tshwane/1.2", "2020-07-01")
    await clerk.report("A1", "2020-07-16", "terms_changed", "metering=prepaid")
    assert [(await sell(clerk, date)).free_kwh for date in ("2020-07-17", "2020-08-01")] == [0, 100]


async def test_a_credit_tariff_without_free_units_leaves_them_all(clerk):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.report("A1", "2025-07-16", "tariff_changed", "ethekwini/scale-12")
    assert (await sell(clerk, "2025-07-17")).free_kwh == 65


async def test_a_sale_leaves_the_share_of_a_change_to_credit_that_is_known(clerk):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01", metering="prepaid")
    await clerk.report("A1", "2017-07-16", "terms_changed", "metering=credit")
    assert (await sell(clerk, "2017-07-05")).free_kwh == Decimal("47.4")
    await clerk.read("M-A1", {"2017-07-16": 0, "2017-08-16": 300})
    (invoice,) = await clerk.run("2017-08-16")
    assert (free_kwh(invoice), amount(invoice, "fee")) == (Decimal("101.848"), 0)


# The invoice allows 101.848 kWh for 31 days, and 52.567 of them are for July's 16.
@pytest.mark.parametrize(("used", "repeated"), [(300, "52.567"), (60, "10.719"), (40, "0")])
async def test_an_invoice_charges_for_the_free_units_that_an_earlier_sale_gave(clerk, used, repeated):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01", metering="prepaid")
    assert (await sell(clerk, "2017-07-05")).free_kwh == 100
    await clerk.report("A1", "2017-07-16", "terms_changed", "metering=credit")
    await clerk.read("M-A1", {"2017-07-16": 0, "2017-08-16": used, "2017-09-16": 900})
    (first,), (second,) = await clerk.run("2017-08-16"), await clerk.run("2017-09-16")
    assert (amount(first, "fee"), amount(second, "fee")) == (round(Decimal(repeated) * RATE, 2), 0)
    assert await clerk.preview("2017-09-17") == await clerk.rebill("2017-09-17") == []
    assert await clerk.differences() == []
