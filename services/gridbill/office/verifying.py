"""Proving the documents: every one is made again from the facts alone, and compared with what was issued."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from msgspec import Struct

from gridbill.ingest.index import ReadIndex
from gridbill.office.office import Office
from gridbill.office.replaying import Replay
from gridbill.office.running import Progress
from gridbill.runtime.batching import contents
from gridbill.runtime.books import BookLoader
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library
from gridbill_contracts import envelope, subjects
from gridbill_contracts.base import Event
from gridbill_contracts.credit import Receipt, UnitsSold
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.reads import ReadsRecorded

Paper = Document | Receipt

_WORDING = ("metering", "reason", "lines")


class Verdict(Struct):
    """How many documents and receipts were checked, and what differs."""

    checked: int = 0
    differences: list[str] = []


async def verify(office: Office, *, progress: Progress | None = None) -> Verdict:
    """Replay the facts with this release's cores and none of the services' state."""
    # What was issued by this moment follows from facts before it, and the facts before the settling are all answered.
    answered = [await office.log.end_of(subjects.log("facts", partition)) for partition in office.partitions]
    await office.settle()
    verdict, library = Verdict(), Library()
    await BookLoader(library).load(office.log)
    with tempfile.TemporaryDirectory(prefix="gridbill-") as scratch:
        for partition in office.partitions:
            with contextlib.closing(ReadIndex(Path(scratch) / "reads.sqlite")) as index:
                await _verify_partition(office, partition, answered[partition], library, index, Path(scratch), verdict)
            if progress:
                progress(partition + 1, len(office.partitions))
    return verdict


async def _verify_partition(
    office: Office, partition: int, answered: int, library: Library, index: ReadIndex, scratch: Path, verdict: Verdict
) -> None:
    with contextlib.closing(State(scratch / f"issued-{partition}.sqlite")) as state:
        documents, receipts = state.table("documents", Document), state.table("receipts", Receipt)
        paper: Paper | None
        async for paper in _issued(office, partition):
            verdict.checked += 1
            if documents.get(_name(paper)) or receipts.get(_name(paper)):
                verdict.differences.append(f"{_name(paper)} was issued twice")
            documents.put(_name(paper), paper) if isinstance(paper, Document) else receipts.put(_name(paper), paper)
        last_fact = await office.log.end_of(subjects.log("facts", partition))
        await BookLoader(library).load(office.log)
        async for record in office.log.replay(subjects.READS, after=index.position):
            events = envelope.decode(record.body).events
            index.add([(record.sequence, event) for event in events if isinstance(event, ReadsRecorded)])
        with contextlib.closing(Replay(library, index, scratch / str(partition))) as replay:
            async for record in office.log.replay(subjects.log("facts", partition), until=last_fact):
                for count, made in enumerate(replay.take(envelope.decode(record.body).events)):
                    if paper := _paper(made):
                        table = documents if isinstance(paper, Document) else receipts
                        if issued := table.get(_name(paper)):
                            table.delete(_name(paper))
                            verdict.differences += _differences(issued, paper)
                        elif record.sequence <= answered:
                            verdict.differences.append(f"{_name(paper)} follows from the facts, but was never issued")
                    if not count % 500:
                        await asyncio.sleep(0)
        unexplained: list[Paper] = [*documents.scan(), *receipts.scan()]
        verdict.differences += [
            f"{_name(paper)} was issued, but does not follow from the facts" for paper in unexplained
        ]


async def _issued(office: Office, partition: int) -> AsyncIterator[Paper]:
    for writer, kind in (("invoicing", "InvoiceIssued"), ("credit", "UnitsSold")):
        async for record in office.log.replay(subjects.log(writer, partition)):
            for event in envelope.decode(record.body).events if kind in contents(record.headers) else ():
                if paper := _paper(event):
                    yield paper


def _paper(event: Event) -> Paper | None:
    return (
        event.document if isinstance(event, InvoiceIssued) else event.receipt if isinstance(event, UnitsSold) else None
    )


def _name(paper: Paper) -> str:
    return paper.number if isinstance(paper, Document) else f"receipt {paper.reference} of account {paper.account}"


def _differences(issued: Paper, made: Paper) -> list[str]:
    """Compare every figure and date. Explanations are left out, so that a later release may word them better."""
    if issued == made:
        return []
    fields = [name for name in issued.__struct_fields__ if name not in _WORDING]
    found = [
        f"{name} is {getattr(issued, name)}, but the facts give {getattr(made, name)}"
        for name in fields
        if getattr(issued, name) != getattr(made, name)
    ]
    was, now = ([(n.kind, n.quantity, n.rate, n.amount, n.vat_rate) for n in paper.lines] for paper in (issued, made))
    found += ["its lines differ"] if was != now else []
    return [f"{_name(issued)}: {'; '.join(found)}"] if found else []
