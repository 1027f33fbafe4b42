import asyncio
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from gridbill.credit.entries import sale, transfer
from gridbill.errors import BadInput, NotFound
from gridbill.office import lookups, running
from gridbill.office.accepting import accept_proposals
from gridbill.office.importing import record_facts, record_reads
from gridbill.office.opening import open_store
from gridbill.reporting.exports import records
from gridbill.reporting.reports import REPORTS
from gridbill.runtime.settings import Settings
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import FactRefused
from gridbill_contracts.credit import EntryPosted
from gridbill_contracts.facts import AccountOpened, MeterLink
from gridbill_contracts.reads import Reading
from tests.driving import Command
from tests.reporting.stage import TARIFF, day, document, line
from tests.reporting.town import FORMULA, bill_town


async def rows(office, name, *columns, **filters):
    return [tuple(row[it] for it in columns) for row in records(await lookups.report(office, name, **filters))]


def total(table, name):
    [column] = (it for it in table.columns if it.name == name)
    assert Decimal(column.total) == sum(Decimal(row[name] or 0) for row in records(table))
    return Decimal(column.total)


async def postings_in_the_log(office):
    return [
        posting
        async for record in office.log.replay(subjects.log("credit", "*"))
        for event in envelope.decode(record.body).events
        if isinstance(event, EntryPosted)
        for posting in event.postings
    ]


async def test_reports_agree_with_the_ledger_to_the_cent_also_after_a_rebuild(office):
    await bill_town(office)
    postings = await postings_in_the_log(office)
    tables = {name: await lookups.report(office, name) for name in REPORTS}
    assert [name for name, table in tables.items() if not table.rows] == []

    def ledger(name):
        return sum(it.amount for it in postings if it.ledger == name)

    vat, journal, overview = tables["vat"], tables["journal"], await lookups.overview(office)
    assert total(tables["revenue"], "amount") == total(vat, "taxable") + total(vat, "untaxed") == -ledger("revenue")
    assert sum(month.revenue for month in overview.months) == -ledger("revenue")
    assert total(vat, "vat") == sum(month.vat for month in overview.months) == -ledger("vat")
    assert total(tables["aged-debtors"], "balance") == ledger("receivable")
    assert overview.arrears.current + overview.arrears.overdue == ledger("receivable")
    assert total(tables["suspense"], "amount") == -ledger("suspense") == Decimal("77.70")
    assert total(tables["deposits"], "held") == -ledger("deposits") == 900
    assert total(journal, "debit") == total(journal, "credit")
    for name in {it.ledger for it in postings}:
        own = [row for row in records(journal) if row["ledger"] == name]
        assert sum(Decimal(row["debit"]) - Decimal(row["credit"]) for row in own) == ledger(name)
    for row in records(tables["aged-debtors"]):
        assert (await lookups.statement(office, row["account"])).balance == Decimal(row["balance"])

    await lookups.rebuild(office)
    assert {name: await lookups.report(office, name) for name in REPORTS} == tables
    assert await lookups.overview(office) == overview


async def test_reports_show_periods_as_they_now_stand(office):
    await bill_town(office)
    assert await rows(office, "energy", "month", "kwh", account="HOME") == [
        ("2018-02", "400.000"),
        ("2018-03", "450.000"),
        ("2018-04", "350.000"),
    ]
    february = await rows(office, "energy", "period", "kwh", account="WORKS", end=day("2018-03-01"))
    assert [period for period, _ in february] == ["off-peak", "peak", "standard"]
    assert sum(Decimal(kwh) for _, kwh in february) == 28 * 48 * 50 + 50
    assert await rows(office, "demand", "above_nmd_kva") == [("50.00",), ("0.00",), ("0.00",)]
    assert await rows(office, "free-electricity", "billed_kwh", "prepaid_kwh") == [("200.000", "100.000")] * 3
    assert await rows(office, "estimates", "account", "start") == [("LATE", "2018-04-01")]
    assert ("held", "UNREAD") in await rows(office, "exceptions", "exception", "account")
    # 100 kWh fewer at R1.0566, with VAT at 15%.
    assert await rows(office, "rebills", "name", "corrects", "difference") == [(FORMULA, "HOME-000003", "-121.51")]


