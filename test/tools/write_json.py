"""Writes the same awkward rows as JSON in each library's usual ways, and some files that are not text."""

import bz2
import json
import lzma
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.orc

rows = json.loads(Path("rows.json").read_text(encoding="utf-8"))
table = pa.Table.from_pylist(rows)
frame = pd.DataFrame(rows)

frame.to_json("pandas-columns.json")
frame.to_json("pandas-records.json", orient="records")
frame.to_json("pandas-indented.json", orient="records", indent=2)
frame.to_json("pandas-table.json", orient="table", index=False)
frame.to_json("pandas-lines.json.gz", orient="records", lines=True)
pl.DataFrame(rows).write_json("polars.json")
pl.DataFrame(rows).write_ndjson("polars-lines.json")
duckdb.sql("copy (from \"table\") to 'duckdb.json'")
duckdb.sql("copy (from \"table\") to 'duckdb.json.zst'")
duckdb.sql("copy (from \"table\") to 'duckdb-array.json' (array true)")
Path("python-joined.json").write_text("".join(json.dumps(row) for row in rows))
Path("python-indented.json").write_text("".join(json.dumps(row, indent=2) for row in rows))

duckdb.sql("copy (select 'nan'::double a, 'inf'::double b, '-inf'::double c) to 'duckdb-nan.json'")
Path("python-nan.json").write_text(json.dumps({"a": float("nan"), "b": float("inf"), "c": float("-inf")}))

text = Path("rows.json").read_bytes()
for name, mode in [("tar", "w"), ("tar-gz", "w:gz")]:
    with tarfile.open(name, mode) as archive:
        archive.add("rows.json")
with zipfile.ZipFile("zip", "w") as archive:
    archive.write("rows.json")
Path("bzip2").write_bytes(bz2.compress(text, 1))
Path("xz").write_bytes(lzma.compress(text))
Path("lz4").write_bytes(pa.compress(text, "lz4", asbytes=True))
Path("rows.json.br").write_bytes(pa.compress(text, "brotli", asbytes=True))
openpyxl.Workbook().save("xlsx")
frame.to_parquet("parquet")
pl.DataFrame(rows).write_ipc("arrow")
pl.DataFrame(rows).write_ipc_stream("arrow-stream")
pa.orc.write_table(table, "orc")
with closing(sqlite3.connect("sqlite")) as database:
    database.execute("create table t (a)")
