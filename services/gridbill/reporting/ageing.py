"""The SQL that ages a balance, shared by statements, the overview and the report so that they cannot differ."""

# A reversed payment counts as never made: it brings the old debts back, and is not a new one.
IS_DEBT = "receivable > 0 AND type <> 'payment_reversed'"

_DEBT = "greatest(receivable + coalesce(credited, 0), 0)"

YOUNG_DEBTS = ", ".join(
    f"coalesce(sum(if({IS_DEBT} AND coalesce(due, date) >= $day::DATE - {days}, {_DEBT}, 0)), 0) AS within_{days}"
    for days in (0, 30, 60, 90)
)
"""Aggregates over entries `with_credit_notes`: the debts that are, on `$day`, at most so many days past due."""

AGES = """least(balance, within_0) AS current,
    least(balance, within_30) - least(balance, within_0) AS days_1_to_30,
    least(balance, within_60) - least(balance, within_30) AS days_31_to_60,
    least(balance, within_90) - least(balance, within_60) AS days_61_to_90,
    balance - least(balance, within_90) AS over_90_days"""
"""Other credits settle the oldest debt first, so a balance is made of the youngest."""


def with_credit_notes(documents: str, wanted: str = "true") -> str:
    """Return the join that sets each `wanted` credit note against its own invoice, as credit control does."""
    return f"""LEFT JOIN (
        SELECT corrects, sum(total) AS credited FROM {documents}
        WHERE corrects IS NOT NULL AND total < 0 AND {wanted} GROUP BY corrects
    ) ON corrects = if(type = 'invoice', reference, NULL)"""
