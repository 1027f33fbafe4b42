"""Settings, each read from the environment variable `GRIDBILL_` plus its name in capitals."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from gridbill.errors import BadInput

Days = Annotated[int, Meta(ge=0, le=366)]


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """docs/operations.md says what each one does."""

    data: str = "gridbill-data"
    nats_url: str = ""
    nats_user: str = ""
    nats_password: str = ""
    nats_ca: str = ""
    nats_server: str = ""
    nats_port: Annotated[int, Meta(ge=0, le=65535)] = 0
    mqtt_port: Annotated[int, Meta(ge=0, le=65535)] = 0
    meter_password: str = ""
    partitions: Annotated[int, Meta(ge=1, le=256)] = 4
    replicas: Annotated[int, Meta(ge=1, le=5)] = 1
    wait_days: Days = 7
    due_days: Days = 21
    ahead_days: Annotated[int, Meta(ge=0)] = 330
    patience_seconds: Annotated[float, Meta(gt=0)] = 60
    heartbeat_seconds: Annotated[float, Meta(gt=0)] = 1

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        """Read the settings. An empty variable counts as unset."""
        given = {name: text for name in cls.__struct_fields__ if (text := environment.get(f"GRIDBILL_{name.upper()}"))}
        try:
            return msgspec.convert(given, cls, strict=False)
        except msgspec.ValidationError as error:
            cause, _, name = str(error).rstrip("`").rpartition(" - at `$.")
            raise BadInput(f"GRIDBILL_{name.upper()} is {given.get(name)!r}: {cause}") from None

    @property
    def names_a_store(self) -> bool:
        """Whether there is already a store to open."""
        return bool(self.nats_url) or (Path(self.data) / "log").is_dir()

    def __repr__(self) -> str:
        return f"Settings(data={self.data!r})"  # the rest may hold passwords
