"""One customer's re-bill and prepaid sale, in a large town against a small one.

Timed as whole commands, each of which opens the store: `gridbill rebill --account --commit` after a corrected read,
and `gridbill vend`. Timed from request to answer while `gridbill up` runs: the same re-bill, and sales one after
another, over HTTP. Nothing is left out as a warm-up. The first re-bill is also shown by itself, since it finds
the server's caches cold.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from loadtest.bench.commands import Store, Up
from loadtest.bench.figures import Figure, compared
from loadtest.bench.stores import billed
from loadtest.bench.sums import check, household_total, prepaid_kwh
from loadtest.bench.town import Town, account, meter, write_files
from loadtest.bench.workbench import Bench

SMALL_ACCOUNTS, LARGE_ACCOUNTS = 100, 100_000
SALES = 500
REBILLS = 40
_CORRECTION_KWH = 50
_RAND = Decimal("150.00")
_SLOWEST = "a sale over HTTP, 99th percentile"


def large_town(bench: Bench) -> Town:
    return Town.mixed(bench.sized(LARGE_ACCOUNTS, least=SMALL_ACCOUNTS))


def measure(bench: Bench) -> Iterator[Figure]:
    towns = large_town(bench), Town.mixed(SMALL_ACCOUNTS)
    samples_ms: list[dict[str, list[float]]] = [defaultdict(list) for _ in towns]
    for _ in range(bench.repeats):
        for town, samples in zip(towns, samples_ms, strict=True):
            for work, seconds in _serve(bench, town):
                samples[work].append(seconds * 1000)
    yield Figure(f"{_SLOWEST}, {towns[0].accounts:,} accounts", samples_ms[0].pop(_SLOWEST), "ms", at_most=50)
    for work in samples_ms[0]:
        large, small = (
            Figure(f"{work}, {town.accounts:,} accounts", samples[work], "ms")
            for town, samples in zip(towns, samples_ms, strict=True)
        )
        yield from compared(large, small, at_most=1)


def _serve(bench: Bench, town: Town) -> Iterator[tuple[str, float]]:
    count = min(REBILLS, bench.sized(REBILLS, least=5))  # each needs a household, and the small town never grows
    with bench.copy_of(billed(bench, town)) as store:
        _correct_reads(store, town, 1 + count)
        rebill = store("rebill", "--date", town.end, "--account", account("H", 0), "--commit", "--json")
        _check_note(rebill.json, town, 0)
        yield "gridbill rebill --account", rebill.seconds
        sale = store("vend", account("P", 0), _RAND, "--date", town.end, "--reference", "FIRST", "--json")
        check("units sold", Decimal(sale.json["kwh"]), prepaid_kwh(_RAND, town.end))
        yield "gridbill vend", sale.seconds
        with store.up() as up:
            sales = [_sell(up, town, number) for number in range(bench.sized(SALES, least=20))]
            yield "a sale over HTTP, median", statistics.median(sales)
            yield _SLOWEST, float(np.percentile(sales, 99, method="higher"))
            rebills = [_rebill(up, town, 1 + number) for number in range(count)]
            yield "a re-bill over HTTP, the first", rebills[0]
            yield "a re-bill over HTTP, median", statistics.median(rebills)


def _correct_reads(store: Store, town: Town, count: int) -> None:
    rows = [f"{meter('H', n)},{town.end},{town.registers_kwh[-1, n] + _CORRECTION_KWH}" for n in range(count)]
    store("import", "reads", *write_files(store.folder.parent / "corrections", "meter,date,reading", rows))


def _sell(up: Up, town: Town, number: int) -> float:
    customer = account("P", number * 7919 % town.prepaid)
    sale = {"amount": str(_RAND), "date": str(town.end), "reference": f"SALE-{number}"}
    began = time.perf_counter()
    answer = up.http.post(f"/v1/accounts/{customer}/sales", json=sale)
    seconds = time.perf_counter() - began
    check("a sale's status", answer.status_code, 200)
    check("units sold", Decimal(answer.json()["kwh"]), prepaid_kwh(_RAND, town.end))
    return seconds


def _rebill(up: Up, town: Town, number: int) -> float:
    wanted = {"date": str(town.end), "accounts": [account("H", number)]}
    began = time.perf_counter()
    answer = up.http.post("/v1/rebills", json=wanted, headers={"Prefer": "wait=60"})
    seconds = time.perf_counter() - began
    check("a re-bill's status", answer.status_code, 200)
    _check_note(up.http.get(f"/v1/accounts/{account('H', number)}/invoices").json()[1:], town, number)
    return seconds


def _check_note(notes: list[dict[str, Any]], town: Town, number: int) -> None:
    kwh = int(town.registers_kwh[1, number] - town.registers_kwh[0, number])
    old, new = (household_total(number, used, town.start) for used in (kwh, kwh + _CORRECTION_KWH))
    check("the notes' totals", [Decimal(note["total"]) for note in notes], [new - old])
