import json
import tomllib

import jsonschema
import pytest

from gridbill.errors import BadInput
from gridbill.tariffs.checking import check_book, checked_book
from gridbill.tariffs.locating import Locator
from gridbill.tariffs.schema import book_schema
from tests.tariffs.books import EXAMPLE, ROOT, SHELF, SNIPPETS, book_id, shipped_text

HERE = "  # <-"
REACTIVE = '[[tariffs.works.charges]]\nkind = "reactive"\nrate = "9 c/kvarh"\nallowance = "{}"{}\n'
FEES = "[fees.meter-test]"

# What to replace in the manual's example, what with, and the message. The mistake is on the line marked HERE, or else
# on the first line of the replacement.
MISTAKES = [
    ('name = "Households"', 'name = "Households', "not valid TOML"),
    ('name = "Households"', "name = “Households”", "straight quotes"),
    ('rate = "120.00 R/month"', "rate = 120.00 R/month", "go in quotes"),
    ('source = "Item 1"', f'source = "Item 1"\nsource = "Item 2"{HERE}', "given twice"),
    ("with_vat =", "with_vta =", "unknown key 'with_vta'; did you mean with_vat?"),
    ('{ source = "1.2", above', '{ source = "1.2", abov', "did you mean above?"),
    ('name = "Factories"', 'nmae = "Factories"', "did you mean name?"),
    ('[tariffs.home]\nname = "Households"', "[tariffs.home]", "needs the key 'name'"),
    (FEES, "[fees.9.1]", '[fees."9.1"]'),
    ('rate = "120.00 R/month"', "rate = 120.00", "must be text in quotes"),
    ("start = 2025-07-01", 'start = "2025-07-01"', "without quotes"),
    ("start = 2025-07-01", "start = 2025-07-01T00:00:00", "must be a date"),
    ("format = 1", 'format = "1"', "must be 1, without quotes"),
    ("format = 1", "format =\u00a01", "no-break or invisible space"),
    ("format = 1", "```toml\nformat = 1", "take out the ```"),
    ("120.00 R/month", "1\u00a0200.00 R/month", "only plain spaces"),
    ("format = 1", "format = true", "must be 1"),
    ('kind = "service"', 'kind = "servise"', "did you mean service?"),
    ('kind = "service"', 'kind = "fee"', "write it under [fees]"),
    ('of = ["energy", "access"]', 'of = "energy"', "must be a list"),
    ("end = 2026-07-01", "end = 2025-07-01", "must come after 2025-07-01"),
    ("end = 2026-07-01", "end = 9999-07-01", "end must be from"),
    ('utility = "example"', 'utility = "Example Town"', "cannot be a utility's id"),
    (FEES, '[fees."meter/test"]', "cannot be a fee's code"),
    ("120.00 R/month", "120.00 R/kWh", "wrong unit"),
    ("210.50 c/kWh", "210.50 c/kwh", "wrong unit"),
    ("50.00 R/kVA", "50.00 R/kW", "wrong unit"),
    ("120.00 R/month", "120.00 R/light", "needs a quantity"),
    ("210.50 c/kWh", "210,50 c/kWh", "use a decimal point"),
    ("210.50 c/kWh", f"{'9' * 40} c/kWh", "too many digits"),
    ("50.00 R/kVA", "eskom_rate R/kVA", "no number term 'eskom_rate'"),
    ('of = ["energy", "access"]\nrate = "10%"', 'rate = "10%"', "has `of`"),
    ("max(access, nmd_kva)", "max(access, nmd_kva", "cannot read the formula"),
    ("max(access, nmd_kva)", "max(access, nmd_kwa)", "did you mean nmd_kva?"),
    ("max(access, nmd_kva)", "access ** 2", "uses more than"),
    ("max(access, nmd_kva)", "0,7 * access", "decimal point"),
    ("max(access, nmd_kva)", "max(access)", "two or more"),
    ("max(access, nmd_kva)", "access > 1", "where a number is needed"),
    ("max(access, nmd_kva)", "-" * 900 + "1", "nested too deeply"),
    ("voltage <= 400", "voltage", "where a yes-or-no test is needed"),
    ("voltage <= 400", "metering == 'prepayed'", "did you mean prepaid?"),
    ("voltage <= 400", "metering in ('prepaid')", "for one, use =="),
    ("voltage <= 400", "substation == 'yes'", "write a flag alone"),
    ("nmd_kva > 100", "kwh > 100", "kwh is not a term or a measure"),
    ('{ source = "1.1",', '{ when = "kwh > 1", source = "1.1",', "kwh is not a term or a measure"),
    ('season = "high", during', 'season = "winter", during', "no season 'winter'"),
    ('{ during = ["off-peak"]', '{ during = ["offpeak"]', "did you mean off-peak?"),
    ('{ source = "1.1",', '{ during = ["peak"], source = "1.1",', "needs a calendar"),
    ('calendar = "works"', 'calendar = "work"', "did you mean works?"),
    ('calendar = "works"', 'extends = "hom"', "did you mean home?"),
    ('calendar = "works"', 'extends = "works"', "circle: works > works"),
    ('calendar = "works"', 'include = ["levy"]', "no shared charge 'levy'"),
    ('source = "Item 1"', f'source = ""\nmoves = [{{ when = "1 > 0", says = "", to = "x" }}]{HERE}', "no tariff 'x'"),
    ('customer_class = "residential"', 'phases = "4"', "from 1 to 3"),
    ('ratchet = "rolling"', 'ratchet = "rolling", months = 0', "months is 0"),
    ('above = "600 kWh"', 'above = "601 kWh"', "gap: no rate from 600 kWh to 601 kWh"),
    ('above = "600 kWh"', 'above = "500 kWh"', "overlap: two apply from 500 kWh to 600 kWh"),
    ('above = "600 kWh"', 'above = "600 kWh", up_to = "900 kWh"', "gap: no rate above 900 kWh"),
    ('up_to = "600 kWh"', 'above = "50 kWh", up_to = "600 kWh"', "gap: no rate from 0 kWh to 50 kWh"),
    ('above = "600 kWh"', 'above = "600 kWh", up_to = "600 kWh"', "is empty"),
    ('{ during = ["off-peak"]', '{ during = ["off-peak", "peak"]', "overlap: two apply from 0 kWh during peak"),
    ('"10:00-18:00"', '"10:00-17:30"', "gap: 17:30-18:00 is in no window"),
    ('"10:00-18:00"', '"09:00-18:00"', "overlap: 09:00-10:00 is in two windows"),
    ('"10:00-18:00"', '"10:15-18:00"', "whole half hours"),
    ('["saturday", "sunday"]', '["weekday", "saturday", "sunday"]', "an earlier table already covers a weekday"),
    ('holidays = "eskom"', 'dates = { "2026-02-31" = "sunday" }', "not a date"),
    ("low = [1,", "low = [6, 1,", "June is already in the high season"),
    ('{ season = "low", during', '{ season = "high", during', "can never apply"),
    (FEES, REACTIVE.format("30%", "") + REACTIVE.format("40%", HERE) + FEES, "one reactive allowance"),
    (FEES, f"[rules]\nblock_days = 30.43750000000000000001{HERE}\n{FEES}", "loses digits"),
    (FEES, f"[rules]\nblock_days = nan{HERE}\n{FEES}", "must be a number"),
    (FEES, f"[rules]\nblock_days = 0{HERE}\n{FEES}", "28 to 31 days"),
    (FEES, f'[credit]\ninterest = "ten"{HERE}\n{FEES}', "'ten' is not"),
    (FEES, f'[terms]\nkwh = {{ type = "number", description = "" }}{HERE}\n{FEES}', "choose another name"),
    (FEES, f'[terms]\nvoltage = {{ type = "text", description = "" }}{HERE}\n{FEES}', "cannot be changed"),
    ('rate = "120.00', 'rate = "102.00', "102.00 with VAT at 15% is 117.30, but with_vat is 138.00"),
    ('"210.50 c/kWh"', '"210.50 c/kWh", previous = "200.00", increase = "5.35%"', "raised by 5.35% is 210.70"),
    ('price = "450.00 R"', 'price = "450.00 R"\nwith_vat = "513.00"', "is 517.50"),
    ('price = "450.00 R"', 'amount = "cost * markup"', "markup is not a term"),
    ('price = "450.00 R"', f'prices = [\n{{ price = "1 R" }},\n{{ price = "2 R" }},{HERE}\n]', "can never apply"),
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=[message for _, _, message in MISTAKES])
def test_a_mistake_is_named_with_its_line(old, new, message):
    text = EXAMPLE.replace(old, new, 1)
    line = text.count("\n", 0, text.index(HERE) if HERE in new else EXAMPLE.index(old)) + 1
    problems = check_book(text, "book.toml")
    assert line in [problem.line for problem in problems if message in problem.cause], problems


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("low = [1, 2,", "low = [1,", "[seasons]", "no season has February"),
        ('["saturday", "sunday"]', '["saturday"]', "[calendars.works]", "no table covers a sunday in the high season"),
        ('{ season = "low", during = ["peak"], rate = "2.60 R/kWh" },', "", "[[tariffs.works.charges]]", "in the low"),
        ('{ season = "low",', '{ season = "low", when = "voltage < 500",', "[[tariffs.works.charges]]", "voltage=500"),
    ],
)
def test_something_absent_is_named_at_the_head_of_its_table(old, new, line, message):
    text = EXAMPLE.replace(old, new, 1)
    problem = check_book(text, "book.toml")[0]
    assert text.split("\n")[problem.line - 1].startswith(line)
    assert message in problem.cause


