import asyncio
import sys

import duckdb
import msgspec
import pytest

from gridbill.errors import BadInput
from gridbill.office import lookups
from gridbill.reporting import parsing
from tests.reporting.stage import TARIFF, document

DOUBLED = "SELECT 'x' AS s0, " + ", ".join(f"s{n} || s{n} AS s{n + 1}" for n in range(30))
# Each would take about a gigabyte, outside DuckDB's own limit.
GREEDY = [
    "SELECT length(printf('%1000000000s', 'x'))",
    f"SELECT length(list_reduce([{', '.join(['account'] * 31)}], lambda a, b: a || a)) FROM documents",
    "SELECT max(length(s || range)) FROM (SELECT string_agg(range) AS s FROM range(90000)), range(2048)",
]
EVERYDAY = [
    "SELECT tariff, sum(total) AS billed FROM documents GROUP BY ALL ORDER BY billed DESC",
    "SELECT account, kwh_by_window['peak'] FROM periods WHERE maximum_kva > nmd_kva AND start >= DATE '2025-07-01'",
    "SELECT strftime(date, '%Y-%m') AS month, count(*), round(avg(total), 2) FROM documents d GROUP BY month",
    "SELECT a.account || ' ' || name, d.* FROM accounts a JOIN documents d USING (account) WHERE name ILIKE 'h%'",
    "SELECT CASE WHEN total > 0 THEN total::DECIMAL(18, 2) END FROM documents WHERE due < date + INTERVAL 30 DAY",
    "SUMMARIZE lines",
]


def is_modest(query):
    [(tree,)] = duckdb.execute("SELECT json_serialize_sql(?::VARCHAR)", [query]).fetchall()
    return parsing.is_modest(list(parsing.nodes_of(msgspec.json.decode(tree))))


def test_only_a_query_that_cannot_build_large_values_runs_in_the_service():
    growing = [
        *GREEDY,
        DOUBLED,
        DOUBLED.replace("||", "+"),
        "SELECT rpad(account, 500000, 'x') FROM documents",
        "SELECT ARRAY[account, account] FROM documents",
        "SELECT d::VARCHAR FROM documents d",
        f"SELECT upper('{'x' * 5000}' || account) FROM documents",
        "SELECT *, * FROM (" * 12 + "FROM documents" + ")" * 12,
        "WITH RECURSIVE t(s) AS (SELECT 'x' UNION ALL SELECT s || s FROM t) FROM t",
    ]
    assert [query for query in growing if is_modest(query)] == []
    assert [query for query in EVERYDAY if not is_modest(query)] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's memory")
async def test_a_query_that_builds_huge_values_is_stopped_and_the_projections_go_on(stage):
    for count, query in enumerate(GREEDY, 1):
        await stage.issue(document(f"A-{count:06}", "2025-01-01"))
        with pytest.raises(BadInput, match="needs more memory"):
            await lookups.sql(stage, query, seconds=100)
        assert (await lookups.counts(stage)).documents == count


async def test_the_projections_are_written_while_a_query_runs_apart_until_its_time_is_up(stage):
    query = "SELECT sum(hash(range)) FROM range(1000000000000)"
    endless = asyncio.ensure_future(lookups.sql(stage, query, seconds=2))
    await stage.issue(document("A-000001", "2025-01-01"))
    assert (await lookups.counts(stage)).documents == 1
    with pytest.raises(BadInput, match="stopped after 2 seconds"):
        await endless


async def test_a_query_gives_the_same_answer_apart_as_in_the_service(stage):
    odd = 'O\'Example, "[a=b]" \\ {NULL}\n é'
    await stage.open("A", odd, name=odd, contracts=(("2025-01-01", TARIFF, {"note": odd, "none": "NULL", "nil": ""}),))
    await stage.issue(document("A-000001", "2025-01-01", kwh_by_window={"peak": "1.005"}))
    for query in (
        "SELECT *, meters[1], terms['note'], terms['none'], terms['nil'] FROM accounts JOIN contracts USING (account)",
        "SELECT *, kwh_by_window['peak'] FROM periods",
        "SELECT d.total, Rate FROM documents d JOIN Lines USING (account)",
        "SELECT count(*) FROM documents NATURAL JOIN entries",
        "SELECT count(*) FROM documents",
        "SELECT * FROM held",
    ):
        here, apart = (f"{query} WHERE {test} ORDER BY 1" for test in ("true", "lpad('', 1, 'x') = 'x'"))
        assert is_modest(here) and not is_modest(apart)
        assert await lookups.sql(stage, apart) == await lookups.sql(stage, here)


async def test_a_mistake_in_a_query_that_runs_apart_is_explained(stage):
    with pytest.raises(BadInput, match="no_such_column"):
        await lookups.sql(stage, "SELECT string_agg(no_such_column) FROM documents")


async def test_a_query_apart_has_room_for_the_most_rows(stage):
    table = await lookups.sql(stage, "SELECT lpad(range::VARCHAR, 9, '0') FROM range(1000001)", limit=1_000_000)
    assert (len(table.rows), table.rows[-1], table.truncated) == (1_000_000, ["000999999"], True)
