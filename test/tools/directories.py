"""Writes partitioned tables with DuckDB, pandas and Polars, or prints what they and Spark read from some."""

import datetime
import json
import sys

import duckdb
import polars
import pyarrow
import pyarrow.dataset

CITIES = ["Oslo", "a/b=c:d%e", "New York+", "Zürich 雪", "007", None]
KEYS = ["city", "year", "day"]


def write() -> None:
    ids = range(len(CITIES))
    table = pyarrow.table(
        {
            "id": pyarrow.array(ids, pyarrow.int32()),
            "city": CITIES,
            "year": pyarrow.array([2023 + i % 2 for i in ids], pyarrow.int32()),
            "day": [datetime.date(2024, 1, 1 + i) for i in ids],
        }
    )
    duckdb.register("rows", table)
    for kind in ("parquet", "csv"):
        duckdb.sql(f"copy rows to 'duckdb-{kind}' (format {kind}, partition_by (city, year, day))")
    table.to_pandas().to_parquet("pandas-parquet", partition_cols=KEYS)
    pyarrow.dataset.write_dataset(table, "pyarrow-arrow", format="ipc", partitioning=KEYS, partitioning_flavor="hive")
    polars.from_arrow(table).write_parquet("polars-parquet", partition_by=KEYS)


def read() -> None:
    found = {
        "duckdb": duckdb.sql("from 'parquet/**/*.parquet'").to_arrow_table().to_pylist(),
        "duckdb csv": duckdb.sql("from 'csv/**/*.csv.gz'").to_arrow_table().to_pylist(),
        "pyarrow": pyarrow.dataset.dataset("parquet", partitioning="hive").to_table().to_pylist(),
        "polars": polars.scan_parquet("parquet/**/*.parquet", hive_partitioning=True).collect().to_dicts(),
    }
    print(json.dumps(found, default=str))


def spark() -> None:
    from pyspark.sql import SparkSession

    settings = {"spark.ui.enabled": "false", "spark.driver.bindAddress": "127.0.0.1"}
    session = SparkSession.builder.master("local[1]").config(map=dict(settings)).getOrCreate()
    frames = {
        "spark": session.read.parquet("parquet"),
        "spark csv": session.read.csv("csv", header=True, inferSchema=True),
    }
    print(json.dumps({name: [row.asDict() for row in frame.collect()] for name, frame in frames.items()}, default=str))
    session.stop()


if __name__ == "__main__":
    {"write": write, "read": read, "spark": spark}[sys.argv[1]]()