def test_every_mistake_is_listed_at_once_in_line_order():
    text = EXAMPLE.replace("120.00 R/month", "120.00 R/kWh").replace("end = 2026", "end = 2024")
    with pytest.raises(BadInput, match=r"^next\.toml:5: end .*\nnext\.toml:19: .*wrong unit.*$"):
        checked_book(text, "next.toml")


@pytest.mark.parametrize(
    ("with_vat", "passes"), [("137.98", False), ("137.99", True), ("138.01", True), ("140", False)]
)
def test_a_price_with_vat_may_be_out_by_one_in_its_last_place(with_vat, passes):
    assert (check_book(EXAMPLE.replace("138.00", with_vat), "") == []) == passes


def test_vat_is_that_of_the_books_first_day():
    old = EXAMPLE.replace("start = 2025", "start = 2017")
    assert "at 14% is 136.80" in check_book(old, "")[0].cause


def test_msunduzis_misprint_is_caught():
    text = shipped_text("msunduzi")
    [problem] = check_book(text.replace('"109.90 c/kWh"', '"190.90 c/kWh"'), "msunduzi.toml")
    assert '"109.90 c/kWh"' in text.split("\n")[problem.line - 1]
    assert problem.cause == "190.90 disagrees with the printed increase: 107.87 raised by 1.88% is 109.90"


