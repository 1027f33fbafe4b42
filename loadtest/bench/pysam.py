"""The baseline for rating: PySAM's Utilityrate5 on the nearest tariff to Msunduzi T2 that it can express.

That is T2's six energy rates, basic charge, demand in peak and standard hours, and access on the month's own maximum.
It has one weekend table, so Sunday is priced as Saturday. It takes kW for kVA, and has no ratchet, kvarh or VAT.
"""

import datetime as dt
import time
from collections.abc import Sequence

import numpy as np
from PySAM import Utilityrate5  # type: ignore[import-untyped]

from gridbill.columns import Column
from loadtest.bench import sums
from loadtest.bench.loads import DAYS, business_load

YEAR_START = dt.date(2018, 1, 1)  # PySAM's year starts on a Monday
_NO_LIMIT = 1e38
_TIMED_YEARS = 100


class Model:
    """Built once, and reused for every load."""

    def __init__(self, weekend: Sequence[int] = sums.SATURDAY) -> None:
        self._model = model = Utilityrate5.new()
        model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
        model.SystemOutput.assign({"gen": [0.0] * (DAYS * 48), "degradation": [0]})
        energy_rand = [float(cents) / 100 for high in (True, False) for cents in sums.ENERGY_CENTS[high]]
        model.ElectricityRates.assign(
            {
                "en_electricity_rates": 1,
                "rate_escalation": [0],
                "ur_metering_option": 0,
                "ur_monthly_fixed_charge": float(sums.BASIC_RAND),
                "ur_ec_sched_weekday": _energy_schedule(sums.WEEKDAY),
                "ur_ec_sched_weekend": _energy_schedule(weekend),
                "ur_ec_tou_mat": [[period, 1, _NO_LIMIT, 0, rand, 0] for period, rand in enumerate(energy_rand, 1)],
                "ur_dc_enable": 1,
                "ur_dc_sched_weekday": _demand_schedule(sums.WEEKDAY),
                "ur_dc_sched_weekend": _demand_schedule(weekend),
                "ur_dc_tou_mat": [[1, 1, _NO_LIMIT, float(sums.DEMAND_RAND)], [2, 1, _NO_LIMIT, 0]],
                "ur_dc_flat_mat": [[month, 1, _NO_LIMIT, float(sums.ACCESS_RAND)] for month in range(12)],
            }
        )

    def bills(self, kw: Sequence[float]) -> Sequence[float]:
        """Return twelve months' bills."""
        self._model.Load.load = kw
        self._model.execute(0)
        bills: Sequence[float] = self._model.Outputs.year1_monthly_utility_bill_w_sys
        return bills

    def energy_charges(self, wh: Column) -> Sequence[float]:
        self.bills(in_kw(wh))
        charges: Sequence[float] = self._model.Outputs.year1_monthly_ec_charge_with_system
        return charges


def in_kw(wh: Column) -> list[float]:
    kw: list[float] = (wh / 500).tolist()
    return kw


def t2_energy_charges(wh: Column) -> list[float]:
    """Return T2's true energy charges for 2018, by pricing the Sundays in a second model with their own table."""
    sunday = np.arange(len(wh)) // 48 % 7 == 6
    others, sundays = Model().energy_charges(wh * ~sunday), Model(sums.SUNDAY).energy_charges(wh * sunday)
    return [one + other for one, other in zip(others, sundays, strict=True)]


def meter_months_a_second(years: int = _TIMED_YEARS) -> float:
    """Time setting the load, executing and reading twelve bills. The model and the lists of kW are made beforehand."""
    model, loads = Model(), [in_kw(business_load(number, YEAR_START).wh) for number in range(years)]
    model.bills(loads[0])
    began = time.perf_counter()
    for kw in loads:
        model.bills(kw)
    return 12 * years / (time.perf_counter() - began)


def _energy_schedule(hours: Sequence[int]) -> list[list[int]]:
    return [[period + (1 if month in sums.HIGH_SEASON else 4) for period in hours] for month in range(1, 13)]


def _demand_schedule(hours: Sequence[int]) -> list[list[int]]:
    return [[2 if period == sums.OFF_PEAK else 1 for period in hours]] * 12
