import datetime as dt
from decimal import Decimal

import msgspec
import pytest

from gridbill.credit.entries import transfer
from gridbill.errors import BadInput, NotFound
from gridbill.office import lookups
from gridbill_contracts.accounts import FactRefused
from gridbill_contracts.billing import AccountHeld, AccountReleased, ChangeProposed
from gridbill_contracts.credit import CreditStepReached, Receipt, RunSettled, SaleRepeated, UnitsSold
from gridbill_contracts.documents import Metering, PeriodChecked
from gridbill_contracts.facts import PaymentReceived, RunRequested
from tests.reporting.stage import TARIFF, changed, day, document, line


def amounts(*texts):
    return tuple(map(Decimal, texts))


async def test_a_document_comes_back_with_the_digits_that_were_issued(stage):
    issued = document("x'; --\u0000é-000001", "2025-01-01", line("98765432109876543.210", "3.279500000001"))
    await stage.issue(issued)
    assert msgspec.json.encode(await lookups.document(stage, issued.number)) == msgspec.json.encode(issued)
    assert (await lookups.overview(stage)).months[0].revenue == issued.subtotal


async def test_documents_are_paged_by_date_then_account_then_number(stage):
    ordered = [
        document(f"{account}-{serial:06}", "2025-01-01") for account in "AB" for serial in range(999980, 1000020)
    ]
    ordered.append(document("A-1000020", "2025-02-01"))
    await stage.issue(*ordered[40:], *ordered[:40])
    for newest_first in (False, True):
        seen, cursor = [], None
        for _ in range(9):
            page = await lookups.documents(stage, limit=9, cursor=cursor, newest_first=newest_first)
            seen, cursor = seen + page.items, page.next
        assert (seen, cursor) == (ordered[::-1] if newest_first else ordered, None)


async def test_documents_are_filtered_by_account_run_and_type(stage):
    await stage.open("A", "B", "C")
    first, other = document("A-000001", "2025-01-01"), document("B-000001", "2025-01-01")
    note = document("A-000002", "2025-01-01", line("-10", "1"), corrects=first.number, date="2025-03-01")
    await stage.issue(first, other)
    await stage.issue(note, run="run-2")
    assert (await lookups.documents(stage, account="A")).items == [first, note]
    assert (await lookups.documents(stage, account="C")).items == []
    assert (await lookups.documents(stage, run="run-1")).items == [first, other]
    assert (await lookups.documents(stage, type="credit_note")).items == [note]


async def test_what_does_not_exist_is_named(stage):
    await stage.open("A")
    for lookup in (lookups.document, lookups.statement, lookups.account, lookups.months, lookups.history):
        with pytest.raises(NotFound, match="Z9"):
            await lookup(stage, "Z9")
    with pytest.raises(NotFound, match="Z9"):
        await lookups.documents(stage, account="Z9")
    with pytest.raises(NotFound, match="Z9"):
        await lookups.receipt(stage, "A", "Z9")
    for mistake in ({"cursor": "é"}, {"cursor": "WzFd"}, {"cursor": "e30"}, {"limit": 0}, {"type": "bill"}):
        with pytest.raises(BadInput):
            await lookups.documents(stage, **mistake)
    with pytest.raises(BadInput, match="exclusive"):
        await lookups.statement(stage, "A", day("2025-01-01"), day("2025-01-01"))


async def test_a_statement_brings_the_balance_forward_and_puts_a_late_payment_on_its_own_date(stage):
    await stage.open("A", name="Example Foundry")
    await stage.issue(*(document(f"A-00000{month}", f"2025-0{month}-01") for month in (1, 2, 3)))
    await stage.pay("A", "2025-03-10", "100.00")
    deposit = transfer("A", day("2025-01-01"), "deposit_paid", "D", Decimal(500), debit="bank", credit="deposits")
    await stage.write("credit", deposit)
    statement = await lookups.statement(stage, "A", day("2025-03-01"), day("2025-04-01"))
    assert [(it.type, str(it.amount), str(it.balance)) for it in statement.entries] == [
        ("invoice", "115.00", "230.00"),
        ("payment", "-100.00", "130.00"),
    ]
    assert (statement.brought_forward, statement.balance, statement.deposit_held) == amounts("115", "130", "500")
    assert statement.name == "Example Foundry"
    details = await lookups.account(stage, "A")
    assert (details.balance, details.deposit_held) == amounts("245", "500")


