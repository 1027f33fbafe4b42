"""A book's credit-control and prepaid policy. docs/credit-control.md explains every key."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from gridbill.money import CENT
from gridbill.tariffs.figures import parse_share
from gridbill.tariffs.formula import formula
from gridbill.tariffs.table import Table

LONGEST_WAIT_DAYS = 90

Review = Literal["opening", "third-invoice", "tariff-change", "disconnection", "tampering"]


class Rung(Table, frozen=True):
    """One step of the dunning ladder, taken `after_days` after the step before it, or after the due date."""

    step: Literal["sms", "notice", "final-demand", "disconnection"]
    after_days: Annotated[int, Meta(ge=1, le=LONGEST_WAIT_DAYS)]
    wait_for_delivery: bool = False


class CreditPolicy(Table, frozen=True):
    """What follows when an invoice is not paid. The prices are among the book's fees."""

    source: str = ""
    interest: str | None = None
    ladder: tuple[Rung, ...] = ()
    minimum_arrears: Decimal = Decimal(100)
    arrangement_grace_days: Annotated[int, Meta(ge=0, le=LONGEST_WAIT_DAYS)] = 7
    deposit_reviews: tuple[Review, ...] = ()
    reconnection_needs_deposit: bool = False
    tampering_disconnects: bool = False
    removal_when: str | None = None

    def __post_init__(self) -> None:
        steps = [rung.step for rung in self.ladder]
        if len(set(steps)) < len(steps) or "disconnection" in steps[:-1]:
            raise ValueError("a ladder takes each step once, and disconnection last")
        if not self.minimum_arrears.is_finite() or self.minimum_arrears < 0:
            raise ValueError("minimum_arrears must be an amount in rand, such as 100")
        if self.interest:
            parse_share(self.interest)
        if self.removal_when and formula(self.removal_when).names - {"offence", "customer_class"}:
            raise ValueError("removal_when can use only offence and customer_class")

    @property
    def least_arrears(self) -> Decimal:
        """The smallest debt that justifies a warning or a disconnection."""
        return max(self.minimum_arrears, CENT)


class PrepaidPolicy(Table, frozen=True):
    """How a prepaid sale is split."""

    source: str = ""
    arrears_share: str = "100%"
    starter_kwh: Annotated[int, Meta(ge=0, le=100_000)] = 0
    blocks_for_arrears: bool = False

    def __post_init__(self) -> None:
        if parse_share(self.arrears_share) > 1:
            raise ValueError("arrears_share cannot be more than 100%")
