"""A comparison of tariffs, laid out for reading."""

import textwrap
from collections.abc import Iterator

from gridbill.cli.output import plain, print_table
from gridbill.cli.sheets import print_section
from gridbill.money import rand
from gridbill.office.comparing import Comparison, Ranked

_UNDECIDED = ("terms", "reads", "figure")


def print_comparison(comparison: Comparison) -> None:
    """Print the ranking, the savings, and why each other tariff is left out."""
    print(*_heading(comparison), "", sep="\n")
    if comparison.ranked:
        _print_ranks(comparison)
    else:
        print(f"No {comparison.utility} tariff can be costed for this supply.")
    ranked, excluded = comparison.ranked, comparison.excluded
    provisos = (f"{one.tariff}: {'; '.join(one.provided)}" for one in ranked if one.provided)
    print_section("* Only if these hold; give the terms with --set to settle them", provisos)
    breaches = (f"{one.tariff}: {'; '.join(one.breaks)}" for one in ranked if one.breaks)
    print_section("The supply does not meet the conditions of its present tariff", breaches)
    print_section("Savings on the same tariff, with VAT", (line for one in ranked for line in _savings(one)))
    undecided = (f"{one.tariff}: {one.reason}" for one in excluded if one.ground in _UNDECIDED)
    print_section("Not costed, though the supply may qualify", undecided)
    unmet = (f"{one.tariff}: {one.reason}" for one in excluded if one.ground == "condition")
    print_section("The supply does not qualify for", unmet)
    print_section("Not on offer to it", _not_on_offer(comparison))


def _heading(comparison: Comparison) -> Iterator[str]:
    rates = f", at the rates of {comparison.rates_on}" if comparison.rates_on else ""
    yield f"{comparison.kwh:,} kWh from {comparison.start} until {comparison.end}{rates}."
    facts = [f"Average {comparison.average_kwh:,.0f} kWh a month"]
    if comparison.highest_kva is not None:
        facts.append(f"highest demand {comparison.highest_kva:,} kVA")
    if comparison.load_factor is not None:
        facts.append(f"load factor {comparison.load_factor:.0%}")
    yield f"{', '.join(facts)}."
    yield from map(plain, comparison.remarks)


def _print_ranks(comparison: Comparison) -> None:
    least = comparison.ranked[0].total
    rows = [
        (
            one.tariff + (" *" if one.provided else ""),
            rand(one.total),
            rand(one.total - least) if one.total > least else "",
            one.cents_per_kwh,
            one.name + (" (present tariff)" if one.current else ""),
        )
        for one in comparison.ranked
    ]
    figures = ("Cost with VAT", "Dearer by", "c/kWh")
    print_table(("Tariff", *figures, "Name"), rows, right=figures)


def _savings(one: Ranked) -> Iterator[str]:
    if (nmd := one.cheapest_nmd) and nmd.saving:
        notice = f"; a reduction takes {nmd.notice_months} months' notice" if nmd.notice_months else ""
        yield f"{one.tariff}: {rand(nmd.saving)} with an NMD of {nmd.nmd_kva} kVA{notice}"
    elif nmd:
        yield f"{one.tariff}: no NMD is cheaper than {nmd.nmd_kva} kVA"
    if (least := one.cheapest_declaration) and least.saving > 0:
        yield f"{one.tariff}: {rand(least.saving)} by declaring {least.declared_kva} kVA, the least that is allowed"
    elif least:
        dearer = f", which costs {rand(-least.saving)} more" if least.saving else ""
        yield f"{one.tariff}: none by declaring less; the least that is allowed is {least.declared_kva} kVA{dearer}"
    if better := one.power_factor:
        demand = f"which makes the highest demand {better.highest_kva:,} kVA"
        yield f"{one.tariff}: {rand(better.saving)} with a power factor of at least {better.target}, {demand}"


def _not_on_offer(comparison: Comparison) -> Iterator[str]:
    codes: dict[str, list[str]] = {}
    for one in comparison.excluded:
        if one.ground in ("status", "prepaid"):
            codes.setdefault(one.reason, []).append(one.tariff.partition("/")[2])
    for reason, named in codes.items():
        line = plain(f"{reason}: {', '.join(named)}")
        yield from textwrap.wrap(line, width=100, subsequent_indent="  ", break_on_hyphens=False)
