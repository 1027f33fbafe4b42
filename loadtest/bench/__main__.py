"""Measure gridbill beside its baselines. The status is 1 where a result is wrong, but not where a target is missed."""

import argparse
import compileall
import dataclasses
import importlib
import json
import sys
import tempfile
import time
from pathlib import Path
from types import ModuleType
from typing import Any

import gridbill
import gridbill_contracts
from gridbill.errors import GridbillError
from loadtest.bench import hardware
from loadtest.bench.sums import Wrong
from loadtest.bench.workbench import Bench

USUAL = ("rating", "intervals", "rebill", "registers", "importing", "streaming", "ageing", "counter", "console", "bill")
ONLY_BY_NAME = ("services", "million")


def main() -> int:
    options = _options()
    _compile()
    with tempfile.TemporaryDirectory(prefix="gridbill-bench-") as temporary:
        bench = Bench((options.keep or Path(temporary)).resolve(), options.scale, options.repeats)
        bench.folder.mkdir(parents=True, exist_ok=True)
        machine = hardware.describe(bench.folder)
        print(*(f"{name:<10} {words}" for name, words in machine.items()), sep="\n")
        print(f"\nScale {bench.scale:g}, repeats {bench.repeats}: the median, then the lowest and highest.")
        if bench.scale != 1:
            print("The targets are meant for scale 1.")
        results: dict[str, dict[str, Any]] = {}
        for name in options.names or USUAL:
            results[name] = _measure(name, bench)
            if options.json:
                report = {"hardware": machine, "scale": bench.scale, "repeats": bench.repeats, "measurements": results}
                options.json.write_text(json.dumps(report, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return int(any(result["error"] for result in results.values()))


def _compile() -> None:
    """Write bytecode, as pip has for the baselines. Under PYTHONDONTWRITEBYTECODE, each command would compile anew."""
    for folder in (*gridbill.__path__, *gridbill_contracts.__path__):
        compileall.compile_dir(folder, quiet=1)


def _measure(name: str, bench: Bench) -> dict[str, Any]:
    print(f"\n{name}: {_title(name)}", flush=True)
    began, figures, error = time.perf_counter(), [], None
    try:
        for figure in _module(name).measure(bench):
            print(figure, flush=True)
            figures.append(dataclasses.asdict(figure) | {"median": figure.median, "verdict": figure.verdict})
    except (Wrong, GridbillError) as failure:
        error = str(failure)
    seconds = time.perf_counter() - began
    print(f"  WRONG: {error}" if error else f"  The results were checked. This took {seconds:.0f} s.", flush=True)
    return {"method": _module(name).__doc__, "figures": figures, "seconds": seconds, "error": error}


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"loadtest.bench.measurements.{name}")


def _title(name: str) -> str:
    return str(_module(name).__doc__).partition("\n")[0]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m loadtest.bench",
        description=__doc__,
        epilog="\n".join(f"{name:<10} {_title(name)}" for name in USUAL + ONLY_BY_NAME),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default, all but {' and '.join(ONLY_BY_NAME)}")
    parser.add_argument("--scale", type=float, default=1, metavar="F", help="multiply the sizes by this")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="3 by default")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every sample here")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep prepared stores here, and reuse those it has")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in USUAL + ONLY_BY_NAME]:
        parser.error(f"there is no measurement {unknown[0]}; choose from {', '.join(USUAL + ONLY_BY_NAME)}")
    if not 0 < options.scale <= 100 or options.repeats < 1:
        parser.error("--scale must be above 0 and at most 100, and --repeats at least 1")
    if options.json and not options.json.parent.is_dir():
        parser.error(f"there is no folder {options.json.parent}")
    return options


if __name__ == "__main__":
    sys.exit(main())
