"""Receives OTLP over HTTP on loopback."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


class Collector(ThreadingHTTPServer):
    request_queue_size = 64  # services that stop together all send at once

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        # With the usual two seconds, a busy machine would drop spans or send them twice.
        self.variables = {"OTEL_EXPORTER_OTLP_ENDPOINT": self.url, "OTEL_EXPORTER_OTLP_TIMEOUT": "30"}
        self.spans = []

    def runs(self):
        """Return, for each run, the services whose spans descend from its own."""
        found = []
        for service, root in self.spans:
            if root.name == "run":
                services, ids = {service}, {root.span_id}
                trace = [(name, span) for name, span in self.spans if span.trace_id == root.trace_id]
                while children := [(name, span) for name, span in trace if span.parent_span_id in ids]:
                    services |= {name for name, _ in children}
                    ids = {span.span_id for _, span in children}
                found.append(services)
        return found


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = ExportTraceServiceRequest.FromString(self.rfile.read(int(self.headers["Content-Length"])))
        for sent in request.resource_spans:
            service = next(one.value.string_value for one in sent.resource.attributes if one.key == "service.name")
            self.server.spans += [(service, span) for scope in sent.scope_spans for span in scope.spans]
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def collecting():
    with Collector() as collector:
        threading.Thread(target=collector.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield collector
        finally:
            collector.shutdown()
