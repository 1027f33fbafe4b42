"""What one supply would have cost on a tariff, and what it could have saved there."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, cached_property, partial

from msgspec import Struct
from msgspec.structs import replace

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.errors import BadInput, Unbillable
from gridbill.money import ZERO, cents
from gridbill.office.qualifying import Excluded, Measures, barred, judge, measures_of, unpriced
from gridbill.office.savings import cheapest_nmd, with_power_factor
from gridbill.office.whatif import WhatIf
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.shelf import Library, Shelf
from gridbill_contracts.accounts import Account, Contract
from gridbill_contracts.documents import Document, Kind
from gridbill_contracts.reads import ReadsRecorded

# Billing on a tariff that asks nothing of a supply measures it, and tells a fault of the reads from one of a tariff.
_GAUGE = f"""
format = 1
utility = "gauge"
name = ""
publication = ""
start = {FIRST_DATE}
end = {LAST_DATE}
tariffs.flat = {{ name = "", source = "", charges = [{{ kind = "energy", rate = "0 R/kWh" }}] }}
"""


class NmdAdvice(Struct, frozen=True):
    """The whole NMD that would have cost least, had it been notified from the start. Amounts include VAT."""

    nmd_kva: Decimal
    total: Decimal
    saving: Decimal
    notice_months: int | None


class DeclarationAdvice(Struct, frozen=True):
    """The least that may be declared, which is never below the highest demand, and its cost with VAT.

    The `saving` is negative where too little is declared now and declaring enough would cost more.
    """

    declared_kva: Decimal
    total: Decimal
    saving: Decimal


class PowerFactorAdvice(Struct, frozen=True):
    """The cost, with VAT, had the power factor never been below `target`. The NMD is left as it is."""

    target: Decimal
    highest_kva: Decimal
    total: Decimal
    saving: Decimal


class Ranked(Struct, frozen=True):
    """A tariff's cost. `provided` holds the conditions that the terms and reads could not settle.

    Only the `current` tariff is ranked despite conditions that it `breaks`.
    """

    tariff: str
    name: str
    subtotal: Decimal
    vat: Decimal
    total: Decimal
    cents_per_kwh: Decimal | None
    by_kind: dict[Kind, Decimal]
    current: bool
    provided: tuple[str, ...]
    breaks: tuple[str, ...]
    cheapest_nmd: NmdAdvice | None
    cheapest_declaration: DeclarationAdvice | None
    power_factor: PowerFactorAdvice | None


def _total(invoices: Sequence[Document]) -> Decimal:
    return sum((invoice.total for invoice in invoices), ZERO)


class Trials:
    """One supply, billed again and again."""

    def __init__(
        self, whatif: WhatIf, reads: ReadsRecorded, account: Account, terms: dict[str, str], power_factor: Decimal
    ) -> None:
        self.whatif = whatif
        self.reads = reads
        self.account = account
        self.terms = terms
        self.power_factor = power_factor
        library = Library()
        self.gauged = self._bill(WhatIf(Shelf([library.add(_GAUGE)], library), reads), "gauge/flat")
        if not self.gauged:
            raise BadInput(f"the reads make no billing period from {account.start} until {account.end}")
        self.kwh = sum((invoice.metering.kwh for invoice in self.gauged if invoice.metering), Decimal(0))
        self.measures = self._measure(self.gauged)

    def outcome(self, offer: Offer, *, current: bool) -> Ranked | Excluded:
        """Cost a tariff, or say why not."""
        # Access and the off-peak share depend on the tariff's own hours, so they are judged once it is billed.
        general = {name: value for name, value in self.measures.items() if name != "access"}
        if refusal := (not current and barred(offer, self.terms, general)) or unpriced(offer, self.terms):
            return Excluded(offer.id, offer.tariff.name, *refusal)
        try:
            invoices = self._bill(self.whatif, offer.id)
        except Unbillable as error:
            return Excluded(offer.id, offer.tariff.name, "reads", str(error).removeprefix(f"{offer.id} "))
        measures = self._measure(invoices)
        if not current and (refusal := barred(offer, self.terms, measures)):
            return Excluded(offer.id, offer.tariff.name, *refusal)
        return self._ranked(offer, invoices, measures, current=current)

    def remarks(self) -> tuple[str, ...]:
        """Say what limits the comparison."""
        estimated = sum(invoice.estimated for invoice in self.gauged)
        days = (self.gauged[-1].end - self.gauged[0].start).days
        in_kw = "highest_kva" in self.measures and bool(self.reads.series) and self._corrected is None
        remarks = {
            f"Missing reads are estimated in {estimated} of {len(self.gauged)} periods.": estimated,
            f"These {days} days are less than a year, and another season may rank the tariffs otherwise.": days < 365,
            "The reads have neither kvarh nor kVA, so demand is in kW and the power factor is unknown.": in_kw,
            "Prepaid units are costed as monthly bills, which can differ a little from their sales.": self._prepaid,
        }
        return tuple(remark for remark, holds in remarks.items() if holds)

    @property
    def _prepaid(self) -> bool:
        return self.terms.get("metering") == "prepaid"

    @cached_property
    def _corrected(self) -> WhatIf | None:
        reads = with_power_factor(self.reads, self.power_factor)
        return self.whatif.with_reads(reads) if reads else None

    def _bill(self, whatif: WhatIf, tariff: str, **changes: str) -> list[Document]:
        contract = Contract(self.account.start, tariff, self.terms | changes | {"metering": "credit"})
        return whatif.bill(replace(self.account, contracts=(contract,)))

    def _measure(self, invoices: Sequence[Document]) -> Measures:
        measures = measures_of(invoices)
        too_coarse_for_demand = any(series.minutes > 60 for series in self.reads.series)
        return {"average_kwh": measures["average_kwh"]} if too_coarse_for_demand else measures

    def _ranked(self, offer: Offer, invoices: list[Document], measures: Measures, *, current: bool) -> Ranked:
        by_kind: dict[Kind, Decimal] = {}
        for line in (line for invoice in invoices for line in invoice.lines):
            by_kind[line.kind] = by_kind.get(line.kind, ZERO) + line.amount
        total, subtotal = _total(invoices), sum(by_kind.values(), ZERO)
        broken, unjudged = judge(offer, self.terms, measures)
        return Ranked(
            tariff=offer.id,
            name=offer.tariff.name,
            subtotal=subtotal,
            vat=total - subtotal,
            total=total,
            cents_per_kwh=cents(100 * total / self.kwh) if self.kwh else None,
            by_kind=by_kind,
            current=current,
            provided=tuple(unjudged),
            breaks=tuple(broken),
            cheapest_nmd=self._nmd_advice(offer, invoices, measures),
            cheapest_declaration=self._declaration_advice(offer, total, measures),
            power_factor=self._power_factor_advice(offer, total),
        )

    def _sets_price(self, offer: Offer, term: str) -> bool:
        return term in self.terms and any(term in offer.plan(self.terms, s).values for s in offer.book.seasons or [""])

    def _total_at(self, offer: Offer, measures: Measures, term: str, kva: int) -> Decimal | None:
        """Return the cost with a term changed, unless the tariff's conditions or prices rule that out."""
        change = {term: str(kva)}
        if len(judge(offer, self.terms | change, measures)[0]) > len(judge(offer, self.terms, measures)[0]):
            return None
        try:
            return _total(self._bill(self.whatif, offer.id, **change))
        except Unbillable:
            return None

    def _declaration_advice(self, offer: Offer, total: Decimal, measures: Measures) -> DeclarationAdvice | None:
        if not measures.get("highest_kva") or not self._sets_price(offer, "declared_kva"):
            return None
        total_at = cache(partial(self._total_at, offer, measures, "declared_kva"))
        least, given = math.ceil(measures["highest_kva"]), math.ceil(Decimal(self.terms["declared_kva"]))
        # Declaring more never costs less, so the answer is the first that the tariff's conditions allow.
        kva = least + bisect_left(range(least, given), True, key=lambda kva: total_at(kva) is not None)
        cost = total_at(kva)
        return None if cost is None else DeclarationAdvice(Decimal(kva), cost, total - cost)

    def _nmd_advice(self, offer: Offer, invoices: list[Document], measures: Measures) -> NmdAdvice | None:
        maxima = [kva for invoice in invoices if invoice.metering and (kva := invoice.metering.maximum_kva)]
        if not maxima or not self._sets_price(offer, "nmd_kva"):
            return None
        total_at = partial(self._total_at, offer, measures, "nmd_kva")
        total, given_kva = _total(invoices), Decimal(self.terms["nmd_kva"])
        if total_at(1) == total == total_at(2 * math.ceil(max(*maxima, given_kva))):
            return None  # a formula names the NMD, but not for this supply
        found = cheapest_nmd(total_at, [*maxima, given_kva])
        nmd_kva, least = (Decimal(found[0]), found[1]) if found and found[1] < total else (given_kva, total)
        rules = offer.book.rules.nmd
        return NmdAdvice(nmd_kva, least, total - least, rules.notice_months if rules and nmd_kva < given_kva else None)

    def _power_factor_advice(self, offer: Offer, total: Decimal) -> PowerFactorAdvice | None:
        if not self._corrected:
            return None
        try:
            invoices = self._bill(self._corrected, offer.id)
        except Unbillable:
            return None
        if (least := _total(invoices)) >= total:
            return None
        return PowerFactorAdvice(self.power_factor, measures_of(invoices)["highest_kva"], least, total - least)