@pytest.mark.parametrize("text", ["", "# nothing\n", "a = " + "[" * 5000, "a = " + "9" * 5000, "\0", "a,b\n1,2\n"])
def test_what_is_not_a_book_gets_one_plain_message(text):
    assert [problem.line for problem in check_book(text, "")] == [1]


@pytest.mark.parametrize("published", SHELF.books, ids=book_id)
def test_every_shipped_book_passes_the_check_and_the_schema(published):
    text = SHELF.library.texts[published.digest]
    assert check_book(text, book_id(published)) == []
    jsonschema.validate(json.loads(json.dumps(tomllib.loads(text), default=str)), json.loads(book_schema()))


def test_the_manuals_examples_pass():
    tables = [snippet for snippet in SNIPPETS[1:] if snippet.startswith("[")]
    assert len(tables) >= 2
    assert check_book("\n".join([EXAMPLE, *tables]), "") == []


def test_the_schema_is_up_to_date():
    stored = (ROOT / "docs" / "tariff-book.schema.json").read_text(encoding="utf-8")
    assert stored == book_schema(), "run: python -m gridbill.tariffs.schema > docs/tariff-book.schema.json"


def test_the_schema_refuses_an_unknown_key():
    document = json.loads(json.dumps(tomllib.loads(EXAMPLE.replace("with_vat", "with_vta")), default=str))
    with pytest.raises(jsonschema.ValidationError, match="with_vta"):
        jsonschema.validate(document, json.loads(book_schema()))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_lines_are_found_through_every_form_of_toml(newline):
    lines = [
        'a = """x = 1',
        '[not.a.table] \\""" """"  # ] } "',
        "[[ t . 'u.v' ]]",
        "b = [  # [",
        "  { c = 'it#s', d.e = [1, 2] },",
        "  1979-05-27 07:32:00, '''",
        "]''',",
        "]",
        '[[t."u\\u002ev"]]',
        '[t."u.v".w]',
        'x = ""',
    ]
    locator = Locator(newline.join(lines))
    assert locator.line_of(("t", "u.v", 0, "b", 0, "d", "e", 1)) == 5
    assert locator.line_of(("t", "u.v", 0, "b", 2)) == 6
    assert locator.line_of(("t", "u.v", 1, "absent")) == 9
    assert locator.line_of(("t", "u.v", 1, "w", "x")) == 11
    assert ("not",) not in locator.spans
