"""Prints, as JSON, DuckDB's rows for each query of a JSON file that has their texts by name."""

import datetime
import json
import sys
from pathlib import Path

import duckdb


def rows_of(query: str) -> list[dict[str, object]]:
    result = duckdb.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def as_json(value: object) -> object:
    return f"{value}T00:00:00.000Z" if isinstance(value, datetime.date) else float(str(value))


queries = json.loads(Path(sys.argv[1]).read_text())
print(json.dumps({name: rows_of(query) for name, query in queries.items()}, default=as_json))