async def test_credits_settle_the_oldest_debt_and_a_reversed_payment_brings_it_back(stage):
    async def ageing():
        statement = await lookups.statement(stage, "A")
        assert (await lookups.overview(stage)).arrears == statement.ageing
        return msgspec.structs.astuple(statement.ageing)

    await stage.open("A")
    await stage.issue(*(document(f"A-00000{month}", f"2025-0{month}-01") for month in range(1, 7)))
    await stage.write("facts", RunRequested("run-1", day("2025-07-22"), 0))
    await stage.pay("A", "2025-07-02", "250.00")
    # Due on the 22nd of February to July, the debts are 150, 122, 91, 61, 30 and 0 days old.
    assert await ageing() == amounts("115", "115", "0", "115", "95")
    undone = transfer("A", day("2025-07-20"), "payment_reversed", "", Decimal(250), debit="receivable", credit="bank")
    await stage.write("credit", undone)
    assert await ageing() == amounts("115", "115", "0", "115", "345")


async def test_an_account_in_credit_is_not_in_arrears(stage):
    await stage.open("A")
    await stage.issue(document("A-000001", "2025-01-01"))
    await stage.pay("A", "2025-09-01", "200.00")
    ageing, overview = (await lookups.statement(stage, "A")).ageing, await lookups.overview(stage)
    assert (ageing.current, ageing.overdue) == amounts("-85", "0")
    assert (overview.arrears.current, overview.accounts_in_arrears) == (0, 0)


async def test_a_hold_stands_until_the_service_that_made_it_releases_it(stage):
    await stage.open("A", "B")
    await stage.write("ingest", AccountHeld("A", "no reads"), AccountHeld("A", "backwards"), AccountHeld("B", "gap"))
    await stage.write("pricing", AccountHeld("B", "no rate"))
    assert [it.reason for it in (await lookups.held(stage)).items] == ["backwards", "gap", "no rate"]
    assert (await lookups.counts(stage)).held == 2
    await stage.write("ingest", AccountReleased("A"), AccountReleased("B"))
    assert [(it.account, it.reason) for it in (await lookups.held(stage)).items] == [("B", "no rate")]
    assert [it.held for it in (await lookups.accounts(stage)).items] == [False, True]


async def test_a_period_is_out_of_date_until_a_check_finds_no_difference_or_a_note_corrects_it(stage):
    async def stale():
        return [it.start.month async for it in lookups.every(lookups.out_of_date, stage)]

    await stage.open("A")
    invoices = [document(f"A-00000{month}", f"2025-0{month}-01") for month in (1, 2, 3)]
    await stage.issue(*invoices)
    await stage.write("invoicing", *(PeriodChecked("A", it.start, it.end, Decimal("-11.50")) for it in invoices))
    assert await stale() == [1, 2, 3]
    metering = Metering("interval", Decimal(100), maximum_kva=Decimal(7))
    await stage.write("invoicing", PeriodChecked("A", invoices[0].start, invoices[0].end, Decimal(0), "", metering))
    await stage.issue(document("A-000004", "2025-02-01", line("-10", "1"), corrects="A-000002", kwh=Decimal(90)))
    assert await stale() == [3]
    assert [(it.kwh, it.maximum_kva, str(it.total), it.invoice) for it in await lookups.months(stage, "A")] == [
        (100, 7, "115.00", "A-000001"),
        (90, None, "103.50", "A-000002"),
        (100, None, "115.00", "A-000003"),
    ]


