"""Measuring one period of one account."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gridbill.dates import next_month
from gridbill.errors import Unbillable
from gridbill.ingest import usage
from gridbill.ingest.links import Fitting, fittings
from gridbill.ingest.parts import Splitter, Stretch
from gridbill.ingest.profiles import Profile, Profiler
from gridbill.ingest.registers import Register
from gridbill.ingest.sources import Reads, Registers
from gridbill.money import kilo, whole
from gridbill.tariffs.calendars import ALL_HOURS, HALF_HOURS
from gridbill.tariffs.formula import MissingValue, formula
from gridbill.tariffs.terms import missing_term
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import MeteredPeriod, Part, Usage
from gridbill_contracts.documents import Metering, RegisterUse

UNREAD_PERCENT = 20


class Measured(Struct, gc=False):
    """A period being measured. `estimates` falls whenever an actual read replaces any part of an estimate.

    It counts estimated half hours and, for an estimated register, all the days after its last read.
    It is `anchored` where no later read can change it.
    """

    stretches: list[Stretch]
    usages: list[tuple[Usage, ...]]
    registers: list[RegisterUse] = []
    remarks: list[str] = []
    set_aside: list[str] = []
    estimates: int = 0
    anchored: bool = True
    unread: bool = False
    ratchet_kva: Decimal | None = None
    point_excess_kva: Decimal | None = None


class Meters:
    """One account's meters, as one run sees them."""

    def __init__(self, account: Account, reads: Reads, splitter: Splitter) -> None:
        self.account = account
        self.reads = reads
        self.splitter = splitter
        self._profiler = Profiler(reads, account)
        self._first_intervals = {link.meter: reads.first_interval(link.meter) for link in account.meters}
        self._registers: dict[str, tuple[dt.date, Registers]] = {}

    def registers(self, meter: str, since: dt.date = dt.date.min) -> Registers:
        """Return a meter's readings from `since` on, and perhaps earlier ones."""
        if meter not in self._registers or self._registers[meter][0] > since:
            self._registers[meter] = (since, self.reads.registers(meter, since))
        return self._registers[meter][1]

    def measure(self, start: dt.date, end: dt.date, *, estimate: bool) -> tuple[MeteredPeriod, Measured] | None:
        """Measure a period. Where reads are missing and may not be estimated yet, return nothing."""
        by_interval: list[Fitting] = []
        by_register: list[Fitting] = []
        meters = {}
        for fitting in fittings(self.account, start, end):
            (by_interval if self.is_interval(fitting) else by_register).append(fitting)
            meters[fitting.link.meter] = True
        stretches = self.splitter.split(self.account, start, end)
        measured = Measured(stretches, [()] * len(stretches))
        if by_interval:
            kind_of = stretches[0].offer.clock.kind_of if estimate else None
            if not (profile := self._profiler.profile(by_interval, start, end, kind_of)):
                return None
            self._add_intervals(measured, profile, end)
        if by_register:
            if not self._add_registers(measured, by_register, estimate=estimate, alone=not by_interval):
                return None
        elif not by_interval:
            self._add_deemed(measured, start, end)
        basis: Literal["interval", "register", "unmetered"]
        basis = "interval" if by_interval else "register" if by_register else "unmetered"
        return _period(measured, basis, tuple(meters)), measured

    def is_interval(self, fitting: Fitting) -> bool:
        """A meter with both kinds of read is billed on its register until its intervals cover a period's start."""
        if not (first := self._first_intervals[fitting.link.meter]):
            return False
        return first <= fitting.start or not self.registers(fitting.link.meter)

    def _add_intervals(self, measured: Measured, profile: Profile, end: dt.date) -> None:
        needs_demand = False
        for place, stretch in enumerate(measured.stretches):
            measured.usages[place] = usage.interval_usage(profile, stretch, end)
            needs_demand |= stretch.plan.needs_demand
        measured.anchored, measured.set_aside = not profile.missing, profile.set_aside
        if profile.estimated is not None and (estimates := int(profile.estimated.sum())):
            count = len(profile.estimated)
            measured.estimates, measured.unread = estimates, estimates * 100 > count * UNREAD_PERCENT
            measured.remarks.append(f"{estimates} of {count} half hours are estimated.")
        if needs_demand:
            if profile.minutes == 60:
                measured.remarks.append("The reads are hourly, so demand is the hour's average.")
            if "varh" not in profile.power and "va" not in profile.power:
                measured.remarks.append("The reads have neither kvarh nor kVA, so demand is in kW.")
        if profile.points:
            excesses = (usage.kva_of(int(own.max())) - nmd_kva for nmd_kva, own in profile.points)
            measured.point_excess_kva = sum((excess for excess in excesses if excess > 0), Decimal(0)) or None
        days = self.account.exempt_days
        if days and (exempt := [day for day in days if profile.start <= day < end]):
            measured.ratchet_kva = _highest_without(exempt, profile, measured.stretches[-1])

    def _add_registers(self, measured: Measured, fitted: Sequence[Fitting], *, estimate: bool, alone: bool) -> bool:
        wh: dict[str, int] = {}
        kva: Decimal | None = None
        for fitting in fitted:
            registers = self.registers(fitting.link.meter, fitting.start)
            on_reads = bool(registers) and all(
                fitting.end in readings and (name == "kva" or fitting.start in readings)
                for name, readings in registers.items()
            )
            if not on_reads:
                registers = self.registers(fitting.link.meter)
                measured.anchored = False
            counters = {name: readings for name, readings in registers.items() if name not in ("kva", "kvarh")}
            if not estimate and (not counters or any(max(readings) < fitting.end for readings in counters.values())):
                return False
            if not counters.keys() - {"export_kwh"}:
                raise Unbillable(f"meter {fitting.link.meter} has no reads")
            for name, readings in counters.items():
                measured.registers.append(use := Register(name, readings, fitting).use(self.account))
                wh[name] = wh.get(name, 0) + int(use.used * 1000)
                measured.estimates += (dt.date.max - max(readings)).days if use.estimated else 0
            if shown := [v for date, v in registers.get("kva", {}).items() if fitting.start < date <= fitting.end]:
                own = Decimal(whole(max(shown) * fitting.multiplier * 100)).scaleb(-2)
                kva = own if kva is None else max(kva, own) if fitting.start > fitted[0].start else kva + own
        if alone and kva is None and any(stretch.plan.needs_demand for stretch in measured.stretches):
            if not measured.estimates and not any("kva" in self.registers(fitting.link.meter) for fitting in fitted):
                raise Unbillable(f"{measured.stretches[0].plan.tariff} needs interval reads or a kva register")
            measured.unread = True
            measured.estimates += 1
            measured.remarks.append("The maximum demand was not read.")
        if any(use.estimated for use in measured.registers):
            measured.remarks.append("The closing read is estimated.")
        for place, stretch in enumerate(measured.stretches):
            shares = usage.register_usage(wh, kva, stretch, measured.stretches)
            measured.usages[place] = shares if alone else usage.add_usage(measured.usages[place], shares)
        return True

    def _add_deemed(self, measured: Measured, start: dt.date, end: dt.date) -> None:
        if self.account.meters and start >= min(link.start for link in self.account.meters):
            raise Unbillable(f"it has had no meter since {start}; report closed or meter_added")
        month_days = (next_month(start) - start.replace(day=1)).days
        for place, stretch in enumerate(measured.stretches):
            offer, kwh = stretch.offer, Decimal(0)
            if offer.tariff.deemed_kwh:
                try:
                    kwh = formula(offer.tariff.deemed_kwh).number(stretch.plan.values)
                except MissingValue as error:
                    raise missing_term(error.name, offer.terms, needed_by=offer.id) from None
            elif stretch.plan.needs_demand or any(price.unit == "kWh" for price in stretch.plan.prices):
                raise Unbillable(f"{offer.id} charges for measured use, and the account has no meter")
            wh = whole(kwh * 1000 * (stretch.end - stretch.start).days / month_days)
            measured.usages[place] = (Usage(ALL_HOURS, wh),)


