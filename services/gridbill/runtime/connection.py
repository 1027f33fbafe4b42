"""How every service and command connects to NATS."""

import asyncio
import contextlib
import logging
import ssl
from collections.abc import AsyncIterator, Callable
from typing import Any

import nats.errors
from nats.aio.client import Client
from nats.aio.transport import TcpTransport

from gridbill.errors import BadInput, Unavailable
from gridbill.runtime.settings import Settings

logger = logging.getLogger(__name__)

INBOX_PREFIX = "_INBOX"
REPLY_PREFIXES = (f"{INBOX_PREFIX}.", "_R_.")
"""Where it is safe to answer. The server makes up the second kind itself, for a request from another account."""

_RECONNECTION_CHECK_SECONDS = 0.25


def _unless_closed(write: Callable[[TcpTransport, Any], None]) -> Callable[[TcpTransport, Any], None]:
    def guarded(transport: TcpTransport, payload: Any) -> None:
        if transport._io_writer and not transport._io_writer.is_closing():
            write(transport, payload)

    return guarded


# nats-py counts on a write to a lost connection being dropped, as asyncio does. uvloop raises RuntimeError instead,
# which would reach whoever was publishing, or end the task that reconnects.
for _name in ("write", "writelines"):
    setattr(TcpTransport, _name, _unless_closed(getattr(TcpTransport, _name)))


@contextlib.asynccontextmanager
async def on_one_connection(client: Client) -> AsyncIterator[None]:
    """Stop waiting for a reply once the client has reconnected, because the reply went with the old connection."""
    loop, reconnects = asyncio.get_running_loop(), client.stats["reconnects"]
    timer: asyncio.TimerHandle

    def check() -> None:
        nonlocal timer
        if client.stats["reconnects"] == reconnects:
            timer = loop.call_later(_RECONNECTION_CHECK_SECONDS, check)
        else:
            limit.reschedule(0)

    timer = loop.call_later(_RECONNECTION_CHECK_SECONDS, check)
    try:
        async with asyncio.timeout(None) as limit:
            yield
    except TimeoutError:
        if not limit.expired():
            raise
        raise Unavailable("the connection to NATS was lost") from None
    finally:
        timer.cancel()


def connection_options(settings: Settings, name: str) -> dict[str, Any]:
    """Return the arguments of `nats.connect`. The client keeps trying for ever; callers bound their own patience."""

    async def note(error: Exception) -> None:
        logger.warning("NATS connection of %s: %s", name, str(error) or type(error).__name__)

    options: dict[str, Any] = {
        "servers": [url.strip() for url in settings.nats_url.split(",")],
        "name": f"gridbill-{name}",
        "error_cb": note,
        "max_reconnect_attempts": -1,
        "reconnect_time_wait": 0.25,
        "ping_interval": 5,
        "max_outstanding_pings": 3,
        "pending_size": 16 << 20,
        # Each user has its own prefix, so that the server can keep one user's replies from another.
        "inbox_prefix": f"{INBOX_PREFIX}.{settings.nats_user or 'gridbill'}",
    }
    if settings.nats_user:
        options |= {"user": settings.nats_user, "password": settings.nats_password}
    if settings.nats_ca:
        try:
            options["tls"] = ssl.create_default_context(cafile=settings.nats_ca)
        except OSError as error:
            raise BadInput(f"GRIDBILL_NATS_CA: cannot use {settings.nats_ca}: {error.strerror}") from None
    return options


@contextlib.asynccontextmanager
async def connected(settings: Settings, name: str) -> AsyncIterator[Client]:
    """Yield a connection for a command, which gives up if the server cannot be reached at all."""
    client = Client()
    try:
        try:
            await asyncio.wait_for(client.connect(**connection_options(settings, name)), settings.patience_seconds)
        except (TimeoutError, OSError, nats.errors.Error) as error:
            cause = str(client.last_error or error) or "no answer"
            raise Unavailable(f"cannot connect to NATS ({cause}); check GRIDBILL_NATS_URL and its user") from None
        yield client
    finally:
        with contextlib.suppress(Exception):
            await client.close()
