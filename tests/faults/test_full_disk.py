"""A store on a small file system of its own, which is then filled."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gridbill.columns import pack
from gridbill.dates import minute_of
from gridbill.office.importing import record_reads
from gridbill.office.opening import connect, reach
from gridbill.runtime import embedded
from gridbill.runtime.jetstream import DiskFull
from gridbill.tariffs.shelf import Library
from gridbill_contracts import envelope, subjects
from tests.deployment.processes import eventually
from tests.driving import Command
from tests.faults.filling import fill
from tests.faults.stores import COMMANDS, DATE, settings_of, verified_outcome

FULL = "the store's disk is full"


@pytest.fixture
def gridbill(tmp_path):
    """A command so patient that only noticing the full disk can end it in time."""
    mounting = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("a small tmpfs cannot be mounted; that takes Linux and root")
    yield Command(tmp_path, GRIDBILL_PATIENCE_SECONDS="3600")
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


async def test_a_full_disk_is_named_and_the_same_command_works_once_there_is_room(gridbill, before):
    wanted = before("reads")
    fill(gridbill.folder)
    assert FULL in gridbill(*COMMANDS["reads"], status=1).stderr
    (gridbill.folder / "filler").unlink()
    gridbill(*COMMANDS["reads"])
    assert await verified_outcome(gridbill.folder) == wanted


async def test_a_run_whose_disk_fills_as_it_issues_says_so_and_can_be_run_again(gridbill, before):
    wanted = before("run")
    command = [sys.executable, Path(__file__).with_name("filling.py"), "InvoiceIssued", *map(str, COMMANDS["run"])]
    ended = subprocess.run(command, cwd=gridbill.folder, env=gridbill.env, capture_output=True, text=True, timeout=240)
    assert (ended.returncode, FULL in ended.stderr, "Traceback" in ended.stderr) == (1, True, False), ended.stderr
    (gridbill.folder / "filler").unlink()
    gridbill(*COMMANDS["run"])
    assert await verified_outcome(gridbill.folder) == wanted


async def test_what_was_acknowledged_before_the_disk_filled_under_a_running_store_is_kept(gridbill, before):
    wanted = before("reads")
    with gridbill.up() as owner:
        eventually((gridbill.folder / "store" / "server" / "shared.json").exists)
        gridbill(*COMMANDS["reads"])
        fill(gridbill.folder)
        _, stderr = owner.communicate(timeout=120)
    assert (owner.returncode, FULL in stderr, "Traceback" in stderr) == (1, True, False)
    (gridbill.folder / "filler").unlink()
    assert await verified_outcome(gridbill.folder) == wanted


@pytest.mark.parametrize("torn", [False, True])
async def test_reads_are_not_lost_when_the_disk_fills_in_their_commit_and_too_little_is_freed(
    gridbill, monkeypatch, torn
):
    """`torn` lets the server start without room to finish the batch, as one that is not embedded would."""
    noise, start = np.random.default_rng(1), minute_of(DATE)
    columns = ({"wh": noise.integers(0, 10**8, 1400)} for _ in range(1500))
    series = [one for n, wh in enumerate(columns) for one in pack(f"M{n}", start=start, minutes=30, columns=wh)]

    async def meters_after_recording(series):
        async with reach(settings_of(gridbill.folder)) as (reached, _), connect(reached, Library(), create=True) as it:
            await record_reads(it, series, once="a file")
            bodies = [envelope.decode(record.body) async for record in it.log.replay(subjects.READS)]
            return [one.meter for body in bodies for event in body.events for one in event.series]

    if torn:
        monkeypatch.setattr(embedded, "_unfinished_bytes", lambda folder: 0)
        monkeypatch.setattr(embedded, "SPARE_BYTES", 0)  # or it might be stopped just before it tears the batch
    await meters_after_recording([])
    for room in (13 << 20, 2 << 20):  # the batch is 11 MB, and the server writes it aside before it commits it
        (gridbill.folder / "filler").unlink(missing_ok=True)
        fill(gridbill.folder, leaving=room)
        with pytest.raises(DiskFull):
            await meters_after_recording(series)
    (gridbill.folder / "filler").unlink()
    meters = await meters_after_recording(series)
    assert set(meters) == {one.meter for one in series}
    assert (len(meters) > len(series)) == torn
