"""Prints, as JSON, the rows that DuckDB reads from each CSV or JSON file named on the command line."""

import json
import sys

import duckdb


def rows_of(path: str) -> list[dict[str, object]]:
    if path.endswith(".json"):
        query = "select json from read_json_objects(?, format = 'array')"
        return [json.loads(text) for (text,) in duckdb.execute(query, [path]).fetchall()]
    result = duckdb.execute("select * from read_csv(?, header = true, all_varchar = true)", [path])
    names = [column[0] for column in result.description]
    return [{name: value or "" for name, value in zip(names, row, strict=True)} for row in result.fetchall()]


def numbers_of(path: str) -> dict[str, list[float | None]]:
    """The columns that DuckDB takes for numbers."""
    if path.endswith(".json"):
        return {}
    query = "select * from read_csv(?, header = true, sample_size = -1, auto_type_candidates = ['DOUBLE'])"
    result = duckdb.execute(query, [path])
    columns = result.description
    rows = result.fetchall()
    return {column[0]: [row[at] for row in rows] for at, column in enumerate(columns) if str(column[1]) == "DOUBLE"}


print(json.dumps({path: {"rows": rows_of(path), "numbers": numbers_of(path)} for path in sys.argv[1:]}))
