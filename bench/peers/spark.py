"""Spark's side of each workload: spark.py (spark-rdd | spark-dataframe) JOB CORES PATH..."""

import json
import re
import sys
import time
from collections.abc import Iterable
from itertools import chain
from operator import add
from typing import Any

from pyspark import RDD
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

SALES = "id LONG, city STRING, user STRING, qty INT, price DOUBLE"


def summary(totals: "RDD[Any]") -> list[float]:
    stats = totals.values().aggregate(
        (0, 0, 0),
        lambda a, total: (a[0] + 1, a[1] + total, max(a[2], total)),
        lambda a, b: (a[0] + b[0], a[1] + b[1], max(a[2], b[2])),
    )
    return list(stats)


class Rdds:
    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self.sc = spark.sparkContext

    def rows(self, path: str) -> "RDD[list[str]]":
        lines = self.sc.textFile(path)
        header = lines.first()
        return lines.filter(lambda line: line != header).map(lambda line: line.split(","))

    def revenue(self, sales: str, key: int) -> "RDD[tuple[str, float]]":
        return self.rows(sales).map(lambda row: (row[key], int(row[3]) * float(row[4])))

    def city_sum(self, sales: str) -> object:
        return self.revenue(sales, 1).reduceByKey(add).collect()

    def user_sum(self, sales: str) -> object:
        return summary(self.revenue(sales, 2).reduceByKey(add))

    def word_count(self, text: str) -> object:
        words = self.sc.textFile(text).flatMap(lambda line: line.split(" ")).filter(bool)
        return summary(words.map(lambda word: (word, 1)).reduceByKey(add))

    def join(self, sales: str, users: str) -> object:
        countries = self.rows(users).map(lambda row: (row[0], row[1]))
        joined = self.revenue(sales, 2).join(countries)
        return joined.map(lambda pair: (pair[1][1], pair[1][0])).reduceByKey(add).collect()

    def sort(self, sales: str, output: str) -> None:
        lines = self.rows(sales).sortBy(lambda row: row[2]).map(",".join)
        lines.mapPartitions(lambda part: chain(["id,city,user,qty,price"], part)).saveAsTextFile(output)

    def json_lines(self, sales: str, output: str) -> None:
        kept = self.sc.textFile(sales).map(json.loads).filter(lambda sale: sale["qty"] > 10)
        totals = kept.map(lambda sale: {"id": sale["id"], "user": sale["user"], "total": sale["qty"] * sale["price"]})
        totals.map(json.dumps).saveAsTextFile(output)

    def mean_delay(self, flights: str) -> object:
        pairs = self.spark.read.parquet(flights).select("origin", "delay").rdd.map(lambda row: (row[0], row[1]))
        totals = pairs.aggregateByKey(
            (0, 0), lambda a, delay: (a[0] + delay, a[1] + 1), lambda a, b: (a[0] + b[0], a[1] + b[1])
        )
        return totals.mapValues(lambda total: total[0] / total[1]).collect()

    def page_rank(self, edges: str) -> object:
        def shares(pair: tuple[int, tuple[list[int], float]]) -> Iterable[tuple[int, float]]:
            targets, rank = pair[1]
            return [(target, rank / len(targets)) for target in targets]

        links = self.rows(edges).map(lambda row: (int(row[0]), int(row[1]))).groupByKey().mapValues(list).cache()
        ranks = links.mapValues(lambda _: 1.0)
        for _ in range(10):
            ranks = links.join(ranks).flatMap(shares).reduceByKey(add).mapValues(lambda total: 0.15 + 0.85 * total)
        return summary(ranks)


class DataFrames:
    def __init__(self, spark: SparkSession) -> None:
        self.read = spark.read

    def sales(self, path: str) -> DataFrame:
        return self.read.csv(path, schema=SALES, header=True)

    def revenue(self, sales: DataFrame, key: str) -> DataFrame:
        return sales.groupBy(key).agg(F.sum(sales.qty * sales.price).alias("total"))

    def summary(self, totals: DataFrame) -> object:
        return totals.agg(F.count("*"), F.sum("total"), F.max("total")).first()

    def city_sum(self, sales: str) -> object:
        return self.revenue(self.sales(sales), "city").collect()

    def user_sum(self, sales: str) -> object:
        return self.summary(self.revenue(self.sales(sales), "user"))

    def word_count(self, text: str) -> object:
        words = self.read.text(text).select(F.explode(F.split("value", " ")).alias("word")).where("word != ''")
        return self.summary(words.groupBy("word").agg(F.count("*").alias("total")))

    def join(self, sales: str, users: str) -> object:
        joined = self.sales(sales).join(
            self.read.csv(users, "user STRING, country STRING, age INT", header=True), "user"
        )
        return self.revenue(joined, "country").collect()

    def sort(self, sales: str, output: str) -> None:
        self.sales(sales).orderBy("user").write.csv(output, header=True)

    def json_lines(self, sales: str, output: str) -> None:
        rows = self.read.json(sales, schema=SALES)
        rows.where(rows.qty > 10).select("id", "user", (rows.qty * rows.price).alias("total")).write.json(output)

    def mean_delay(self, flights: str) -> object:
        return self.read.parquet(flights).groupBy("origin").avg("delay").collect()


def report(jobs: object, job: str, paths: Iterable[str]) -> None:
    """Times the method that a workload's camel-case name stands for, and prints the line that the harness reads."""
    start = time.perf_counter()
    answer = getattr(jobs, re.sub("([A-Z])", r"_\1", job).lower())(*paths)
    print(json.dumps({"answer": answer, "seconds": time.perf_counter() - start}))


def main(peer: str, job: str, cores: str, *paths: str) -> None:
    spark = (
        SparkSession.builder.master(f"local[{cores}]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.memory", "4g")
        .config("spark.sql.shuffle.partitions", int(cores) * 4)
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("ERROR")
    # A tiny first job finishes the start-up, which is left out: Python workers, or the SQL engine's classes.
    if peer == "spark-rdd":
        spark.sparkContext.parallelize(range(100)).map(lambda n: (n % 2, n)).reduceByKey(add).collect()
    else:
        spark.range(100).groupBy(F.col("id") % 2).count().collect()
    report(Rdds(spark) if peer == "spark-rdd" else DataFrames(spark), job, paths)
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
