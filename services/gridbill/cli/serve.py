"""`gridbill setup` and `gridbill serve`."""

import asyncio
import logging
import signal
import sys
from collections.abc import Coroutine
from typing import Annotated, Any, Literal

from cyclopts import Parameter, validators

from gridbill.cli.output import counted, print_json, warn
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.store_access import run_async
from gridbill.errors import BadInput, GridbillError
from gridbill.office import serving
from gridbill.runtime.logs import log_as_json
from gridbill.runtime.settings import Settings

app = new_app()
logger = logging.getLogger(__name__)

WEB_PORT = 8000

Name = Literal["accounts", "ingest", "demand", "pricing", "credit", "invoicing", "reporting", "web"]
Port = Annotated[int | None, Parameter(validator=validators.Number(gte=0, lte=65535))]


@app.command
def setup(*, as_json: Json = False) -> None:
    """Create or upgrade the streams at GRIDBILL_NATS_URL, and record the shipped books. It is safe to repeat."""
    settings = _cluster_settings()
    shape = run_async(serving.set_up(settings))
    if shape.partitions != settings.partitions:
        warn(f"the log keeps the {counted(shape.partitions, 'partition')} that it was created with")
    if as_json:
        print_json({"partitions": shape.partitions, "replicas": settings.replicas})
    else:
        print(
            f"The streams are ready: {counted(shape.partitions, 'partition')}, {counted(settings.replicas, 'replica')}."
        )


@app.command
def serve(service: Name, /, *, port: Port = None, host: str = "127.0.0.1") -> None:
    """Run one replica of a service against GRIDBILL_NATS_URL, until SIGTERM. It logs JSON to standard error.

    Parameters
    ----------
    service
        The service to run.
    port
        The port of /healthz, /readyz and /metrics. Web's also has the API and console, and is 8000 unless given.
    host
        The address to listen on.
    """
    settings = _cluster_settings()
    log_as_json(service)
    if service == "web":
        work = _serve_web(settings, host, WEB_PORT if port is None else port)
    else:
        work = serving.serve_service(service, settings, host, port)
    try:
        run_async(_until_signalled(work))
    except BadInput:
        raise
    except (GridbillError, OSError) as error:
        logger.critical("stopped: %s", error)
        sys.exit(1)
    logger.info("stopped")


def _cluster_settings() -> Settings:
    settings = Settings.from_environment()
    if not settings.nats_url:
        raise BadInput("set GRIDBILL_NATS_URL to the NATS cluster; on one machine, `gridbill up` needs none")
    return settings


async def _serve_web(settings: Settings, host: str, port: int) -> None:
    from gridbill.web.server import serve_web

    async with serving.awaited_office(settings) as office:
        web = serve_web(office, host, port, listening=lambda port: logger.info("listening on port %d", port))
        tasks = [asyncio.create_task(web), asyncio.create_task(serving.fail_once_closed(office.log.client))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


async def _until_signalled(work: Coroutine[Any, Any, None]) -> None:
    """Cancel the work once, however many signals come, so that nothing interrupts its draining."""
    task = asyncio.create_task(work)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
