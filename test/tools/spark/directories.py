"""Partitioned tables as Spark writes them, in a batch and from a stream."""

import datetime
from pathlib import Path

from pyspark.sql import SparkSession

CITIES = ["Oslo", "a/b=c:d%e", "New York+", "Zürich 雪", "007", None]


def write(spark: SparkSession, directory: Path) -> None:
    rows = [(i, city, 2023 + i % 2, datetime.date(2024, 1, 1 + i)) for i, city in enumerate(CITIES)]
    frame = spark.createDataFrame(rows, "id int, city string, year int, day date").coalesce(1)
    for kind in ("parquet", "json", "csv"):
        frame.write.partitionBy("city", "year", "day").option("header", True).format(kind).save(str(directory / kind))
    stream = spark.readStream.schema(frame.schema).parquet(str(directory / "parquet"))
    writer = stream.writeStream.partitionBy("city", "year", "day").trigger(availableNow=True)
    writer.option("checkpointLocation", str(directory / "state")).start(str(directory / "stream")).awaitTermination()
