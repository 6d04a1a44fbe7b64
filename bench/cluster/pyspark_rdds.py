"""PySpark's side of a workload on a cluster: pyspark_rdds.py MASTER CONF JOB PATH..."""

import json
import os
import runpy
import sys
from operator import add
from pathlib import Path

from pyspark.sql import SparkSession

# As many cores as Millrace asks for by default, and Spark's default heap, which is larger than Millrace's.
EXECUTORS = {"spark.cores.max": "2", "spark.executor.cores": "1", "spark.ui.showConsoleProgress": "false"}


def main(master: str, conf: str, job: str, *paths: str) -> None:
    spark = SparkSession.builder.master(master).config(map=EXECUTORS | json.loads(conf)).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    # Tiny jobs finish the start-up, which is left out. They go on until both executors have taken part.
    executors: set[int] = set()
    while len(executors) < 2:
        pairs = spark.sparkContext.parallelize(range(100), 4).map(lambda n: (os.getppid(), n))
        executors |= set(pairs.reduceByKey(add).collectAsMap())
    peer = runpy.run_path(str(Path(__file__).parent.parent / "peers" / "spark.py"))
    peer["report"](peer["Rdds"](spark), job, paths)
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
