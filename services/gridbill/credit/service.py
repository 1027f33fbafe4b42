"""The credit service."""

from gridbill.credit.core import CreditCore
from gridbill.runtime.partitions import PartitionedService


class CreditService(PartitionedService):
    """Reads payments, field events, priced periods and documents."""

    name = "credit"
    core = CreditCore
