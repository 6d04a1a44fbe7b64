"""Has each tool write awkward types in its default Parquet or Avro, and then compare Millrace's copies with its own files.

Usage: typed_files.py write|compare DIRECTORY. `compare` prints what differs, by tool and file, as JSON.
"""

import json
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import UUID

import duckdb
import fastavro
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

MOMENT = datetime(1969, 12, 31, 23, 59, 59, 999999)
KEY = UUID("01234567-89ab-cdef-0123-456789abcdef")
DUCKDB_ROW = f"""
SELECT 1 id, (-128)::tinyint i8, 65535::usmallint u16, 4294967295::uinteger u32, 18446744073709551615::ubigint u64,
  0.1::float f32, 10.50::decimal(4, 2) price, -1.5::decimal(38, 10) huge, DATE '1969-12-31' AS day,
  TIME '23:59:59.999999' clock, TIMESTAMP '{MOMENT}' wall, TIMESTAMPTZ '{MOMENT}+00' moment,
  TIMESTAMP_NS '{MOMENT}999' nanos, '{KEY}'::uuid AS key, '{{"a": 1}}'::json AS doc, INTERVAL 3 DAY span,
  'a'::enum('a', 'b') kind, '\\xFF'::blob raw, [[1::smallint, NULL], [], NULL] grid,
  {{'day': DATE '2024-02-29', 'counts': MAP {{7: 1.25}}}} place, 'x' "2024"
"""
AVRO_FIELDS: dict[str, tuple[Any, Any]] = {
    "id": ("int", 1),
    "f32": ("float", 0.5),
    "price": (["null", {"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2}], Decimal("10.50")),
    "day": ({"type": "int", "logicalType": "date"}, date(1969, 12, 31)),
    "clock": ({"type": "long", "logicalType": "time-micros"}, time(23, 59, 59, 999999)),
    "wall": ({"type": "long", "logicalType": "local-timestamp-micros"}, MOMENT),
    "moment": (["null", {"type": "long", "logicalType": "timestamp-micros"}], MOMENT.replace(tzinfo=UTC)),
    "key": ({"type": "string", "logicalType": "uuid"}, KEY),
    "counts": ({"type": "map", "values": {"type": "array", "items": ["null", "long"]}}, {"k": [1, None]}),
}


def arrow_table() -> pa.Table:
    columns = {
        "id": pa.array([1, 2], pa.int32()),
        "half": pa.array([-1.5, None], pa.float16()),
        "u8": pa.array([255, None], pa.uint8()),
        "price": pa.array([Decimal("10.50"), None], pa.decimal128(4, 2)),
        "vast": pa.array([Decimal(-(10**60)), None], pa.decimal256(70, 0)),
        "clock": pa.array([1, None], pa.time32("ms")),
        "moment": pa.array([-1, None], pa.timestamp("ns", "Europe/Oslo")),
        "span": pa.array([timedelta(days=3), None]),
        "kind": pa.array(["a", None]).dictionary_encode(),
        "code": pa.array([b"abc", None], pa.binary(3)),
        "nothing": pa.nulls(2),
        "stops": pa.array(
            [[{"n": 1}], []], pa.list_(pa.field("element", pa.struct([pa.field("n", pa.int8(), False)]), False))
        ),
    }
    fields = [pa.field(name, array.type, name not in ("id", "stops")) for name, array in columns.items()]
    return pa.table(list(columns.values()), schema=pa.schema(fields))


def write(directory: Path) -> None:
    duckdb.sql(f"{DUCKDB_ROW} UNION ALL BY NAME SELECT 2 id").write_parquet(str(directory / "duckdb.parquet"))
    pq.write_table(arrow_table(), directory / "pyarrow.parquet")

    plain = {"id": [1, 2], "price": [Decimal("10.50"), None], "day": [date(1969, 12, 31), None], "wall": [MOMENT, None]}
    frame = pd.DataFrame(plain | {"kind": pd.Categorical(["a", None]), "count": pd.array([3, None], "Int16")})
    frame.to_parquet(directory / "pandas.parquet")
    frame.set_axis(["x", "y"]).to_parquet(directory / "pandas-index.parquet")

    table = pl.DataFrame(plain | {"tags": [["a", None], None], "place": [{"x": 1.5}, None]})
    for codec in ("uncompressed", "snappy", "deflate"):
        table.write_avro(directory / f"polars-{codec}.avro", compression=codec)
    kind = pl.Series("kind", ["a", None], pl.Categorical)
    table.with_columns(kind, pl.Series("clock", [time(0, 0, 1), None])).write_parquet(directory / "polars.parquet")

    fields = [{"name": name, "type": kind} for name, (kind, _) in AVRO_FIELDS.items()]
    row = {name: value for name, (_, value) in AVRO_FIELDS.items()}
    with (directory / "fastavro.avro").open("wb") as file:
        fastavro.writer(file, {"type": "record", "name": "Row", "fields": fields}, [row, row | {"moment": None}])

    texts = [{"text": f"{n * 7919 % 10007}" + "ab"[n % 2] * (n % 300)} for n in range(9000)]
    for codec in ("bzip2", "xz", "lz4"):
        schema = {"type": "record", "name": "Row", "fields": [{"name": "text", "type": "string"}]}
        with (directory / f"{codec}.packed").open("wb") as file:
            fastavro.writer(file, schema, texts, codec=codec, sync_interval=1_200_000)


def by_duckdb(path: Path) -> Any:
    table = duckdb.read_parquet(str(path))
    return table.columns, [str(kind) for kind in table.types], table.project("COLUMNS(*)::varchar").fetchall()


def by_pyarrow(path: Path) -> Any:
    table = pq.read_table(path)
    return table.schema.to_string(show_schema_metadata=False), str(table.to_pylist())


def by_pandas(path: Path) -> Any:
    frame = pd.read_parquet(path)
    return str(frame.dtypes), frame.to_string()


def by_polars(path: Path) -> Any:
    table = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_avro(path)
    return str(table.schema), str(table.rows())


def by_fastavro(path: Path) -> Any:
    with path.open("rb") as file:
        reader = fastavro.reader(file)
        schema: Any = reader.writer_schema
        return [(field["name"], field["type"]) for field in schema["fields"]], list(reader)


def compare(directory: Path) -> None:
    differences = {}
    for copy in sorted((directory / "copies").iterdir()):
        readers: list[Callable[[Path], Any]] = [by_duckdb, by_pyarrow, by_pandas, by_polars]
        if copy.suffix == ".avro":
            readers = [by_polars if copy.name.startswith("polars") else by_fastavro]
        elif copy.stem in ("duckdb", "pyarrow"):
            # Polars cannot read their own files, for an interval and a decimal of 70 digits.
            readers.remove(by_polars)
        for read in readers:
            own, ours = read(directory / copy.name), read(copy)
            differences[f"{read.__name__} {copy.name}"] = "" if own == ours else f"{ours} is not {own}"
    for empty in sorted((directory / "empty").iterdir()):
        differences[f"empty {empty.name}"] = "".join(map(str, by_duckdb(empty)[2] + pq.read_table(empty).to_pylist()))
    print(json.dumps(differences))


if __name__ == "__main__":
    {"write": write, "compare": compare}[sys.argv[1]](Path(sys.argv[2]))
