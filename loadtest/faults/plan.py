"""What a seed stands for: which fault strikes what, and in which step."""

import random
from typing import Literal, NamedTuple

from gridbill.office.office import PIPELINE

Stage = Literal["streaming", "run", "re-bill"]
Kind = Literal["kill service", "freeze owner", "delete state", "drop connections", "kill follower", "kill leader"]

STAGES: tuple[Stage, ...] = ("streaming", "run", "re-bill")
PARTITIONS = 2
MOST_FAULTS = 33  # one to a step, in the eleven months whose runs fall inside the shipped book

# Dealt like cards, so that every ten faults hold every kind.
_DECK: tuple[Kind, ...] = (
    *("kill service", "freeze owner", "delete state", "drop connections"),
    *("kill service", "freeze owner", "delete state", "drop connections"),
    *("kill follower", "kill leader"),
)


class Fault(NamedTuple):
    """`share` is how much of the streaming goes first, and `delay_seconds` how long the victim has had its work."""

    month: int
    stage: Stage
    kind: Kind
    service: str
    partition: int
    share: float
    delay_seconds: float

    def __str__(self) -> str:
        return f"month {self.month + 1} {self.stage}: {self.kind} as {self.service} works on partition {self.partition}"


def months_for(faults: int) -> int:
    """Return how many months give each fault a step of its own."""
    return -(-faults // len(STAGES))


def plan(seed: int, faults: int) -> list[Fault]:
    """Return a seed's faults in order."""
    chance = random.Random(seed)
    steps = [(month, stage) for month in range(months_for(faults)) for stage in STAGES]
    chosen = [steps[place] for place in sorted(chance.sample(range(len(steps)), faults))]
    kinds = [kind for _ in range(0, faults, len(_DECK)) for kind in chance.sample(_DECK, len(_DECK))]
    return [_aim(chance, month, stage, kind) for (month, stage), kind in zip(chosen, kinds, strict=False)]


def _aim(chance: random.Random, month: int, stage: Stage, kind: Kind) -> Fault:
    services = ["ingest"] if stage == "streaming" else list(PIPELINE)
    if stage == "streaming" and kind == "kill service":
        services.append("web")
    if stage != "streaming" and kind in ("kill service", "delete state"):
        services.append("reporting")
    service = chance.choice(services)
    partition = 0 if stage == "streaming" or service == "reporting" else chance.randrange(PARTITIONS)
    return Fault(month, stage, kind, service, partition, chance.uniform(0.2, 0.7), chance.uniform(0, 0.02))
