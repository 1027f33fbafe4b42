"""The pricing service."""

from gridbill.pricing.core import PricingCore
from gridbill.runtime.partitions import PartitionedService


class PricingService(PartitionedService):
    """Reads assessed periods."""

    name = "pricing"
    core = PricingCore