async def test_revenue_without_a_document_and_charges_without_vat_are_reported(stage):
    await stage.open("A", contracts=(("2025-01-01", TARIFF, {}), ("2025-03-01", "x/later", {})))
    await stage.issue(document("A-000001", "2025-01-01", line("100", "1"), line("1", "7", "interest", "0")))
    starter = sale("A", day("2025-02-05"), "starter_units", "", Decimal(46), vat=Decimal(6), debit="receivable")
    await stage.write("credit", starter)
    assert await rows(stage, "revenue", "tariff", "kind", "amount") == [
        (TARIFF, "energy", "140.00"),
        (TARIFF, "interest", "7.00"),
    ]
    assert await rows(stage, "vat", "type", "taxable", "untaxed", "vat") == [
        ("invoice", "100.00", "7.00", "15.00"),
        ("starter_units", "40.00", "0.00", "6.00"),
    ]


async def test_a_balance_is_that_of_the_day_before_the_end(stage):
    await stage.open("A")
    await stage.issue(document("A-000001", "2025-01-01"))
    await stage.write(
        "credit",
        transfer("A", day("2025-02-01"), "suspense", "P", Decimal(15), debit="bank", credit="suspense"),
        transfer("A", day("2025-04-01"), "payment", "P", Decimal(15), debit="suspense", credit="receivable"),
    )
    assert await rows(stage, "aged-debtors", "days_31_to_60", end=day("2025-04-01")) == [("115.00",)]
    assert await rows(stage, "aged-debtors", "days_31_to_60", end=day("2025-04-02")) == [("100.00",)]
    assert await rows(stage, "suspense", "amount", end=day("2025-04-01")) == [("15.00",)]
    assert (await rows(stage, "suspense", "amount"), (await lookups.counts(stage)).suspense) == ([], 0)


async def test_filters_and_limits(stage):
    await stage.open("A")
    await stage.issue(*(document(f"A-00000{month}", f"2025-0{month}-01") for month in (1, 2, 3)))
    await stage.write("accounts", FactRefused("Z", "a twin"))
    span = {"start": day("2025-03-01"), "end": day("2025-04-01")}
    assert await rows(stage, "revenue", "month", **span) == [("2025-03",)]
    assert await rows(stage, "exceptions", "detail", account="Z", **span) == [("a twin",)]
    first = await lookups.report(stage, "revenue", limit=1)
    assert (len(first.rows), first.truncated, first.columns[-1].total) == (1, True, "300.00")
    with pytest.raises(NotFound, match="no account Z"):
        await lookups.report(stage, "revenue", account="Z")
    with pytest.raises(NotFound, match="aged-debtors"):
        await lookups.report(stage, "debtors")
    with pytest.raises(BadInput, match="no start date"):
        await lookups.report(stage, "aged-debtors", **span)


async def test_accepting_a_proposal_changes_the_tariff_and_closes_it(office):
    start = day("2017-07-01")
    await record_facts(office, AccountOpened("A", "ekurhuleni/a-ibt", start, meters=(MeterLink("M", start),)))
    dates = [day(f"{2017 + month // 12}-{month % 12 + 1:02}-01") for month in range(6, 19)]
    await record_reads(office, readings=[Reading("M", date, Decimal(900 * n)) for n, date in enumerate(dates)])
    await running.run(office, dates[-1])
    assert [it.value for it in await accept_proposals(office, "A")] == ["ekurhuleni/b-residential"]
    assert (await lookups.account(office, "A")).account.contracts[-1].tariff == "ekurhuleni/b-residential"
    assert await accept_proposals(office, None) == []
    with pytest.raises(NotFound, match="no open proposal"):
        await accept_proposals(office, "A")


def test_the_commands_give_one_amount_in_every_form(tmp_path):
    async def fill():
        async with open_store(Settings(data=str(tmp_path / "store"), partitions=2)) as office:
            await bill_town(office)

    asyncio.run(fill())
    gridbill = Command(tmp_path)
    note = gridbill.json("invoices", "--account", "HOME")[-1]
    assert (note["number"], note["total"]) == ("HOME-000004", "-121.51")
    assert "-R121.51" in gridbill("explain", note["number"], "--out", "pdfs").stdout
    assert (tmp_path / "pdfs" / "HOME-000004.pdf").read_bytes().startswith(b"%PDF")
    assert "-121.51" in gridbill("report", "rebills").stdout
    gridbill("report", "rebills", "--out", "notes.xlsx")
    [_, row] = CalamineWorkbook.from_path(tmp_path / "notes.xlsx").get_sheet_by_index(0).to_python()
    assert (row[2], row[-2]) == (FORMULA, -121.51)
    assert gridbill.json("sql", "SELECT total FROM documents WHERE total < 0") == [{"total": "-121.51"}]
    assert [it["account"] for it in gridbill.json("held")] == ["UNREAD"]
    assert "--format" in gridbill("report", "vat", "--out", "vat.doc", status=2).stderr
    assert "--all" in gridbill("proposals", "accept", status=2).stderr
