from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from tests.clerk import amount


async def test_a_recurring_fee_is_checked_as_one_that_is_charged_once(clerk):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01")
    for value, says in {
        "special-read quantty=2": "quantty",
        "special-read cost=450": "does not depend on cost",
        "deposit": "is a deposit",
        "tshwane/special-read": "has no fee",
    }.items():
        with pytest.raises(BadInput, match=says):
            await clerk.report("A1", "2017-07-01", "recurring_fee_started", value)
    assert (await clerk.office.account("A1")).recurring == ()


async def test_a_recurring_fee_is_billed_on_its_inputs_until_it_ends(clerk):
    await clerk.open("A1", "ekurhuleni/a-ibt", "2017-07-01")
    await clerk.report("A1", "2017-07-01", "recurring_fee_started", "Ekurhuleni/Special-Read quantity=2")
    await clerk.report("A1", "2017-08-01", "recurring_fee_ended", "Special-Read")
    await clerk.read("M-A1", {"2017-07-01": 0, "2017-08-01": 50, "2017-09-01": 100})
    invoices = [*await clerk.run("2017-08-01"), *await clerk.run("2017-09-01")]
    assert [amount(invoice, "fee") for invoice in invoices] == [2 * Decimal("187.00"), 0]
