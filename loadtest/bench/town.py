"""A generated town in Msunduzi, and its files. A customer is the same in a town of any size."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import duckdb
import numpy as np

from gridbill.columns import Column, pack
from gridbill.dates import add_months, minute_of
from gridbill_contracts.reads import Series
from loadtest.bench.loads import SEED, Load, business_load

HOUSEHOLD_TARIFF, PREPAID_TARIFF, BUSINESS_TARIFF = "msunduzi/a1", "msunduzi/s3.1", "msunduzi/t2"
ROWS_A_FILE = 100_000


def account(kind: str, number: int) -> str:
    """`kind` is H for a household on a register, P for a prepaid one, and B for a half-hourly business."""
    return f"{kind}{number:07}"


def meter(kind: str, number: int) -> str:
    return f"M{account(kind, number)}"


def breaker_amps(number: int) -> int:
    return (40, 60, 60, 80)[number % 4]


@dataclass(frozen=True)
class Town:
    """Everyone is connected on `start`, and has reads for `months`. Months count from 0."""

    households: int = 0
    prepaid: int = 0
    businesses: int = 0
    months: int = 1
    start: dt.date = dt.date(2017, 7, 1)

    @classmethod
    def mixed(cls, accounts: int) -> "Town":
        prepaid, businesses = accounts // 5, max(1, accounts // 1000)
        return cls(accounts - prepaid - businesses, prepaid, businesses)

    @property
    def name(self) -> str:
        sizes = {"households": self.households, "prepaid": self.prepaid, "businesses": self.businesses}
        return "-".join(f"{count}-{kind}" for kind, count in (sizes | {"months": self.months}).items() if count)

    @property
    def accounts(self) -> int:
        return self.households + self.prepaid + self.businesses

    @property
    def end(self) -> dt.date:
        return self.first_of(self.months)

    @property
    def half_hours(self) -> int:
        """How many reads each business has."""
        return (self.end - self.start).days * 48

    def first_of(self, month: int) -> dt.date:
        return add_months(self.start, month)

    def load(self, number: int) -> Load:
        return business_load(number, self.start).first(self.half_hours)

    @cached_property
    def registers_kwh(self) -> Column:
        """What each household's register shows at the start of each month, and at the end of the last."""
        usual_kwh = np.random.default_rng([SEED, 0, 1]).gamma(3, 150, self.households)
        opening_kwh = np.random.default_rng([SEED, 0, 2]).uniform(0, 50_000, self.households)
        used_kwh = (
            1 + usual_kwh * np.random.default_rng([SEED, month, 3]).lognormal(0, 0.15, self.households)
            for month in range(self.months)
        )
        return np.stack([opening_kwh, *used_kwh]).astype(np.int64).cumsum(axis=0)

    def series(self, *, without_last: int = 0) -> Iterator[Series]:
        for number in range(self.businesses):
            yield from packed(meter("B", number), self.load(number).first(self.half_hours - without_last), self.start)

    def write_accounts(self, folder: Path) -> list[Path]:
        def row(kind: str, n: int, name: str, tariff: str, terms: str) -> str:
            return f"{account(kind, n)},{name} {n},{n} Example Street,{tariff},{meter(kind, n)},{self.start},{terms}"

        rows = [row("H", n, "Household", HOUSEHOLD_TARIFF, f"{breaker_amps(n)},") for n in range(self.households)]
        rows += [row("P", n, "Prepaid Household", PREPAID_TARIFF, ",") for n in range(self.prepaid)]
        for n in range(self.businesses):
            rows.append(row("B", n, "Example Business", BUSINESS_TARIFF, f",{self.load(n).nmd_kva}"))
        return write_files(folder / "accounts", "account,name,address,tariff,meter,start,breaker_amps,nmd_kva", rows)

    def write_registers(self, folder: Path, months: Iterable[int]) -> list[Path]:
        dated = [(self.first_of(month), self.registers_kwh[month].tolist()) for month in months]
        rows = [f"{meter('H', n)},{date},{kwh}" for date, shown in dated for n, kwh in enumerate(shown)]
        return write_files(folder / "registers", "meter,date,reading", rows)

    def write_half_hours(self, path: Path) -> None:
        """Write `meter,start,kwh,kvarh`, one meter after another."""
        wh, varh = np.empty((2, self.businesses, self.half_hours), np.int32)
        for number in range(self.businesses):
            load = self.load(number)
            wh[number], varh[number] = load.wh, load.varh
        rows = f"""
            SELECT printf('MB%07d', place // {self.half_hours}) AS meter,
                   TIMESTAMP '{self.start}' + to_minutes(place % {self.half_hours} * 30) AS start,
                   wh * 0.001 AS kwh, varh * 0.001 AS kvarh
            FROM reads"""
        with duckdb.connect() as database:
            database.execute("SET enable_progress_bar = false")
            database.register("reads", {"place": np.arange(wh.size), "wh": wh.ravel(), "varh": varh.ravel()})
            database.sql(rows).write_csv(str(path), header=True)


def packed(meter_number: str, load: Load, start: dt.date) -> tuple[Series, ...]:
    return tuple(pack(meter_number, start=minute_of(start), minutes=30, columns={"wh": load.wh, "varh": load.varh}))


def write_files(stem: Path, heading: str, rows: list[str]) -> list[Path]:
    paths: list[Path] = []
    for first in range(0, len(rows), ROWS_A_FILE):
        paths.append(path := stem.with_name(f"{stem.name}-{len(paths) + 1}.csv"))
        path.write_text("\n".join([heading, *rows[first : first + ROWS_A_FILE], ""]))
    return paths
