"""The examples, and the command line, against a real `gridbill up`."""

import csv
import datetime as dt
import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.streams.meters import message
from tests.web.site import TOKEN, serving

EXAMPLES = Path(__file__).parents[2] / "examples"
QUARTER = dt.timedelta(minutes=15)
TRANSPORTS = ("http", "nats", "mqtt")


def example(name, *arguments, lines=(), **variables):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    done = subprocess.run(command, input="\n".join(lines), env=variables, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done.stdout


def shuffled_with_repeats(meter, rows, seed):
    """Cut quarter hours from 2018 on into messages, twice over in different places, and repeat some outright."""
    chance, messages = random.Random(seed), []
    for share in (1, 0.2):
        first = 0
        while first < len(rows):
            kwh, kvarh = zip(*rows[first : first + chance.choice([1, 1, 3, 48, 200])], strict=True)
            start = f"{dt.datetime(2018, 1, 1) + first * QUARTER:%Y-%m-%dT%H:%M}"
            if chance.random() < share:
                messages.append(json.dumps(message(meter, start, kwh, 15, kvarh=kvarh)))
            first += len(kwh)
    messages += chance.sample(messages, len(messages) // 10)
    chance.shuffle(messages)
    return messages


@pytest.fixture
def steel_plant(reference_dir):
    path = reference_dir / "meter-data" / "steel-plant-2018.csv"
    with path.open(encoding="utf-8-sig") as file:
        return path, [(float(row[1]), row[2]) for row in list(csv.reader(file))[1:]], 12


@pytest.fixture
def generated_month(tmp_path):
    chance = random.Random(1)
    rows = [(chance.randrange(90_000) / 1000, f"{chance.randrange(400_000) / 10_000}") for _ in range(31 * 96)]
    lines = (f"{dt.datetime(2018, 1, 1) + n * QUARTER},{kwh},{kvarh}" for n, (kwh, kvarh) in enumerate(rows))
    (path := tmp_path / "generated.csv").write_text("\n".join(["start,kwh,kvarh", *lines]))
    return path, rows, 1


@pytest.mark.parametrize("source", ["generated_month", "steel_plant"])
def test_a_file_and_each_transport_give_the_same_invoices(gridbill, request, source):
    path, rows, months = request.getfixturevalue(source)
    accounts = [f"{way},msunduzi/t2,{way} meter/1,2018-01-01,600" for way in ("file", *TRANSPORTS)]
    with serving(gridbill, GRIDBILL_TOKEN=TOKEN) as (address, process):
        announced = next(line for line in process.stdout if line.startswith("Meters"))
        urls = {"http": address} | {way: re.search(rf"{way}://\S+", announced)[0] for way in TRANSPORTS[1:]}
        secrets = {"GRIDBILL_TOKEN": TOKEN, "GRIDBILL_METER_PASSWORD": announced.split()[-1]}
        if months > 6:
            later = gridbill("tariffs", "escalate", "msunduzi", "--by", "7", "--from", "2018-07-01").stdout
            gridbill("tariffs", "publish", gridbill.write("book.toml", later))
        gridbill(
            "import", "accounts", gridbill.write("a.csv", "\n".join(["account,tariff,meter,start,nmd_kva", *accounts]))
        )
        gridbill("import", "reads", path, "--meter", "file meter/1")
        for way, url in urls.items():
            example(f"send_by_{way}.py", url, lines=shuffled_with_repeats(f"{way} meter/1", rows, way), **secrets)
        gridbill("run", "--date", dt.date(2018 + months // 12, months % 12 + 1, 1))
        documents = gridbill.json("invoices")
        shared = json.loads((gridbill.folder / "store" / "server" / "shared.json").read_text())
        login = {"GRIDBILL_NATS_USER": shared["user"], "GRIDBILL_NATS_PASSWORD": shared["password"]}
        followed = example("follow_invoices.py", shared["url"], len(documents), **login)
    assert sorted(followed.splitlines()) == sorted(f"{one['number']} invoice {one['total']}" for one in documents)
    billed = {
        way: [(d["start"], d["estimated"], d["lines"], d["total"]) for d in documents if d["account"] == way]
        for way in ("file", *TRANSPORTS)
    }
    assert [estimated for _, estimated, _, _ in billed["file"]] == [False] * months
    assert all(billed[way] == billed["file"] for way in TRANSPORTS)


def test_a_dead_letter_is_listed_mended_and_resent_from_the_command_line(gridbill):
    gridbill(
        "import", "accounts", gridbill.write("a.csv", "account,tariff,meter,start\nA1,ethekwini/scale-4,M1,2025-07-01")
    )
    with serving(gridbill, GRIDBILL_TOKEN=TOKEN) as (address, _):
        lines = [json.dumps(one) for one in (message("M2"), message(kwh=[2] * 48, minutes=31), message("\x1b[2J"))]
        example("send_by_http.py", address, lines=lines, GRIDBILL_TOKEN=TOKEN)
        listed = gridbill("dead-letters", "--limit", "1")
        assert "neither divides an hour" in listed.stdout
        assert "--after 1" in listed.stderr
        first, second = (letter["id"] for letter in gridbill.json("dead-letters", "list"))
        assert "neither divides an hour" in gridbill("dead-letters", "resend", first, status=2).stderr
        mended = gridbill.write("mended.json", gridbill("dead-letters", "show", first).stdout.replace("31", "30"))
        assert "recorded 48 reads" in gridbill("dead-letters", "resend", first, "--body", mended).stdout
        assert "96.000" in gridbill("so-far", "A1").stdout
        gridbill("dead-letters", "discard", second)
        assert gridbill.json("dead-letters") == []
