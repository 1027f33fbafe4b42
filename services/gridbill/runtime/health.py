"""A service's /healthz, /readyz and /metrics. A thread serves them, so they answer while a core keeps the loop busy."""

import asyncio
import contextlib
import os
import socket
import socketserver
import threading
import time
from collections.abc import AsyncIterator, Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from gridbill.errors import GridbillError

STUCK_SECONDS = 300
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Health:
    """What the probes report. A service is alive while its loop turns, whatever becomes of NATS."""

    def __init__(self, *, ready: Callable[[], bool], metrics: Callable[[], bytes]) -> None:
        self.ready = ready
        self.metrics = metrics
        self.turned_at = time.monotonic()

    def respond(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        """Return the status, media type and body for a path."""
        match path.partition("?")[0]:
            case "/healthz":
                return _verdict(time.monotonic() - self.turned_at < STUCK_SECONDS, "alive", "stuck")
            case "/readyz":
                return _verdict(self.ready(), "ready", "not ready")
            case "/metrics":
                return HTTPStatus.OK, METRICS_TYPE, self.metrics()
        return HTTPStatus.NOT_FOUND, "application/json", b'{"status":"not found"}'

    async def watch_loop(self) -> None:
        """Note each second that the loop still turns."""
        while True:
            self.turned_at = time.monotonic()
            await asyncio.sleep(1)


@contextlib.asynccontextmanager
async def probed(health: Health, host: str, port: int) -> AsyncIterator[int]:
    """Answer probes beside the block, and yield the port."""
    try:
        server = _Server(health, host, port)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such address"
        raise GridbillError(f"cannot listen on {host} port {port}: {cause}; choose another with --port") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="probes", daemon=True).start()
        watching = asyncio.create_task(health.watch_loop())
        try:
            yield server.server_address[1]
        finally:
            watching.cancel()
            server.shutdown()


def _verdict(well: bool, good: str, bad: str) -> tuple[HTTPStatus, str, bytes]:
    status = HTTPStatus.OK if well else HTTPStatus.SERVICE_UNAVAILABLE
    return status, "application/json", f'{{"status":"{good if well else bad}"}}'.encode()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, health: Health, host: str, port: int) -> None:
        self.health = health
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10
    server_version, sys_version = "gridbill", ""

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # a prober that gave up
            super().handle()

    def do_GET(self) -> None:
        status, media_type, body = self.server.health.respond(self.path)
        self.send_response(status)
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """A line for every probe would drown the log."""
