"""The streams, and the one repeatable step that creates or upgrades them."""

import uuid
from typing import Any, NamedTuple

from nats.aio.client import Client

from gridbill.errors import GridbillError
from gridbill.runtime.jetstream import Absent, api
from gridbill_contracts import subjects

STORE_FORMAT = 1


class Shape(NamedTuple):
    """What is fixed when a log is created. Local state belongs to one `identity`, and is dropped under any other."""

    identity: str
    partitions: int


async def read_shape(client: Client) -> Shape:
    """Return the shape of the log. Raises `Absent` where it has not been created."""
    metadata = (await api(client, f"STREAM.INFO.{subjects.LOG_STREAM}"))["config"]["metadata"]
    if int(metadata["format"]) > STORE_FORMAT:
        raise GridbillError(f"a later release wrote this store (format {metadata['format']}); upgrade gridbill")
    return Shape(metadata["identity"], int(metadata["partitions"]))


async def ensure_streams(client: Client, *, partitions: int, replicas: int) -> Shape:
    """Create the streams, or bring their configuration up to date. An existing log keeps its partitions."""
    try:
        shape = await read_shape(client)
    except Absent:
        shape = Shape(uuid.uuid4().hex, partitions)
    for config in _configs(shape):
        await _ensure(client, {"storage": "file", "num_replicas": replicas, "allow_direct": True} | config)
    return shape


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
    return [log, web]
