"""The state of the whole store, in Prometheus's text format. Every web replica gives the same figures.

A scrape matters most when something is down, so each source has a few seconds, and one that fails leaves out only its
own figures and says so in `gridbill_source_up` or `gridbill_partition_up`.
"""

import asyncio
import copy
import datetime as dt
from collections.abc import Awaitable
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from gridbill.errors import GridbillError
from gridbill.office import lookups, streaming
from gridbill.office.office import PIPELINE, Office
from gridbill.runtime import inboxes
from gridbill.runtime.jetstream import api
from gridbill.runtime.log import Log
from gridbill.runtime.metrics import rendered
from gridbill.runtime.service import Standing
from gridbill_contracts import subjects

T = TypeVar("T")

SOURCE_SECONDS = 6

_RUNS_LOOKED_AT = 50


async def exposition(office: Office) -> bytes:
    """Return every metric of the store."""
    office = copy.copy(office)
    office.log = Log(office.log.client, patience_seconds=0)
    sources = {"log": _log, "inboxes": _inboxes, "reporting": _billing}
    partitions, found = await asyncio.gather(
        _partitions(office), asyncio.gather(*(_in_time(source(office)) for source in sources.values()))
    )
    up = GaugeMetricFamily("gridbill_source_up", "Whether a source of these metrics answered.", labels=["source"])
    for name, metrics in zip(sources, found, strict=True):
        up.add_metric([name], metrics is not None)
    return rendered([up, *partitions, *(metric for metrics in found for metric in metrics or ())])


async def _in_time(work: Awaitable[T]) -> T | None:
    try:
        return await asyncio.wait_for(work, SOURCE_SECONDS)
    except (TimeoutError, GridbillError):
        return None


async def _log(office: Office) -> list[Metric]:
    info = await api(office.log.client, f"STREAM.INFO.{subjects.LOG_STREAM}")
    followers = info.get("cluster", {}).get("replicas", ())
    current = 1 + sum(bool(one.get("current") and not one.get("offline")) for one in followers)
    return [
        CounterMetricFamily("gridbill_log_messages", "Messages in the log.", info["state"]["messages"]),
        GaugeMetricFamily("gridbill_log_bytes", "The size of the log before compression.", info["state"]["bytes"]),
        GaugeMetricFamily("gridbill_log_copies", "Copies of the log that are up to date.", current),
        GaugeMetricFamily("gridbill_log_copies_wanted", "Copies that it should have.", info["config"]["num_replicas"]),
    ]


async def _inboxes(office: Office) -> list[Metric]:
    surveyed, waiting, dead = await asyncio.gather(
        inboxes.survey(office.log), streaming.inbox_backlog(office), streaming.dead_letter_count(office)
    )
    fullest = max(inbox.full_percent for inbox in surveyed) / 100
    return [
        GaugeMetricFamily("gridbill_inbox_messages", "Messages from meters that wait to be gathered.", waiting),
        GaugeMetricFamily("gridbill_inbox_full_ratio", "How full the fuller inbox is. At 1 it refuses.", fullest),
        GaugeMetricFamily("gridbill_dead_letters", "Messages that could not be used.", dead),
    ]


async def _billing(office: Office) -> list[Metric]:
    counts, runs = await asyncio.gather(lookups.counts(office), lookups.runs(office, limit=_RUNS_LOOKED_AT))
    finished = (run.sent_at.timestamp() for run in runs.items if run.finished and run.mode == "run" and run.sent_at)
    return [
        CounterMetricFamily("gridbill_invoices", "Invoices, credit notes and debit notes issued.", counts.documents),
        CounterMetricFamily("gridbill_prepaid_sales", "Prepaid sales.", counts.sales),
        GaugeMetricFamily("gridbill_accounts", "Accounts, closed ones included.", counts.accounts),
        GaugeMetricFamily("gridbill_held_accounts", "Accounts that runs cannot bill.", counts.held),
        GaugeMetricFamily("gridbill_out_of_date_periods", "Billed periods that await a re-bill.", counts.out_of_date),
        GaugeMetricFamily("gridbill_suspense_payments", "Payments for no known account.", counts.suspense),
        GaugeMetricFamily(
            "gridbill_last_run_timestamp_seconds", "When the last finished run began, or 0.", max(finished, default=0)
        ),
    ]


async def _partitions(office: Office) -> list[Metric]:
    labels = ["service", "partition"]
    up = GaugeMetricFamily("gridbill_partition_up", "Whether a replica answers for a partition.", labels=labels)
    messages = GaugeMetricFamily("gridbill_consumer_lag_messages", "Messages not yet handled.", labels=labels)
    seconds = GaugeMetricFamily("gridbill_consumer_lag_seconds", "The age of the oldest of them.", labels=labels)
    places = [*((service, partition) for service in PIPELINE for partition in office.partitions), ("reporting", 0)]
    reads: list[int] = []

    async def measure(service: str, partition: int) -> tuple[int, float]:
        standing = await office.ask(service, partition, "standing", None, Standing)
        reads.extend([standing.reads] if service == "ingest" else [])
        return await _lag(office.log, standing)

    lags = await asyncio.gather(*(_in_time(measure(*place)) for place in places))
    for (service, partition), lag in zip(places, lags, strict=True):
        up.add_metric(values := [service, str(partition)], lag is not None)
        if lag is not None:
            messages.add_metric(values, lag[0])
            seconds.add_metric(values, lag[1])
    filed = CounterMetricFamily("gridbill_reads", "Intervals and register readings filed.", max(reads, default=None))
    return [up, messages, seconds, filed]


async def _lag(log: Log, standing: Standing) -> tuple[int, float]:
    messages, seconds = 0, 0.0
    for subject, place in standing.places.items():
        if record := await log.first(subject, after=place):
            age = dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(record.headers["Nats-Time-Stamp"])
            messages += 1 + int(record.headers["Nats-Num-Pending"])
            seconds = max(seconds, age.total_seconds())
    return messages, seconds