async def test_a_proposal_is_open_until_the_account_has_it_or_closes(stage):
    async def proposed():
        return [(it.account, it.value) for it in (await lookups.proposals(stage)).items]

    await stage.open("A", "B", "C")
    date, first = day("2025-06-01"), ("2025-01-01", TARIFF, {})
    values = [("A", "tariff", "x/old"), ("A", "tariff", "x/new"), ("B", "terms", "kva=50"), ("C", "tariff", "x/new")]
    await stage.write("demand", *(ChangeProposed(who, date, f"{it}_changed", value, "") for who, it, value in values))
    assert await proposed() == [("A", "x/new"), ("B", "kva=50"), ("C", "x/new")]
    await stage.write(
        "accounts",
        changed("A", contracts=(first, ("2025-06-01", "x/new", {}), ("2025-09-01", TARIFF, {}))),
        changed("B", contracts=(("2025-01-01", TARIFF, {"kva": "50"}), ("2025-03-01", TARIFF, {"kva": "60"}))),
        changed("C", end=date),
    )
    assert await proposed() == [("B", "kva=50")]
    await stage.open("B", contracts=(first, ("2025-07-01", TARIFF, {"kva": "50.0"})))
    assert await proposed() == []


async def test_search_takes_words_literally_and_puts_an_exact_number_first(stage):
    async def found(text):
        first = await lookups.accounts(stage, text, limit=1)
        rest = (await lookups.accounts(stage, text, cursor=first.next)).items if first.next else []
        return [it.account for it in first.items + rest]

    await stage.open("01", "1", "10")
    await stage.open("B", name="Ÿ 100% Foundry")
    assert await found("1") == ["1", "01", "10", "B"]
    assert await found("foundry ÿ") == await found("%") == await found("m-b") == ["B"]
    assert await found("_") == []


async def test_history_names_who_sent_each_fact_once(stage):
    await stage.open("A")
    paid = PaymentReceived("A", day("2025-02-01"), Decimal("1100.00"), "EFT")
    await stage.write("facts", paid)
    await stage.write("accounts", paid, FactRefused("A", "a twin"))
    await stage.write("credit", CreditStepReached("A", day("2025-03-01"), "overdue", Decimal(5)))
    step, refusal, fact = (await lookups.history(stage, "A")).items
    assert (step.event, refusal.detail, fact.detail, fact.sender) == ("overdue", "a twin", "R1,100.00, EFT", "clerk")
    assert abs(fact.sent_at - dt.datetime.now(dt.UTC)) < dt.timedelta(minutes=10)
    assert (await lookups.account(stage, "A")).step == "overdue"


async def test_a_repeated_sale_counts_once(stage):
    await stage.open("A")
    receipt = Receipt("A", "R1", *amounts("115.00", "15.00", "0.00", "0.0", "50.0"), day("2025-02-09"), TARIFF, ())
    await stage.write("credit", UnitsSold(receipt), SaleRepeated(receipt))
    assert [await lookups.receipt(stage, "A", "R1")] == (await lookups.receipts(stage, "A")).items == [receipt]
    assert [(it.start, it.end, it.kwh) for it in await lookups.months(stage, "A")] == [
        (day("2025-02-01"), day("2025-03-01"), 50)
    ]


async def test_a_run_is_finished_once_every_partition_has_settled_it(stage):
    await stage.record(stage.broadcast([RunRequested("run-1", day("2025-02-01"), 0)]))
    await stage.issue(document("A-000001", "2025-01-01"), document("B-000001", "2025-01-01"))
    await stage.write("credit", RunSettled("run-1", {"held": 1}))
    assert not (await lookups.runs(stage)).items[0].finished
    await stage.write("credit", RunSettled("run-1", {"held": 2}), partition=1)
    [run] = (await lookups.runs(stage)).items
    assert (run.finished, run.invoices, run.total, run.counts, run.sender) == (True, 2, 230, {"held": 3}, "clerk")
