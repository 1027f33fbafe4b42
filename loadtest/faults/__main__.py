"""`python -m loadtest.faults`: run some seeds, one at a time, and exit with 1 if any fails."""

import argparse
import asyncio
import logging
import shutil
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from gridbill.cli.store_access import run_async
from loadtest.faults.plan import MOST_FAULTS, plan
from loadtest.faults.trial import Result, trial, undisturbed_books

_PROBLEMS_SHOWN = 10


def main() -> None:
    """Read the options and run."""
    parser = argparse.ArgumentParser(prog="python -m loadtest.faults", description="See docs/faults.md.")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 21), metavar="SEED", help="default: 1 to 20")
    parser.add_argument("--faults", type=int, default=10, metavar="N", help="faults for each seed (default: 10)")
    parser.add_argument("--hasty", action="store_true", help="try a build that acknowledges before it writes")
    parser.add_argument("--verbose", action="store_true", help="log each step and fault")
    options = parser.parse_args()
    if not 1 <= options.faults <= MOST_FAULTS:
        parser.error(f"--faults is from 1 to {MOST_FAULTS}")
    logging.basicConfig(level=logging.ERROR, format="%(asctime)s %(message)s")
    logging.getLogger("loadtest").setLevel(logging.INFO if options.verbose else logging.ERROR)
    build = [sys.executable, "-m", "loadtest.faults.hasty" if options.hasty else "gridbill"]
    try:
        results = run_async(_run_seeds(options.seeds, options.faults, build))
    except (KeyboardInterrupt, asyncio.CancelledError):
        sys.exit("Interrupted.")
    _summarise(results)
    sys.exit(any(result.problems for result in results))


async def _run_seeds(seeds: Sequence[int], faults: int, build: Sequence[str]) -> list[Result]:
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    undisturbed, results = await undisturbed_books(faults), []
    for seed in seeds:
        folder = Path(tempfile.mkdtemp(prefix=f"gridbill-faults-{seed}-"))
        result = Result()
        try:
            result = await trial(plan(seed, faults), undisturbed, folder=folder, build=build)
        finally:
            if not result.problems:
                shutil.rmtree(folder)
        _report(seed, result, folder)
        results.append(result)
    return results


def _report(seed: int, result: Result, folder: Path) -> None:
    lines = [
        f"seed {seed}: {'FAILED' if result.problems else 'passed'} in {result.seconds:.0f} s; "
        f"{len(result.landed)} faults, {sum(busy for _, busy in result.landed)} with work in flight; "
        f"{result.reads:,} reads, {result.documents:,} documents"
    ]
    if result.problems:
        lines += [f"  fault: {fault}" for fault, _ in result.landed]
        lines += [f"  problem: {problem}" for problem in result.problems[:_PROBLEMS_SHOWN]]
        lines.append(f"  logs and stores: {folder}")
    print(*lines, sep="\n", flush=True)


def _summarise(results: Sequence[Result]) -> None:
    landed = [one for result in results for one in result.landed]
    counts = Counter(name for fault, _ in landed for name in (fault.kind, f"while in {fault.stage}"))
    in_flight = Counter(name for fault, busy in landed if busy for name in (fault.kind, f"while in {fault.stage}"))
    print(f"\n{'':<20}{'Faults':>8}{'In flight':>11}")
    for name, count in sorted(counts.items()):
        print(f"{name:<20}{count:>8}{in_flight[name]:>11}")
    print(
        f"\n{sum(not result.problems for result in results)} of {len(results)} seeds passed; {len(landed)} faults, "
        f"{sum(busy for _, busy in landed)} with work in flight; "
        f"{sum(result.fenced_writes for result in results)} stale writes refused."
    )


if __name__ == "__main__":
    main()
