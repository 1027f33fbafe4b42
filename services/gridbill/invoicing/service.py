"""The invoicing service."""

from gridbill.invoicing.core import InvoicingCore
from gridbill.runtime.partitions import PartitionedService


class InvoicingService(PartitionedService):
    """Reads assessed charges."""

    name = "invoicing"
    core = InvoicingCore
