"""Awkward types as Spark writes Parquet by default, which has INT96 timestamps, and with microseconds."""

from pathlib import Path

from pyspark.sql import SparkSession

QUERY = """
SELECT id, tiny, price, day, moment, wall, place FROM (
  SELECT cast(id AS int) id, cast(id AS tinyint) tiny, cast(id + 0.5 AS decimal(20, 2)) price,
    date_add(DATE '1969-12-31', cast(id AS int)) day, timestamp_micros(id * 1000001 - 1) moment,
    cast(timestamp_micros(id * 1000001 - 1) AS timestamp_ntz) wall,
    if(id = 1, null, named_struct('tags', array('a', null), 'counts', map('k', id))) place
  FROM range(0, 3, 1, 1)
)
"""


def write(spark: SparkSession, directory: Path) -> None:
    table = spark.sql(QUERY)
    table.write.parquet(str(directory / "spark"))
    spark.conf.set("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
    table.write.parquet(str(directory / "spark-micros"))
