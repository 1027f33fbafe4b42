import asyncio
import datetime as dt
import random
from decimal import Decimal

import pytest

from gridbill.dates import add_months
from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill.office.importing import record_facts, record_reads
from gridbill.office.running import rebill, run
from gridbill.office.vending import vend
from gridbill.office.verifying import verify
from gridbill_contracts.facts import AccountOpened, EventReported, MeterLink, PaymentReceived
from gridbill_contracts.reads import Reading
from tests.credit.desk import day

LATE_TARIFFS = [("langalibalele/domestic", "fee"), ("msunduzi/a1", "interest")]


def opened(account, tariff, start, **terms):
    return AccountOpened(account, tariff, day(start), meters=(MeterLink(account, day(start)),), terms=terms)


async def read(office, meter, values, revision=0):
    readings = [Reading(meter, day(date), Decimal(value), revision=revision) for date, value in values.items()]
    await record_reads(office, readings=readings)


async def documents(office, account):
    return await lookups.whole(lookups.documents, office, account=account)


async def charged(office, kind):
    return [line.amount for each in await documents(office, "A1") for line in each.lines if line.kind == kind]


def test_the_statement_that_ethekwini_prints(gridbill):
    files = {
        "accounts": "account,name,address,tariff,meter,start\nA1,Household 12,,ethekwini/scale-4,M1,2025-07-18\n",
        "events": "account,date,event,value,reference\nA1,2025-07-18,opening_balance,1035.11,\n",
        "payments": "account,date,amount,reference\nA1,2025-08-01,1100.00,DD-1\n",
        "reads": "meter,date,reading\nM1,2025-07-18,24556\nM1,2025-08-15,24739\n",
    }
    for kind, text in files.items():
        gridbill("import", kind, gridbill.write(f"{kind}.csv", text))
    gridbill("run", "--date", "2025-08-21")
    statement = gridbill.json("statement", "A1")
    assert [entry["amount"] for entry in statement["entries"]] == ["1035.11", "-1100.00", "690.17"]
    assert statement["balance"] == "625.28"
    printed = gridbill("statement", "A1", "--from", "2025-08-01", "--out", "pdf").stdout
    assert all(text in printed for text in ("Brought forward", "R1,035.11", "-R64.89", "R625.28"))
    assert len(list(gridbill.folder.glob("pdf/*.pdf"))) == 1


def test_a_thousand_rand_twice_in_a_month_in_tshwane(gridbill):
    accounts = "account,tariff,meter,start,metering\nP1,tshwane/1.1,M1,2020-07-01,prepaid\n"
    gridbill("import", "accounts", gridbill.write("accounts.csv", accounts))
    sale = ("vend", "P1", "1000", "--date", "2020-07-05", "--reference")
    assert [gridbill.json(*sale, reference)["kwh"] for reference in ("T1", "T2")] == ["446.7", "386.2"]
    again = gridbill("vend", "P1", "50", "--date", "2020-07-06", "--reference", "T1")
    assert "446.7 kWh" in again.stdout
    assert "Nothing was sold" in again.stderr


async def test_sales_at_the_same_moment_share_one_cheap_block_and_get_no_invoice(office):
    await record_facts(office, opened("P1", "tshwane/1.1", "2020-07-01", metering="prepaid"))
    sales = (vend(office, "P1", Decimal(1000), date=day("2020-07-05"), reference=name) for name in ("T1", "T2", "T1"))
    first, second, repeat = await asyncio.gather(*sales)
    assert sorted([str(first.kwh), str(second.kwh)]) == ["386.2", "446.7"]
    assert repeat == first
    await run(office, day("2020-09-01"))
    assert await documents(office, "P1") == []


async def charge_for_paying_late(office, tariff, kind):
    """Bill two months with nothing paid, and return the first invoice."""
    await record_facts(office, opened("A1", tariff, "2017-07-01", breaker_amps="60"))
    await read(office, "A1", {"2017-07-01": 0, "2017-08-01": 900, "2017-09-01": 1000, "2017-10-01": 1100})
    for date in ("2017-08-01", "2017-09-01"):
        await run(office, day(date))
    (amount,) = await charged(office, kind)
    assert amount > 0
    return (await documents(office, "A1"))[0]


@pytest.mark.parametrize(("tariff", "kind"), LATE_TARIFFS)
async def test_a_payment_made_in_time_but_imported_late_undoes_its_charges(office, tariff, kind):
    first = await charge_for_paying_late(office, tariff, kind)
    await record_facts(
        office,
        PaymentReceived("A1", first.due, first.total, "in time"),
        PaymentReceived("A1", day("2017-09-10"), Decimal(5000), "the second invoice"),
    )
    await run(office, day("2017-10-01"))
    amount, reversal = await charged(office, kind)
    assert reversal == -amount


