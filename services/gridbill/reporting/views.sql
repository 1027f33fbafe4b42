-- The documented tables. docs/reports.md describes each, and a test keeps the two in step.

CREATE VIEW accounts AS
SELECT account, name, address, tariff, meters, start, "end",
       coalesce(receivable, 0) AS balance, -coalesce(deposits, 0) AS deposit_held
FROM stored.accounts LEFT JOIN stored.balances USING (account);

CREATE VIEW contracts AS FROM stored.contracts;

CREATE VIEW documents AS SELECT * EXCLUDE (account_key, number_key, bundle, slot, serial) FROM stored.documents;

CREATE VIEW lines AS FROM stored.lines;

CREATE VIEW periods AS
WITH billed AS (
    SELECT account, start, "end", arg_max(tariff, serial) AS tariff, sum(total) AS total,
           arg_max(number, serial) FILTER (type = 'invoice') AS invoice
    FROM stored.documents WHERE start < "end" GROUP BY account, start, "end"
), latest AS (
    SELECT account, "end", max(ordinal) AS ordinal FROM stored.meterings GROUP BY account, start, "end"
)
SELECT account, start, "end", tariff, invoice, total, basis, kwh, export_kwh, kwh_by_window, maximum_kva, maximum_at,
       nmd_kva, access_kva, estimated, remarks
FROM stored.meterings SEMI JOIN latest USING (account, "end", ordinal) JOIN billed USING (account, start, "end");

CREATE VIEW entries AS SELECT * EXCLUDE (account_key, ordinal, on_statement) FROM stored.entries;

CREATE VIEW sales AS SELECT * EXCLUDE (account_key, bundle, slot) FROM stored.sales;

CREATE VIEW facts AS SELECT * EXCLUDE (account_key, ordinal) FROM stored.facts;

CREATE VIEW steps AS SELECT * EXCLUDE (account_key, ordinal) FROM stored.steps;

CREATE VIEW notices AS SELECT * EXCLUDE (account_key, ordinal) FROM stored.notices;

CREATE VIEW held AS FROM stored.held;

CREATE VIEW out_of_date AS FROM stored.out_of_date;

-- Any contract from the proposal's date on can meet it, so a later move elsewhere does not open it again.
CREATE VIEW proposals AS
SELECT account, date, event, value, reason
FROM (SELECT *, split_part(value, '=', 1) AS term, value[strpos(value, '=') + 1:] AS wanted FROM stored.proposals) p
WHERE account NOT IN (SELECT account FROM stored.accounts WHERE "end" IS NOT NULL)
  AND NOT EXISTS (
    FROM stored.contracts c
    WHERE c.account = p.account AND (c."end" IS NULL OR c."end" > p.date)
      AND CASE p.event
          WHEN 'tariff_changed' THEN c.tariff = p.value
          ELSE c.terms[p.term] = p.wanted
            OR try_cast(c.terms[p.term] AS DECIMAL(38, 10)) = try_cast(p.wanted AS DECIMAL(38, 10))
      END
  );

CREATE VIEW suspense AS
SELECT account, reference, min(date) AS date, sum(amount) AS amount
FROM stored.suspense GROUP BY account, reference HAVING sum(amount) <> 0;

CREATE VIEW runs AS
WITH asked AS (
    SELECT run, min(ordinal) AS ordinal, count(DISTINCT part) AS parts FROM stored.requests GROUP BY run
), settled AS (
    SELECT run, count(DISTINCT part) AS parts FROM stored.settlements GROUP BY run
), issued AS (
    SELECT run, sum(total) AS total,
           sum(documents) FILTER (type = 'invoice') AS invoices,
           sum(documents) FILTER (type = 'credit_note') AS credit_notes,
           sum(documents) FILTER (type = 'debit_note') AS debit_notes
    FROM stored.issued GROUP BY run
)
SELECT run, date, mode, sender, sent_at, coalesce(settled.parts, 0) >= asked.parts AS finished,
       coalesce(invoices, 0)::BIGINT AS invoices, coalesce(credit_notes, 0)::BIGINT AS credit_notes,
       coalesce(debit_notes, 0)::BIGINT AS debit_notes, coalesce(total, 0) AS total
FROM stored.requests JOIN asked USING (run, ordinal) LEFT JOIN settled USING (run) LEFT JOIN issued USING (run);
