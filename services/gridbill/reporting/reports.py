"""The reports. Each is a query over the documented tables, so any of them can be a start for `gridbill sql`."""

from typing import NamedTuple

from gridbill.errors import NotFound
from gridbill.reporting.ageing import AGES, YOUNG_DEBTS, with_credit_notes
from gridbill.reporting.schema import LEDGERS


class Report(NamedTuple):
    """`order` tells every row apart, and `sums` are the columns with a total. A `balance` has an end but no start."""

    title: str
    query: str
    order: str
    sums: tuple[str, ...] = ()
    balance: bool = False


def _wanted(date: str = "date") -> str:
    return f"""($start IS NULL OR {date} >= $start) AND ($end IS NULL OR {date} < $end)
        AND ($account IS NULL OR account = $account)"""


def _month(date: str = "date") -> str:
    return f"strftime({date}, '%Y-%m') AS month"


_LAST_DAY = '"end" - 1'
_NAMED = "LEFT JOIN (SELECT account, name FROM accounts) USING (account)"
_DOCUMENTS = "('invoice', 'credit_note', 'debit_note')"
# A new prepaid meter's starter units are the one revenue that has neither a document nor a receipt.
_WITHOUT_LINES = f"type NOT IN {_DOCUMENTS} AND type <> 'prepaid_sale' AND revenue <> 0"

