"""`gridbill statement` and `vend`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.output import plain, print_json, print_table, say, warn
from gridbill.cli.parsing import Date, Json, new_app
from gridbill.cli.store_access import existing_store, with_office
from gridbill.errors import BadInput
from gridbill.files.numbers import parse_rand
from gridbill.money import ZERO, rand
from gridbill.office import lookups, vending
from gridbill_contracts.answers import Statement
from gridbill_contracts.credit import Receipt

app = new_app()

AccountNumber = Annotated[str, Parameter(help="The account's number.")]
Out = Annotated[Path | None, Parameter(help="Also write a PDF into this folder.")]


@app.command
def statement(
    account: AccountNumber,
    /,
    *,
    start: Annotated[Date | None, Parameter(name="--from", help="Bring the balance forward to this day.")] = None,
    end: Annotated[Date | None, Parameter(name="--to", help="Stop before this day.")] = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Show an account's charges and payments, its balance, and how long it has been overdue."""
    existing_store()
    found = with_office(lambda office: lookups.statement(office, account, start, end))
    if out is not None:
        from gridbill.documents.saving import save_statement

        say(f"Wrote {save_statement(found, out)}.")
    if json:
        print_json(found)
    else:
        _print_statement(found)


@app.command
def vend(
    account: AccountNumber,
    amount: Annotated[str, Parameter(name="RAND", help="What the customer pays, VAT included.")],
    /,
    *,
    date: Annotated[Date, Parameter(help="The day of the sale.")],
    reference: Annotated[str, Parameter(help="The sale's own reference. Repeating it gives the first receipt.")],
    out: Out = None,
    json: Json = False,
) -> None:
    """Sell prepaid units. Arrears come off first, then VAT and fixed charges."""
    tendered = ZERO if amount in ("0", "0.00") else parse_rand(amount)
    if out is not None and out.exists() and not out.is_dir():
        raise BadInput(f"{out} is not a folder")
    existing_store()
    receipt = with_office(lambda office: vending.vend(office, account, tendered, date=date, reference=reference))
    if (receipt.amount, receipt.date) != (tendered, date):
        warn(
            f"{reference} was used for {rand(receipt.amount)} on {receipt.date}. Nothing was sold; this is its receipt."
        )
    # The sale is made, so its receipt is shown even if the PDF then cannot be written.
    if json:
        print_json(receipt)
    else:
        _print_receipt(receipt)
    if out is not None:
        from gridbill.documents.saving import save_receipt

        say(f"Wrote {save_receipt(receipt, out)}.")


def _print_statement(found: Statement) -> None:
    print(plain(f"Statement of {', '.join(filter(None, (found.account, found.name)))}, on {found.date}"), end="\n\n")
    rows: list[Sequence[object]] = [
        [
            each.date,
            each.type.replace("_", " ").capitalize(),
            each.reference,
            each.due,
            *map(rand, (each.amount, each.balance)),
        ]
        for each in found.entries
    ]
    if found.start:
        rows.insert(0, [found.start, "Brought forward", "", "", "", rand(found.brought_forward)])
    foot = ["", "In credit" if found.balance < 0 else "Balance", "", "", "", rand(found.balance)]
    print_table(
        ["Date", "Entry", "Reference", "Due", "Amount", "Balance"], rows, right=("Amount", "Balance"), foot=foot
    )
    if (ages := found.ageing).overdue:
        heads = ["Not yet due", "1-30 days over", "31-60 days", "61-90 days", "Over 90 days"]
        amounts = (ages.current, ages.days_1_to_30, ages.days_31_to_60, ages.days_61_to_90, ages.over_90_days)
        print()
        print_table(heads, [[rand(amount) for amount in amounts]], right=heads)
    if found.deposit_held:
        print(f"\nDeposit held: {rand(found.deposit_held)}")


def _print_receipt(receipt: Receipt) -> None:
    print(plain(f"Receipt {receipt.reference} for {receipt.account}, {receipt.tariff}, on {receipt.date}"), end="\n\n")
    rows = [
        [line.description, f"{line.quantity:,f}", line.unit, f"{line.rate:f}", rand(line.amount), line.source]
        for line in receipt.lines
    ]
    rows.append(["VAT", "", "", "", rand(receipt.vat), ""])
    if receipt.arrears_recovered:
        rows.append(["Arrears recovered", "", "", "", rand(receipt.arrears_recovered), ""])
    heads = ["Charge", "Quantity", "Unit", "Rate", "Amount", "Source"]
    print_table(heads, rows, right=("Quantity", "Rate", "Amount"), foot=["Paid", "", "", "", rand(receipt.amount), ""])
    print(f"\nUnits: {receipt.kwh:,} kWh" + (f", {receipt.free_kwh:,} of them free" if receipt.free_kwh else ""))
