"""One partition's cores, wired together as the services are."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import cast

from gridbill.accounts.core import AccountsCore
from gridbill.credit.core import CreditCore
from gridbill.demand.core import DemandCore
from gridbill.ingest.core import IngestCore
from gridbill.ingest.index import ReadIndex
from gridbill.invoicing.core import InvoicingCore
from gridbill.office.office import PIPELINE
from gridbill.pricing.core import PricingCore
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library
from gridbill_contracts.base import Event
from gridbill_contracts.envelope import VERSION, AnyEvent, Envelope


class Replay:
    """Takes facts, and yields what the credit and invoicing services would publish. Its state goes in `folder`."""

    def __init__(self, library: Library, index: ReadIndex, folder: Path) -> None:
        folder.mkdir()
        states = self._states = {name: State(folder / f"{name}.sqlite") for name in (*PIPELINE, "queue")}
        self._accounts = AccountsCore(states["accounts"], library)
        self._ingest = IngestCore(states["ingest"], library, index)
        self._demand = DemandCore(states["demand"], library)
        self._pricing = PricingCore(states["pricing"], library)
        self._credit = CreditCore(states["credit"], library)
        self._invoicing = InvoicingCore(states["invoicing"], library)
        self._unposted = states["queue"].table("unposted", Envelope)

    def take(self, facts: Iterable[Event]) -> Iterator[Event]:
        """Follow each fact to its last consequence."""
        for fact in facts:
            for accepted in self._accounts.handle(fact):
                yield from self._through(accepted)
        for state in self._states.values():
            state.commit()

    def close(self) -> None:
        """Close the state's files."""
        for state in self._states.values():
            state.close()

    def _through(self, accepted: Event) -> Iterator[Event]:
        metered = self._ingest.handle(accepted)
        assessed = (result for event in metered for result in self._demand.handle(event))
        priced = (result for event in assessed for result in self._pricing.handle(event))
        count = 0
        for event in chain([accepted], priced):
            for charged in self._credit.handle(event):
                yield charged
                for issued in self._invoicing.handle(charged):
                    yield issued
                    # Credit reads a run's documents only after all of its charges, so they wait on disk.
                    self._unposted.put(f"{count:012}", Envelope(VERSION, [cast(AnyEvent, issued)]))
                    count += 1
        for waiting in self._unposted.scan(f"{place:012}" for place in range(count)):
            yield from self._credit.handle(waiting.events[0])
