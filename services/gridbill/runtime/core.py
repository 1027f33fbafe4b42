"""What the runtime asks of a service's core."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from typing import ClassVar

from gridbill.errors import BadInput
from gridbill.runtime.state import Tables
from gridbill.tariffs.shelf import Library
from gridbill_contracts.accounts import RunFinished, RunStarted
from gridbill_contracts.base import Event
from gridbill_contracts.billing import AccountHeld, AccountReleased
from gridbill_contracts.facts import RunRequested

logger = logging.getLogger(__name__)


class Core:
    """One partition of a service: state and an event in, events out, with no clock and no network.

    The same events in the same order must give the same events out, because that is how a lost state is rebuilt. The
    runtime may drop a core and make another at any time between two events, so all that it remembers goes in `state`.
    """

    inputs: ClassVar[tuple[str, ...]]
    """The writers whose events this core reads."""

    def __init__(self, state: Tables, library: Library) -> None:
        self.state = state
        self.library = library

    def wants(self) -> str:
        """Return the input that the next event must come from.

        A core with several inputs chooses from its state alone, never by which is ready, so that their merged order is
        the same in every replay. It may turn to another input after any event.
        """
        return self.inputs[0]

    def handle(self, event: Event) -> Iterable[Event]:
        """Take one event, or ignore it. A long answer is yielded, and saved as it comes."""
        raise NotImplementedError


class RunCore(Core):
    """A core that works only inside runs, and passes each run's start and finish on to the next service."""

    def __init__(self, state: Tables, library: Library) -> None:
        super().__init__(state, library)
        self._runs = state.table("run", RunRequested)
        self._failed = state.table("failed", bool)
        self._request = self._runs.get("")

    @property
    def request(self) -> RunRequested:
        """The run that is under way."""
        assert self._request, "every event of a run follows its RunStarted"
        return self._request

    def handle(self, event: Event) -> Iterable[Event]:
        """Pass on a run's start and finish, and hand anything else to `handle_in_run`."""
        if isinstance(event, RunStarted):
            self._request = event.request
            self._runs.put("", event.request)
        return [event] if isinstance(event, RunStarted | RunFinished) else self.handle_in_run(event)

    def handle_in_run(self, event: Event) -> Iterable[Event]:
        """Take one event of the run, or ignore it."""
        raise NotImplementedError

    def guarded(self, account: str, events: Iterator[Event]) -> list[Event]:
        """Return one account's events, or else hold that account until a re-bill gets it through."""
        try:
            done = list(events)
        except Exception as error:
            self._failed.put(account, True)
            return [AccountHeld(account, f"{reason_for(error)}. Once that is mended, re-bill the account")]
        if self.request.mode == "rebill" and self._failed.get(account):
            self._failed.delete(account)
            done.append(AccountReleased(account))
        return done


def reason_for(error: Exception) -> str:
    """Return why an account is held. One bad account never stops a run, but a failing disk must."""
    if isinstance(error, sqlite3.Error | OSError | MemoryError):
        raise error
    if isinstance(error, BadInput):
        return str(error)
    logger.error("an account could not be billed", exc_info=error)
    return f"gridbill failed on this account ({type(error).__name__}); please report it"
