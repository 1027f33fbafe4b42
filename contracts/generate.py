"""Write asyncapi.json and schemas/ from the contracts: python contracts/generate.py"""

import inspect
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from gridbill_contracts import envelope, subjects
from gridbill_contracts.messages import IntervalMessage, RegisterMessage

METER_MESSAGES = IntervalMessage, RegisterMessage

PARAMETERS = {
    "meter": "A meter's number, with all but letters, digits, - and _ as percent-encoded UTF-8.",
    "account": "An account's number, escaped as a meter's is.",
    "partition": "The CRC-32 of the account's number in UTF-8, modulo the log's number of partitions.",
    "month": "A month, such as 2025-07.",
    "level": "near or exceeded.",
    "service": "A service's name.",
    "digest": "A digest in hexadecimal.",
    "key": "An opaque key.",
    "subject": "The subject of the message that was stored.",
}


class Channel(NamedTuple):
    """A subject. It carries `reads` from meters, an `envelope` of events, or what only gridbill needs to understand."""

    address: str
    carries: str
    description: str
    action: str = "send"
    server: str = "nats"


def _log(writer: str, description: str) -> Channel:
    return Channel(subjects.log(writer, "{partition}"), "envelope", description)


CHANNELS = {
    "meter": Channel(
        "gridbill.meter.{meter}", "reads", "A meter's reads. Publish by JetStream, and wait for the PubAck.", "receive"
    ),
    "meterByMqtt": Channel("gridbill/meter/{meter}", "reads", "A meter's reads. Publish at QoS 1.", "receive", "mqtt"),
    "vetted": Channel(subjects.VETTED, "reads", "Reads that were accepted by HTTP or resent, waiting to be gathered."),
    "dead": Channel(
        subjects.dead_letter("{key}"), "opaque", "A message that could not be used. Gridbill-Letter says why."
    ),
    "reads": Channel(subjects.READS, "envelope", "ReadsRecorded: every read, in columns."),
    "gathered": Channel(subjects.GATHERED, "envelope", "No event. Its headers say how far the inboxes are gathered."),
    "facts": _log("facts", "What people and systems report: accounts, events, payments, sales, books and runs."),
    "accounts": _log("accounts", "AccountChanged, FactRefused, ShelfChanged, RunStarted, and the facts passed on."),
    "ingest": _log("ingest", "PeriodMetered, ReadsSetAside, and accounts held or released."),
    "demand": _log("demand", "DemandAssessed and ChangeProposed."),
    "pricing": _log("pricing", "PeriodPriced."),
    "credit": _log("credit", "ChargesAssessed, ledger entries, credit control's steps, prepaid sales and RunSettled."),
    "invoicing": _log("invoicing", "InvoiceIssued, for invoices and notes alike, and PeriodChecked."),
    "warning": Channel(
        "gridbill.warning.{account}.{month}.{level}", "envelope", "NmdWarned: a supply has neared or passed its NMD."
    ),
    "book": Channel(subjects.book("{digest}"), "envelope", "BookRecorded: the text of a tariff book."),
    "once": Channel(subjects.once("{digest}"), "envelope", "No event. It proves that an import has been recorded."),
    "token": Channel(subjects.access_token("{key}"), "envelope", "TokenCreated or TokenRevoked."),
    "web": Channel(subjects.memo("{key}"), "opaque", "The web service's sessions, jobs and answers, kept for a week."),
    "wake": Channel(subjects.wake("{subject}"), "opaque", "The server announces a message in the log, without a body."),
    "ask": Channel(subjects.ask("{service}", "{partition}"), "opaque", "A question to a partition's owner.", "receive"),
    "alive": Channel(subjects.alive("{service}"), "opaque", "The heartbeats by which replicas share out partitions."),
}


def _schemas(types: Any, place: str) -> tuple[tuple[dict[str, Any], ...], dict[str, Any]]:
    roots, named = msgspec.json.schema_components(types, ref_template=f"#/{place}/{{name}}")
    for schema in named.values():
        if "description" in schema:
            schema["description"] = inspect.cleandoc(schema["description"])
    _admit_numbers([named.get(shape.__name__) for shape in METER_MESSAGES])
    return roots, named


def _admit_numbers(node: Any) -> None:
    """gridbill writes a decimal as a string, but takes a meter's as a number too."""
    if isinstance(node, dict) and node.get("format") == "decimal":
        node["type"] = ["number", "string"]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _admit_numbers(child)


def _one_or_many(roots: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    return {"anyOf": [*roots, {"type": "array", "items": {"anyOf": list(roots)}}]}


def asyncapi() -> dict[str, Any]:
    """Return the AsyncAPI document."""
    (enveloped, *reads), schemas = _schemas((envelope.Envelope, *METER_MESSAGES), "components/schemas")
    counted = {"type": "string", "description": "How many events of each kind the body holds: Kind=2,Other=1."}
    messages = {
        "reads": {"summary": "One message of reads, or an array of them.", "payload": _one_or_many(tuple(reads))},
        "envelope": {
            "summary": "Events, in order.",
            "headers": {"type": "object", "properties": {"Gridbill-Events": counted}},
            "payload": enveloped,
        },
        "opaque": {"summary": "Its body is no part of the contract.", "contentType": "application/octet-stream"},
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "gridbill", "version": str(envelope.VERSION), "description": "docs/events.md is the guide."},
        "defaultContentType": "application/json",
        "servers": {
            "nats": {"host": "127.0.0.1:4222", "protocol": "nats"},
            "mqtt": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"},
        },
        "channels": {name: _channel(channel) for name, channel in CHANNELS.items()},
        "operations": {
            name: {"action": channel.action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, channel in CHANNELS.items()
        },
        "components": {"messages": messages, "schemas": _without_discriminators(schemas)},
    }


def _channel(channel: Channel) -> dict[str, Any]:
    return {
        "address": channel.address,
        "description": channel.description,
        "servers": [{"$ref": f"#/servers/{channel.server}"}],
        "parameters": {name: {"description": PARAMETERS[name]} for name in re.findall(r"{(\w+)}", channel.address)},
        "messages": {channel.carries: {"$ref": f"#/components/messages/{channel.carries}"}},
    }


def _without_discriminators(node: Any) -> Any:
    """msgspec writes OpenAPI's kind of discriminator, which AsyncAPI does not allow."""
    if isinstance(node, dict):
        return {key: _without_discriminators(value) for key, value in node.items() if key != "discriminator"}
    return [_without_discriminators(item) for item in node] if isinstance(node, list) else node


def files() -> dict[str, str]:
    """Return the text of each generated file, by its path from this folder."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    (enveloped,), events = _schemas((envelope.Envelope,), "$defs")
    reads, shapes = _schemas(METER_MESSAGES, "$defs")
    documents = {
        "asyncapi.json": asyncapi(),
        f"schemas/envelope.v{envelope.VERSION}.json": dialect | enveloped | {"$defs": _without_discriminators(events)},
        "schemas/meter-message.json": dialect | _one_or_many(reads) | {"$defs": shapes},
    }
    return {path: json.dumps(document, indent=1) + "\n" for path, document in documents.items()}


if __name__ == "__main__":
    for path, text in files().items():
        (target := Path(__file__).parent / path).parent.mkdir(exist_ok=True)
        target.write_text(text, encoding="utf-8")
