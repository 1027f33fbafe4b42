import re
from pathlib import Path

import duckdb
import pytest

from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill.reporting.database import Database
from gridbill.reporting.reports import REPORTS
from tests.reporting.stage import document

REFUSED = """
DELETE FROM stored.entries
DROP VIEW documents
CREATE TABLE mine AS SELECT 1
SELECT 1; DROP VIEW documents
SELECT 1; SELECT 2
WITH gone AS (DELETE FROM stored.entries RETURNING *) SELECT * FROM gone
COPY documents TO '{folder}/out.csv'
ATTACH '{folder}/other.duckdb'
EXPORT DATABASE '{folder}/export'
SET enable_external_access = true
PRAGMA database_list
LOAD json
CHECKPOINT
EXPLAIN ANALYZE DELETE FROM stored.entries
FROM read_csv('{folder}/own.csv')
FROM '{folder}/own.csv'
FROM glob('{folder}/*')
DESCRIBE FROM read_text('{folder}/own.csv')
WITH "{folder}/own.csv" AS (FROM '{folder}/own.csv') FROM '{folder}/own.csv'
FROM query('FROM duckdb_settings()')
FROM duckdb_settings()
FROM duckdb_databases
FROM pg_catalog.pg_settings
WITH pg_settings AS (FROM pg_settings) FROM pg_settings
SELECT (SELECT Current_Setting('temp_directory'))
SELECT 'temp_directory'.current_setting()
SHOW temp_directory
FROM enable_logging()
FROM stored.bundles
SELECT range(10)
FROM unnest(range(10))
SELECT repeat('x', 10)
SELEC 1
SELECT nothing FROM documents
SELECT ?
SELECT 'x'::INTEGER
-- only a comment
"""


async def test_anything_but_a_select_of_the_tables_is_refused(stage, tmp_path):
    (folder := tmp_path / "files").mkdir()
    (folder / "own.csv").write_text("a\n1\n")
    await stage.issue(document("A-000001", "2025-01-01"))
    allowed = []
    for query in [*REFUSED.format(folder=folder).splitlines(), "SELECT " + "(" * 5000 + "1" + ")" * 5000]:
        try:
            allowed.append((query, await lookups.sql(stage, query)))
        except BadInput as error:
            assert str(error)
    assert allowed == []
    assert [file.name for file in folder.iterdir()] == ["own.csv"]
    assert (await lookups.sql(stage, "SELECT count(*) FROM documents JOIN entries USING (account)")).rows == [[1]]


def test_duckdb_refuses_files_settings_and_writes_even_without_the_check(tmp_path):
    (tmp_path / "own.csv").write_text("a\n1\n")
    database = Database(tmp_path / "reporting.duckdb")
    for query in (f"FROM '{tmp_path}/own.csv'", "SET memory_limit = '9GB'", "DELETE FROM stored.progress"):
        with database.snapshot() as cursor, pytest.raises(duckdb.Error, match=r"disabled|locked|read-only"):
            cursor.execute(query)
    database.close()


async def test_a_select_keeps_its_order_its_types_and_its_cents(stage):
    await stage.issue(document("A-000001", "2025-01-01"), document("B-000001", "2025-01-01"))
    table = await lookups.sql(
        stage,
        """WITH Mine AS (FROM Documents)
        SELECT account, total, date, estimated, 2 AS a, 0.5::DOUBLE AS a, [1], NULL, now() FROM mine ORDER BY 1 DESC;
        -- done""",
    )
    assert [row[:8] for row in table.rows] == [
        [account, "115.00", "2025-02-01", False, 2, 0.5, "[1]", None] for account in "BA"
    ]
    assert [it.type for it in table.columns[:7]] == ["text", "decimal", "date", "boolean", "integer", "float", "text"]
    pivot = "FROM (SELECT kind, amount FROM lines) PIVOT (sum(amount) FOR kind IN ('energy'))"
    assert (await lookups.sql(stage, pivot)).rows == [["200.00"]]
    counting = "WITH RECURSIVE n(i) AS (VALUES (1) UNION SELECT i + 1 FROM n WHERE i < 3) SELECT sum(i) FROM n"
    assert (await lookups.sql(stage, counting)).rows == [[6]]


async def test_a_query_is_bounded_in_rows_and_time(stage):
    endless = await lookups.sql(stage, "FROM range(1000000000000)", limit=3)
    assert (endless.rows, endless.truncated) == ([[0], [1], [2]], True)
    assert not (await lookups.sql(stage, "FROM range(3)", limit=3)).truncated
    with pytest.raises(BadInput, match=r"stopped after 0\.2 seconds"):
        await lookups.sql(stage, "SELECT sum(range) FROM range(1000000000000)", seconds=0.2)
    assert (await lookups.counts(stage)).accounts == 0


async def test_the_manual_names_every_report_table_and_column(stage):
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text()
    reports, tables = (
        {found[1]: found[0] for found in re.finditer(r"^\| `([\w-]+)` \|.*", part, re.MULTILINE)}
        for part in manual.split("## Tables")
    )
    assert set(REPORTS) <= set(reports)
    for [table] in (await lookups.sql(stage, "SHOW TABLES")).rows:
        columns = [row[0] for row in (await lookups.sql(stage, f"DESCRIBE {table}")).rows]
        assert re.findall(r"`(\w+)`", tables[table].split("|")[3]) == columns
    for query in re.findall(r'gridbill sql "(.*?)"', manual, re.DOTALL):
        assert (await lookups.sql(stage, query)).columns
