"""Sending spans over OTLP, under the name of the service that did the work."""

import atexit
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version

from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

# The exporter's own ten seconds of retries would hold up every command's exit while the collector is away.
_EXPORT_SECONDS = 2
_TIMEOUTS = ("OTEL_EXPORTER_OTLP_TIMEOUT", "OTEL_EXPORTER_OTLP_TRACES_TIMEOUT")


class Tracing:
    """A tracer for each service in this process. They share one queue, which is flushed on exit."""

    def __init__(self) -> None:
        timeout = None if any(map(os.environ.get, _TIMEOUTS)) else _EXPORT_SECONDS
        self._processor = BatchSpanProcessor(OTLPSpanExporter(timeout=timeout))
        self._propagator = TraceContextTextMapPropagator()
        self._tracers: dict[str, trace.Tracer] = {}
        atexit.register(self._processor.shutdown)

    @contextmanager
    def span(self, service: str, name: str, parent: Mapping[str, str] | None) -> Iterator[dict[str, str]]:
        """Yield the headers that name a new span. A failure is noted by its type, as its text may name a customer."""
        with self._tracer(service).start_as_current_span(
            name,
            None if parent is None else self._propagator.extract(parent),
            trace.SpanKind.PRODUCER if parent is None else trace.SpanKind.CONSUMER,
            record_exception=False,
            set_status_on_exception=False,
        ) as span:
            headers: dict[str, str] = {}
            self._propagator.inject(headers)
            try:
                yield headers
            except Exception as error:
                span.set_status(trace.StatusCode.ERROR)
                span.set_attribute("error.type", type(error).__name__)
                raise

    def current_ids(self) -> dict[str, str]:
        """Return the ids of the current span, if there is one."""
        ids = trace.get_current_span().get_span_context()
        return {"trace_id": f"{ids.trace_id:032x}", "span_id": f"{ids.span_id:016x}"} if ids.is_valid else {}

    def _tracer(self, service: str) -> trace.Tracer:
        if service not in self._tracers:
            about = {"service.name": f"gridbill-{service}", "service.version": version("gridbill")}
            provider = TracerProvider(resource=Resource.create(about), shutdown_on_exit=False)
            provider.add_span_processor(self._processor)
            self._tracers[service] = provider.get_tracer("gridbill")
        return self._tracers[service]
