import asyncio
import datetime as dt
import threading
from decimal import Decimal

import nats.js.errors
import pytest
from msgspec.structs import replace

from gridbill.errors import BadInput, NotFound
from gridbill.ingest.gathering import Gatherer
from gridbill.office import backups, rehearsing, streaming
from gridbill.office.filing import import_file
from gridbill.office.opening import open_store, reach
from gridbill.runtime import inboxes
from gridbill.runtime.connection import connected
from gridbill.runtime.jetstream import Conflict, api
from gridbill.runtime.streams import MQTT_STREAM
from gridbill_contracts import subjects
from tests.clerk import Clerk, day, quantity
from tests.streams.meters import (
    acknowledged,
    encoded,
    events,
    message,
    mqtt_meter,
    nats_meter,
    post,
    publish,
    recorded,
    was_taken,
    wh_of,
)


async def drain(office):
    while await streaming.inbox_backlog(office):
        await Gatherer(office.log).gather()
    await Gatherer(office.log).gather()


async def limit(office, stream, max_bytes):
    config = (await api(office.log.client, f"STREAM.INFO.{stream}"))["config"]
    await api(office.log.client, f"STREAM.UPDATE.{stream}", config | {"max_bytes": max_bytes})


async def test_a_run_takes_in_what_was_acknowledged_just_before_it(listening, doors):
    clerk = Clerk(listening)
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01", meters=["M1"])
    await clerk.open("A2", "ethekwini/scale-4", "2025-07-01", meters=["M2"])
    await post(listening, {"meter": "M2", "date": "2025-07-01", "reading": 100})
    async with await nats_meter(doors) as meter:
        await publish(meter, message(kwh=[1] * 1487))
        await publish(meter, {"meter": "M2", "date": "2025-08-01", "reading": "283.5"}, meter="M2")
    (so_far,) = await rehearsing.so_far(listening, "A1", day("2025-07-11"))
    assert quantity(so_far, "energy") == 480
    with mqtt_meter(doors) as meter:
        last = message(start="2025-07-31T23:30", kwh=[7])
        assert await acknowledged(meter.publish("gridbill/meter/M1", encoded(last), qos=1))
        invoices = await clerk.run("2025-08-01")
    assert [(quantity(one, "energy"), one.estimated) for one in invoices] == [(1494, False), (Decimal("183.5"), False)]
    assert await clerk.differences() == []


