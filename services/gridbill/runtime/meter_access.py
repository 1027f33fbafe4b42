"""How meters reach the embedded server: two loopback ports, and users that can only send reads."""

import contextlib
import os
import secrets
import socket
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from gridbill.errors import BadInput
from gridbill.runtime.settings import Settings
from gridbill_contracts import subjects

ACCOUNT = "GRIDBILL"
NATS_USER = "meter"
MQTT_USER = "mqtt-meter"
USUAL_NATS_PORT = 4222
USUAL_MQTT_PORT = 1883


def open_to_meters(settings: Settings, *, any_ports: bool = False) -> tuple[Settings, str]:
    """Fill in the ports and the password that `gridbill up` was not given, and return words that announce them."""
    if settings.nats_url:
        return settings, "Meters send their reads to the cluster at GRIDBILL_NATS_URL."
    if not settings.meter_password.isprintable():
        raise BadInput("GRIDBILL_METER_PASSWORD holds a control character")
    with contextlib.ExitStack() as held:
        nats_port = settings.nats_port or _free_port(0 if any_ports else USUAL_NATS_PORT, held)
        mqtt_port = settings.mqtt_port or _free_port(0 if any_ports else USUAL_MQTT_PORT, held)
    password = settings.meter_password or _kept_password(Path(settings.data))
    words = (
        f"Meters send to nats://127.0.0.1:{nats_port} as {NATS_USER}, or mqtt://127.0.0.1:{mqtt_port} as {MQTT_USER}, "
        f"with the password {'in GRIDBILL_METER_PASSWORD' if settings.meter_password else password}"
    )
    return replace(settings, nats_port=nats_port, mqtt_port=mqtt_port, meter_password=password), words


def admit_meters(configuration: dict[str, Any], settings: Settings) -> None:
    """Add the listeners and users to a server's configuration.

    A NATS publisher chooses where its acknowledgement goes, and the server does not check that against its
    permissions. So those meters get an account of their own, in which the log's subjects mean nothing. MQTT has no
    such choice, and its users must share the account of the stream that takes their messages.
    """

    def user(name: str, kind: str, subscribe: dict[str, list[str]]) -> dict[str, object]:
        permissions = {"publish": {"allow": [subjects.EVERY_METER]}, "subscribe": subscribe}
        login = {"user": name, "password": settings.meter_password}
        return login | {"allowed_connection_types": [kind], "permissions": permissions}

    configuration["listen"] = f"127.0.0.1:{settings.nats_port}"
    configuration["mqtt"] = {"listen": f"127.0.0.1:{settings.mqtt_port}"}
    own = configuration["accounts"][ACCOUNT]
    own["users"].append(user(MQTT_USER, "MQTT", {"deny": [">"]}))
    own["exports"] = [{"service": subjects.EVERY_METER, "accounts": ["METERS"]}]
    configuration["accounts"]["METERS"] = {
        "users": [user(NATS_USER, "STANDARD", {"allow": ["_INBOX.>"]})],
        "imports": [{"service": {"account": ACCOUNT, "subject": subjects.EVERY_METER}}],
    }


def _free_port(wanted: int, held: contextlib.ExitStack) -> int:
    try:
        return int(held.enter_context(socket.create_server(("127.0.0.1", wanted))).getsockname()[1])
    except OSError:
        if not wanted:
            raise
        return _free_port(0, held)


def _kept_password(folder: Path) -> str:
    """Make the password once, so that meters still get in after a restart."""
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"GRIDBILL_DATA names {folder}, which is not a folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with os.fdopen(os.open(folder / "meter-password", os.O_RDWR | os.O_CREAT, 0o600), "r+") as file:
        if not (password := file.read().strip()):
            file.write(password := secrets.token_hex(16))
            file.flush()
            os.fsync(file.fileno())
    return password
