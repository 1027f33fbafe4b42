import datetime as dt
import re
from decimal import Decimal

import pytest

from gridbill.errors import BadInput
from gridbill.tariffs.checking import checked_book
from gridbill.tariffs.escalating import escalate, next_book, parse_percent
from gridbill.tariffs.figures import parse_rate
from gridbill.tariffs.plans import rows_of
from tests.tariffs.books import EXAMPLE, SHELF, book_id

JULY = dt.date(2026, 7, 1)


def prices(book):
    charges = [*book.charges.values(), *(charge for tariff in book.tariffs.values() for charge in tariff.charges)]
    texts = [row.rate for charge in charges for row in rows_of(charge)]
    for row in (row for fee in book.fees.values() for row in (fee, *fee.prices)):
        texts += [row.price, *row.figures.values()]
    return [parse_rate(text) for text in texts if text]


@pytest.mark.parametrize("published", SHELF.books, ids=book_id)
def test_doubling_a_shipped_book_doubles_each_price_and_no_percentage(published):
    text = SHELF.library.texts[published.digest]
    doubled = escalate(text, percent=Decimal(100), start=published.end)
    before, after = prices(SHELF.library.book(published.digest)), prices(checked_book(doubled, ""))
    for old, new in zip(before, after, strict=True):
        fixed = old.money == "%" or isinstance(old.figure, str)
        assert new == (old if fixed else old._replace(figure=old.figure * 2))
    assert re.findall(r"(?m)^#.*", doubled) == re.findall(r"(?m)^#.*", text)


@pytest.mark.parametrize(
    ("old", "percent", "new"),
    [
        ("0.50 R", "1", "0.51 R"),
        ("1.8220 R", "6.84", "1.9466 R"),
        ("10 000 R", "6.845", "10 685 R"),
        ("999.00 R/metre", "10", "1098.90 R/metre"),
        ("450.00 R", "-2,5%", "438.75 R"),
    ],
)
def test_prices_are_rounded_half_up_to_the_places_printed(old, percent, new):
    assert f'price = "{new}"' in escalate(EXAMPLE.replace("450.00 R", old), percent=parse_percent(percent), start=JULY)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_dates_prices_and_the_old_checks_change(newline):
    text = EXAMPLE.replace('{ source = "1.1"', '{ previous = "200", increase = "5%", source = "1.1"')
    text = text.replace('"290.25 c/kWh"', '"290.25 c/kWh", with_vat = "333.79"').replace("\n", newline)
    expected = EXAMPLE.replace('with_vat = "138.00"\n', "").replace("end = 2026", "end = 2027")
    expected = expected.replace("start = 2025", "start = 2026").replace("/26", "/26, escalated by 0% from 2026-07-01")
    assert escalate(text, percent=Decimal(0), start=JULY) == expected.replace("\n", newline)


def test_holiday_overrides_are_kept_only_inside_the_new_year():
    text = next_book(SHELF, "ethekwini", percent=Decimal(5), start=dt.date(2026, 4, 10))
    dates = checked_book(text, "").calendars["time-of-use"].dates
    assert (min(dates), dates[min(dates)]) == (dt.date(2026, 4, 27), "sunday")


@pytest.mark.parametrize(
    ("start", "base"), [("2017-01-01", "2016/17"), ("2018-07-01", "2017/18"), ("2010-07-01", "2017/18")]
)
def test_the_base_is_the_book_in_force_or_else_the_latest(start, base):
    text = next_book(SHELF, "msunduzi", percent=Decimal(5), start=dt.date.fromisoformat(start))
    assert base in checked_book(text, "").publication


@pytest.mark.parametrize("text", ["", "ten", "nan", "1e3", "-100", "5%%"])
def test_a_rise_must_be_a_plain_percentage(text):
    with pytest.raises(BadInput, match="must be a percentage"):
        parse_percent(text)
