"""Traces. A message's `traceparent` header carries a trace from one service to the next."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager


@contextmanager
def span(service: str, name: str, parent: Mapping[str, str] | None = None) -> Iterator[dict[str, str]]:
    """Time some work under the trace in the headers `parent`, and yield the headers for what it publishes."""
    yield {}
