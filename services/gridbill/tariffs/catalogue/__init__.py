"""The tariffs and fees on a shelf, as the command line and the API present them."""

from gridbill.tariffs.catalogue.editions import Edition
from gridbill.tariffs.catalogue.fees import FeeCase, FeeEntry, list_fees, quote_fee
from gridbill.tariffs.catalogue.tariffs import STATUSES, RateEntry, TariffEntry, TariffSheet, list_tariffs, show_tariff

__all__ = [
    "STATUSES",
    "Edition",
    "FeeCase",
    "FeeEntry",
    "RateEntry",
    "TariffEntry",
    "TariffSheet",
    "list_fees",
    "list_tariffs",
    "quote_fee",
    "show_tariff",
]
