"""Generated half-hourly loads of businesses. The same number always gives the same business."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from gridbill.columns import Column

SEED = 2018
DAYS = 365


@dataclass(frozen=True)
class Trade:
    """A working day, and the load at other times as a share of the working load."""

    opens_hour: float
    closes_hour: float
    idle: float
    saturday: float
    sunday: float
    summer_rise: float
    power_factor: float


TRADES = (
    Trade(7.5, 17, 0.25, 0.1, 0.0, 0.20, 0.96),  # offices
    Trade(8, 20, 0.35, 1.0, 0.8, 0.15, 0.93),  # a supermarket
    Trade(6, 22, 0.10, 0.5, 0.0, -0.05, 0.82),  # a factory on two shifts
    Trade(5, 19, 0.75, 0.9, 0.8, 0.25, 0.88),  # a cold store
    Trade(7, 16, 0.05, 0.3, 0.0, -0.10, 0.78),  # a workshop
)


@dataclass(frozen=True)
class Load:
    """Half hours from the start of a day, and the demand that their customer notified."""

    wh: Column
    varh: Column
    nmd_kva: int

    def first(self, half_hours: int) -> "Load":
        return Load(self.wh[:half_hours], self.varh[:half_hours], self.nmd_kva)


def business_load(number: int, start: dt.date) -> Load:
    """Return 365 days. Every read has its own noise down to the Wh, so none compresses better than a real one."""
    random, trade = np.random.default_rng([SEED, number]), TRADES[number % len(TRADES)]
    working_kw = 80 + random.lognormal(4.5, 0.8)
    days, hours = np.arange(DAYS), np.arange(48) / 2 + random.uniform(-1, 1)
    open_share = np.clip(hours - trade.opens_hour, 0, 1) * np.clip(trade.closes_hour - hours, 0, 1)
    week = np.array([1, 1, 1, 1, 0.9, trade.saturday, trade.sunday])[(start.weekday() + days) % 7]
    season = 1 + trade.summer_rise * np.cos(2 * np.pi * (start.timetuple().tm_yday + days - 20) / DAYS)
    shape = trade.idle + (1 - trade.idle) * np.outer(week * random.lognormal(0, 0.1, DAYS), open_share)
    wh = (working_kw * 500 * shape * season[:, None]).ravel() * random.lognormal(0, 0.07, DAYS * 48)
    varh = wh * np.tan(np.arccos(trade.power_factor)) * random.lognormal(0, 0.12, DAYS * 48)
    nmd_kva = round(working_kw / trade.power_factor * random.uniform(1.2, 1.8))
    return Load(wh.astype(np.int64), varh.astype(np.int64), nmd_kva)
