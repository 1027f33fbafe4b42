import json
import subprocess
import sys
from pathlib import Path

import pytest

from loadtest.bench import stores
from loadtest.bench.figures import Figure, compared
from loadtest.bench.sums import Wrong
from loadtest.bench.town import Town, meter, write_files
from loadtest.bench.workbench import Bench


def bench(*arguments):
    command = [sys.executable, "-m", "loadtest.bench", *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def test_a_tiny_bench_checks_its_invoices_and_gives_a_ratio_against_each_kind_of_baseline(tmp_path):
    names, report = ["rating", "importing", "streaming"], tmp_path / "figures.json"
    finished = bench(*names, "--scale", 0.001, "--repeats", 1, "--json", report, "--keep", tmp_path / "kept")
    assert finished.returncode == 0, finished.stdout + finished.stderr
    measurements = json.loads(report.read_text())["measurements"]
    targets = {name: [f["at_least"] for f in m["figures"] if f["unit"] == "×"] for name, m in measurements.items()}
    assert targets == {"rating": [3], "importing": [0.25], "streaming": [0.7]}
    assert (tmp_path / "kept" / "2-businesses-12-months.csv").exists()


def test_a_run_that_bills_one_kwh_too_many_gives_no_figure(tmp_path):
    town, workbench = Town(households=3, prepaid=1, businesses=1), Bench(tmp_path)
    stores.run_on_copy(workbench, town)
    misread = [f"{meter('H', 0)},{town.end},{town.registers_kwh[1, 0] + 1}"]
    with workbench.copy_of(stores.unbilled(workbench, town)) as store:
        store("import", "reads", *write_files(tmp_path / "misread", "meter,date,reading", misread))
        with pytest.raises(Wrong, match="the run: found"):
            stores.run(store, town)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [([6, 9, 12], "met"), ([1, 9, 12], "met, but not in every repeat"), ([5, 8, 11], "MISSED")],
)
def test_a_ratio_is_taken_repeat_by_repeat_and_judged_on_its_median(ours, verdict):
    *_, ratio = compared(Figure("ours", ours, "/s"), Figure("theirs", [2, 3, 4], "/s"), at_least=3)
    assert ratio.verdict == verdict


@pytest.mark.parametrize("arguments", [["nothing"], ["--scale", "0"], ["--scale", "nan"], ["--repeats", "0"]])
def test_bad_arguments_are_refused_before_anything_is_measured(arguments):
    finished = bench(*arguments)
    assert (finished.returncode, finished.stdout, "Traceback" in finished.stderr) == (2, "", False)
