"""Logs as lines of JSON that hold no secret and nothing about a customer.

The text of an exception can quote whatever was being handled, so only its type and its place in the code are written.
The exceptions are failures of the network, the disk and the store, whose texts are about those alone.
"""

import datetime as dt
import json
import logging
import os
import re
import sqlite3
import sys
import traceback
from collections.abc import Iterable, Mapping
from pathlib import PurePath

import nats.errors

from gridbill.errors import BadInput, GridbillError
from gridbill.runtime import telemetry

LEVELS = ("debug", "info", "warning", "error")

_HIDDEN = "[hidden]"
_SECRETS = re.compile(r"(?<=://)[^\s,]*(?=@)|gridbill_[0-9a-f]{16}_[0-9a-f]+|(?<=bearer )\S+", re.IGNORECASE)
_SECRET_VARIABLES = ("GRIDBILL_TOKEN", "GRIDBILL_NATS_PASSWORD", "OTEL_EXPORTER_OTLP_HEADERS")
_IMPERSONAL = (GridbillError, nats.errors.Error, ConnectionError, sqlite3.OperationalError)
_FRAMES = 30


class JsonFormatter(logging.Formatter):
    """Writes a record as one object, with the ids of the span that it was logged in."""

    def __init__(self, service: str, secrets: Iterable[str] = ()) -> None:
        super().__init__()
        self._service = service
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": self._hide(_message(record)),
            **telemetry.current_ids(),
        }
        if record.exc_info and (error := record.exc_info[1]):
            line |= {"error": self._hide(_describe(error)), "stack": _stack(error)}
        return json.dumps(line)

    def _hide(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return _SECRETS.sub(_HIDDEN, text)


def log_as_json(service: str, environment: Mapping[str, str] = os.environ) -> None:
    """Send every log, warning and uncaught exception to standard error as JSON."""
    level = environment.get("GRIDBILL_LOG_LEVEL", "").lower() or "info"
    if level not in LEVELS:
        raise BadInput(f"GRIDBILL_LOG_LEVEL is {level!r}: choose from {', '.join(LEVELS)}")
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service, (environment.get(name, "").strip() for name in _SECRET_VARIABLES)))
    # Libraries trace messages and requests at the lower levels, contents and all.
    logging.basicConfig(level=max(logging.WARNING, getattr(logging, level.upper())), handlers=[handler], force=True)
    logging.getLogger("gridbill").setLevel(level.upper())
    logging.captureWarnings(True)
    sys.excepthook = lambda _, error, __: logging.getLogger("gridbill").critical("failed", exc_info=error)


def _message(record: logging.LogRecord) -> str:
    if not record.name.startswith("gridbill"):
        # A library fills in paths, payloads and the reprs of tasks, as arguments or on further lines.
        return str(record.msg).partition("\n")[0]
    if not (record.args and isinstance(record.args, tuple)):
        return record.getMessage()
    return str(record.msg) % tuple(_describe(one) if isinstance(one, BaseException) else one for one in record.args)


def _describe(error: BaseException) -> str:
    name = type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        return f"{name}: {error.strerror}"
    return f"{name}: {error}" if isinstance(error, _IMPERSONAL) and not isinstance(error, BadInput) else name


def _stack(error: BaseException) -> list[str]:
    frames = traceback.extract_tb(error.__traceback__)[-_FRAMES:]
    return [f"{'/'.join(PurePath(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}" for frame in frames]