@pytest.mark.parametrize(("tariff", "kind"), LATE_TARIFFS)
async def test_a_credit_note_that_removes_the_debt_undoes_its_charges(office, tariff, kind):
    await charge_for_paying_late(office, tariff, kind)
    await record_facts(office, PaymentReceived("A1", day("2017-08-10"), Decimal(800), "what was really used"))
    await read(office, "A1", {"2017-08-01": 90}, revision=1)
    await rebill(office, day("2017-09-05"))
    await record_facts(office, PaymentReceived("A1", day("2017-09-10"), Decimal(5000), "the rest"))
    await run(office, day("2017-10-01"))
    amount, reversal = await charged(office, kind)
    assert reversal == -amount


async def test_ageing_sets_a_credit_note_against_its_own_invoice_as_the_ladder_does(office):
    await record_facts(office, opened("A1", "ethekwini/scale-4", "2025-07-01"))
    await read(office, "A1", {"2025-07-01": 0, "2025-08-01": 100, "2025-09-01": 1100})
    for date in ("2025-08-01", "2025-09-01"):
        await run(office, day(date))
    await read(office, "A1", {"2025-09-01": 300}, revision=1)
    await rebill(office, day("2025-09-05"))
    july, august = Decimal("377.14"), Decimal("754.29")
    for ages in ((await lookups.statement(office, "A1")).ageing, (await lookups.overview(office)).arrears):
        assert (ages.current, ages.days_1_to_30) == (august, july)
    assert [row[2:4] for row in (await lookups.report(office, "aged-debtors")).rows] == [[str(august), str(july)]]
    before_the_note = await lookups.report(office, "aged-debtors", end=day("2025-09-05"))
    assert [row[2:4] for row in before_the_note.rows] == [["3771.43", str(july)]]


TOWN = {"L": "langalibalele/domestic", "M": "msunduzi/a1", "E": "ekurhuleni/a-ibt"}
EVENTS = [
    ("fee_charged", "meter-test"),
    ("fee_waived", "meter-test reason=goodwill"),
    ("tamper_found", ""),
    ("notice_delivered", ""),
    ("disconnected", ""),
    ("reconnected", ""),
]


async def report_unless_refused(office, event):
    """Of these events, the ledger refuses only the waiver of a fee that it has not charged."""
    try:
        await record_facts(office, event)
    except BadInput:
        if event.event != "fee_waived":
            raise


@pytest.mark.parametrize("seed", range(3))
async def test_after_any_history_the_ledger_balances_and_verifies(office, seed):
    chance, start, paid = random.Random(seed), day("2017-07-01"), {account: {} for account in TOWN}
    await record_facts(office, *(opened(name, tariff, str(start), breaker_amps="60") for name, tariff in TOWN.items()))
    for account in TOWN:
        await read(office, account, {str(add_months(start, month)): month * 500 for month in range(12)})
    for step in range(60):
        today, account = start + dt.timedelta(30 + step * 4), chance.choice(list(TOWN))
        date = today - dt.timedelta(chance.randrange(30))
        match chance.choice(["run", "run", "pay", "pay", "reverse", "event", "rebill"]):
            case "run":
                await run(office, chance.choice([today, today, date]))
            case "pay":
                amount = paid[account][f"P{step}"] = Decimal(chance.randrange(1, 200_000)) / 100
                await record_facts(office, PaymentReceived(account, date, amount, f"P{step}"))
            case "reverse" if paid[account]:
                await record_facts(
                    office, EventReported(account, today, "payment_reversed", paid[account].popitem()[0])
                )
            case "event" if account != "M":
                await report_unless_refused(office, EventReported(account, date, *chance.choice(EVENTS)))
            case "rebill":
                month = chance.randrange(1, 6)
                await read(office, account, {str(add_months(start, month)): month * 500 + chance.randrange(400)}, step)
                await rebill(office, today)
    for account in TOWN:
        billed = sum(document.total for document in await documents(office, account))
        assert (await lookups.statement(office, account)).balance == billed - sum(paid[account].values())
    assert (
        await lookups.sql(
            office, "SELECT count(*) > 0 AND bool_and(receivable + revenue + vat + bank = 0) FROM entries"
        )
    ).rows == [[True]]
    verdict = await verify(office)
    assert verdict.checked > 15
    assert verdict.differences == []
