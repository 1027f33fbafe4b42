"""The difference between what a period's documents say and what it should cost."""

from collections.abc import Sequence

from msgspec.structs import replace

from gridbill.money import ZERO
from gridbill_contracts.documents import Line

REASONS = {
    "estimate": "actual reads replaced estimates",
    "reads": "reads were corrected",
    "terms": "the account's tariff, terms or dates changed",
    "book": "a new tariff book applies",
    "nmd": "the reduced NMD was exceeded, so access is charged from the reduction",
}


def reason(causes: Sequence[str]) -> str:
    """Put a correction's causes into words."""
    text = "; ".join(REASONS[cause] for cause in causes) or "it follows from a change to an earlier period"
    return text[0].upper() + text[1:]


def difference(old: Sequence[Line], new: Sequence[Line]) -> tuple[Line, ...]:
    """Return the lines that turn `old` into `new`. A changed rate reverses its line and charges it again."""
    totals: dict[tuple[object, ...], tuple[Line, Line]] = {}
    for side, lines in enumerate((old, new)):
        for line in lines:
            key = (line.kind, line.description, line.unit, line.rate, line.vat_rate)
            nothing = replace(line, quantity=line.quantity * 0, amount=ZERO, working="")
            pair = list(totals.get(key, (nothing, nothing)))
            pair[side] = replace(
                line, quantity=pair[side].quantity + line.quantity, amount=pair[side].amount + line.amount
            )
            totals[key] = (pair[0], pair[1])
    return tuple(
        _change(was, now) for was, now in totals.values() if (was.quantity, was.amount) != (now.quantity, now.amount)
    )


def _change(was: Line, now: Line) -> Line:
    working = f"Billed {was.quantity.normalize():f}, now {now.quantity.normalize():f}. {now.working}".strip()
    quantity = now.quantity - was.quantity
    return replace(now, quantity=quantity or ZERO, amount=now.amount - was.amount, working=working)
