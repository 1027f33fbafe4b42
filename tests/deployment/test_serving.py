"""Each service as a process of its own."""

import asyncio
import json
import signal

import pytest

from gridbill.office import lookups, running, verifying
from gridbill.office.metrics import exposition
from gridbill.office.opening import connect, open_store
from gridbill.office.services import SERVICES
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import Library
from gridbill_contracts import subjects
from tests.deployment.processes import (
    ACCOUNTS,
    GRIDBILL,
    NATS_SERVER,
    RUN_DATES,
    eventually,
    import_town,
    samples,
    status_of,
)


class Site:
    def __init__(self, processes, command):
        self.processes = processes
        self.nats_port = processes.port()
        self.url = f"nats://127.0.0.1:{self.nats_port}"
        self.settings = Settings(nats_url=self.url, patience_seconds=120)
        self.env = command.env | {"GRIDBILL_NATS_URL": self.url, "GRIDBILL_HEARTBEAT_SECONDS": "0.3"}
        self.ports = {}

    def configure_nats(self, **more):
        folder = self.processes.folder
        storage = {"store_dir": str(folder / "nats"), "sync_interval": "always"}
        config = {"listen": f"127.0.0.1:{self.nats_port}", "max_payload": 8 << 20, "jetstream": storage}
        (folder / "nats.conf").write_text(json.dumps(config | more))

    def start_nats(self):
        self.configure_nats()
        self.processes.start("nats", [NATS_SERVER, "-c", "nats.conf"], self.env)

    def serve(self, *replicas):
        for replica in replicas:
            self.ports[replica] = port = self.processes.port()
            command = [*GRIDBILL, "serve", replica.partition("-")[0], "--port", str(port)]
            self.processes.start(replica, command, self.env | {"GRIDBILL_DATA": replica})

    def await_status(self, path, status, *replicas):
        for replica in replicas:
            eventually(lambda: status_of(self.ports[replica], path) == status)  # noqa: B023


async def following(settings, service):
    """A replica is ready a heartbeat before it claims its partitions. Wait until it has, and is idle."""
    async with connect(settings, Library()) as office:
        for partition in office.partitions:
            async with office.log.follow(subjects.log(service, partition), after=0) as claims:
                await claims.next()
        await office.ask_all(service, "caught-up", None, bool)


@pytest.fixture
def site(processes, gridbill):
    return Site(processes, gridbill)


@pytest.mark.timeout(600)
async def test_separate_processes_bill_alike_while_replicas_and_nats_come_and_go(
    site, processes, gridbill, tmp_path, billed_in_one_process
):
    site.serve(*SERVICES)
    site.await_status("/healthz", 200, *SERVICES)
    site.await_status("/readyz", 503, *SERVICES)
    site.start_nats()
    gridbill("setup", GRIDBILL_NATS_URL=site.url)
    site.await_status("/readyz", 200, *SERVICES)
    async with open_store(site.settings) as office:
        await import_town(office, tmp_path)
        await running.run(office, RUN_DATES[0])
        assert (await lookups.documents(office)).items == billed_in_one_process[:ACCOUNTS]

        # With pricing away the second run stands half done, so that what follows is sure to happen inside it.
        assert processes.stop("pricing") == [0]
        run = asyncio.create_task(running.run(office, RUN_DATES[1]))
        found = samples(await exposition(office))
        assert found["gridbill_partition_up", "0", "pricing"] == 0
        newcomers = ("ingest-2", "credit-2", "invoicing-2")
        site.serve(*newcomers)
        await asyncio.to_thread(site.await_status, "/readyz", 200, *newcomers)
        assert not run.done()
        site.serve("pricing-2", "pricing-3")
        await run
        # One of them can finish the run while the other is still too young to stop cleanly.
        await asyncio.to_thread(site.await_status, "/readyz", 200, "pricing-2", "pricing-3")

        run = asyncio.create_task(running.run(office, RUN_DATES[2]))
        assert await asyncio.to_thread(processes.stop, "ingest", "credit", "pricing-2") == [0, 0, 0]
        await run

        processes.stop("nats")
        await asyncio.to_thread(site.await_status, "/readyz", 503, "accounts")
        site.start_nats()
        assert (await running.run(office, RUN_DATES[2])).invoices == 0
        assert (await lookups.documents(office)).items == billed_in_one_process
        assert len(billed_in_one_process) == ACCOUNTS * len(RUN_DATES)
        assert not (await verifying.verify(office)).differences
    left = [name for name in site.ports if processes.started[name].poll() is None]
    assert processes.stop(*left) == [0] * 8
    assert all(processes.json_log(name)[-1]["message"] == "stopped" for name in site.ports)


def test_setup_can_be_repeated_and_a_replica_that_nats_throws_out_exits(site, processes, gridbill):
    site.start_nats()
    site.serve("pricing", "web")
    assert gridbill.json("setup", GRIDBILL_NATS_URL=site.url, GRIDBILL_PARTITIONS="3")["partitions"] == 3
    again = gridbill("setup", GRIDBILL_NATS_URL=site.url, GRIDBILL_PARTITIONS="8")
    assert "keeps the 3 partitions" in again.stderr

    site.await_status("/readyz", 200, "pricing", "web")
    asyncio.run(following(site.settings, "pricing"))
    site.configure_nats(authorization={"user": "someone", "password": "else"})
    processes.started["nats"].send_signal(signal.SIGHUP)
    for name in ("pricing", "web"):
        assert processes.started[name].wait(60) == 1
        assert "NATS closed the connection" in processes.json_log(name)[-1]["message"]


def test_two_replicas_cannot_share_a_folder_and_one_that_awaits_nats_stops_cleanly(site, processes, gridbill):
    site.serve("demand")
    site.await_status("/healthz", 200, "demand")
    refused = gridbill("serve", "demand", status=2, GRIDBILL_NATS_URL=site.url, GRIDBILL_DATA="demand")
    assert "its own GRIDBILL_DATA" in refused.stderr
    taken = gridbill("serve", "credit", "--port", site.ports["demand"], status=1, GRIDBILL_NATS_URL=site.url)
    assert "cannot listen" in json.loads(taken.stderr)["message"]
    assert processes.stop("demand") == [0]


def test_serving_needs_a_cluster(gridbill):
    assert "GRIDBILL_NATS_URL" in gridbill("serve", "pricing", status=2).stderr
