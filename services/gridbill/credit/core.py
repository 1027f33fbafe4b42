"""The credit service's core: facts between runs, then each run's priced periods, then its documents."""

from collections.abc import Iterator

from gridbill.runtime.core import Core
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library
from gridbill_contracts.accounts import RunFinished, RunStarted
from gridbill_contracts.base import Event
from gridbill_contracts.billing import ChargesAssessed, PeriodPriced
from gridbill_contracts.credit import RunSettled


class CreditCore(Core):
    """Keeps the ledgers of one partition."""

    inputs = ("accounts", "pricing", "invoicing")

    def __init__(self, state: State, library: Library) -> None:
        super().__init__(state, library)
        self._phases = state.table("phase", str)

    def wants(self) -> str:
        return self._phases.get("") or "accounts"

    def handle(self, event: Event) -> Iterator[Event]:
        match self.wants(), event:
            case "accounts", RunStarted():
                self._phases.put("", "pricing")
                yield event
            case "pricing", PeriodPriced(customer, periods):
                yield ChargesAssessed(customer, periods)
            case "pricing", RunFinished():
                self._phases.put("", "invoicing")
                yield event
            case "invoicing", RunFinished(run, counts):
                self._phases.put("", "accounts")
                yield RunSettled(run, counts)
