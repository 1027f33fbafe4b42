"""Files. The same handlers serve the API and the console, so the two cannot differ."""

import asyncio
from typing import Literal

from litestar import Response, get
from litestar.params import FromPath

from gridbill.documents import saving
from gridbill.documents.invoices import document_pdf
from gridbill.documents.receipts import receipt_pdf
from gridbill.documents.statements import statement_pdf
from gridbill.office import lookups
from gridbill.reporting.exports import FORMATS, export
from gridbill.web.access import needs
from gridbill.web.api.forms import End, OneAccount, Start
from gridbill.web.visits import Visit, check_dates

PDF = "application/pdf"


@get("/documents/{number:str}/pdf", opt=needs("view"), media_type=PDF)
async def download_document(request: Visit, number: FromPath[str]) -> Response[bytes]:
    """Get an invoice or a note as a PDF."""
    document = await lookups.document(request.office, number)
    history = await lookups.whole(lookups.documents, request.office, account=document.account)
    pdf = await asyncio.to_thread(document_pdf, document, history, request.site.supplier)
    return attachment(pdf, saving.document_name(document), PDF)


@get("/accounts/{account:str}/statement/pdf", opt=needs("view"), media_type=PDF)
async def download_statement(
    request: Visit, account: FromPath[str], start: Start = None, end: End = None
) -> Response[bytes]:
    """Get a statement as a PDF."""
    check_dates(start, end)
    statement = await lookups.statement(request.office, account, start, end)
    pdf = await asyncio.to_thread(statement_pdf, statement, request.site.supplier)
    return attachment(pdf, saving.statement_name(statement), PDF)


@get("/accounts/{account:str}/sales/{reference:str}/pdf", opt=needs("view"), media_type=PDF)
async def download_receipt(request: Visit, account: FromPath[str], reference: FromPath[str]) -> Response[bytes]:
    """Get a prepaid sale's receipt as a PDF."""
    receipt = await lookups.receipt(request.office, account, reference)
    pdf = await asyncio.to_thread(receipt_pdf, receipt, request.site.supplier)
    return attachment(pdf, saving.receipt_name(receipt), PDF)


@get("/reports/{name:str}/{extension:str}", opt=needs("view"), media_type="application/octet-stream")
async def download_report(
    request: Visit,
    name: FromPath[str],
    extension: FromPath[Literal["csv", "xlsx", "parquet", "json"]],
    start: Start = None,
    end: End = None,
    account: OneAccount = None,
) -> Response[bytes]:
    """Get every row of a report as a file."""
    check_dates(start, end)
    table = await lookups.report(request.office, name, start=start, end=end, account=account)
    content = await asyncio.to_thread(export, table, extension)
    return attachment(content, f"{name}.{extension}", FORMATS[extension].media_type)


def attachment(content: bytes, name: str, media_type: str) -> Response[bytes]:
    """`name` is one that gridbill made, of characters that are safe in a header."""
    return Response(content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


ROUTES = [download_document, download_statement, download_receipt, download_report]
