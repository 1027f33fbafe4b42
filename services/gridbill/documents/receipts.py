"""Receipts for prepaid sales, which are also their tax invoices."""

from gridbill.documents import wording
from gridbill.documents.invoices import charges_table
from gridbill.documents.layout import Sheet, issuer, one_line, party, typeset
from gridbill.documents.supplier import Supplier
from gridbill.money import rand, vat_rate_on
from gridbill_contracts.credit import Receipt


def receipt_pdf(receipt: Receipt, supplier: Supplier) -> bytes:
    facts = [
        ("Number", one_line(receipt.reference)),
        ("Date of issue", wording.day(receipt.date)),
        ("Account", one_line(receipt.account)),
        ("Meter", one_line(receipt.meter)),
        ("Tariff", receipt.tariff),
    ]
    sale = receipt.amount - receipt.arrears_recovered
    totals = [
        ("Total before VAT", rand(sale - receipt.vat)),
        (f"VAT at {wording.percent(vat_rate_on(receipt.date))}", rand(receipt.vat)),
        ("Total with VAT", rand(sale)),
        *([("Paid towards arrears", rand(receipt.arrears_recovered))] if receipt.arrears_recovered else []),
        ("Amount received", rand(receipt.amount)),
    ]
    sheet = Sheet(
        title="Tax invoice",
        number=one_line(receipt.reference),
        supplier=issuer(supplier),
        customer=party(receipt.name or f"Account {receipt.account}", receipt.address, receipt.vat_number),
        pro_forma=not supplier.is_complete,
        facts=[(name, value) for name, value in facts if value],
        headline=("Units", f"{wording.figure(receipt.kwh)} kWh"),
        subhead=f"{wording.figure(receipt.free_kwh)} kWh of them free" if receipt.free_kwh else "",
        notices=[("Receipt for prepaid electricity.", "Paid in full. The token for your meter is issued separately.")],
        table=charges_table(receipt.lines),
        totals=totals,
        contact=one_line(supplier.contact),
    )
    return typeset(sheet, receipt.date)
