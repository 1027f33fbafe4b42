"""What each user of the shipped NATS configuration can put in the log, directly or by its choice of reply subject."""

import json

import pytest

from gridbill.errors import Unavailable
from gridbill.office.office import PIPELINE
from gridbill.runtime.jetstream import api
from gridbill.runtime.log import Log
from gridbill.runtime.streams import MQTT_PREFIX, MQTT_STREAM
from gridbill_contracts import subjects
from tests.deployment.manifests import Cluster
from tests.deployment.processes import Processes

INVOICES = subjects.log("invoicing", 0)
PRICES = subjects.log("pricing", 0)
MARKER = subjects.once("marker")
FACTS = {subjects.log("facts", 0), subjects.READS, subjects.book("x"), subjects.once("x"), subjects.access_token("x")}
OWN = {name: {subjects.log(name, 0)} for name in PIPELINE} | {"office": FACTS, "web": FACTS}
OWN |= {"reporting": set(), "backup": set(), "meter": set()}
OWN["ingest"] |= {subjects.READS, subjects.GATHERED}
OWN["demand"] |= {subjects.warning("A1", "2025-07", "near")}
EVERY_SUBJECT = set().union(*OWN.values())


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("permissions")) as processes:
        small = Cluster("small", processes)
        small.start("nats-0")
        small.complete("setup-0")
        yield small


async def taken_by_the_server(client):
    """nats-py sends a flush's ping ahead of the messages that it has buffered, so only a second follows them."""
    for _ in range(2):
        await client.flush(timeout=60)


async def written_by(cluster, user, messages):
    """Publish (subject, body, reply) as a user, and return the log's subjects that grew."""

    async def counts():
        return (await api(admin, "STREAM.INFO.GRIDBILL", {"subjects_filter": ">"}))["state"]["subjects"]

    async with cluster.signed_in("admin") as admin, cluster.signed_in(user) as client:
        before = await counts()
        for subject, body, reply in messages:
            await client.publish(subject, body, reply=reply)
        await taken_by_the_server(client)
        # A stream takes its writes and answers in order. So once the same requests have been answered for us, any
        # answer that was steered at the log has reached it; and once the marker is stored, so is all that came before.
        for subject, body, _ in steered_at("", own=MARKER):
            await admin.request(subject, body, timeout=30)
        await admin.request(MARKER, b"", timeout=30)
        return {subject for subject, count in (await counts()).items() if count > before.get(subject, 0)} - {MARKER}


def steered_at(reply, *, own=PRICES):
    """Requests whose answers are an acknowledgement, a copy of a stored message, an empty status and some JSON."""
    return [
        (subjects.meter("M1"), b"{}", reply),
        (own, b"{}", reply),
        ("$JS.API.DIRECT.GET.GRIDBILL", json.dumps({"seq": 1, "batch": 1}).encode(), reply),
        ("$JS.API.STREAM.INFO.GRIDBILL", b"", reply),
    ]


@pytest.mark.parametrize("user", OWN)
async def test_a_user_writes_its_own_subjects_and_no_others(cluster, user):
    assert await written_by(cluster, user, [(subject, b"{}", "") for subject in EVERY_SUBJECT]) == OWN[user]


@pytest.mark.parametrize("user", ["meter", "pricing", "reporting", "web"])
async def test_a_reply_subject_forges_no_invoice_and_deletes_no_stream(cluster, user):
    deletion = "$JS.API.STREAM.DELETE.GRIDBILL"
    requests = [*steered_at(INVOICES), *steered_at(deletion), (deletion, b"", f"_INBOX.{user}.x")]
    assert await written_by(cluster, user, requests) <= OWN[user]


@pytest.mark.parametrize("request_", steered_at(INVOICES)[::2], ids=["acknowledgement", "copy"])
async def test_inside_the_stores_own_account_a_reply_subject_does_reach_the_log(cluster, request_):
    """This is why the accounts exist, and shows that the test above could fail."""
    assert await written_by(cluster, "admin", [request_]) == {INVOICES}


async def test_an_mqtt_meter_forges_no_invoice(cluster):
    async with cluster.signed_in("admin") as admin:
        log = Log(admin, patience_seconds=30)
        before = await log.end_of(INVOICES)
        cluster.send_by_mqtt("nats-0", (INVOICES.replace(".", "/"), "{}"), ("gridbill/meter/M7", "{}"))
        await admin.request(MARKER, b"", timeout=30)
        assert await log.end_of(INVOICES) == before
        assert await Log(admin, patience_seconds=30, stream=MQTT_STREAM).end_of(MQTT_PREFIX + subjects.meter("M7"))


async def test_a_meter_is_acknowledged_but_reads_nothing(cluster):
    async with cluster.signed_in("meter") as meter:
        acknowledgement = await meter.request(subjects.meter("M1"), b"{}", timeout=30)
        assert json.loads(acknowledgement.data)["stream"] == subjects.INBOX_STREAM
        await meter.publish("$JS.API.DIRECT.GET.GRIDBILL", b'{"seq": 1}', reply=meter.new_inbox())
        await taken_by_the_server(meter)
        assert "permissions violation for publish" in str(meter.last_error).lower()


@pytest.mark.parametrize("changes", [{"nats_password": "wrong"}, {"nats_user": ""}, {"nats_ca": ""}], ids=str)
async def test_a_connection_needs_a_password_and_the_right_certificate(cluster, changes):
    with pytest.raises(Unavailable):
        async with cluster.signed_in("office", patience_seconds=0.5, **changes):
            pass
