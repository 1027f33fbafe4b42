"""The fault harness on its three-node cluster, briefly. `make faults` is the long run."""

import itertools
import subprocess
import sys
from decimal import Decimal

import pytest
from msgspec.structs import replace

from gridbill.errors import Unavailable
from gridbill.office.opening import connect
from gridbill.runtime.inboxes import survey
from gridbill.runtime.jetstream import api
from gridbill.runtime.log import Log
from gridbill.runtime.retrying import patiently
from gridbill.tariffs.shelf import Library
from gridbill_contracts import subjects
from loadtest.faults import checking
from loadtest.faults.billing import Books
from loadtest.faults.plan import plan
from loadtest.faults.site import NODES, started_site, until

pytestmark = pytest.mark.timeout(600)  # beyond the harness's own limit, which says more


@pytest.fixture
def harness(gridbill, request):
    def run(*options, faults, where):
        """Run the first seed whose plan suits."""
        seed = next(seed for seed in itertools.count(1) if where(plan(seed, faults)))
        command = [sys.executable, "-m", "loadtest.faults", "--seeds", str(seed), "--faults", str(faults), *options]
        env = gridbill.env | {"TMPDIR": str(gridbill.folder)}
        with subprocess.Popen(command, cwd=request.config.rootpath, env=env, stdout=subprocess.PIPE, text=True) as it:
            try:
                return it.communicate()[0], it.returncode
            finally:
                it.terminate()  # unlike a kill, this lets it end its own processes

    return run


def test_a_short_seeded_run_passes(harness):
    kinds = {"kill leader", "freeze owner", "delete state"}
    report, status = harness(faults=3, where=lambda faults: {fault.kind for fault in faults} == kinds)
    assert status == 0, report
    assert "1 of 1 seeds passed; 3 faults" in report


def test_the_harness_catches_a_build_that_acknowledges_before_it_writes(harness):
    report, status = harness("--hasty", faults=1, where=lambda faults: faults[0].service == "web")
    assert status == 1
    assert "acknowledged reads are not in the log" in report


def test_the_checks_notice_a_cent_a_gap_and_a_repeat(undisturbed):
    *_, documents = undisturbed["rebill"][1]
    first, rest, books = documents[0], documents[1:], Books(documents, documents, {"H1": Decimal(1)})
    assert checking.differences(books, books) == checking.misnumbered(documents) == []
    assert checking.differences(books._replace(listed=[replace(first, vat=first.vat + Decimal("0.01")), *rest]), books)
    assert checking.differences(books._replace(announced=[first, *documents]), books)
    assert checking.differences(books._replace(balances={"H1": Decimal("1.01")}), books)
    assert checking.misnumbered(rest) == [f"account {first.account} has the numbers [2]"]
    assert checking.misnumbered([first, *documents]) == [f"account {first.account} has the numbers [1, 1, 2]"]


async def test_a_copy_of_an_inbox_is_not_believed_while_it_has_no_leader(tmp_path):
    async def leading():
        info = await patiently(lambda: api(client, f"STREAM.INFO.{subjects.INBOX_STREAM}"), 120)
        return info["cluster"].get("leader")

    async def leaderless():
        return not await leading()

    async with started_site(tmp_path, [], replicas=()) as site:
        await site.await_ready(*NODES)
        async with connect(site.settings, Library(), create=True) as office:
            client = office.log.client
            assert len(await survey(office.log)) == 2
            leader = await until(leading)
            for node in (leader, next(node for node in NODES if node != leader)):
                site.kill(node)
            await until(leaderless)
            with pytest.raises(Unavailable, match="has no leader"):
                await patiently(lambda: survey(Log(client, patience_seconds=0)), 3)
