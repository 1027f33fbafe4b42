import json
import re
import runpy
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import zstandard

from gridbill.columns import MISSING, pack
from gridbill.runtime.jetstream import api
from gridbill_contracts import subjects
from tests.streams.meters import eventually, message, post

ROOT = Path(__file__).parents[2]
GENERATED = runpy.run_path(str(ROOT / "contracts" / "generate.py"))["files"]()


def validator(path):
    return jsonschema.Draft202012Validator(json.loads(GENERATED[f"schemas/{path}"]))


@pytest.mark.parametrize("path", GENERATED)
def test_the_generated_files_are_up_to_date(path):
    is_current = (ROOT / "contracts" / path).read_text(encoding="utf-8") == GENERATED[path]
    assert is_current, "run python contracts/generate.py"


def test_every_reference_in_the_asyncapi_document_resolves():
    for reference in set(re.findall(r'"\$ref": "#/([^"]+)"', GENERATED["asyncapi.json"])):
        node = json.loads(GENERATED["asyncapi.json"])
        for key in reference.split("/"):
            assert key in node, reference
            node = node[key]


def test_the_documented_messages_fit_their_schema():
    shown = re.search(r"```json\n(.*?)```", (ROOT / "docs" / "streaming.md").read_text("utf-8"), re.DOTALL)[1]
    messages, schema = [json.loads(line) for line in shown.splitlines()], validator("meter-message.json")
    assert all(schema.is_valid(body) for body in (*messages, messages, message(kwh=["1.5", None])))
    assert not schema.is_valid(message(kvar=[1]))


@pytest.mark.parametrize("wh", [[1, MISSING], list(range(100)), [2**40, MISSING] * 50])
def test_the_documented_unpacking_works(wh):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "events.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code, names := {"numpy": np, "zstandard": zstandard})
    (series,) = pack("M1", start=0, minutes=30, columns={"wh": np.array(wh), "varh": np.array(wh[::-1])})
    assert {name: column.tolist() for name, column in names["columns"](series).items()} == {"wh": wh, "varh": wh[::-1]}


async def test_the_document_describes_every_stream_and_what_a_run_writes(office, clerk):
    addresses = [channel["address"] for channel in json.loads(GENERATED["asyncapi.json"])["channels"].values()]
    for stream in (await api(office.log.client, "STREAM.LIST"))["streams"]:
        for subject in stream["config"]["subjects"] if stream["config"]["name"].startswith("GRIDBILL") else ():
            assert any(address.startswith(subject.rstrip("*>")) for address in addresses), subject
    await clerk.open("A1", "ethekwini/itou", "2025-07-01", meters=["M1"], nmd_kva=500, voltage=400)
    await post(office, message(kwh=[300] * 1488))
    await eventually(lambda: office.log.end_of(subjects.warning("A1", "*", "*")))  # a billed month would get none
    assert await clerk.run("2025-08-01")
    described = re.compile("|".join(re.sub(r"{\w+}", "[^.]+", address) for address in addresses))
    schema, seen = validator("envelope.v1.json"), set()
    async for record in office.log.replay("gridbill.>"):
        assert described.fullmatch(record.subject), record.subject
        schema.validate(json.loads(record.body))
        seen.add(record.subject)
    assert {subjects.READS, subjects.log("invoicing", office.partition_of("A1"))} <= seen
