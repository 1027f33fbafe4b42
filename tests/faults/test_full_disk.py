"""A store on a small file system of its own, which is then filled."""

import contextlib
import os
import shutil
import subprocess

import pytest

from gridbill.runtime.embedded import SPARE_BYTES
from tests.deployment.processes import eventually
from tests.driving import Command
from tests.faults.stores import COMMANDS, verified_outcome

FULL = "the store's disk is full"


@pytest.fixture
def gridbill(tmp_path):
    """A command so patient that only noticing the full disk can end it in time."""
    mounting = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("a small tmpfs cannot be mounted; that takes Linux and root")
    yield Command(tmp_path, GRIDBILL_PATIENCE_SECONDS="3600")
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(folder, *, leaving):
    with contextlib.suppress(OSError), (folder / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(1 << 20))
    os.truncate(folder / "filler", (folder / "filler").stat().st_size - leaving)


@pytest.mark.parametrize(("name", "room"), [("reads", 0), ("run", SPARE_BYTES + (300 << 10))])
async def test_a_full_disk_is_named_and_the_same_command_works_once_there_is_room(gridbill, before, name, room):
    wanted = before(name)
    fill(gridbill.folder, leaving=room)
    assert FULL in gridbill(*COMMANDS[name], status=1).stderr
    (gridbill.folder / "filler").unlink()
    gridbill(*COMMANDS[name])
    assert await verified_outcome(gridbill.folder) == wanted


async def test_what_was_acknowledged_before_the_disk_filled_under_a_running_store_is_kept(gridbill, before):
    wanted = before("reads")
    with gridbill.start("up", "--port", "0") as owner:
        try:
            eventually((gridbill.folder / "store" / "server" / "shared.json").exists)
            gridbill(*COMMANDS["reads"])
            fill(gridbill.folder, leaving=0)
            _, stderr = owner.communicate(timeout=120)
        finally:
            owner.kill()
    assert (owner.returncode, FULL in stderr, "Traceback" in stderr) == (1, True, False)
    (gridbill.folder / "filler").unlink()
    assert await verified_outcome(gridbill.folder) == wanted
