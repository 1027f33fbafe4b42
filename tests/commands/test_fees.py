import pytest


def test_a_formula_that_many_prices_share_is_listed_once(gridbill):
    listed = gridbill("fees", "list", "tshwane").stdout
    quota = listed.split("tshwane/quota:")[1].split("\n\n")[0]
    assert quota.count("max(0,") == 1 and "346.49" in quota and "259.63" in quota


@pytest.mark.parametrize("cost", ["5000", "R 5 000,00", "R5,000.00"])
def test_an_amount_in_rand_may_be_written_as_money(gridbill, cost):
    quote = gridbill.json("fees", "quote", "msunduzi/traffic-light-maintenance", "--set", f"cost={cost}")
    assert (quote["amount"], quote["total"]) == ("5000.00", "5700.00")
