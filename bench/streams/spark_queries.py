"""Structured Streaming's side of the Nexmark queries. Its argument is the assignment that run.mjs makes, as JSON."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

SCHEMA = "kind STRING, time LONG, person LONG, auction LONG, price LONG, name STRING"
# Two numbers packed in one keep Spark on its hash aggregation, where a struct would make it sort.
PACK = 2**21


def of_kind(events: DataFrame, *kinds: str) -> DataFrame:
    return events.where(F.col("kind").isin(*kinds))


def timed(events: DataFrame) -> DataFrame:
    return events.withColumn("at", F.timestamp_millis("time")).withWatermark("at", "4 seconds")


def start_of(window: str = "window") -> Column:
    return F.unix_millis(f"{window}.start")


def q1(events: DataFrame) -> DataFrame:
    return of_kind(events, "bid").select("auction", "person", (F.col("price") * 0.908).alias("euros"), "time")


def q2(events: DataFrame) -> DataFrame:
    return of_kind(events, "bid").where("auction % 123 = 0").select("auction", "price", "time")


def q5(events: DataFrame) -> DataFrame:
    counts = timed(of_kind(events, "bid")).groupBy(F.window("at", "10 seconds", "2 seconds"), "auction").count()
    best = counts.groupBy("window").agg(F.max(F.col("count") * PACK + F.col("auction")).alias("best"))
    return best.select(
        F.expr(f"best % {PACK} AS auction"), F.expr(f"best DIV {PACK} AS bids"), start_of().alias("time")
    )


def q7(events: DataFrame) -> DataFrame:
    fields = [F.max_by(name, "price").alias(name) for name in ("auction", "person")]
    best = (
        timed(of_kind(events, "bid")).groupBy(F.window("at", "10 seconds")).agg(*fields, F.max("price").alias("price"))
    )
    return best.select("auction", "person", "price", start_of().alias("time"))


def q8(events: DataFrame) -> DataFrame:
    groups = timed(of_kind(events, "person", "auction")).groupBy(F.window("at", "10 seconds"), "person")
    seen = groups.agg(F.max("name").alias("name"), F.count("auction").alias("auctions"))
    return seen.where("name IS NOT NULL AND auctions > 0").select("person", "name", start_of().alias("time"))


def q11(events: DataFrame) -> DataFrame:
    sessions = timed(of_kind(events, "bid")).groupBy(F.session_window("at", "10 seconds"), "person").count()
    start = start_of("session_window")
    length = F.unix_millis("session_window.end") - start
    return sessions.select("person", F.col("count").alias("bids"), length.alias("length"), start.alias("time"))


def q18(events: DataFrame) -> DataFrame:
    last = of_kind(events, "bid").groupBy("auction", "person").agg(F.expr(f"max(time * {PACK} + price) AS last"))
    return last.selectExpr("auction", "person", f"last % {PACK} AS price", f"last DIV {PACK} AS time")


QUERIES: dict[str, Callable[[DataFrame], DataFrame]] = {
    query.__name__: query for query in (q1, q2, q5, q7, q8, q11, q18)
}


def run(spark: SparkSession, query: str, source: str, directory: Path, files_per_batch: int) -> float:
    start = time.perf_counter()
    events = spark.readStream.schema(SCHEMA).option("maxFilesPerTrigger", files_per_batch).json(source)
    writer = QUERIES[query](events).writeStream.option("checkpointLocation", str(directory / "checkpoint"))
    output = directory / "output"
    if query == "q18":
        # The file sink takes no updates.
        writer = writer.outputMode("update").foreachBatch(lambda rows, batch: rows.write.json(str(output / str(batch))))
    else:
        writer = writer.format("json").option("path", str(output))
    writer.trigger(availableNow=True).start().awaitTermination()
    return time.perf_counter() - start


def main(task: dict[str, Any]) -> None:
    cores = task["cores"]
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.log.level": "ERROR",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": cores,
        # Without Hadoop's native library, the default manager starts several processes for each file of a checkpoint.
        "spark.sql.streaming.checkpointFileManagerClass": (
            "org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager"
        ),
        "spark.sql.streaming.checkpoint.fileChecksum.enabled": "false",
        "spark.sql.streaming.sessionWindow.merge.sessions.in.local.partition": "true",
    }
    spark = SparkSession.builder.master(f"local[{cores}]").config(map=settings).getOrCreate()
    spark.range(100).groupBy(F.col("id") % 2).count().collect()
    ready = time.time()
    seconds = {}
    for query in task["queries"]:
        directory = Path(task["directory"]) / query
        run(spark, query, task["warmUp"], directory / "warm-up", cores)
        seconds[query] = run(spark, query, task["input"], directory, cores)
    print(json.dumps({"ready": ready * 1000, "seconds": seconds}))
    spark.stop()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
