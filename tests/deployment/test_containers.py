"""The production overlay's containers as local processes: three NATS servers with TLS, and a user for each service."""

import asyncio
import json
import re
import shutil

import httpx
import pytest

from gridbill.office.services import SERVICES
from gridbill.runtime.log import Log
from gridbill_contracts import subjects
from tests.deployment.manifests import Cluster
from tests.deployment.processes import ACCOUNTS, READS, eventually, samples, write_town


@pytest.mark.timeout(600)
def test_the_production_containers_bill_trace_back_up_and_restore(processes, collector, tmp_path):
    cluster = Cluster("production", processes, collector)
    servers, services = cluster.pods("StatefulSet", "nats"), [f"{name}-0" for name in (*SERVICES, "web")]
    services.append("ingest-1")
    for pod in (*servers, *services):
        cluster.start(pod)
    for pod in servers:
        cluster.await_probes(pod)
    assert "3 replicas" in cluster.complete("setup-0")
    for pod in services:
        cluster.await_probes(pod)

    said = cluster.complete("web-0", "gridbill", "tokens", "create", "test", "--role", "administrator")
    token = re.search(r"gridbill_\w+", said)[0]
    base_url, headers = f"http://127.0.0.1:{cluster.port('web-0', 8000)}", {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=base_url, headers=headers, trust_env=False, timeout=120) as web:
        for kind, path in write_town(tmp_path):
            cluster.complete("web-0", "gridbill", "import", kind, path.name)
        peak = {"meter": "MF1", "start": "2025-10-01T00:00:00+02:00", "minutes": 30, "kwh": [260], "kvarh": [9]}
        web.post("/v1/reads", json=peak, headers={"Idempotency-Key": "one"}).raise_for_status()
        reading = json.dumps({"meter": "MX", "date": "2025-07-01", "reading": "1"})
        cluster.send_by_mqtt("nats-1", ("gridbill/meter/MX", reading), ("gridbill/meter/MX", "not JSON"))
        eventually(lambda: asyncio.run(_has_warned(cluster)))

        outcome = json.loads(cluster.complete("daily-run-0"))
        documents = web.get("/v1/accounts/H1/invoices").raise_for_status().json()
        found = eventually(lambda: _whole_scrape(web))
        (letter,) = re.findall(r'"id":"(\w+)"', web.get("/v1/dead-letters").raise_for_status().text)
        web.delete(f"/v1/dead-letters/{letter}").raise_for_status()
    assert outcome["invoices"] == found["gridbill_invoices_total",] >= 3 * ACCOUNTS
    assert "H1-000001" in json.dumps(documents)
    assert found["gridbill_reads_total",] == READS + 2
    assert found["gridbill_held_accounts",] == outcome["held"]
    assert found["gridbill_dead_letters",] == 1
    assert found["gridbill_log_copies_wanted",] == 3

    backups = tmp_path / "volumes" / "shared" / "backups"
    backups.mkdir(parents=True)
    for day in range(1, 9):
        (backups / f"gridbill-2020010{day}T000000Z.backup").touch()
    saved = json.loads(cluster.complete("backup-0"))
    assert sorted(path.name[9:17] for path in backups.iterdir())[:-1] == [f"2020010{day}" for day in range(3, 9)]

    assert processes.stop(*services) == [0] * len(services)
    assert collector.runs() == [{f"gridbill-{name}" for name in (*SERVICES, "office")}]
    for pod in services:
        assert {line["level"] for line in processes.json_log(pod)} <= {"info", "warning"}
        for private in (token, "Household", "Example", "MH1", *cluster.passwords.values()):
            assert private not in processes.log(pod)

    processes.stop(*servers)
    for pod in servers:
        shutil.rmtree(tmp_path / "volumes" / pod / "data")
        cluster.start(pod)
    for pod in servers:
        cluster.await_probes(pod)
    assert json.loads(cluster.complete("restore-0")) == saved


def _whole_scrape(web):
    """A scrape does not wait for a source that is slow, or for a partition that is changing hands."""
    found = samples(web.get("/metrics").raise_for_status().content)
    return {value for (name, *_), value in found.items() if name.endswith("_up")} == {1} and found


async def _has_warned(cluster):
    async with cluster.signed_in("backup") as client:
        return await Log(client, patience_seconds=30).end_of(subjects.warning("F1", "2025-10", "exceeded"))
