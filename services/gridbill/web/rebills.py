"""Previewing a re-bill, and committing only what the preview showed."""

import datetime as dt
import hashlib
import re
from collections.abc import Sequence
from decimal import Decimal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gridbill.documents.wording import day
from gridbill.errors import NotFound
from gridbill.money import ZERO
from gridbill.office import rehearsing, running
from gridbill.office.books import publish_book
from gridbill.office.clock import check_not_far_ahead
from gridbill.office.office import Office
from gridbill.web.jobs import Outcome, Progress, Task
from gridbill.web.memos import Memos
from gridbill.web.problems import Refused
from gridbill.web.tasks import RunWanted, check_run
from gridbill_contracts.billing import AccountHeld
from gridbill_contracts.documents import Document

SHOWN = 10

_BOOK_NAME = "the book"


class RebillWanted(RunWanted, frozen=True):
    """`book` is the text of a tariff book to try, which a commit publishes. `expect` is a preview's `digest`."""

    book: str | None = None
    expect: str | None = None


class Effect(Struct, frozen=True):
    """What an account's notes come to, VAT included."""

    account: str
    name: str
    total: Decimal


class Side(Struct, frozen=True):
    """The accounts that would pay less, or those that would pay more, and the most affected of them."""

    accounts: int
    total: Decimal
    most: list[Effect]


class Preview(Struct, frozen=True):
    """`revenue` is the notes' sum before VAT, and `total` with it. `held` lists the first of `held_accounts`."""

    date: dt.date
    digest: str
    with_book: bool
    revenue: Decimal
    total: Decimal
    gaining: Side
    losing: Side
    held_accounts: int
    held: list[AccountHeld]


def preview_task(office: Office, memos: Memos, wanted: RebillWanted) -> Task:
    async def work(progress: Progress) -> Outcome:
        notes, held = await _rehearse(office, wanted, progress)
        digest, effects = _digest(wanted, notes), _effects(notes)
        await memos.put(f"rebill.{digest}", replace(wanted, expect=digest))
        preview = Preview(
            date=wanted.date,
            digest=digest,
            with_book=bool(wanted.book),
            revenue=sum((note.subtotal for note in notes), ZERO),
            total=sum((note.total for note in notes), ZERO),
            gaining=_side([effect for effect in effects if effect.total < 0]),
            losing=_side([effect for effect in effects if effect.total > 0]),
            held_accounts=len({each.account for each in held}),
            held=held[:100],
        )
        return Outcome(preview, notes)

    check_run(wanted)
    return Task("rebill-preview", f"Preview of a re-bill dated {day(wanted.date)}", work)


def commit_task(office: Office, wanted: RebillWanted) -> Task:
    async def work(progress: Progress) -> Outcome:
        if wanted.expect is not None and wanted.expect != _digest(
            wanted, (await _rehearse(office, wanted, progress))[0]
        ):
            raise Refused(409, "the notes are no longer those of the preview, so none was issued; preview again")
        check_not_far_ahead(wanted.date, office.settings)
        for account in wanted.accounts or ():
            await office.account(account)
        if wanted.book:
            await publish_book(office, wanted.book, name=_BOOK_NAME)
        return Outcome(await running.rebill(office, wanted.date, accounts=wanted.accounts, progress=progress))

    check_run(wanted)
    return Task("rebill", f"Re-bill dated {day(wanted.date)}", work)


async def previewed(memos: Memos, digest: str) -> RebillWanted:
    """Return the re-bill that a preview showed."""
    memo = await memos.get(f"rebill.{digest}", RebillWanted) if re.fullmatch("[0-9a-f]{64}", digest) else None
    if not memo:
        raise NotFound("that preview is no longer kept; preview again")
    return memo.value


async def _rehearse(
    office: Office, wanted: RebillWanted, progress: Progress
) -> tuple[list[Document], list[AccountHeld]]:
    notes: list[Document] = []
    held: list[AccountHeld] = []
    book = (wanted.book, _BOOK_NAME) if wanted.book else None
    async for result in rehearsing.preview(office, wanted.date, accounts=wanted.accounts, book=book):
        if isinstance(result, AccountHeld):
            held.append(result)
        else:
            notes.append(result)
            progress(len(notes), None)
    return sorted(notes, key=lambda note: (note.account, note.number)), held


def _digest(wanted: RebillWanted, notes: Sequence[Document]) -> str:
    amounts = [(note.account, note.start, note.subtotal, note.vat) for note in notes]
    return hashlib.sha256(msgspec.json.encode([replace(wanted, expect=None), amounts])).hexdigest()


def _effects(notes: Sequence[Document]) -> list[Effect]:
    effects: dict[str, Effect] = {}
    for note in notes:
        before = effects[note.account].total if note.account in effects else ZERO
        effects[note.account] = Effect(note.account, note.name, before + note.total)
    return list(effects.values())


def _side(effects: list[Effect]) -> Side:
    most = sorted(effects, key=lambda effect: -abs(effect.total))[:SHOWN]
    return Side(len(effects), sum((effect.total for effect in effects), ZERO), most)
