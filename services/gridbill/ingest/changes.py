"""Telling why a billed period now measures differently, and what a run may do about it."""

import datetime as dt
import zlib
from collections.abc import Sequence

import msgspec
from msgspec import Struct

from gridbill.ingest.metering import Measured
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import Action, MeteredPeriod

_encode = msgspec.msgpack.Encoder().encode


class Billed(Struct, gc=False, array_like=True):
    """A period as its documents now stand. The checksums only name causes; amounts are always worked out in full.

    `waiting` is set once a run has passed on a change that only a committed re-bill may act on.
    """

    start: dt.date
    end: dt.date
    terms: int
    books: int
    reads: int
    usage: int
    estimates: int
    anchored: bool
    waiting: bool = False


def billed(account: Account, period: MeteredPeriod, measured: Measured, end: dt.date) -> Billed:
    """Return the record of a period whose invoice ends on `end`."""
    metering, books, usages = period.metering, [], []
    for part in period.parts:
        books.append(part.book)
        usages.append(part.usage)
    return Billed(
        period.start,
        end,
        terms=zlib.crc32(_encode((_agreed(account, period.start, end), period.end, metering.meters))),
        books=zlib.crc32(_encode(books)),
        reads=zlib.crc32(_encode((metering.kwh, metering.export_kwh, metering.maximum_kva, measured.estimates))),
        usage=zlib.crc32(_encode(usages)),
        estimates=measured.estimates,
        anchored=measured.anchored,
    )


def _agreed(account: Account, start: dt.date, end: dt.date) -> list[object]:
    """Return what the account says that bears on a period."""
    found: list[object] = []
    for contract in account.contracts:
        if contract.start <= start:
            found = [contract]
        elif contract.start < end:
            found.append(contract)
    found += account.history
    if account.access_resets or account.exempt_days or account.accepted_days:
        found += [reset for reset in account.access_resets if reset.start < end]
        found += [day for day in (*account.exempt_days, *account.accepted_days) if start <= day < end]
    return found


def causes(old: Billed, new: Billed) -> tuple[str, ...]:
    """Name what changed: `estimate`, `reads`, `terms` or `book`."""
    terms, book = old.terms != new.terms, old.books != new.books
    reads = old.reads != new.reads or (old.usage != new.usage and not terms and not book)
    replaced = new.estimates < old.estimates
    found = (("estimate", replaced), ("reads", reads and not replaced), ("terms", terms), ("book", book))
    return tuple(name for name, changed in found if changed)


def actions(all_causes: Sequence[tuple[str, ...]]) -> list[Action]:
    """Decide, for consecutive billed periods, which an ordinary run corrects.

    It corrects one whose estimates were replaced, and those after it, whose ratchet may follow from it. Anything else
    waits for a re-bill, and so does whatever could follow from that.
    """
    decided: list[Action] = []
    following = waiting = False
    for own in all_causes:
        following |= "estimate" in own
        waiting |= bool(own) and "estimate" not in own
        decided.append("correct" if "estimate" in own or (following and not waiting) else "check")
    return decided
