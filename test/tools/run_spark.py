"""Starts Spark once, and has each script's `write(spark, directory)` fill a directory.

Usage: run_spark.py SCRIPT DIRECTORY [SCRIPT DIRECTORY ...]. A directory appears only once it is complete.
"""

import runpy
import shutil
import sys
from pathlib import Path

from pyspark.sql import SparkSession

SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "2",
}


def main(arguments: list[str]) -> None:
    spark = SparkSession.builder.master("local[1]").config(map=dict(SETTINGS)).getOrCreate()
    for script, directory in zip(arguments[::2], arguments[1::2], strict=True):
        unfinished = Path(f"{directory}.unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        runpy.run_path(script)["write"](spark.newSession(), unfinished)
        unfinished.rename(directory)
    spark.stop()


if __name__ == "__main__":
    main(sys.argv[1:])
