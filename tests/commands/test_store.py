import shutil

import pytest
import zstandard

from gridbill.errors import BadInput
from gridbill.office import backups

ACCOUNTS = """account,name,address,tariff,meter,start,nmd_kva
001,Household 1,1 Example Road,ethekwini/scale-4,0001,2025-07-01,
a.b/* >,Shop 2,2 Example Road,ethekwini/scale-1,m.2 *,2025-07-01,
003,Works 3,3 Example Road,ethekwini/itou,0003,2025-07-01,500
"""
READS = "meter,date,reading\n0001,2025-07-01,0\n0001,2025-08-01,{}\nm.2 *,2025-07-01,0\nm.2 *,2025-08-01,900\n"


def test_a_months_work_can_be_repeated_rebuilt_and_restored_without_changing_anything(gridbill):
    gridbill("import", "accounts", gridbill.write("accounts.csv", ACCOUNTS))
    gridbill("import", "reads", gridbill.write("reads.csv", READS.format(183)))
    first = gridbill("run", "--date", "2025-08-08")
    assert "2 invoices" in first.stdout and "1 held" in first.stdout
    assert "account 003 is held: ethekwini/itou needs the term voltage" in first.stderr

    gridbill("import", "reads", gridbill.write("corrected.csv", READS.format(83)))
    assert gridbill.json("import", "reads", "reads.csv")[0]["recorded"] == 0
    assert gridbill.json("import", "accounts", "accounts.csv")[0]["repeated"] == 3
    again = gridbill.json("run", "--date", "2025-08-08")
    assert (again["invoices"], again["out_of_date"], again["held"]) == (0, 1, 1)
    assert "Revenue falls by R327.95" in gridbill("rebill", "--date", "2025-08-10").stdout
    [note] = gridbill.json("rebill", "--date", "2025-08-10", "--commit")
    assert (note["type"], note["corrects"], note["total"]) == ("credit_note", "001-000001", "-377.14")
    assert gridbill.json("rebill", "--date", "2025-08-10", "--commit") == []

    documents = gridbill.json("invoices")
    assert [document["number"] for document in documents] == ["001-000001", "a.b/* >-000001", "001-000002"]
    gridbill("rebuild")
    gridbill("backup", "town.backup")
    assert "not empty" in gridbill("restore", "town.backup", status=2).stderr
    shutil.rmtree(gridbill.folder / "store")
    gridbill("restore", "town.backup")
    assert gridbill.json("invoices") == documents
    assert gridbill.json("verify") == {"checked": 3, "differences": []}


def test_one_bad_row_records_nothing_and_every_bad_row_is_named(gridbill):
    bad = "004,,,ethekwini/scale-44,4,2025-07-01,\n005,,,ethekwini/itou,5,2025-02-31,\n"
    bad += "006,,,ethekwini/itou,6,2025-07-01,lots\n"
    done = gridbill("import", "accounts", gridbill.write("accounts.csv", ACCOUNTS + bad), status=2)
    assert all(f"accounts.csv, line {line}:" in done.stderr for line in (5, 6, 7))
    assert gridbill.json("import", "accounts", gridbill.write("good.csv", ACCOUNTS))[0]["recorded"] == 3


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[:999] + bytes(9) + data[1008:], lambda _: b"a,b"]
)
async def test_a_damaged_backup_is_refused(office, tmp_path, damage):
    await backups.backup(office, path := tmp_path / "store.backup")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(BadInput):
        backups.check_backup(path)


async def test_verify_names_a_document_that_does_not_follow_from_the_facts(clerk, tmp_path, gridbill):
    await clerk.open("A1", "ethekwini/scale-4", "2025-07-01")
    await clerk.read("M-A1", {"2025-07-01": 0, "2025-08-01": 183, "2025-09-01": 200})
    await clerk.run("2025-09-01")
    await backups.backup(clerk.office, path := tmp_path / "store.backup")
    plain = zstandard.ZstdDecompressor().decompressobj().decompress(path.read_bytes())
    path.write_bytes(zstandard.compress(plain.replace(b'"total":"690.17"', b'"total":"690.18"')))

    gridbill("restore", path, GRIDBILL_DATA="doctored")
    done = gridbill("verify", status=1, GRIDBILL_DATA="doctored")
    assert done.stdout == "A1-000001: total is 690.18, but the facts give 690.17\n"


def test_a_mistyped_year_is_refused_before_anything_is_recorded(gridbill):
    gridbill("import", "accounts", gridbill.write("accounts.csv", ACCOUNTS))
    gridbill("import", "reads", gridbill.write("reads.csv", READS.format(183)))
    for command in (["run"], ["rebill", "--commit"], ["vend", "001", "50", "--reference", "V1"]):
        assert (
            "if that is meant, set GRIDBILL_AHEAD_DAYS=" in gridbill(*command, "--date", "2152-08-08", status=2).stderr
        )
    assert gridbill.json("invoices") == []


def test_a_command_says_when_it_has_found_no_store_and_started_one(gridbill):
    assert "Started an empty store in" in gridbill("held").stderr
    assert "Started" not in gridbill("held").stderr
