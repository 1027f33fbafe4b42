"""Traces. A message's `traceparent` header carries a trace from one service to the next.

OpenTelemetry is imported only where the standard variables name an OTLP endpoint.
"""

import functools
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridbill.runtime.tracing import Tracing

PARENT = "traceparent"


def span(service: str, name: str, parent: Mapping[str, str] | None = None) -> AbstractContextManager[dict[str, str]]:
    """Time some work, and yield the headers for what it publishes.

    Work on a message joins the trace in its headers, `parent`, and is not traced if they hold none: a trace for each
    streamed read or sale would bury the runs. Without `parent` it joins the current trace, or starts one.
    """
    if (tracing := _tracing()) is None or (parent is not None and PARENT not in parent):
        return nullcontext({})
    return tracing.span(service, name, parent)


def current_ids() -> dict[str, str]:
    """Return the `trace_id` and `span_id` of the work under way, if it is traced."""
    return tracing.current_ids() if (tracing := _tracing()) else {}


@functools.cache
def _tracing() -> "Tracing | None":
    named = os.environ.get("OTEL_EXPORTER_OTLP_ENDPOINT") or os.environ.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")
    if not named or os.environ.get("OTEL_TRACES_EXPORTER", "").lower() == "none":
        return None
    from gridbill.runtime.tracing import Tracing

    return Tracing()
