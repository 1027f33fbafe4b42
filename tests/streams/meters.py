"""Meters, as the tests play them."""

import asyncio
import contextlib
import json

import nats
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gridbill.columns import MISSING, unpack
from gridbill.office import streaming
from gridbill_contracts import envelope, subjects

ONE_PATIENT_TRY = {"allow_reconnect": False, "connect_timeout": 60}


def message(meter="M1", start="2025-07-01T00:00", kwh=(1,), minutes=30, **others):
    return {"meter": meter, "start": f"{start}:00+02:00", "minutes": minutes, "kwh": list(kwh), **others}


def encoded(value):
    return value if isinstance(value, bytes) else json.dumps(value).encode()


async def post(office, value):
    return await streaming.accept_reads(office, encoded(value))


async def publish(client, value, *, meter="M1", **options):
    return await client.jetstream().publish(subjects.meter(meter), encoded(value), timeout=30, **options)


async def events(office, subject):
    return [event async for record in office.log.replay(subject) for event in envelope.decode(record.body).events]


async def recorded(office):
    """Every series in the log, once the inboxes have been gathered."""
    await streaming.await_gathered(office)
    return [series for event in await events(office, subjects.READS) for series in event.series]


def wh_of(series):
    return [wh for one in series for wh in unpack(one)["wh"].tolist() if wh != MISSING]


async def eventually(look, seconds=60):
    async with asyncio.timeout(seconds):
        while not (found := await look()):
            await asyncio.sleep(0.05)
    return found


async def nats_meter(settings, **options):
    url = f"nats://127.0.0.1:{settings.nats_port}"
    return await nats.connect(url, user="meter", password=settings.meter_password, **ONE_PATIENT_TRY | options)


@contextlib.contextmanager
def mqtt_meter(settings):
    client = Client(CallbackAPIVersion.VERSION2, client_id="test-meter", userdata=set())
    client.on_publish = lambda _, taken, number, *__: taken.add(number)
    client.username_pw_set("mqtt-meter", settings.meter_password)
    client.reconnect_delay_set(1, 1)
    client.connect("127.0.0.1", settings.mqtt_port)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def was_taken(meter, sent):
    """Unlike `is_published`, this also holds for a message that was queued while the connection was down."""
    return sent.mid in meter.user_data_get()


async def acknowledged(sent):
    await asyncio.to_thread(sent.wait_for_publish, 60)
    return sent.is_published()
