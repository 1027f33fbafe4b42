import re
import socket
import subprocess
import sys
from pathlib import Path

from tests.web.site import client, serving

DEMO = Path(__file__).parents[2] / "examples" / "demo_town.py"


def test_the_first_start_shows_a_token_once_and_a_busy_port_does_not_use_that_up(gridbill):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in gridbill("up", "--port", taken.getsockname()[1], status=1).stderr
    with serving(gridbill) as (address, process):
        token = re.search(r"gridbill_\w+", "".join(process.stdout.readline() for _ in range(3)))[0]
        viewer = gridbill.json("tokens", "create", "audit", "--role", "viewer")["token"]
        with client(address, viewer) as api:
            assert "no accounts yet" in api.get("/").text
            gridbill("tokens", "revoke", "audit")
            assert api.get("/").status_code == 401
    with serving(gridbill) as (address, process), client(address, token) as api:
        assert "gridbill tokens create" in process.stdout.readline()
        listed = [(each["name"], bool(each["revoked_at"])) for each in api.get("/v1/tokens").json()]
        assert listed == [("administrator", False), ("audit", True)]


def test_the_demo_town_has_something_on_every_list_and_is_made_only_once(gridbill):
    for words in ("Generated a town", "already"):
        assert words in subprocess.run([sys.executable, DEMO], env=gridbill.env, capture_output=True, text=True).stdout
    with serving(gridbill, GRIDBILL_TOKEN="t") as (address, _), client(address, "t") as api:
        overview = api.get("/v1/overview").json()
        assert all(overview["counts"][name] for name in ("held", "out_of_date", "proposals", "sales"))
        assert overview["accounts_in_arrears"] and len(overview["months"]) >= 12
        for concern, account in (("held", "H25"), ("out-of-date", "F3"), ("proposals", "P06")):
            assert f'href="/accounts/{account}"' in api.get(f"/attention/{concern}").text
        assert [each["account"] for each in api.post("/v1/proposal-acceptances", json={"account": "P06"}).json()] == [
            "P06"
        ]
        assert api.get("/v1/proposals").json() == []
