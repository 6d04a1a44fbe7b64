"""The rows of json_rows.json as Spark writes them, plain and with each of Hadoop's codecs that needs no native library."""

import json
from pathlib import Path

from pyspark.sql import SparkSession


def write(spark: SparkSession, directory: Path) -> None:
    rows = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
    schema = "id long, text string, price double, tags array<string>, at struct<x: long>"
    frame = spark.createDataFrame(rows, schema).coalesce(1)
    for codec in ["none", "gzip", "bzip2", "deflate", "snappy", "lz4"]:
        frame.write.json(f"{directory}/{codec}", compression=codec)
