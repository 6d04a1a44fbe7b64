"""Runs random pipelines and streaming queries on PySpark. Arguments: a directory with pipelines.json, for answers.json."""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from pyspark import SparkConf, SparkContext, StorageLevel
from pyspark.sql import SparkSession
from scala_edges import scala_edges
from streams import STREAM_SETTINGS, run_stream

LAID_OUT = 2
THREADS = 4
LEVELS = [StorageLevel.MEMORY_ONLY, StorageLevel.MEMORY_AND_DISK, StorageLevel.DISK_ONLY, StorageLevel.MEMORY_AND_DISK]


def key_from(value, a):
    number = value % a.keys
    return {"number": number, "string": f"k{number}", "array": (number % 3, f"k{number}")}[a.kind]


def id_of(key):
    return key if isinstance(key, int) else int((key[1] if isinstance(key, tuple) else key)[1:])


def add(x, y):
    return (x + y) % 100_003


def digest(values):
    return sum(value * value + 1 for value in values) % 100_003


def rekey(a):
    return lambda row: (key_from(row[1] * a.m + 1, a), add(row[1], 7))


def passes(a):
    return lambda row: row[1] % a.m != 0


def from_value(a):
    return lambda value: (key_from(value, a), value)


def by_id(a):
    return lambda key: id_of(key) % a.n


def blank(row):
    return (row[0], id_of(row[0]))


def numbered(pair):
    return (pair[0][0], add(pair[0][1], pair[1]))


def crossed(pair):
    return (pair[0][0], add(pair[0][1] * 3, pair[1][1]))


def join(method):
    def joined(sides):
        return add((11 if sides[0] is None else sides[0]) * 3, 13 if sides[1] is None else sides[1])

    return lambda rdd, a, other: getattr(rdd, method)(other, a.maybeN).mapValues(joined)


def reverse_batches(rdd, a):
    return rdd.glom().flatMap(lambda rows: [r for at in range(0, len(rows), a.m) for r in rows[at : at + a.m][::-1]])


def filter_by_range(rdd, a):
    lower, upper = sorted([key_from(a.m, a), key_from(a.m * 5 + a.n, a)])
    return rdd.filter(lambda row: lower <= row[0] <= upper)


def checkpoint(rdd, _):
    copy = rdd.mapValues(lambda value: value)
    copy.checkpoint()
    return copy


