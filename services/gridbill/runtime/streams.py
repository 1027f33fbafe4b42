"""The streams, and the one repeatable step that creates or upgrades them."""

import contextlib
import uuid
from typing import Any, NamedTuple

from nats.aio.client import Client

from gridbill.errors import BadInput, GridbillError
from gridbill.runtime.jetstream import Absent, api
from gridbill_contracts import subjects

STORE_FORMAT = 1
INBOX_BYTES = 1 << 30
DEAD_BYTES = 1 << 30
MQTT_STREAM = "$MQTT_msgs"
MQTT_PREFIX = "$MQTT.msgs."


class Restoring(GridbillError):
    """The log is being loaded from a backup, and nothing else may use it yet."""


class Shape(NamedTuple):
    """What is fixed when a log is created. Local state belongs to one `identity`, and is dropped under any other."""

    identity: str
    partitions: int


async def read_shape(client: Client) -> Shape:
    """Return the shape of the log. Raises `Absent` where it has not been created."""
    metadata = (await api(client, f"STREAM.INFO.{subjects.LOG_STREAM}"))["config"]["metadata"]
    if int(metadata["format"]) > STORE_FORMAT:
        raise GridbillError(f"a later release wrote this store (format {metadata['format']}); upgrade gridbill")
    if metadata.get("restoring"):
        raise Restoring("a restore into this store has not finished; if it was interrupted, run it again")
    return Shape(metadata["identity"], int(metadata["partitions"]))


async def ensure_streams(client: Client, *, partitions: int, replicas: int) -> Shape:
    """Create the streams, or bring their configuration up to date. An existing log keeps its partitions."""
    try:
        shape = await read_shape(client)
    except Absent:
        shape = Shape(uuid.uuid4().hex, partitions)
    await _ensure_all(client, shape, replicas)
    return shape


async def begin_restore(client: Client, partitions: int, replicas: int, backup: str) -> int:
    """Close an empty log to everything but a restore, and return how many of this backup's messages it holds."""
    with contextlib.suppress(Absent):
        info = await api(client, f"STREAM.INFO.{subjects.LOG_STREAM}")
        if info["config"]["metadata"].get("restoring") == backup:
            return int(info["state"]["last_seq"])
        if info["state"]["last_seq"]:
            raise BadInput("this store is not empty; restore into a new folder or a new cluster")
    await _ensure_all(client, Shape(uuid.uuid4().hex, partitions), replicas, restoring=backup)
    return 0


async def finish_restore(client: Client, replicas: int) -> None:
    """Open a restored log."""
    metadata = (await api(client, f"STREAM.INFO.{subjects.LOG_STREAM}"))["config"]["metadata"]
    await _ensure_all(client, Shape(metadata["identity"], int(metadata["partitions"])), replicas)


async def _ensure_all(client: Client, shape: Shape, replicas: int, *, restoring: str = "") -> None:
    configs = _configs(shape)
    if restoring:
        configs[0]["metadata"]["restoring"] = restoring
    configs += [await _identified(client, config) for config in _inboxes()]
    for config in configs:
        await _ensure(client, {"storage": "file", "num_replicas": replicas, "allow_direct": True} | config)


async def _identified(client: Client, config: dict[str, Any]) -> dict[str, Any]:
    """An inbox is named when it is made, so that a place in one is never taken for a place in its successor."""
    present = {}
    with contextlib.suppress(Absent):
        present = (await api(client, f"STREAM.INFO.{config['name']}"))["config"].get("metadata", {})
    return config | {"metadata": {"identity": present.get("identity") or uuid.uuid4().hex}}


async def _ensure(client: Client, config: dict[str, Any]) -> None:
    try:
        present = (await api(client, f"STREAM.INFO.{config['name']}"))["config"]
    except Absent:
        await api(client, f"STREAM.CREATE.{config['name']}", config)
        return
    present["metadata"] = {key: text for key, text in present.get("metadata", {}).items() if key[0] != "_"}
    if any(present.get(key) != wanted for key, wanted in config.items()):
        await api(client, f"STREAM.UPDATE.{config['name']}", config)


def _configs(shape: Shape) -> list[dict[str, Any]]:
    announce = {"src": "gridbill.>", "dest": subjects.wake("gridbill.>"), "headers_only": True}
    log = {
        "name": subjects.LOG_STREAM,
        "subjects": list(subjects.LOG_SUBJECTS),
        "deny_delete": True,
        "deny_purge": True,
        "allow_atomic": True,
        # Nothing here uses message ids, and a starting server rereads every message inside this window.
        "duplicate_window": 100_000_000,
        "compression": "s2",
        "republish": announce,
        "metadata": {"format": str(STORE_FORMAT), "identity": shape.identity, "partitions": str(shape.partitions)},
    }
    web = {
        "name": subjects.WEB_STREAM,
        "subjects": [subjects.memo(">")],
        "max_msgs_per_subject": 1,
        "max_age": 7 * 24 * 3600 * 10**9,
    }
    dead = {
        "name": subjects.DEAD_STREAM,
        "subjects": [subjects.dead_letter("*")],
        "max_msgs_per_subject": 1,
        "max_bytes": DEAD_BYTES,
        "allow_atomic": True,
    }
    return [log, web, dead]


def _inboxes() -> list[dict[str, Any]]:
    # The shortest window that the server allows: a message id that two meters share must not cost one of them a read.
    bounded = {"retention": "limits", "max_bytes": INBOX_BYTES, "discard": "new", "duplicate_window": 100 * 10**6}
    return [
        {"name": subjects.INBOX_STREAM, "subjects": [subjects.EVERY_METER, subjects.VETTED], **bounded},
        # The server sends an MQTT PUBACK once this stream has the message. Left to make the stream itself, it would
        # keep only what some subscriber is waiting for.
        {"name": MQTT_STREAM, "subjects": [f"{MQTT_PREFIX}>"], **bounded},
    ]
