"""`gridbill up`: the log, every service, the API and the console, in one process."""

import asyncio
import contextlib
import os
import signal
from functools import partial
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.output import say, warn
from gridbill.cli.parsing import new_app
from gridbill.cli.store_access import run_async, waiting_notice
from gridbill.office.office import Office
from gridbill.office.opening import open_store
from gridbill.office.tokens import create_token, list_tokens
from gridbill.runtime.meter_access import open_to_meters
from gridbill.runtime.settings import Settings

app = new_app()

LOOPBACK = ("127.0.0.1", "::1", "localhost")


@app.command
def up(
    *,
    port: Annotated[int, Parameter(help="The port of the API and console; 0 takes a free one.")] = 8000,
    host: Annotated[str, Parameter(help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Start everything on this machine, until Ctrl-C. Other commands can use the store meanwhile."""
    with contextlib.suppress(asyncio.CancelledError):
        run_async(_serve(Settings.from_environment(), host, port))
    say("Stopped.")


async def _serve(settings: Settings, host: str, port: int) -> None:
    from gridbill.web.server import serve_web

    serving = asyncio.current_task()
    assert serving
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    settings, for_meters = open_to_meters(settings, any_ports=port == 0)
    async with open_store(settings, share=True, waiting=waiting_notice) as office:
        await serve_web(office, host, port, listening=partial(_announce, office, for_meters, host))


async def _announce(office: Office, for_meters: str, host: str, port: int) -> None:
    """The first token is made only once the port is ours: a failed start must not use up the one showing of it."""
    if os.environ.get("GRIDBILL_TOKEN", "").strip():
        way_in = "Sign in with the token in GRIDBILL_TOKEN."
    elif await list_tokens(office.log):
        way_in = "Sign in with a token. `gridbill tokens create NAME --role administrator` makes another."
    else:
        first = await create_token(office.log, "administrator", "administrator", sender=office.sender)
        way_in = f"Sign in with this administrator's token, which is shown only once:\n\n  {first.token}\n"
    if host not in LOOPBACK:
        warn("other machines can reach this address, and it has no TLS; put a proxy that has it in front.")
    print(f"The console is at http://{f'[{host}]' if ':' in host else host}:{port}/", way_in, sep="\n")
    print(for_meters, flush=True)
