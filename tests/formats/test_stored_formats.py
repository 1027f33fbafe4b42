import json
import typing
from pathlib import Path

import pytest
import zstandard

from gridbill_contracts import envelope

SAMPLES = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, envelope.VERSION + 1))
def test_a_backup_of_every_released_version_opens_whole_and_can_be_billed_on(gridbill, version):
    totals = json.loads((SAMPLES / f"version-{version}.json").read_text())
    gridbill("restore", SAMPLES / f"version-{version}.backup")
    assert {document["number"]: document["total"] for document in gridbill.json("invoices")} == totals
    assert gridbill.json("verify") == {"checked": len(totals) + 1, "differences": []}
    assert gridbill.json("rebill", "--date", "2018-07-02", "--commit") == []


def test_the_latest_sample_holds_every_kind_of_event():
    packed = (SAMPLES / f"version-{envelope.VERSION}.backup").read_bytes()
    plain = zstandard.ZstdDecompressor().decompressobj().decompress(packed)
    kinds = [kind.__name__ for kind in typing.get_args(envelope.AnyEvent)]
    assert [kind for kind in kinds if f'"event_type":"{kind}"'.encode() not in plain] == []


def test_an_earlier_version_is_upcast_and_a_later_one_is_refused(monkeypatch):
    def renamed(old):
        return {"version": 1, "events": [{"event_type": "AccountReleased", "account": old["events"][0]["number"]}]}

    monkeypatch.setitem(envelope.UPCASTS, 0, renamed)
    assert envelope.decode(b'{"version":0,"events":[{"number":"A1"}]}').events[0].account == "A1"
    with pytest.raises(envelope.UnknownVersion):
        envelope.decode(b'{"version":999,"events":[]}')
