"""Prices each period on its tariff. It remembers nothing."""

from collections.abc import Iterable, Iterator

from gridbill.pricing.lines import price_period
from gridbill.runtime.core import RunCore
from gridbill_contracts.base import Event
from gridbill_contracts.billing import Customer, DemandAssessed, PeriodPriced, PricedPeriod


class PricingCore(RunCore):
    """`DemandAssessed` in, `PeriodPriced` out."""

    inputs = ("demand",)

    def handle_in_run(self, event: Event) -> Iterable[Event]:
        """Price an account's periods."""
        return self.guarded(event.account.number, self._price(event)) if isinstance(event, DemandAssessed) else ()

    def _price(self, event: DemandAssessed) -> Iterator[Event]:
        account = event.account
        priced = tuple(
            PricedPeriod(
                period.start,
                period.end,
                period.parts[-1].tariff if period.parts else account.contract_on(period.start).tariff,
                period.metering,
                price_period(account, period, self.library),
                period.action,
                period.causes,
            )
            for period in event.periods
        )
        vat_number = account.contract_on(priced[-1].end).terms.get("vat_number", "")
        yield PeriodPriced(Customer(account.number, account.name, account.address, vat_number), priced)
