"""Writes a table with nulls as Parquet and CSV, and prints DuckDB's answer to each query on it as JSON."""

import json
import sys

import duckdb

TABLE = """
CREATE TABLE t AS SELECT
  range::INTEGER AS id,
  CASE WHEN hash(range, 1) % 20 > 0 THEN 'city ' || hash(range, 2) % 30 END AS city,
  CASE WHEN hash(range, 3) % 9 > 0 THEN (hash(range, 4) % 40)::INTEGER END AS shop,
  -- One shop has no values at all, and another has a single one.
  coalesce(shop, 0) <> 7 AND (coalesce(shop, 0) <> 8 OR range = 0) AND hash(range, 5) % 5 > 0 AS known,
  CASE WHEN known THEN (hash(range, 6) % 1000000)::DOUBLE / 64 - 5000 END AS x,
  CASE WHEN known THEN (hash(range, 7) >> 2)::BIGINT END AS big,
  CASE WHEN known THEN ((hash(range, 8) % 200000)::INTEGER * 0.01 - 100)::DECIMAL(12, 2) END AS price,
  CASE WHEN known THEN 'w' || hash(range, 9) % 500 END AS word,
  CASE WHEN known THEN DATE '2020-01-01' + (hash(range, 10) % 900)::INTEGER END AS day
FROM range(60000)
"""

connection = duckdb.connect()
connection.execute(TABLE)
connection.execute("INSERT INTO t VALUES (60000, 'alone', 8, true, 1.5, 5, 2.25, 'w', DATE '2021-01-01')")
connection.execute("COPY t TO 't.parquet' (ROW_GROUP_SIZE 25000)")
connection.execute("COPY t TO 't.csv'")
print(json.dumps([connection.execute(query).fetchall() for query in sys.argv[1:]]))
