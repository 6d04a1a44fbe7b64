"""Writes Arrow files as pyarrow and Polars do, or with `check`, has them read the copies that Millrace made."""

import datetime as dt
import sys
import uuid
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather, ipc

MOMENT = dt.datetime(2024, 1, 31, 12, 0, 1, 123000)
LONG = 'a text that is too long for a view, with "quotes", a \\ and a\nline é😀'
# Types that Parquet has too, and that a copy keeps exactly.
KEPT = {
    "flag": (pa.bool_(), [True, False]),
    **{f"int{bits}": (pa.type_for_alias(f"int{bits}"), [-(2 ** (bits - 1)), 7]) for bits in (8, 16, 32, 64)},
    **{f"uint{bits}": (pa.type_for_alias(f"uint{bits}"), [2**bits - 1, 0]) for bits in (8, 16, 32, 64)},
    "float32": (pa.float32(), [1.5, -0.0]),
    "float64": (pa.float64(), [0.1, float("inf")]),
    "text": (pa.string(), [LONG, ""]),
    "bytes": (pa.binary(), [b"\x00\xff" * 9, b""]),
    "price": (pa.decimal128(9, 2), [Decimal("10.50"), Decimal("-0.01")]),
    "wide": (pa.decimal128(38, 10), [Decimal("-1234567890123456789012345678.0123456789"), Decimal(0)]),
    "day": (pa.date32(), [dt.date(2024, 1, 31), dt.date(1, 1, 1)]),
    "millis": (pa.timestamp("ms"), [MOMENT, -1]),
    "micros": (pa.timestamp("us", "UTC"), [MOMENT.replace(microsecond=123456), -1]),
    "nanos": (pa.timestamp("ns"), [1706702401123456789, -1]),
    "clock": (pa.time64("ns"), [43_200_000_000_000, 0]),
    "list": (pa.list_(pa.int32()), [[1, None], []]),
    "struct": (
        pa.struct([("tags", pa.list_(pa.string())), ("at", pa.date32())]),
        [{"tags": [LONG], "at": dt.date(1969, 12, 31)}, {"tags": None, "at": None}],
    ),
}
# The same, but Polars gives them as other types.
KEPT_BY_PYARROW = {
    "half": (pa.float16(), [1.5, -65504.0]),
    "fixed": (pa.binary(2), [b"ab", b"\0\0"]),
    "id": (pa.uuid(), [uuid.UUID(int=2**127 + 5).bytes, bytes(16)]),
    "map": (pa.map_(pa.string(), pa.int64()), [[("a", 1), ("b", None)], []]),
    "nothing": (pa.null(), [None, None]),
}
OTHERS = {
    "large": (pa.large_string(), [LONG, "é"]),
    "view": (pa.string_view(), [LONG, "short"]),
    "byte_view": (pa.binary_view(), [LONG.encode(), b"x"]),
    "coded": (pa.dictionary(pa.int8(), pa.string()), ["a", "b"]),
    "decimal32": (pa.decimal32(5, 1), [Decimal("-1.5"), Decimal(2)]),
    "decimal256": (pa.decimal256(50, 3), [Decimal("-1" + "0" * 45 + ".001"), Decimal(2)]),
    "day64": (pa.date64(), [dt.date(2024, 1, 31), dt.date(1900, 1, 1)]),
    "seconds": (pa.timestamp("s", "Europe/Oslo"), [1706702401, -1]),
    "clock32": (pa.time32("s"), [43_200, 0]),
    "duration": (pa.duration("us"), [-5, 2**60]),
    "pair": (pa.list_(pa.float32(), 2), [[1, 2], [None, 4]]),
    "large_list": (pa.large_list(pa.string()), [[LONG, None], []]),
}


def table_of(columns: dict) -> pa.Table:
    return pa.table({name: pa.array([a, None, b] * 7, kind) for name, (kind, [a, b]) in columns.items()})


def write_stream(name: str, batches: list[pa.RecordBatch], **options: object) -> None:
    with ipc.new_stream(name, batches[0].schema, options=ipc.IpcWriteOptions(**options)) as writer:
        for batch in batches:
            writer.write(batch)


def write() -> None:
    table = table_of(KEPT | KEPT_BY_PYARROW | OTHERS)
    pq.write_table(table, "pyarrow.parquet")
    for codec in ("lz4", "zstd", "uncompressed"):
        feather.write_feather(table, f"pyarrow-{codec}.arrow", compression=codec, chunksize=5)
    write_stream("pyarrow-stream.arrow", table.to_batches(5))
    write_stream(
        "pyarrow-legacy.arrow", table.to_batches(), use_legacy_format=True, metadata_version=ipc.MetadataVersion.V4
    )
    feather.write_feather(table_of(KEPT | KEPT_BY_PYARROW), "kept.arrow")

    frame = pl.from_arrow(table_of(KEPT)).with_columns(
        category=pl.col("text").cast(pl.Categorical), enum=pl.col("text").cast(pl.Enum(["", LONG]))
    )
    frame.write_parquet("polars.parquet")
    for codec in ("lz4", "zstd", "uncompressed"):
        frame.write_ipc(f"polars-{codec}.arrow", compression=codec)
    frame.write_ipc_stream("polars-stream.arrow")
    frame.lazy().sink_ipc("polars-sink.arrow")

    def coded(*dictionaries: str) -> list[pa.RecordBatch]:
        arrays = [pa.DictionaryArray.from_arrays([len(each) - 1, 0], list(each)) for each in dictionaries]
        return [pa.record_batch({"letter": array}) for array in arrays]

    write_stream("changing.arrow", coded("ab", "abc", "x", "xyz"), emit_dictionary_deltas=True)
    rare = {
        "views": pa.ListViewArray.from_arrays([2, 0, 0], [1, 3, 0], [1.0, 2.0, 3.0]),
        "runs": pa.RunEndEncodedArray.from_arrays([2, 3], ["a", None]),
        "span": pa.array([(1, 2, 3), None, (-1, 0, 0)], pa.month_day_nano_interval()),
        "hundreds": pa.array([Decimal(1200), None, Decimal(0)], pa.decimal128(5, -2)),
        "coded_lists": pa.DictionaryArray.from_arrays([1, 1, 0], [[1.0], [2.0, 3.0]]),
    }
    feather.write_feather(pa.table(rare), "rare.arrow")
    # Long enough for LZ4's blocks to refer to one another.
    feather.write_feather(pa.table({"text": [f"row {i % 999}" for i in range(100_000)]}), "long.arrow")
    heavy = pa.table({"text": ["x" * 2**20] * 40})
    feather.write_feather(heavy, "heavy-zstd.arrow", compression="zstd")
    feather.write_feather(heavy, "heavy.arrow", compression="uncompressed")


def check(names: list[str]) -> None:
    for name in names:
        is_stream = name.endswith(".arrows")
        table = (ipc.open_stream if is_stream else ipc.open_file)(name).read_all()
        table.validate(full=True)
        expected = table_of(KEPT | KEPT_BY_PYARROW)
        assert table.schema.equals(expected.schema), f"{name}\n{table.schema}"
        assert table.equals(expected), name
        frame = (pl.read_ipc_stream if is_stream else pl.read_ipc)(name, columns=list(KEPT))
        assert frame.equals(pl.from_arrow(table_of(KEPT))), name
        print(name)


if sys.argv[1:2] == ["check"]:
    check(sys.argv[2:])
else:
    write()
