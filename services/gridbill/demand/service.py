"""The demand service."""

from gridbill.demand.core import DemandCore
from gridbill.runtime.partitions import PartitionedService


class DemandService(PartitionedService):
    """Reads metered periods."""

    name = "demand"
    core = DemandCore
