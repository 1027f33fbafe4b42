"""The console's pages in a large town that has been billed for a month.

Timed: from the request to the last byte of the page, while `gridbill up` runs. Each repeat starts `up` afresh and opens
each page once, so no page has been seen before.
"""

import time
from collections import defaultdict
from collections.abc import Iterator

from gridbill.reporting.reports import REPORTS
from loadtest.bench.figures import Figure
from loadtest.bench.measurements.counter import large_town
from loadtest.bench.stores import billed
from loadtest.bench.sums import check
from loadtest.bench.town import BUSINESS_TARIFF, Town, account
from loadtest.bench.workbench import Bench

MOST_MS = 300


def measure(bench: Bench) -> Iterator[Figure]:
    town, samples_ms = large_town(bench), defaultdict[str, list[float]](list)
    with bench.copy_of(billed(bench, town)) as store:
        run = store.one_row("SELECT run FROM runs")["run"]
        for _ in range(bench.repeats):
            with store.up() as up:
                for path, words in _pages(town, run).items():
                    began = time.perf_counter()
                    answer = up.http.get(path, headers={"Accept": "text/html"})
                    samples_ms[path].append((time.perf_counter() - began) * 1000)
                    check(f"the status of {path}", answer.status_code, 200)
                    check(f"whether {path} shows {words}", words in answer.text, True)
    for path, samples in samples_ms.items():
        yield Figure(path, samples, "ms", at_most=MOST_MS)
    slowest = [max(repeat) for repeat in zip(*samples_ms.values(), strict=True)]
    yield Figure(f"the slowest page, {town.accounts:,} accounts", slowest, "ms", at_most=MOST_MS)


def _pages(town: Town, run: str) -> dict[str, str]:
    """Return each page with some words that it must show."""
    last = town.households - 1
    household, business, prepaid = account("H", last), account("B", 0), account("P", 0)
    tabs = ("", "/documents", "/statement", "/events", "/comparison", "/so-far")
    return {
        "/": "Revenue",
        f"/runs/{run}": business,
        "/accounts": business,
        f"/accounts?search=household+{last}": household,
        f"/accounts/{household}": household,
        f"/accounts/{prepaid}/documents": prepaid,
        **{f"/accounts/{business}{tab}": business for tab in tabs},
        f"/documents/{business}-000001": "Network access",
        **{f"/attention/{concern}": "</html>" for concern in ("held", "out-of-date", "proposals")},
        **dict.fromkeys(("/runs", "/rebill", "/upload", "/dead-letters"), "</html>"),
        "/tariffs?utility=msunduzi": BUSINESS_TARIFF,
        f"/tariffs/{BUSINESS_TARIFF}": "313.54",
        **{f"/reports/{name}": "</html>" for name in REPORTS},
    }
