"""Each question's name, what it is asked with, and the function that answers it."""

from collections.abc import Callable
from typing import Any

import msgspec

from gridbill.errors import BadInput
from gridbill.reporting import accounts, documents, ledger, overview, tabulating
from gridbill.reporting.database import Cursor, Database
from gridbill.reporting.questions import DocumentListing, Listing, Query, ReportWanted, Sale, Search, Span

_QUESTIONS: dict[str, tuple[Any, Callable[[Cursor, Any], object]]] = {
    "documents": (DocumentListing, documents.documents),
    "document": (str, documents.document),
    "receipts": (Listing, documents.receipts),
    "receipt": (Sale, documents.receipt),
    "statement": (Span, ledger.statement),
    "account": (str, accounts.details),
    "accounts": (Search, accounts.search),
    "months": (str, accounts.months),
    "history": (Listing, accounts.history),
    "held": (Listing, overview.held),
    "out_of_date": (Listing, overview.out_of_date),
    "proposals": (Listing, overview.proposals),
    "runs": (Listing, overview.runs),
    "counts": (None, overview.counts),
    "overview": (None, overview.overview),
    "report": (ReportWanted, tabulating.report),
}


def answer(database: Database, question: str, about: bytes) -> msgspec.Raw:
    """Answer from one snapshot. The answer is encoded here too, which keeps a long one off the event loop."""
    if question == "sql":
        from gridbill.reporting.sandbox import select

        return select(database, _decoded(question, about, Query))
    if question not in _QUESTIONS:
        raise BadInput(f"the reporting service has no question {question!r}")
    kind, look_up = _QUESTIONS[question]
    wanted, position = _decoded(question, about, kind), database.position
    if (known := database.remembered.get(question)) and known[0] == position:
        return known[1]
    with database.snapshot() as cursor:
        found = msgspec.Raw(msgspec.json.encode(look_up(cursor, wanted)))
    if kind is None:
        database.remembered[question] = (position, found)
    return found


def _decoded(question: str, about: bytes, kind: Any) -> Any:
    try:
        return msgspec.json.decode(about, type=kind)
    except msgspec.DecodeError as error:
        raise BadInput(f"the question {question!r} cannot be read: {error}") from None
