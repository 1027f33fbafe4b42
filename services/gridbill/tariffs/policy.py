"""A book's credit-control and prepaid policy."""

from gridbill.tariffs.table import Table


class CreditPolicy(Table, frozen=True):
    """What follows when an invoice is not paid."""


class PrepaidPolicy(Table, frozen=True):
    """How a prepaid sale is split."""