REPORTS = {
    "revenue": Report(
        "Revenue by month, tariff and kind, without VAT",
        f"""SELECT {_month()}, tariff, kind, sum(amount) AS amount FROM (
            SELECT date, account, tariff, kind, amount FROM lines
            UNION ALL
            SELECT date, it.account, tariff, 'energy', -revenue
            FROM (FROM entries WHERE {_WITHOUT_LINES}) it
            ASOF LEFT JOIN contracts ON it.account = contracts.account AND it.date >= contracts.start
        ) WHERE {_wanted()} GROUP BY ALL""",
        "month, tariff, kind",
        ("amount",),
    ),
    "energy": Report(
        "Energy by month, tariff and time-of-use period",
        f"""WITH used AS (
            SELECT tariff, {_month(_LAST_DAY)}, kwh, export_kwh, kwh_by_window AS windows,
                   coalesce(cardinality(kwh_by_window), 0) > 0 AS by_window
            FROM periods WHERE {_wanted(_LAST_DAY)}
        )
        SELECT month, tariff, period, sum(kwh) AS kwh, sum(export_kwh) AS export_kwh FROM (
            SELECT month, tariff, unnest(map_keys(windows)) AS period, unnest(map_values(windows)) AS kwh,
                   0 AS export_kwh FROM used WHERE by_window
            UNION ALL SELECT month, tariff, 'all', if(by_window, 0, kwh), coalesce(export_kwh, 0) FROM used
                WHERE NOT by_window OR export_kwh <> 0
            UNION ALL SELECT {_month()}, tariff, 'prepaid', kwh, 0 FROM sales WHERE {_wanted()}
        ) GROUP BY ALL""",
        "month, tariff, period",
        ("kwh", "export_kwh"),
    ),
    "demand": Report(
        "Maximum demand against NMD",
        f"""SELECT account, name, start, "end", tariff, maximum_kva, maximum_at, nmd_kva, access_kva,
               CASE WHEN nmd_kva IS NOT NULL THEN greatest(maximum_kva - nmd_kva, 0) END AS above_nmd_kva
        FROM periods {_NAMED} WHERE coalesce(maximum_kva, access_kva) IS NOT NULL AND {_wanted(_LAST_DAY)}""",
        "account, start",
    ),
    "aged-debtors": Report(
        "Aged debtors",
        f"""SELECT account, name, {AGES}, balance FROM (
            SELECT account, sum(receivable) AS balance, {YOUNG_DEBTS}
            FROM entries {with_credit_notes("documents", _wanted())}
            WHERE receivable <> 0 AND {_wanted()} GROUP BY account
        ) {_NAMED} WHERE balance <> 0""",
        "account",
        ("current", "days_1_to_30", "days_31_to_60", "days_61_to_90", "over_90_days", "balance"),
        balance=True,
    ),
    "vat": Report(
        "Output VAT by month",
        f"""SELECT {_month()}, type, count(*) AS count, sum(taxable) AS taxable, sum(subtotal - taxable) AS untaxed,
               sum(vat) AS vat, sum(subtotal + vat) AS total
        FROM (
            SELECT date, account, type, taxable, subtotal, vat FROM documents
            UNION ALL
            SELECT date, account, type, -revenue, -revenue, -vat FROM entries
            WHERE type NOT IN {_DOCUMENTS} AND (revenue <> 0 OR vat <> 0)
        ) WHERE {_wanted()} GROUP BY ALL""",
        "month, type",
        ("count", "taxable", "untaxed", "vat", "total"),
    ),
    "free-electricity": Report(
        "Free electricity issued",
        f"""SELECT {_month()}, tariff, count(DISTINCT account) AS accounts,
               sum(billed)::DECIMAL(38, 3) AS billed_kwh, sum(prepaid) AS prepaid_kwh,
               sum(billed + prepaid)::DECIMAL(38, 3) AS kwh
        FROM (
            SELECT date, account, tariff, quantity AS billed, 0 AS prepaid FROM lines
            WHERE origin <> 'prepaid_sale' AND kind = 'energy' AND rate = 0 AND quantity <> 0
            UNION ALL SELECT date, account, tariff, 0, free_kwh FROM sales WHERE free_kwh <> 0
        ) WHERE {_wanted()} GROUP BY ALL""",
        "month, tariff",
        ("billed_kwh", "prepaid_kwh", "kwh"),
    ),
    "estimates": Report(
        "Periods that stand on estimates",
        f"""SELECT account, name, start, "end", invoice, kwh, total, remarks
        FROM periods {_NAMED} WHERE estimated AND {_wanted(_LAST_DAY)}""",
        "account, start",
        ("kwh", "total"),
    ),
    "exceptions": Report(
        "Held accounts, periods out of date, and what was refused or set aside",
        f"""SELECT exception, account, name, date, detail, difference FROM (
            SELECT 'held' AS exception, account, start AS date, reason AS detail, NULL AS difference FROM held
            UNION ALL SELECT 'out_of_date', account, start, reason, difference FROM out_of_date
            UNION ALL SELECT step, account, date, detail, NULL FROM steps WHERE step = 'needs_attention'
            UNION SELECT event, account, date, detail, NULL FROM notices
            WHERE event IN ('reads_set_aside', 'fact_refused', 'sale_refused')
        ) {_NAMED} WHERE {_wanted("coalesce(date, $start, $end::DATE - 1)")}""",
        "exception, account, date, detail",
        ("difference",),
    ),
    "rebills": Report(
        "Credit and debit notes, and their effect",
        f"""SELECT date, account, name, number, corrects, start, "end", previous_total AS old_total,
               previous_total + total AS new_total, subtotal, vat, total AS difference, reason
        FROM documents {_NAMED} WHERE corrects IS NOT NULL AND {_wanted()}""",
        "date, account, length(number), number",
        ("subtotal", "vat", "difference"),
    ),
    "journal": Report(
        "Journal for the general ledger",
        f"""SELECT date, type, ledger, greatest(amount, 0) AS debit, greatest(-amount, 0) AS credit FROM (
            SELECT date, type, {", ".join(f"sum({ledger}) AS {ledger}" for ledger in LEDGERS)}
            FROM entries WHERE {_wanted()} GROUP BY date, type
        ) UNPIVOT (amount FOR ledger IN ({", ".join(LEDGERS)})) WHERE amount <> 0""",
        "date, type, credit > 0, ledger",
        ("debit", "credit"),
    ),
    "suspense": Report(
        "Payments in suspense",
        f"""SELECT account, reference, min(date) AS date, -sum(suspense) AS amount
        FROM entries WHERE suspense <> 0 AND {_wanted()} GROUP BY account, reference HAVING sum(suspense) <> 0""",
        "date, account, reference",
        ("amount",),
        balance=True,
    ),
    "deposits": Report(
        "Deposits held",
        f"""SELECT account, name, held FROM (
            SELECT account, -sum(deposits) AS held FROM entries WHERE deposits <> 0 AND {_wanted()} GROUP BY account
        ) {_NAMED} WHERE held <> 0""",
        "account",
        ("held",),
        balance=True,
    ),
}


def report_named(name: str) -> Report:
    """Return a report, or raise `NotFound` with the names that there are."""
    if name not in REPORTS:
        raise NotFound(f"there is no report {name!r}; the reports are {', '.join(REPORTS)}")
    return REPORTS[name]
