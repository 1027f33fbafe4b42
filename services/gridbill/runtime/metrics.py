"""What one process says about itself, in Prometheus's text format."""

from collections.abc import Iterable

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridbill.runtime.service import Service


class _Taken(Collector):
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def rendered(metrics: Iterable[Metric]) -> bytes:
    """Return some metrics, and the memory, processor time and open files of this process."""
    return generate_latest(_Taken([*metrics, *ProcessCollector(registry=None).collect()]))


def process_exposition(name: str, service: Service | None) -> bytes:
    """Return a replica's own metrics. It is safe to call from another thread."""
    connected = GaugeMetricFamily("gridbill_nats_connected", "Whether this replica reaches NATS.", labels=["service"])
    connected.add_metric([name], bool(service and service.log.client.is_connected))
    owned = GaugeMetricFamily(
        "gridbill_partition_owned", "Whether this replica owns a partition.", labels=["service", "partition"]
    )
    if service:
        for partition in range(service.shape.partitions):
            owned.add_metric([name, str(partition)], service.owns(partition))
    return rendered([connected, owned])
