"""What the runtime asks of a service's core."""

from collections.abc import Iterable
from typing import ClassVar

from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Library
from gridbill_contracts.base import Event


class Core:
    """One partition of a service: state and an event in, events out, with no clock and no network.

    The same events in the same order must give the same events out, because that is how a lost state is rebuilt. The
    runtime may drop a core and make another at any time between two events, so all that it remembers goes in `state`.
    """

    inputs: ClassVar[tuple[str, ...]]
    """The writers whose events this core reads."""

    def __init__(self, state: State, library: Library) -> None:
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
