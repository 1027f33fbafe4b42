"""Who issues the documents."""

import os
from collections.abc import Mapping

import msgspec


class Supplier(msgspec.Struct, frozen=True):
    """Each detail is read from the environment variable `GRIDBILL_SUPPLIER_` plus its name in capitals."""

    name: str = ""
    address: str = ""
    vat_number: str = ""
    contact: str = ""
    payment: str = ""

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Supplier":
        return cls(
            *(environment.get(f"GRIDBILL_SUPPLIER_{name.upper()}", "").strip() for name in cls.__struct_fields__)
        )

    @property
    def is_complete(self) -> bool:
        """Whether a document can carry all that the VAT Act asks about its supplier. If not, it is pro forma."""
        return bool(self.name and self.address and self.vat_number)
