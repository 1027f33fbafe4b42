"""Writing documents into a folder, under names that are safe on any file system."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from gridbill.documents.invoices import document_pdf
from gridbill.documents.receipts import receipt_pdf
from gridbill.documents.statements import statement_pdf
from gridbill.documents.supplier import Supplier
from gridbill.errors import BadInput
from gridbill_contracts.answers import Statement
from gridbill_contracts.credit import Receipt
from gridbill_contracts.documents import Document

# Small letters are not plain: some file systems would take a1-000001 and A1-000001 for one file.
_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9_-]{0,99}")


def save_documents(
    documents: Iterable[Document], folder: Path, history: Iterable[Document] | None = None
) -> list[Path]:
    """Write a PDF of each document. `history` gives the charts of use, and defaults to the documents themselves."""
    documents, supplier = list(documents), Supplier.from_environment()
    by_account: dict[str, list[Document]] = defaultdict(list)
    for document in documents if history is None else history:
        by_account[document.account].append(document)
    return [
        _write(folder, document_name(document), document_pdf(document, by_account[document.account], supplier))
        for document in documents
    ]


def save_statement(statement: Statement, folder: Path) -> Path:
    return _write(folder, statement_name(statement), statement_pdf(statement, Supplier.from_environment()))


def save_receipt(receipt: Receipt, folder: Path) -> Path:
    return _write(folder, receipt_name(receipt), receipt_pdf(receipt, Supplier.from_environment()))


def document_name(document: Document) -> str:
    return f"{_safe(document.number)}.pdf"


def statement_name(statement: Statement) -> str:
    return f"statement+{_safe(statement.account)}+{statement.date}.pdf"


def receipt_name(receipt: Receipt) -> str:
    return f"receipt+{_safe(receipt.account)}+{_safe(receipt.reference)}.pdf"


def _safe(text: str) -> str:
    """Keep plain text as it is. Any other keeps its letters and digits, and a digest tells it from its lookalikes."""
    if _PLAIN.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_-")[-80:] or "_"
    return f"{readable}~{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _write(folder: Path, name: str, pdf: bytes) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise BadInput(f"{folder} is not a folder") from None
    unfinished = folder / f".{name}.part"
    unfinished.write_bytes(pdf)
    return unfinished.replace(folder / name)
