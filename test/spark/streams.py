"""Runs the plans of test/stream/random on Structured Streaming, one file and one batch for each round."""

import json

from pyspark.sql import functions as F

ROW = "k LONG, v LONG, t LONG, note ARRAY<LONG>"
FIELDS = ["k", "v", "t", "note"]


def windowed(window):
    def apply(rows, step):
        more = {
            "plain": ["min(v)", "max(v)"],
            "rich": ["size(collect_set(v))", "percentile(v * 2, 0.5)", "sum(v * v)"],
        }[step["aggregates"]]
        values = F.expr(f"array({', '.join(f'bigint({value})' for value in ['count(*)', 'sum(v)', *more])})")
        groups = rows.groupBy(window(step), "k").agg(values.alias("values"))
        name = groups.columns[0]
        return groups.selectExpr(
            "k",
            "(values[0] + values[1]) % 10 AS v",
            f"unix_millis({name}.end) - 1 AS t",
            f"concat(array(unix_millis({name}.start)), values) AS note",
            f"window_time({name}) AS at",
        )

    return apply


def tally(rows, step):
    after, stays = step["after"], step["onTimeout"] == "stay"

    def update(key, frames, state):
        import pandas

        n, total, time = state.get if state.exists else (0, 0, 0)
        if state.hasTimedOut:
            time += after
            if stays:
                state.update((n, total, time))
            else:
                state.remove()
            yield pandas.DataFrame({"k": [key[0]], "v": [total % 10], "t": [time], "note": [[n, total]]})
            return
        for frame in frames:
            n, total, time = n + len(frame), total + int(frame["v"].sum()), max(time, int(frame["t"].max()))
        state.update((n, total, time))
        state.setTimeoutTimestamp(time + after)

    given = rows.groupBy("k").applyInPandasWithState(
        update, ROW, "n LONG, total LONG, time LONG", "append", "EventTimeTimeout"
    )
    return given.withColumn("at", F.timestamp_millis("t"))


def distinct(rows, step):
    if step["within"] is None:
        return rows.dropDuplicates(FIELDS)
    return rows.dropDuplicatesWithinWatermark(["k"]) if step["ordered"] else rows.dropDuplicates([*FIELDS, "at"])


def join(rows, step):
    table = rows.sparkSession.sql(
        f"FROM VALUES {', '.join(map(str, map(tuple, step['table'])))} AS t(id, more) SELECT *"
    )
    return rows.join(F.broadcast(table), F.expr("k % 6 = id")).withColumn("v", F.expr("v + more")).drop("id", "more")


def filter_rows(rows, step):
    # Spark moves a filter ahead of the watermark, unless it reads the event time.
    return rows.where(f"v % {step['by']} != 0" + ("" if step.get("movable") else " OR at IS NULL"))


STEPS = {
    "map": lambda rows, step: rows.withColumn("k", F.expr(f"k - k % 6 + (k + v * {step['by']}) % {step['keys']}")),
    "filter": filter_rows,
    "flatMap": lambda rows, _: rows.withColumn("v", F.expr("explode(slice(array(v, v + 1), 1, int(v % 3)))")),
    "join": join,
    "tumbling": windowed(lambda step: F.window("at", f"{step['size']} milliseconds")),
    "sliding": windowed(lambda step: F.window("at", f"{step['size']} milliseconds", f"{step['step']} milliseconds")),
    "session": windowed(lambda step: F.session_window("at", f"{step['gap']} milliseconds")),
    "tally": tally,
    "distinct": distinct,
}


def chain(rows, steps):
    for step in steps:
        rows = STEPS[step["op"]](rows, step)
    return rows


def run_stream(spark, plan, directory):
    """The rows that each round gave. A round has rows for one source, as two files cannot appear at one instant."""
    rows = None
    for index, source in enumerate(plan["sources"]):
        (directory / str(index)).mkdir(parents=True)
        read = spark.readStream.schema(ROW).json(str(directory / str(index)))
        timed = read.withColumn("at", F.timestamp_millis("t")).withWatermark("at", f"{source['delay']} milliseconds")
        branch = chain(timed, source["steps"])
        rows = branch if rows is None else rows.unionByName(branch)
    mode = "update" if any(step.get("updates") for step in plan["steps"]) else "append"
    writer = chain(rows, plan["steps"]).select(FIELDS).writeStream.format("memory").queryName(directory.name)
    query = writer.outputMode(mode).option("checkpointLocation", str(directory / "checkpoint")).start()
    batches = []
    try:
        for number, each in enumerate(plan["rounds"]):
            for index, partitions in enumerate(each["input"]):
                if lines := [json.dumps(row) for partition in partitions for row in partition]:
                    (directory / "next").write_text("\n".join(lines))
                    (directory / "next").rename(directory / str(index) / f"{number}.json")
            # This also waits for the batch without rows, in which Spark acts on the new watermark.
            query.processAllAvailable()
            batches.append([row.asDict() for row in spark.table(directory.name).collect()[sum(map(len, batches)) :]])
    finally:
        query.stop()
    return batches


STREAM_SETTINGS = {
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.streaming.pollingDelay": "50ms",
    # For a few rows, compiling takes longer than running.
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.streaming.checkpoint.fileChecksum.enabled": "false",
}
