import datetime as dt
import itertools
import json
import re
from decimal import Decimal

import pytest

from gridbill.cli.sheets import print_sheet
from gridbill.errors import BadInput, Unbillable
from gridbill.tariffs.catalogue import list_fees, list_tariffs, quote_fee, show_tariff
from gridbill.tariffs.shelf import Shelf
from tests.tariffs.books import EXAMPLE, SHELF, book_id, shipped_text


def test_a_tariff_is_listed_once_with_each_book_that_has_it():
    [entry] = [entry for entry in list_tariffs(SHELF) if entry.id == "msunduzi/t1"]
    assert [book.start.year for book in entry.books] == [2016, 2017]


def test_a_day_narrows_the_list_to_the_books_in_force():
    assert {entry.id.split("/")[0] for entry in list_tariffs(SHELF, on=dt.date(2020, 12, 1))} == {"tshwane"}


def test_a_book_that_is_wholly_replaced_is_not_listed():
    shelf = Shelf.shipped(EXAMPLE.replace('utility = "example"', 'utility = "ethekwini"'))
    assert [entry.id for entry in list_tariffs(shelf, "ethekwini")] == ["ethekwini/home", "ethekwini/works"]


def test_show_takes_the_latest_book_unless_given_a_day():
    def energy(on):
        return [rate.rate for rate in show_tariff(SHELF, "msunduzi/a1", on).rates if rate.kind == "energy"]

    assert (energy(None), energy(dt.date(2017, 6, 30))) == (["88.86 c/kWh"], ["87.22 c/kWh"])
    with pytest.raises(BadInput, match="no msunduzi tariff book covers 2030-01-01"):
        energy(dt.date(2030, 1, 1))


def test_every_tariffs_sheet_prints_its_rates_notes_and_missing_figures(capsys):
    for entry in list_tariffs(SHELF):
        print_sheet(sheet := show_tariff(SHELF, entry.id))
        printed = capsys.readouterr().out
        for text in (*(rate.rate or "missing" for rate in sheet.rates), *sheet.notes, *sheet.missing):
            assert text in printed, entry.id


def trial_inputs(fee):
    """Yield each mix of flags and choices, with numbers at and just above the limits that the fee's cases name."""
    cases = [case.when or "" for case in fee.prices]
    options = {}
    for name, term in fee.inputs.items():
        limits = {limit for case in cases if name in case for limit in re.findall(r"(?<![\w.-])\d+(?:\.\d+)?", case)}
        numbers = [term.example or "1", *limits, *(str(Decimal(limit) + 1) for limit in limits)]
        options[name] = term.choices or (("no", "yes") if term.type == "flag" else sorted(set(numbers)))
    return (dict(zip(options, mix, strict=True)) for mix in itertools.product(*options.values()))


def first_quote(fee):
    for inputs in trial_inputs(fee):
        try:
            return quote_fee(SHELF, fee.id, inputs, fee.book.start)
        except BadInput as error:
            refusal = error
    raise refusal


@pytest.mark.parametrize("published", [b for b in SHELF.books if SHELF.library.book(b.digest).fees], ids=book_id)
def test_every_fee_can_be_quoted_or_names_its_missing_figure(published):
    for fee in list_fees(SHELF, published.utility, published.start):
        if all(case.missing for case in fee.prices):
            with pytest.raises(Unbillable, match="what its publication lacks"):
                first_quote(fee)
            continue
        quote = first_quote(fee)
        assert abs(quote.total - quote.amount * (1 + quote.vat_rate)) <= Decimal("0.005"), fee.id
        assert (quote.vat_rate == 0) == (fee.vat == "none"), fee.id


def test_a_quote_takes_the_vat_of_its_day():
    totals = [quote_fee(SHELF, "ekurhuleni/disconnection", {}, on).total for on in (None, dt.date(2018, 4, 1))]
    assert totals == [Decimal("213.18"), Decimal("215.05")]


@pytest.mark.parametrize(
    ("fee", "inputs", "message"),
    [
        ("disconnection", {}, "utility/code"),
        ("ekurhuleni/disconection", {}, "did you mean disconnection"),
        ("ekurhuleni/disconnection", {"quantiy": "2"}, "did you mean quantity"),
        ("ekurhuleni/disconnection", {"quantity": "-2"}, "must be a number"),
        ("ekurhuleni/tampering", {"quantity": "2"}, "takes no quantity"),
        ("ekurhuleni/tampering", {}, "needs the term customer_class"),
    ],
)
def test_a_quote_refuses_what_it_cannot_use(fee, inputs, message):
    with pytest.raises(BadInput, match=message):
        quote_fee(SHELF, fee, inputs)


def test_a_users_book_is_listed_shown_and_quoted_from_the_command_line(command, tmp_path):
    (tmp_path / "town.toml").write_text(EXAMPLE, encoding="utf-16")
    own = ("--book", "town.toml", "--json")
    listed = {entry["id"]: entry["complete"] for entry in json.loads(command("tariffs", "list", *own).stdout)}
    assert (listed["example/home"], listed["ekurhuleni/j"]) == (True, False)
    assert json.loads(command("tariffs", "show", "example/home", *own).stdout)["rates"][0]["rate"] == "120.00 R/month"
    assert "450.00 R" in command("fees", "list", "example", "--book", "town.toml").stdout
    quote = json.loads(command("fees", "quote", "example/meter-test", "--set", "quantity=2", *own).stdout)
    assert (quote["amount"], quote["vat"], quote["total"]) == ("900.00", "135.00", "1035.00")
    assert [file.name for file in tmp_path.iterdir()] == ["town.toml"]


def test_an_escalated_book_passes_the_check_and_a_misprint_fails_it(command, tmp_path):
    escalated = command("tariffs", "escalate", "msunduzi", "--by", "6.84", "--from", "2018-07-01").stdout
    assert '"94.94 c/kWh"' in escalated
    (tmp_path / "next.toml").write_text(escalated, encoding="utf-8")
    command("tariffs", "check", "next.toml")
    (tmp_path / "bad.toml").write_text(shipped_text("msunduzi").replace("109.90", "190.90"), encoding="utf-8")
    assert re.search(r"bad\.toml:\d+: 190\.90", command("tariffs", "check", "bad.toml", status=2).stderr)
    assert "bad.toml:" in command("tariffs", "list", "--book", "bad.toml", status=2).stderr
    assert "absent.toml" in command("tariffs", "check", "absent.toml", status=2).stderr
