"""Writes a table with DuckDB, Spark and fastavro, and prints what they read from the files that Millrace wrote.

Usage: format_peers.py write|read DIRECTORY. formats.test.ts holds the same table and checks both directions.
"""

import json
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import fastavro
from pyspark.sql import SparkSession

FLIGHTS = Path(__file__).parents[2] / "node_modules/vega-datasets/data/flights-3m.parquet"
ROWS = 5000
START = datetime(1969, 12, 31, 23, tzinfo=UTC)
SPARK_SCHEMA = """id int, big long, ratio double, name string, flag boolean, price decimal(9,2), huge decimal(30,4),
    day date, moment timestamp, raw binary, tags array<string>, place struct<x int, path array<array<int>>>,
    counts map<string, long>"""
CSV_SCHEMA = "id int, text string, big long, ratio double, flag boolean"
TEXTS = ["plain", "a, b", 'say "hi"', "two\nlines", " padded ", "é雪🙂", "back\\slash", "007", '"']
# Without these, Spark escapes a quote with a backslash, trims what it writes, and cuts what it reads at every newline.
RFC_4180: dict[str, Any] = {"header": True, "escape": '"', "ignoreLeadingWhiteSpace": False}
RFC_4180["ignoreTrailingWhiteSpace"] = False
AVRO_TYPES: dict[str, Any] = {
    "id": "int",
    "big": "long",
    "ratio": "double",
    "name": "string",
    "flag": "boolean",
    "price": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
    "huge": {"type": "fixed", "name": "Huge", "size": 16, "logicalType": "decimal", "precision": 30, "scale": 4},
    "day": {"type": "int", "logicalType": "date"},
    "moment": {"type": "long", "logicalType": "timestamp-micros"},
    "raw": "bytes",
    "tags": {"type": "array", "items": ["null", "string"]},
    "place": {
        "type": "record",
        "name": "Place",
        "fields": [
            {"name": "x", "type": "int"},
            {"name": "path", "type": {"type": "array", "items": {"type": "array", "items": "int"}}},
        ],
    },
    "counts": {"type": "map", "values": "long"},
}


def row(i: int) -> dict[str, Any]:
    values = {
        "big": 2**63 - 1 - i if i % 2 else -(2**63) + i,
        "ratio": i + 0.25,
        "name": f"é雪{i % 50}",
        "flag": i % 3 == 0,
        "price": Decimal(f"-{i + 1}.05"),
        "huge": Decimal(f"12345678901234567890{i}.0001"),
        "day": date(1969, 1, 1) + timedelta(days=i),
        "moment": START + timedelta(microseconds=i * 1_000_001),
        "raw": bytes([i % 256, 255]),
        "tags": ["a", None, "c"][: i % 4],
        "place": {"x": i, "path": [[], [i, 2]][: i % 3]},
        "counts": {f"k{k}": k for k in range(i % 3)},
    }
    return {"id": i} | {name: None if (i + k) % 7 == 0 else value for k, (name, value) in enumerate(values.items())}


def csv_row(i: int) -> dict[str, Any]:
    text = TEXTS[i % len(TEXTS)]
    return {"id": i, "text": text} | {name: row(i)[name] for name in ["big", "ratio", "flag"]}


def start_spark() -> SparkSession:
    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    return builder.config("spark.driver.bindAddress", "127.0.0.1").getOrCreate()


