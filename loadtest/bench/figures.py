"""Measured figures, their targets, and how they are printed."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from loadtest.bench.commands import Finished


@dataclass(frozen=True)
class Figure:
    """One sample for each repeat. The median is the figure, and the lowest and highest are its spread."""

    label: str
    samples: Sequence[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def verdict(self) -> str:
        if self.at_least is None and self.at_most is None:
            return ""
        verdict = "met" if self._meets(self.median) else "MISSED"
        return verdict if len(set(map(self._meets, self.samples))) == 1 else f"{verdict}, but not in every repeat"

    def __str__(self) -> str:
        spread = f"({_short(min(self.samples))} to {_short(max(self.samples))})" if len(self.samples) > 1 else ""
        target = f"at most {self.at_most:,}" if self.at_least is None and self.at_most else f"at least {self.at_least}"
        judged = f"target {target}: {self.verdict}" if self.verdict else ""
        return f"  {self.label:<52} {_short(self.median):>10} {self.unit:<15} {spread:<20} {judged}".rstrip()

    def _meets(self, value: float) -> bool:
        return (self.at_least is None or value >= self.at_least) and (self.at_most is None or value <= self.at_most)


def compared(
    one: Figure, other: Figure, *, at_least: float | None = None, at_most: float | None = None
) -> list[Figure]:
    """Return two figures and their ratio. It is taken repeat by repeat, so each pair saw the same machine."""
    ratios = [mine / theirs for mine, theirs in zip(one.samples, other.samples, strict=True)]
    return [one, other, Figure("  ratio", ratios, "×", at_least, at_most)]


def times(label: str, commands: Sequence[Finished]) -> Figure:
    return Figure(label, [command.seconds for command in commands], "s")


def rates(label: str, commands: Sequence[Finished], count: int, things: str) -> Figure:
    return Figure(label, [count / command.seconds for command in commands], f"{things}/s")


def memory(commands: Sequence[Finished], *, at_most: float | None = None) -> Iterator[Figure]:
    """On the embedded store, every service is in the process `gridbill`."""
    for name in sorted({name for command in commands for name in command.peak_mib}):
        peaks = [command.peak_mib[name] for command in commands if name in command.peak_mib]
        yield Figure(f"peak memory of {name}", peaks, "MiB", at_most=at_most)


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
