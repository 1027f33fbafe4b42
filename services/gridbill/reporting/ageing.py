"""The SQL that ages a balance, shared by statements, the overview and the report so that they cannot differ."""

# A reversed payment counts as never made: it brings the old debts back, and is not a new one.
IS_DEBT = "receivable > 0 AND type <> 'payment_reversed'"

YOUNG_DEBTS = ", ".join(
    f"coalesce(sum(if({IS_DEBT} AND coalesce(due, date) >= $day::DATE - {days}, receivable, 0)), 0) AS within_{days}"
    for days in (0, 30, 60, 90)
)
"""Aggregates over entries: what was charged that is, on `$day`, at most so many days past its due date."""

AGES = """least(balance, within_0) AS current,
    least(balance, within_30) - least(balance, within_0) AS days_1_to_30,
    least(balance, within_60) - least(balance, within_30) AS days_31_to_60,
    least(balance, within_90) - least(balance, within_60) AS days_61_to_90,
    balance - least(balance, within_90) AS over_90_days"""
"""Credits settle the oldest debt first, so a balance is made of the youngest."""