def _highest_without(days: Sequence[dt.date], profile: Profile, stretch: Stretch) -> Decimal:
    squares, start = profile.va_squared(), profile.start
    for day in days:
        squares[(day - start).days * HALF_HOURS :][:HALF_HOURS] = -1
    during = rules.during if (rules := stretch.offer.tariff.demand) else ()
    grid = stretch.offer.clock.grid(start, stretch.end)
    found = zip(grid.windows, usage.peaks(squares.take(grid.order), grid, start), strict=True)
    return max((kva for window, (kva, _) in found if not during or window in during), default=Decimal(0))


def _period(
    measured: Measured, basis: Literal["interval", "register", "unmetered"], meters: tuple[str, ...]
) -> MeteredPeriod:
    by_window: dict[str, int] = {}
    export_wh, kva, kva_at, parts = 0, None, None, []
    for stretch, usages in zip(measured.stretches, measured.usages, strict=True):
        offer = stretch.offer
        parts.append(Part(stretch.start, stretch.end, offer.id, offer.digest, stretch.season, stretch.vat_rate, usages))
        for one in usages:
            by_window[one.window] = by_window.get(one.window, 0) + one.wh
            export_wh += one.export_wh
            if one.kva is not None and (kva is None or one.kva > kva):
                kva, kva_at = one.kva, one.kva_at
    metering = Metering(
        basis=basis,
        kwh=kilo(sum(by_window.values())),
        export_kwh=kilo(export_wh) if export_wh else None,
        estimated=measured.estimates > 0,
        meters=meters,
        registers=tuple(measured.registers),
        kwh_by_window={window: kilo(wh) for window, wh in by_window.items()} if len(by_window) > 1 else {},
        maximum_kva=kva,
        maximum_at=kva_at,
        remarks=tuple(measured.remarks),
    )
    return MeteredPeriod(
        parts[0].start,
        parts[-1].end,
        metering,
        tuple(parts),
        unread=measured.unread,
        ratchet_kva=measured.ratchet_kva,
        point_excess_kva=measured.point_excess_kva,
    )
