"""kill -9 on the embedded store. What the log holds afterwards proves that each kill came in the middle."""

import asyncio
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from gridbill.office import backups
from gridbill.office.opening import open_store
from gridbill.runtime.log import ATOMIC_MESSAGES
from gridbill_contracts import subjects
from gridbill_contracts.reads import ReadsRecorded
from tests.deployment.processes import eventually
from tests.faults.stores import COMMANDS, HOUSEHOLDS, counted_as_left, settings_of, verified_outcome

TOWN = len(HOUSEHOLDS)


def killed(gridbill, point, *arguments):
    command = [sys.executable, Path(__file__).with_name("dying.py"), *point.split(), *map(str, arguments)]
    ended = subprocess.run(command, cwd=gridbill.folder, env=gridbill.env, capture_output=True, timeout=240)
    assert ended.returncode == -signal.SIGKILL, ended.stderr


@pytest.mark.parametrize(
    ("name", "point", "counted", "left"),
    [
        ("accounts", "before AccountChanged", "facts AccountOpened", [TOWN]),
        ("reads", "before ReadsRecorded", "reads ReadsRecorded", [0]),
        ("reads", "after ReadsRecorded", "reads ReadsRecorded", [2]),
        ("run", "after InvoiceIssued", "invoicing InvoiceIssued", range(1, TOWN)),
        ("rebill", "after InvoiceIssued", "invoicing InvoiceIssued", range(TOWN + 1, 2 * TOWN)),
    ],
)
async def test_the_same_command_after_a_kill_gives_the_undisturbed_result(gridbill, before, name, point, counted, left):
    wanted = before(name)
    killed(gridbill, point, *COMMANDS[name])
    assert (await counted_as_left(gridbill.folder))[counted] in left
    gridbill(*COMMANDS[name])
    assert await verified_outcome(gridbill.folder) == wanted


def test_the_embedded_server_does_not_outlive_an_owner_that_is_killed(gridbill):
    def listening():
        with socket.socket() as probe:
            return not probe.connect_ex((address.hostname, address.port))

    with gridbill.up():
        shared = gridbill.folder / "store" / "server" / "shared.json"
        eventually(shared.exists)
        address = urlsplit(json.loads(shared.read_text())["url"])
        assert listening()
    eventually(lambda: not listening())
    assert gridbill.json("invoices") == []


def test_a_command_whose_server_is_killed_says_so_without_waiting(gridbill):
    with gridbill.up(GRIDBILL_PATIENCE_SECONDS="3600") as owner:
        eventually((gridbill.folder / "store" / "server" / "shared.json").exists)
        (ports,) = gridbill.folder.glob("store/server/*.ports")
        os.kill(int(ports.stem.rpartition("_")[2]), signal.SIGKILL)
        _, stderr = owner.communicate(timeout=120)
    assert owner.returncode == 1
    assert "the embedded nats-server stopped (signal 9)" in stderr
    assert "Traceback" not in stderr


async def test_two_commands_at_once_on_one_folder_both_give_right_results(gridbill, before):
    wanted = before("run")
    outcomes = await asyncio.gather(*(asyncio.to_thread(gridbill.json, *COMMANDS["run"]) for _ in range(2)))
    assert sorted(outcome["invoices"] for outcome in outcomes) == [0, TOWN]
    assert await verified_outcome(gridbill.folder) == wanted


async def test_two_imports_at_once_into_a_new_folder_are_both_recorded(gridbill, undisturbed):
    files = undisturbed["accounts"][0]
    imports = [(kind, files / f"{kind}.csv") for kind in ("accounts", "reads")]
    await asyncio.gather(*(asyncio.to_thread(gridbill, "import", *arguments) for arguments in imports))
    assert await verified_outcome(gridbill.folder) == undisturbed["reads"][1]


async def test_an_interrupted_restore_closes_the_store_until_it_is_run_again(gridbill, before, tmp_path):
    before("corrections", source := tmp_path / "source")
    async with open_store(settings_of(source)) as office:
        # Enough messages for the restore to take more than one batch.
        await office.record(office.messages(subjects.READS, [ReadsRecorded()]) * ATOMIC_MESSAGES)
        head = await backups.backup(office, tmp_path / "backup")
    killed(gridbill, "after ReadsRecorded", "restore", "backup")
    assert "restore into this store has not finished" in gridbill("invoices", status=1).stderr
    assert gridbill.json("restore", "backup")["messages"] == head.messages
    assert await verified_outcome(gridbill.folder) == await verified_outcome(source)
