"""Listening, and stopping without dropping what has been accepted."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Awaitable, Callable, Iterator, Mapping

import uvicorn

from gridbill.documents.supplier import Supplier
from gridbill.errors import BadInput, GridbillError
from gridbill.office.office import Office
from gridbill.web.app import make_app
from gridbill.web.console.rendering import compile_templates
from gridbill.web.jobs import Jobs
from gridbill.web.memos import Memos
from gridbill.web.sessions import Doorkeeper
from gridbill.web.visits import Site

DRAIN_SECONDS = 20


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to the command, which stops the services after the web layer."""
        yield


async def serve_web(
    office: Office,
    host: str,
    port: int,
    *,
    listening: Callable[[int], Awaitable[None] | None] = lambda port: None,
    environment: Mapping[str, str] = os.environ,
) -> None:
    """Serve until cancelled, then let requests and jobs finish. `listening` is told the port once it is open."""
    memos = Memos(office.log)
    keeper = Doorkeeper(office.log, memos, environment.get("GRIDBILL_TOKEN", "").strip())
    site = Site(office, memos, Jobs(memos), keeper, Supplier.from_environment(environment))
    config = uvicorn.Config(
        make_app(site),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=DRAIN_SECONDS,
    )
    compile_templates()
    server = _Server(config)
    with _listen(host, port) as listener:
        serving = asyncio.create_task(server.serve([listener]))
        try:
            if announcing := listening(listener.getsockname()[1]):
                await announcing
            await asyncio.shield(serving)
        finally:
            server.should_exit = True
            await asyncio.gather(serving, site.jobs.drain(DRAIN_SECONDS))


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise BadInput(f"the port must be from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such address"
        raise GridbillError(f"cannot listen on {host} port {port}: {cause}; choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
