"""The body of every message in the log: a versioned list of events."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from gridbill_contracts import access, accounts, billing, credit, documents, facts, reads, warnings
from gridbill_contracts.base import Event

VERSION = 1

UPCASTS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}
"""For each past version, the function that turns its envelope into the next version's."""

AnyEvent = (
    reads.ReadsRecorded
    | facts.AccountOpened
    | facts.EventReported
    | facts.PaymentReceived
    | facts.VendRequested
    | facts.BookRecorded
    | facts.BookPublished
    | facts.RunRequested
    | accounts.AccountChanged
    | accounts.FactRefused
    | accounts.ShelfChanged
    | accounts.RunStarted
    | accounts.RunFinished
    | billing.PeriodMetered
    | billing.DemandAssessed
    | billing.PeriodPriced
    | billing.ChargesAssessed
    | billing.AccountHeld
    | billing.AccountReleased
    | billing.ReadsSetAside
    | billing.ChangeProposed
    | documents.InvoiceIssued
    | documents.PeriodChecked
    | credit.EntryPosted
    | credit.CreditStepReached
    | credit.UnitsSold
    | credit.SaleRepeated
    | credit.SaleRefused
    | credit.RunSettled
    | access.TokenCreated
    | access.TokenRevoked
    | warnings.NmdWarned
)


class Envelope(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Events in order. A fact's envelope also says who sent it and when; billing never looks at either."""

    version: int
    events: list[AnyEvent]
    sender: str = ""
    sent_at: dt.datetime | None = None


class UnknownVersion(ValueError):
    """A later release wrote this message."""


_encoder = msgspec.json.Encoder()
_decoder = msgspec.json.Decoder(Envelope)
_CURRENT = b'{"version":%d,' % VERSION

encode_event: Callable[[Event], bytes] = _encoder.encode


def wrap(encoded: Sequence[bytes], *, sender: str = "", sent_at: dt.datetime | None = None) -> bytes:
    """Return the envelope of events that are already encoded."""
    origin = b',"sender":%b,"sent_at":%b' % (_encoder.encode(sender), _encoder.encode(sent_at)) if sender else b""
    return b'%b"events":[%b]%b}' % (_CURRENT, b",".join(encoded), origin)


def decode(body: bytes) -> Envelope:
    """Read an envelope of this or any earlier version."""
    if body.startswith(_CURRENT):
        return _decoder.decode(body)
    raw = msgspec.json.decode(body)
    while (version := raw["version"]) != VERSION:
        if version not in UPCASTS:
            raise UnknownVersion(f"the log holds events of version {version}, and this release reads up to {VERSION}")
        raw = UPCASTS[version](raw)
    return _decoder.decode(_encoder.encode(raw))
