"""Edge cases on the JVM's own RDDs, where PySpark has its own code and at times its own answers."""

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException


def scala_edges(sc, cases):
    """Numbers go in and out as text, since JSON has no NaN or Infinity. A refusal is the text "error"."""
    jvm = sc._jvm

    def doubles(texts, partitions):
        return sc._jsc.parallelizeDoubles([float(text) for text in texts], partitions)

    def objects(texts, partitions):
        return sc._jsc.parallelize([float(text) for text in texts], partitions)

    def even_histogram(case):
        found = doubles(case["rows"], case["partitions"]).histogram(int(case["other"][0]))
        return [*found._1(), *found._2()]

    def histogram(case):
        edges = sc._gateway.new_array(jvm.double, len(case["other"]))
        for index, text in enumerate(case["other"]):
            edges[index] = float(text)
        return list(doubles(case["rows"], case["partitions"]).histogram(edges))

    def stats(case):
        found = doubles(case["rows"], case["partitions"]).stats()
        return [getattr(found, name)() for name in ["count", "mean", "min", "max", "variance", "sampleVariance"]]

    def binary(method):
        def run(case):
            left, right = objects(case["rows"], case["partitions"]), objects(case["other"], case["partitions"])
            result = getattr(left, method)(right)
            return [result.count()] if method == "zip" else sorted(result.collect())

        return run

    def sizes(rdd):
        return [len(rows) for rows in rdd.glom().collect()]

    def change_level(case):
        rdd = objects(case["rows"], case["partitions"])
        for level in case["other"]:
            rdd = rdd.persist(getattr(jvm.org.apache.spark.storage.StorageLevel, level)()) if level else rdd.unpersist()
        return [rdd.count()]

    runners = {
        "slices": lambda case: sizes(objects(case["rows"], case["partitions"])),
        "coalesce": lambda case: sizes(objects(case["rows"], case["partitions"]).coalesce(int(case["other"][0]))),
        "first": lambda case: [objects(case["rows"], case["partitions"]).first()],
        "evenHistogram": even_histogram,
        "histogram": histogram,
        "stats": stats,
        "persist": change_level,
        **{method: binary(method) for method in ["subtract", "intersection", "zip"]},
    }

    def answer(case):
        try:
            return [str(number).replace("inf", "Infinity") for number in runners[case["name"]](case)]
        except (Py4JJavaError, PySparkException):
            return "error"

    return [answer(case) for case in cases]
