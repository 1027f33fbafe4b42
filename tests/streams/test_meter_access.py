import asyncio
import contextlib
import itertools
import os
import signal
from pathlib import Path

import nats.errors
import pytest

from gridbill.errors import GridbillError
from gridbill.office import streaming
from gridbill.office.opening import open_store, reach
from gridbill.runtime.jetstream import api
from gridbill.runtime.meter_access import open_to_meters
from gridbill_contracts import subjects
from tests.streams.meters import (
    ONE_PATIENT_TRY,
    acknowledged,
    encoded,
    message,
    mqtt_meter,
    nats_meter,
    publish,
    recorded,
    was_taken,
    wh_of,
)


async def test_awkward_meter_numbers_survive_both_transports(listening, doors):
    numbers = ["007", "A.1", "A/1", "A 1", "50%", "%41", "*", ">", "#+", "Ü-1"]
    async with await nats_meter(doors) as meter:
        for number in numbers:
            await publish(meter, message(number), meter=number)
    with mqtt_meter(doors) as meter:
        topics = [(number, subjects.token(number)) for number in numbers] + [("B.2", "B.2"), ("B/2", "B/2")]
        for number, topic in [*topics, ("B.3", "B/3")]:
            body = encoded(message(number, "2025-08-01T00:00"))
            assert await acknowledged(meter.publish(f"gridbill/meter/{topic}", body, qos=1))
    assert sorted(one.meter for one in await recorded(listening)) == sorted([*numbers, *numbers, "B.2", "B/2"])
    assert [letter.source for letter in await streaming.dead_letters(listening)] == ["gridbill/meter/B/3"]


async def test_a_meter_can_send_reads_and_nothing_else(listening, doors):
    refusals, facts = [], subjects.log("facts", 0)

    async def note(error):
        refusals.append(str(error))

    before = await listening.log.end_of(facts)
    async with await nats_meter(doors, error_cb=note) as meter:
        await meter.publish(facts, b"{}")
        await meter.publish(subjects.VETTED, b"{}")
        await meter.subscribe(subjects.EVERY_METER)
        await meter.publish(subjects.meter("M1"), encoded(message(kwh=[1])), reply=facts)
        await meter.publish(subjects.meter("M1"), encoded(message(kwh=[2])), headers={"Nats-Trace-Dest": facts})
        await publish(meter, message(kwh=[3]))
    with mqtt_meter(doors) as meter:
        assert await acknowledged(meter.publish(facts.replace(".", "/"), b"{}", qos=1))
    assert {1000, 3000} <= set(wh_of(await recorded(listening)))
    assert sum("permissions violation" in refusal for refusal in refusals) >= 3
    assert await listening.log.end_of(facts) == before
    with pytest.raises(nats.errors.Error, match="Authorization"):
        url, password = f"nats://127.0.0.1:{doors.nats_port}", doors.meter_password
        await nats.connect(url, user="mqtt-meter", password=password, error_cb=note, **ONE_PATIENT_TRY)


async def test_a_senders_headers_do_not_mislead_the_gatherer(listening, doors):
    relayed = {"Nats-Sequence": "99", "Nats-Last-Sequence": "x", "Nats-Subject": "a", "Nats-Time-Stamp": "y"}
    posing = {"Gridbill-Sender": "{", "Gridbill-Last-Day": "never"}
    async with await nats_meter(doors) as meter:
        for kwh, headers in enumerate([{"Status": "404"}, relayed, posing, {"Nats-Msg-Id": "1"}], 1):
            await publish(meter, message(kwh=[kwh]), headers=headers)
        assert wh_of(await recorded(listening)) == [1000, 2000, 3000, 4000]
        config = (await api(listening.log.client, f"STREAM.INFO.{subjects.INBOX_STREAM}"))["config"]
        assert config["duplicate_window"] == 100 * 10**6  # nanoseconds
        async with asyncio.timeout(60):
            while (await publish(meter, message("M2", kwh=[5]), meter="M2", headers={"Nats-Msg-Id": "1"})).duplicate:
                await asyncio.sleep(0.05)
    assert wh_of(await recorded(listening))[-1] == 5000


def server_of(folder):
    """The id of the server that this test started on a folder, from the name of its ports file."""
    return int(next(Path(folder, "server").glob("*.ports")).stem.rpartition("_")[2])


async def test_what_was_acknowledged_survives_killing_the_server(doors):
    by_nats, begun = [], asyncio.Event()

    async def keep_sending(meter):
        for kwh in itertools.count(100_000):
            await publish(meter, message(kwh=[kwh]))
            by_nats.append(kwh)
            begun.set()

    async with contextlib.AsyncExitStack() as meters:
        with pytest.raises(GridbillError, match=r"nats-server stopped \(signal 9\)"):
            async with reach(doors, share=True):
                nats_client = await nats_meter(doors)
                meters.push_async_callback(nats_client.close)
                sending = asyncio.create_task(keep_sending(nats_client))
                await begun.wait()
                meter = meters.enter_context(mqtt_meter(doors))
                sent = [meter.publish("gridbill/meter/M1", encoded(message(kwh=[n])), qos=1) for n in range(2000)]
                assert await acknowledged(sent[100])
                os.kill(server_of(doors.data), signal.SIGKILL)
                await asyncio.Event().wait()  # until the store notices
        sending.cancel()
        await asyncio.gather(sending, return_exceptions=True)
    by_mqtt = [n for n, one in enumerate(sent) if was_taken(meter, one)]
    assert by_nats and by_mqtt
    async with open_store(doors) as office:
        kept = [wh // 1000 for wh in wh_of(await recorded(office))]
    assert {*by_nats, *by_mqtt} <= set(kept)
    assert len(kept) == len(set(kept))


async def test_other_commands_open_no_door_to_meters(doors):
    async with open_store(doors) as office:
        assert office.log.client.connected_url.port != doors.nats_port
        assert "mqtt" not in Path(doors.data, "server", "nats.conf").read_text()
        assert (await api(office.log.client, f"STREAM.INFO.{subjects.INBOX_STREAM}"))["state"]["messages"] == 0


def test_a_generated_password_is_kept_privately(settings):
    first, words = open_to_meters(settings, any_ports=True)
    assert first.meter_password in words
    assert open_to_meters(settings, any_ports=True)[0].meter_password == first.meter_password
    assert Path(settings.data, "meter-password").stat().st_mode & 0o077 == 0
    assert first.meter_password not in open_to_meters(first)[1]
