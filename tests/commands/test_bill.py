import datetime as dt
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ITOU = ("--tariff", "ethekwini/itou", "--set", "nmd_kva=450", "--set", "voltage=11kV")
REGISTER = "meter,date,reading\nM1,2025-07-18,24556\nM1,2025-08-15,24739\n"


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    path = tmp_path_factory.mktemp("factory") / "factory.csv"
    path.write_bytes(subprocess.check_output([sys.executable, ROOT / "examples/demo_factory.py"]))
    return path


def test_the_example_factory_gets_twelve_invoices_and_a_warning_about_its_nmd(gridbill, factory):
    done = gridbill("bill", factory, *ITOU, "--lines")
    assert "A1-000012" in done.stdout and "in the half hour from Fri 2025-11-14 09:30" in done.stdout
    assert "NMD of 450 kVA was exceeded in Nov 2025" in done.stderr and "R3,467.79 in excess charges" in done.stderr
    assert not (gridbill.folder / "store").exists()


def test_json_has_the_documented_shape(gridbill):
    [invoice] = gridbill.json("bill", gridbill.write("r.csv", REGISTER), "--tariff", "ethekwini/scale-4")
    [line] = invoice.pop("lines")
    assert invoice.items() >= {
        "number": "A1-000001", "type": "invoice", "corrects": None, "account": "A1", "tariff": "ethekwini/scale-4",
        "start": "2025-07-18", "end": "2025-08-15", "date": "2025-08-15", "due": "2025-09-05", "estimated": False,
        "subtotal": "600.15", "vat": "90.02", "total": "690.17",
    }.items()  # fmt: skip
    assert line.items() >= {
        "kind": "energy", "description": "Energy", "quantity": "183.000", "unit": "kWh", "rate": "3.2795",
        "amount": "600.15", "vat_rate": "0.15",
    }.items()  # fmt: skip


def test_each_meter_of_a_file_gets_its_own_invoices(gridbill):
    name = gridbill.write("r.csv", REGISTER + "007,2025-07-01,0\n007,2025-08-01,10\n")
    invoices = gridbill.json("bill", name, "--tariff", "ethekwini/scale-4")
    assert [(invoice["number"], invoice["subtotal"]) for invoice in invoices] == [
        ("007-000001", "32.80"),
        ("M1-000001", "600.15"),
    ]


def test_a_register_that_sticks_and_catches_up_sets_no_false_maximum_demand(gridbill):
    stamps = [dt.datetime(2025, 9, 1) + dt.timedelta(minutes=30 * slot) for slot in range(30 * 48 + 1)]
    rows = [f"{at:%Y-%m-%d %H:%M},{50 * (68 if 68 < slot < 76 else slot) + 9000}" for slot, at in enumerate(stamps)]
    name = gridbill.write("r.csv", "\n".join(["time,Import register (kWh)", *rows]))
    [invoice] = gridbill.json("bill", name, *ITOU)
    assert (invoice["metering"]["maximum_kva"], invoice["metering"]["kwh"]) == ("100.00", "72000.000")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--tariff", "ethekwini/itoo"), ["did you mean ethekwini/itou?"]),
        (("--tariff", "ethekwini/itou"), ["nmd_kva=560", "voltage=11kV"]),
        (("--tariff", "ethekwini/scale-4", "--set", "nmd=5"), ["did you mean nmd_kva?"]),
        (("--tariff", "ethekwini/scale-4", "--set", "voltage=11"), ["11kV"]),
        (("--tariff", "msunduzi/a1", "--set", "breaker_amps=60"), ["--rates-on 2017-07-01"]),
        (("--tariff", "ethekwini/scale-4", "--from", "2026-01-01"), ["2025-07-18 to 2025-08-15"]),
        (("--tariff", "ethekwini/scale-4", "--to", "31/02/2025"), ["not a date"]),
        (ITOU, ["needs interval reads"]),
    ],
)
def test_a_mistake_is_explained_with_status_2(gridbill, options, words):
    done = gridbill("bill", gridbill.write("r.csv", REGISTER), *options, status=2)
    assert done.stdout == "" and all(word in done.stderr for word in words), done.stderr


def test_help_imports_no_library(gridbill):
    imported = gridbill("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "rebill" in imported.stdout
    assert not any(library in imported.stderr for library in ("numpy", "cyclopts", "nats", "duckdb"))


def day_of(gridbill, headings, cells, minutes=30):
    stamps = (dt.datetime(2025, 9, 1) + dt.timedelta(minutes=minute) for minute in range(0, 1440, minutes))
    return gridbill.write("day.csv", "\n".join([f"start,{headings}", *(f"{at},{cells}" for at in stamps)]))


def test_a_household_is_shown_no_kva_and_is_told_that_its_exports_are_missing(gridbill):
    solar = ("--tariff", "ethekwini/residential-net-billing", "--set", "inverter_kva=3")
    done = gridbill("bill", day_of(gridbill, "kwh", "1"), *solar)
    assert "kVA" not in done.stdout and "credits exports, but the reads of A1 show none" in done.stderr


def test_metered_kva_is_shown_and_exports_that_earn_nothing_are_named(gridbill):
    done = gridbill("bill", day_of(gridbill, "kwh,kvarh,export_kwh", "3,4,1"), "--tariff", "ethekwini/scale-1")
    assert " 10.00 " in done.stdout and "fed in 48.000 kWh, which earn no credit" in done.stderr


def test_a_demand_that_is_charged_on_hourly_kw_is_shown_with_a_warning(gridbill):
    done = gridbill("bill", day_of(gridbill, "kwh", "300", minutes=60), *ITOU)
    assert " 300.00 " in done.stdout and "the hour's average" in done.stderr and "demand is in kW" in done.stderr


def test_days_beyond_the_reads_are_named(gridbill):
    days = ("--from", "2025-07-01", "--to", "2025-10-01")
    done = gridbill("bill", gridbill.write("r.csv", REGISTER), "--tariff", "ethekwini/scale-4", *days)
    assert "the reads start on 2025-07-18" in done.stderr and "the reads end on 2025-08-15" in done.stderr


def test_a_file_without_energy_is_refused_for_that(gridbill):
    assert "no reads of the energy used" in gridbill("bill", day_of(gridbill, "kva", "300"), *ITOU, status=2).stderr


def test_lines_say_their_vat_where_it_differs(gridbill):
    name = gridbill.write("r.csv", "date,reading\n2018-03-20,0\n2018-04-22,900\n")
    shown = gridbill("bill", name, "--tariff", "ekurhuleni/a-business", "--lines").stdout
    assert "Energy (VAT 14%)" in shown and "Energy (VAT 15%)" in shown


def test_no_result_is_printed_when_it_cannot_be_saved(gridbill):
    name = gridbill.write("r.csv", REGISTER)
    assert gridbill("bill", name, "--tariff", "ethekwini/scale-4", "--json", "--out", name, status=2).stdout == ""


def test_a_utility_that_is_like_none_is_answered_with_the_list(gridbill):
    done = gridbill("compare", gridbill.write("r.csv", REGISTER), "--utility", "durban", status=2)
    assert "choose from ekurhuleni, ethekwini," in done.stderr
