import io
from decimal import Decimal as D

import pytest
from msgspec.structs import replace
from pypdf import PdfReader

from gridbill.documents import wording
from gridbill.documents.invoices import document_pdf
from gridbill.documents.receipts import receipt_pdf
from gridbill.documents.saving import save_documents, save_receipt, save_statement
from gridbill.documents.statements import statement_pdf
from gridbill.documents.supplier import Supplier
from gridbill.errors import BadInput
from tests.documents.samples import HOSTILE, SUPPLIER, credit_note, invoice, line, receipt, statement, text_of


def missing(text, *wanted):
    return [each for each in wanted if each not in text]


def test_a_tax_invoice_carries_what_the_vat_act_asks():
    text = text_of(document_pdf(invoice(), [], SUPPLIER))
    assert not missing(text, "Tax invoice", "Example Municipality", "PO Box 1", "4000000001", "A1-000001", "1 Aug 2025")
    assert not missing(text, "Household 12", "12 Example Road", "4111111111", "183 kWh", "R600.15", "R90.02", "R690.17")
    assert not missing(text, "1 to 31 Jul 2025", "41,200", "41,383")
    assert "Pro forma" not in text


def test_a_note_names_its_invoice_and_its_reason():
    text = text_of(document_pdf(credit_note(), [], SUPPLIER))
    assert not missing(text, "Credit note", "A1-000001", "an actual read replaced", "-R150.86", "-R19.68", "R539.31")
    assert "How to pay" not in text


@pytest.mark.parametrize("detail", ["NAME", "ADDRESS", "VAT_NUMBER"])
def test_without_any_one_of_the_suppliers_details_a_document_is_pro_forma(detail):
    given = {f"GRIDBILL_SUPPLIER_{name}": "x" for name in ("NAME", "ADDRESS", "VAT_NUMBER")}
    assert Supplier.from_environment(given).is_complete
    supplier = Supplier.from_environment(given | {f"GRIDBILL_SUPPLIER_{detail}": " "})
    assert "Pro forma" in text_of(document_pdf(invoice(), [], supplier))


def test_an_estimate_is_marked_at_the_head_at_the_read_and_in_the_chart():
    text = text_of(document_pdf(invoice(estimated=True), [], SUPPLIER))
    assert not missing(text, "Estimated.", "41,200 (interpolated)", "41,383 (estimated)", "183 E")


def test_a_reprint_is_the_same_bytes_whatever_was_issued_since():
    first, second = invoice(0, kwh="777"), invoice(1)
    original = document_pdf(second, [first], SUPPLIER)
    assert "777" in text_of(original)
    assert document_pdf(second, [first, second, invoice(2), credit_note(), invoice(account="B")], SUPPLIER) == original


def test_a_long_invoice_repeats_its_heads_and_loses_no_line():
    pdf = document_pdf(invoice(lines=[line(f"Charge {n}.") for n in range(40)]), [], SUPPLIER)
    pages = [page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages]
    assert "Description" in pages[1] and f"Page 2 of {len(pages)}" in pages[1]
    assert not missing(text_of(pdf), *(f"Charge {n}." for n in range(40)))


def test_a_receipt_adds_up_to_what_was_tendered():
    assert not missing(text_of(receipt_pdf(receipt(), SUPPLIER)), "R173.91", "R26.09", "R50.00", "R250.00", "53 kWh")


@pytest.mark.parametrize(("entries", "balance"), [(0, "R0.00"), (3, "R2,070.51")])
def test_a_statement_shows_its_balance(entries, balance):
    assert f"Balance {balance}" in text_of(statement_pdf(statement(entries), SUPPLIER))


@pytest.mark.parametrize("name", [*HOSTILE, '*a* _b_ $c$ @d \\ "e" // f --', "Ṱhohoyanḓou"])
def test_a_customers_text_is_printed_as_it_was_given(name):
    pdfs = [
        document_pdf(invoice(name=name, account=name), [], SUPPLIER),
        document_pdf(invoice(lines=[line(name)]), [], SUPPLIER),
        document_pdf(invoice(), [], replace(SUPPLIER, name=name)),
        statement_pdf(statement(name=name), SUPPLIER),
        receipt_pdf(receipt(reference=name), SUPPLIER),
    ]
    assert all(name in text_of(pdf) for pdf in pdfs)


def test_every_number_gets_a_file_of_its_own_inside_the_folder(tmp_path):
    numbers = [*HOSTILE, "A/1", "A 1", "A_1", "a_1", "..", "é" * 300]
    folder = tmp_path / "out"
    files = save_documents([invoice(number=number) for number in numbers], folder)
    files += [save_statement(statement(account="../x"), folder)]
    files += [save_receipt(receipt(account=a, reference=r), folder) for a, r in (("A-1", "2"), ("A", "1-2"))]
    assert sorted(tmp_path.rglob("*")) == sorted([folder, *files])
    assert len({file.name.lower() for file in files}) == len(numbers) + 3
    assert save_documents([invoice()], folder)[0].name == "A1-000001.pdf"


def test_a_file_in_the_folders_place_is_bad_input(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(BadInput, match="not a folder"):
        save_documents([invoice()], tmp_path / "out")


def test_figures_lose_only_the_places_that_say_nothing():
    values = ["0.5483870968", "183.000", "1200", "0", "-0.00001", "-40.50"]
    assert [wording.figure(D(value)) for value in values] == ["0.5484", "183", "1,200", "0", "0", "-40.5"]
    assert [wording.price(D(value)) for value in ["3.279500", "12", "-1.5"]] == ["R3.2795", "R12.00", "-R1.50"]
