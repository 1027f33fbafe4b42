import json
import subprocess
import sys

import pytest
from msgspec.structs import replace

from gridbill.office import running
from gridbill.office.services import SERVICES
from gridbill.runtime import telemetry
from gridbill.runtime.batching import contents
from gridbill_contracts import subjects
from tests.deployment.processes import RUN_DATES, write_town

LOGGING = """
import logging
from gridbill.errors import BadInput, Unavailable
from gridbill.runtime import logs, telemetry

logs.log_as_json("pricing")
ours = logging.getLogger("gridbill.example")
with telemetry.span("pricing", "work"):
    ours.warning("retrying: %s", Unavailable("NATS did not answer"))
ours.warning("refused: %s", BadInput("Household 12 has no meter"))
ours.warning("cannot read: %s", FileNotFoundError(2, "No such file", "Household 12.csv"))
ours.warning("cannot reach nats://office:s3c@ret@127.0.0.1:1 with hunter2 or gridbill_0123456789abcdef_5ec2e7")
logging.getLogger("library").warning("GET %s failed\\nHousehold 12", "/accounts?search=Household 12")
logging.getLogger("library").info("Household 12")
with telemetry.span("pricing", "failing work"):
    {}["Household 12"]
"""


def python(program, env):
    return subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)


def test_one_trace_follows_a_run_through_services_that_share_a_process(gridbill, collector, tmp_path):
    gridbill("import", *write_town(tmp_path)[0])
    gridbill("import", "reads", "r.csv")
    gridbill("run", "--date", "2025-08-01", **collector.variables)
    assert collector.runs() == [{f"gridbill-{name}" for name in (*SERVICES, "office")}]
    assert len({span.trace_id for _, span in collector.spans}) == 1


def test_without_an_endpoint_opentelemetry_is_not_imported():
    program = """
import sys
from gridbill.cli import serve
from gridbill.office import services
from gridbill.runtime import telemetry
services.service_class("pricing")
with telemetry.span("office", "run") as headers:
    print(headers, [name for name in sys.modules if name.startswith(("opentelemetry.sdk", "opentelemetry.trace"))])
"""
    assert python(program, {}).stdout == "{} []\n"


def test_logs_are_json_with_trace_ids_and_nothing_private(collector):
    said = python(LOGGING, collector.variables | {"GRIDBILL_NATS_PASSWORD": "hunter2"}).stderr
    lines = [json.loads(line) for line in said.splitlines()]
    assert [line["message"] for line in lines] == [
        "retrying: Unavailable: NATS did not answer",
        "refused: BadInput",
        "cannot read: FileNotFoundError: No such file",
        "cannot reach nats://[hidden]@127.0.0.1:1 with [hidden] or [hidden]",
        "GET %s failed",
        "failed",
    ]
    (_, work), (_, failing) = collector.spans
    assert (lines[0]["trace_id"], lines[0]["span_id"]) == (work.trace_id.hex(), work.span_id.hex())
    assert lines[-1]["error"] == "KeyError" and lines[-1]["stack"]
    assert "KeyError" in str(failing)
    assert "Household" not in said + str(failing)


@pytest.fixture
def tracing_here(monkeypatch, collector):
    """Traces get their ids, but are not sampled, so nothing is left to send when the tests end."""
    monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", collector.url)
    monkeypatch.setenv("OTEL_TRACES_SAMPLER", "always_off")
    telemetry._tracing.cache_clear()
    yield
    telemetry._tracing.cache_clear()


async def test_a_run_keeps_its_trace_when_an_untraced_fact_is_taken_with_it(tracing_here, office):
    request = await running.new_request(office, RUN_DATES[0])
    with telemetry.span("office", "run") as trace:
        await office.record([*office.broadcast([request], trace), *office.broadcast([replace(request, run="other")])])
    await office.settle()
    written = [record async for record in office.log.replay(subjects.log("accounts", 0))]
    first = next(record for record in written if "RunStarted" in contents(record.headers))
    assert first.headers["traceparent"].split("-")[1] == trace["traceparent"].split("-")[1]
