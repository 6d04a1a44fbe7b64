"""The rows of csv.json, as Spark writes CSV by default and with the options that are most often set."""

import json
from pathlib import Path

from pyspark.sql import SparkSession

COLUMNS = "id int, note string, price decimal(9,2), ratio double, flag boolean, day date, moment timestamp"


def write(spark: SparkSession, directory: Path) -> None:
    rows = Path(__file__).with_suffix(".json").read_text(encoding="utf-8")
    lines = directory / "rows.jsonl"
    lines.write_text("\n".join(json.dumps(row) for row in json.loads(rows)))
    table = spark.read.json(str(lines), COLUMNS)
    table.write.csv(str(directory / "default"))
    table.write.csv(str(directory / "header"), header=True)
    table.write.csv(str(directory / "tabs"), header=True, sep="\t")
    table.repartitionByRange(4, "id").write.csv(str(directory / "parts"))
