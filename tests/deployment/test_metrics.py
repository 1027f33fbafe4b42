import asyncio
import datetime as dt
import re

import promql_parser
import pytest
import yaml

from gridbill.office import metrics, running, services, streaming
from gridbill.office.metrics import exposition
from gridbill.office.office import PIPELINE
from gridbill.office.opening import connect
from gridbill.runtime.embedded import embedded_server
from gridbill.runtime.metrics import process_exposition
from gridbill.tariffs.shelf import Library
from gridbill_contracts import subjects
from tests.deployment.manifests import ROOT
from tests.deployment.processes import ACCOUNTS, READS, RUN_DATES, import_town, samples
from tests.driving import catch_up

RULES = {group["name"]: group["rules"] for group in yaml.safe_load((ROOT / "infra/alerts.yaml").read_text())["groups"]}


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A scrape leaves out a source that is slow, as any may be on a busy machine."""
    monkeypatch.setattr(metrics, "SOURCE_SECONDS", 120)


async def scraped(office):
    await catch_up(office)
    return samples(await exposition(office))


async def test_metrics_count_what_was_read_billed_held_and_refused(office, tmp_path):
    await import_town(office, tmp_path)
    assert (await scraped(office))["gridbill_last_run_timestamp_seconds",] == 0
    await running.run(office, RUN_DATES[0])
    found = await scraped(office)
    assert found["gridbill_reads_total",] == READS
    assert found["gridbill_invoices_total",] == found["gridbill_accounts",] == ACCOUNTS
    assert found["gridbill_held_accounts",] == found["gridbill_dead_letters",] == 0
    assert found["gridbill_last_run_timestamp_seconds",] > 0
    for service in PIPELINE:
        assert found["gridbill_partition_up", "1", service] == 1
        assert found["gridbill_consumer_lag_messages", "1", service] == 0

    await office.log.client.request(subjects.meter("M1"), b"not JSON", timeout=60)
    await streaming.await_gathered(office)
    await running.run(office, dt.date(2026, 11, 1), accounts=["H1"])  # no book reaches that far
    found = await scraped(office)
    assert found["gridbill_held_accounts",] == found["gridbill_dead_letters",] == 1


async def test_a_stalled_partition_shows_its_lag_and_a_missing_service_hides_nothing_else(settings, tmp_path):
    async with (
        embedded_server(settings, tmp_path) as reached,
        connect(reached, Library(), create=True) as office,
        services.running(["accounts"], reached, folder=None, library=Library(), alone=True) as (accounts,),
    ):
        await office.ask_all("accounts", "caught-up", None, bool)
        request = await running.new_request(office, RUN_DATES[0])
        async with accounts.workers[1].paused():
            for _ in range(3):
                await office.record(office.broadcast([request]))
            await office.ask("accounts", 0, "caught-up", None, bool)
            found = samples(await asyncio.wait_for(exposition(office), 60))
    assert [found["gridbill_consumer_lag_messages", partition, "accounts"] for partition in "01"] == [0, 3]
    assert found["gridbill_consumer_lag_seconds", "1", "accounts"] > 0
    assert found["gridbill_partition_up", "0", "pricing"] == found["gridbill_source_up", "reporting"] == 0
    assert found["gridbill_source_up", "log"] == found["gridbill_log_copies",] == 1
    assert not {"gridbill_reads_total", "gridbill_invoices_total"} & {name for name, *_ in found}


async def test_every_metric_that_an_alert_names_is_exposed(office):
    exposed = {name for name, *_ in await scraped(office) | samples(process_exposition("pricing", None))}
    for rule in RULES["gridbill"]:
        named = set(re.findall(r"gridbill_\w+", rule["expr"]))
        assert named and named <= exposed, rule["alert"]


def test_every_alert_parses_and_has_advice():
    manual = (ROOT / "docs" / "operations.md").read_text()
    for rule in (rule for rules in RULES.values() for rule in rules):
        promql_parser.parse(rule["expr"])
        assert f"| `{rule['alert']}` |" in manual