def write(directory: Path) -> None:
    rows = [row(i) for i in range(ROWS)]
    fields = [{"name": name, "type": ["null", kind]} for name, kind in AVRO_TYPES.items()]
    for codec in ["null", "deflate", "snappy", "zstandard"]:
        with (directory / f"fastavro-{codec}.avro").open("wb") as file:
            fastavro.writer(file, {"type": "record", "name": "Row", "fields": fields}, rows, codec=codec)

    spark = start_spark()
    table = spark.createDataFrame(rows, SPARK_SCHEMA).cache()  # type: ignore[type-var]
    for codec in ["snappy", "gzip", "zstd", "lz4"]:
        table.write.parquet(str(directory / f"spark-{codec}"), compression=codec)
    table.write.option("parquet.writer.version", "v2").parquet(str(directory / "spark-v2"))
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
    table.write.parquet(str(directory / "spark-legacy"))
    flat = spark.createDataFrame([csv_row(i) for i in range(ROWS)], CSV_SCHEMA)  # type: ignore[type-var]
    flat.write.csv(str(directory / "spark-csv"), **RFC_4180)
    flat.write.csv(str(directory / "spark-csv-gzip"), compression="gzip", **RFC_4180)
    flat.write.parquet(str(directory / "flat"))
    spark.stop()

    duckdb.read_parquet(str(directory / "flat" / "*.parquet")).write_csv(str(directory / "duckdb.csv"))
    source = duckdb.read_parquet(str(directory / "spark-snappy" / "*.parquet"))
    source.create_view("source")
    for codec, version in [("snappy", "v1"), ("gzip", "v1"), ("zstd", "v2"), ("brotli", "v2")]:
        options = f"FORMAT parquet, COMPRESSION {codec}, PARQUET_VERSION {version}, ROW_GROUP_SIZE 2048"
        duckdb.execute(f"COPY source TO ? ({options})", [str(directory / f"duckdb-{codec}.parquet")])

    query = "SELECT origin, count(*), sum(delay) FROM read_parquet(?) WHERE date >= '2001-03-05' GROUP BY 1 ORDER BY 1"
    (directory / "flights.json").write_text(json.dumps(duckdb.execute(query, [str(FLIGHTS)]).fetchall()))


def canonical(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    return bytes(value) if isinstance(value, bytearray) else value


def verdict(found: list[dict[str, Any]], expected: Callable[[int], dict[str, Any]] = row) -> str:
    """Says how many rows were read if all are right, and otherwise shows the first that is not."""
    for i, values in enumerate(sorted(found, key=lambda values: int(values["id"]))):
        if {name: canonical(value) for name, value in values.items()} != expected(i):
            return f"{values} is not {expected(i)}"
    return f"{len(found)} equal rows"


def rows_of(relation: duckdb.DuckDBPyRelation) -> list[dict[str, Any]]:
    return [dict(zip(relation.columns, values, strict=True)) for values in relation.fetchall()]


def read(directory: Path) -> None:
    verdicts = {}
    spark = start_spark()
    for path in sorted(directory.glob("ours-*")):
        files = sorted(path.glob("part-*")) if path.is_dir() else [path]
        if "avro" in path.name:
            found: list[Any] = []
            for part in files:
                with part.open("rb") as file:
                    found.extend(fastavro.reader(file))
            verdicts[f"fastavro {path.name}"] = verdict(found)
            continue
        if "csv" in path.name:
            table = spark.read.csv(str(path), CSV_SCHEMA, multiLine=True, **RFC_4180)
            verdicts[f"Spark {path.name}"] = verdict([values.asDict() for values in table.collect()], csv_row)
            verdicts[f"DuckDB {path.name}"] = verdict(rows_of(duckdb.read_csv([str(part) for part in files])), csv_row)
            continue
        table = spark.read.parquet(str(path))
        verdicts[f"Spark {path.name}"] = verdict([values.asDict(recursive=True) for values in table.collect()])
        # DuckDB needs another package to give a time with a zone, so it is asked for microseconds.
        relation = duckdb.read_parquet([str(part) for part in files]).project("* REPLACE (epoch_us(moment) AS moment)")
        found = rows_of(relation)
        for values in found:
            if values["moment"] is not None:
                values["moment"] = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=values["moment"])
        verdicts[f"DuckDB {path.name}"] = verdict(found)
        # Both skip row groups by our statistics.
        for condition in ["price < -4000", "huge > 123456789012345678904000", "name = 'é雪7'", "id = 4999"]:
            counts = [table.where(condition).count(), len(relation.filter(condition).fetchall())]
            verdicts[f"{condition} {path.name}"] = " ".join(map(str, counts))
    spark.stop()
    (directory / "verdicts.json").write_text(json.dumps(verdicts))


if __name__ == "__main__":
    {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
