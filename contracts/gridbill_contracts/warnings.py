"""What the demand service says as reads arrive. No invoice depends on it."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from gridbill_contracts.base import Event, Value

Level = Literal["near", "exceeded"]


class ExceedanceCost(Value, frozen=True):
    """What a demand of `kva` adds to the month's invoice because it passes the NMD, with surcharges and before VAT.

    `excess` falls once. `access` is the rise in the access charge, which recurs for as long as the ratchet holds.
    """

    kva: Decimal
    excess: Decimal
    access: Decimal
    total: Decimal


class NmdWarned(Event, frozen=True):
    """A supply drew `kva` in the half hour from `at`, which is near its NMD or above it.

    When it is only near, `cost` is that of passing the NMD by 5%. There is no cost where the month cannot be priced.
    """

    account: str
    month: dt.date
    level: Level
    at: dt.datetime
    kva: Decimal
    nmd_kva: Decimal
    cost: ExceedanceCost | None = None