async def test_the_later_value_wins_across_transports_in_one_gathering(unattended, doors):
    with mqtt_meter(doors) as by_mqtt:
        for kwh in range(1, 7, 3):
            assert await acknowledged(
                by_mqtt.publish("gridbill/meter/M1", encoded(message(kwh=[kwh])), qos=1 + kwh // 4)
            )
            await post(unattended, message(kwh=[kwh + 1]))
            await publish(unattended.log.client, message(kwh=[kwh + 2]))
    await drain(unattended)
    assert wh_of(await recorded(unattended)) == [1000, 2000, 3000, 4000, 5000, 6000]
    assert len(await events(unattended, subjects.READS)) == 1


async def test_a_stale_gatherer_cannot_undo_a_correction(unattended):
    await post(unattended, message(kwh=[1]))
    has_read, may_go_on = asyncio.Event(), asyncio.Event()

    class Frozen(Gatherer):
        async def _next(self, surveyed, mark):
            taken = await super()._next(surveyed, mark)
            has_read.set()
            await may_go_on.wait()
            return taken

    stale = asyncio.create_task(Frozen(unattended.log).gather())
    await has_read.wait()
    await post(unattended, message(kwh=[2]))
    await drain(unattended)
    may_go_on.set()
    with pytest.raises(Conflict):
        await stale
    assert wh_of(await recorded(unattended)) == [1000, 2000]


async def test_a_full_inbox_tells_senders_to_retry_and_then_takes_them(unattended, doors):
    for stream in (subjects.INBOX_STREAM, MQTT_STREAM):
        await limit(unattended, stream, 2000)
    taken = 0
    async with await nats_meter(doors) as meter:
        with pytest.raises(nats.js.errors.ServiceUnavailableError, match="maximum bytes"):
            for _ in range(100):
                await publish(meter, message(kwh=[taken]))
                taken += 1
    with pytest.raises(streaming.InboxFull):
        await post(unattended, message(kwh=[999]))
    assert await streaming.inbox_backlog(unattended) == taken
    with mqtt_meter(doors) as meter:
        first, *others = (encoded(message("M2", kwh=[500 + n])) for n in range(18))
        assert await acknowledged(meter.publish("gridbill/meter/M2", first, qos=1))
        thrown_out = threading.Event()
        meter.on_disconnect = lambda *_: thrown_out.set()
        sent = [meter.publish("gridbill/meter/M2", body, qos=1) for body in others]
        assert await asyncio.to_thread(thrown_out.wait, 60)
        assert not was_taken(meter, sent[-1])
        async with asyncio.timeout(120):
            while not all(was_taken(meter, one) for one in sent):
                await drain(unattended)
                await asyncio.sleep(0.1)
    await drain(unattended)
    await post(unattended, message(kwh=[999]))
    await drain(unattended)
    assert {wh // 1000 for wh in wh_of(await recorded(unattended))} == {*range(taken), *range(500, 518), 999}
    assert [inbox.last - inbox.first for inbox in await inboxes.survey(unattended.log)] == [0, 0]


async def test_a_restored_log_gathers_its_new_inbox_from_the_start(settings, tmp_path):
    async with open_store(settings) as office:
        for kwh in (1, 2, 3):
            await post(office, message(kwh=[kwh]))
        await backups.backup(office, tmp_path / "backup")
    other = replace(settings, data=str(tmp_path / "restored"))
    async with reach(other) as (reached, _), connected(reached, "test") as client:
        await backups.restore(client, reached, tmp_path / "backup")
    async with open_store(other) as office:
        await post(office, message(kwh=[4]))
        assert wh_of(await recorded(office)) == [1000, 2000, 3000, 4000]


async def test_bad_messages_wait_as_dead_letters_and_block_no_other(office):
    client = office.log.client
    await publish(client, b"\xff\x00 not JSON")
    await publish(client, b"")
    await publish(client, b" " * (5 << 20))
    await publish(client, [message("M2", kwh=[2]), message(kwh=[1]), message(minutes=7)])
    await publish(client, b"")
    assert wh_of(await recorded(office)) == [1000]
    letters = {letter.reason: letter for letter in await streaming.dead_letters(office)}
    assert len(letters) == await streaming.dead_letter_count(office) == 5
    assert letters["the message is larger than the limit of 4 MiB"].size == 5 << 20
    first, second = await streaming.dead_letters(office, limit=2)
    assert await streaming.dead_letters(office, after=first.sequence, limit=1) == [second]

    misnamed = letters["the body names meter 'M2', but it was sent as meter 'M1'"]
    assert misnamed.source == "gridbill.meter.M1"
    await streaming.resend(office, misnamed.id)
    empty = letters["the message is empty"]
    with pytest.raises(BadInput, match="empty"):
        await streaming.resend(office, empty.id)
    await streaming.resend(office, empty.id, encoded(message("M3", kwh=[3])))
    await streaming.discard(office, letters["the message is larger than the limit of 4 MiB"].id)
    assert wh_of(await recorded(office)) == [1000, 2000, 3000]
    assert await streaming.dead_letter_count(office) == 2
    for gone in (empty.id, "*", "a b"):
        with pytest.raises(NotFound):
            await streaming.resend(office, gone)


async def test_an_array_records_its_good_messages_and_reports_the_rest(office):
    bad = [message(f"B{place}", minutes=7) for place in range(300)]
    accepted = await post(office.as_sender("Wärd 7\r\n"), [message(kwh=[1, None, 2]), *bad])
    assert (accepted.messages, accepted.reads, len(accepted.rejected)) == (1, 2, 100)
    assert accepted.rejected[0].index == 1
    letters = await streaming.dead_letters(office, limit=1000)
    assert [letter.id for letter in letters[:100]] == [rejected.dead_letter for rejected in accepted.rejected]
    assert (await streaming.dead_letter(office, letters[100].id)).body.count("meter") == 200
    with pytest.raises(BadInput, match="truncated"):
        await post(office, b"[{")
    assert await streaming.dead_letter_count(office) == 102
    assert wh_of(await recorded(office)) == [1000, 2000]


async def test_a_files_far_future_reads_are_held_until_someone_accepts_them(office, tmp_path):
    year = dt.date.today().year + 3
    rows = [f"M1,2025-07-01 00:{minute},1" for minute in ("00", "30")] + [f"M1,{year}-07-01 00:00,9"]
    (path := tmp_path / "reads.csv").write_text("\n".join(["meter,start,kwh", *rows]))
    await import_file(office, "reads", path)
    (letter,) = await streaming.dead_letters(office)
    with pytest.raises(BadInput, match="400 days ahead"):
        await streaming.resend(office, letter.id)
    await streaming.resend(office, letter.id, accept_future=True)
    await import_file(office, "reads", path)
    assert wh_of(await recorded(office)) == [1000, 1000, 9000]
    assert await streaming.dead_letters(office) == []