# PySpark lacks mapBatches, zipPartitions, filterByRange, mapGroups and a range partitioner; those are spelt out.
OPERATORS = {
    "map": lambda rdd, a: rdd.map(rekey(a)),
    "flatMap": lambda rdd, a: rdd.flatMap(lambda row: [row] if row[1] % a.m else [row, (key_from(row[1], a), 1)]),
    "filter": lambda rdd, a: rdd.filter(passes(a)),
    "mapValues": lambda rdd, a: rdd.mapValues(lambda value: add(value * a.m, 1)),
    "flatMapValues": lambda rdd, a: rdd.flatMapValues(lambda v: [add(v, i) for i in range(v % min(a.m, 3))]),
    "mapPartitions": lambda rdd, a: rdd.mapPartitions(lambda rows: (numbered((r, i)) for i, r in enumerate(rows))),
    "mapBatches": reverse_batches,
    "glom": lambda rdd, a: rdd.glom().map(len).map(from_value(a)),
    "keys": lambda rdd, a: rdd.keys().map(lambda key: (key, id_of(key))),
    "keyByValues": lambda rdd, a: rdd.values().keyBy(lambda value: key_from(value, a)),
    "union": lambda rdd, a, other: rdd.union(other),
    "cartesian": lambda rdd, a, other: rdd.cartesian(other).map(crossed),
    "zip": lambda rdd, a: rdd.zip(rdd.map(rekey(a))).map(crossed),
    "zipPartitions": lambda rdd, a: rdd.glom().flatMap(lambda rows: [*filter(passes(a), rows), *rows]),
    "zipWithIndex": lambda rdd, a: rdd.zipWithIndex().map(numbered),
    "zipWithUniqueId": lambda rdd, a: rdd.zipWithUniqueId().map(numbered),
    "coalesce": lambda rdd, a: rdd.coalesce(a.n),
    "coalesceAll": lambda rdd, a: rdd.coalesce(1),
    "filterByRange": filter_by_range,
    "pipe": lambda rdd, a: rdd.values().pipe("tr 0-4 5-9", checkCode=True).map(int).map(from_value(a)),
    "persist": lambda rdd, a: rdd.mapValues(lambda value: value).persist(LEVELS[a.m - 2]),
    "checkpoint": checkpoint,
    "repartition": lambda rdd, a: rdd.repartition(a.n),
    "partitionByHash": lambda rdd, a: rdd.partitionBy(a.n),
    "partitionByRange": lambda rdd, a: rdd.sortByKey(not a.flag, a.n),
    "partitionByCustom": lambda rdd, a: rdd.partitionBy(a.n, by_id(a)).mapPartitionsWithIndex(
        lambda index, rows: (numbered((row, index)) for row in rows), preservesPartitioning=True
    ),
    "reduceByKey": lambda rdd, a: rdd.reduceByKey(add, a.maybeN),
    "foldByKey": lambda rdd, a: rdd.foldByKey(0, max, a.maybeN),
    "aggregateByKey": lambda rdd, a: rdd.aggregateByKey(
        set(), lambda seen, value: seen | {value}, set.union, a.maybeN
    ).mapValues(len),
    "combineByKey": lambda rdd, a: rdd.combineByKey(
        lambda v: (v, 1), lambda c, v: (c[0] + v, c[1] + 1), lambda c, d: (c[0] + d[0], c[1] + d[1]), a.maybeN
    ).mapValues(lambda c: c[0] // c[1]),
    "groupByKey": lambda rdd, a: rdd.groupByKey(a.maybeN).mapValues(digest),
    "groupBy": lambda rdd, a: rdd.groupBy(lambda row: key_from(row[1], a), a.maybeN).mapValues(
        lambda rows: digest(id_of(key) for key, _ in rows)
    ),
    "mapGroups": lambda rdd, a: rdd.groupByKey(a.maybeN).map(lambda group: (group[0], digest(group[1]))),
    "distinct": lambda rdd, a: rdd.distinct(a.maybeN),
    "intersection": lambda rdd, a, other: rdd.intersection(other),
    "subtract": lambda rdd, a, other: rdd.subtract(other.filter(passes(a)), a.maybeN),
    "subtractByKey": lambda rdd, a, other: rdd.subtractByKey(other.filter(lambda row: id_of(row[0]) % 2), a.maybeN),
    "cogroup": lambda rdd, a, other: rdd.cogroup(other, a.maybeN).mapValues(
        lambda sides: add((digest(sides[0]) + 1) * 31, digest(sides[1]) + 1)
    ),
    **{method: join(method) for method in ["join", "leftOuterJoin", "rightOuterJoin", "fullOuterJoin"]},
    "sortBy": lambda rdd, a: rdd.sortBy(lambda row: (row[1], row[0]), not a.flag, a.maybeN),
    "sortByKey": lambda rdd, a: rdd.sortByKey(not a.flag, a.maybeN).map(blank),
    "repartitionAndSortWithinPartitions": lambda rdd, a: rdd.repartitionAndSortWithinPartitions(
        a.n, by_id(a), not a.flag
    ).map(blank),
}


def add_double(total, row):
    return add(total, row[1] * 2)


def stats(rdd, _):
    found = rdd.values().stats()
    numbers = [found.mean(), found.variance(), found.stdev(), found.count()]
    return [None if math.isnan(number) else number for number in numbers]


ACTIONS = {
    "count": lambda rdd, a: rdd.count(),
    "isEmpty": lambda rdd, a: rdd.isEmpty(),
    "first": lambda rdd, a: rdd.first(),
    "take": lambda rdd, a: rdd.take(a.m * a.m),
    "takeOrdered": lambda rdd, a: rdd.takeOrdered(a.m),
    "top": lambda rdd, a: rdd.top(a.m),
    "min": lambda rdd, a: rdd.min(),
    "max": lambda rdd, a: rdd.max(),
    "lookup": lambda rdd, a: sorted(rdd.lookup(key_from(a.m, a))),
    "collectAsMap": lambda rdd, a: sorted(rdd.collectAsMap().items()),
    "countByKey": lambda rdd, a: sorted(rdd.countByKey().items()),
    "countByValue": lambda rdd, a: sorted(rdd.countByValue().items()),
    "reduce": lambda rdd, a: rdd.values().reduce(add),
    "treeReduce": lambda rdd, a: rdd.values().treeReduce(add),
    "fold": lambda rdd, a: rdd.values().fold(a.m, add),
    "aggregate": lambda rdd, a: rdd.aggregate(a.m, add_double, add),
    "treeAggregate": lambda rdd, a: rdd.treeAggregate(0, add_double, add, a.m),
    "sum": lambda rdd, a: rdd.values().sum(),
    "stats": stats,
    "histogram": lambda rdd, a: rdd.values().histogram([1, 4, 9, 500, 50_000])[1],
    "iterate": lambda rdd, a: sorted(rdd.toLocalIterator()),
}


def arguments(step):
    return SimpleNamespace(**{"maybeN": None, **step["args"]})


def run(sc, pipeline):
    made = []
    for step in pipeline["steps"]:
        a = arguments(step)
        if step["name"] == "source":
            rows = [(tuple(key) if isinstance(key, list) else key, value) for key, value in step["rows"]]
            made.append(sc.parallelize(rows, a.n))
        else:
            first, *others = (made[index] for index in step["inputs"])
            made.append(OPERATORS[step["name"]](first, a, *others))
    rdd = made[-1]
    rows = (rdd.glom() if pipeline["arrangement"] == LAID_OUT else rdd).collect()
    try:
        result = ACTIONS[pipeline["action"]["name"]](rdd, arguments(pipeline["action"]))
    except ValueError as error:
        if "empty" not in str(error):
            raise
        result = None
    return {"rows": rows, "result": result}


def main(directory):
    settings = {
        "spark.default.parallelism": "2",
        "spark.python.daemon.module": "quick_daemon",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(directory / "local"),
        "spark.log.level": "ERROR",
        "spark.shuffle.compress": "false",
        "spark.broadcast.compress": "false",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        **STREAM_SETTINGS,
    }
    # With one row in each batch, it is Scala that slices a parallelized list.
    with SparkContext(f"local[{THREADS}]", conf=SparkConf().setAll(list(settings.items())), batchSize=1) as sc:
        sc.setCheckpointDir(str(directory / "checkpoints"))
        request = json.loads((directory / "pipelines.json").read_text())
        with ThreadPoolExecutor(THREADS) as pool:
            answers = list(pool.map(lambda pipeline: run(sc, pipeline), request["pipelines"]))
            spark = SparkSession(sc)
            places = [directory / f"stream{index}" for index in range(len(request["streams"]))]
            streams = list(pool.map(lambda plan, place: run_stream(spark, plan, place), request["streams"], places))
        edges = scala_edges(sc, request["edges"])
    (directory / "answers.json").write_text(json.dumps({"pipelines": answers, "edges": edges, "streams": streams}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
