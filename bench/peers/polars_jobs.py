"""Polars' side of each workload: polars_jobs.py JOB PATH..."""

import json
import re
import statistics
import sys
import time
from datetime import date
from pathlib import Path

import polars as pl  # type: ignore[import-not-found]
import polars.selectors as cs  # type: ignore[import-not-found]

SALES = {"id": pl.Int64, "city": pl.String, "user": pl.String, "qty": pl.Int32, "price": pl.Float64}
USERS = {"user": pl.String, "country": pl.String, "age": pl.Int32}
LINEITEM = {
    **dict.fromkeys(["l_orderkey", "l_partkey", "l_suppkey", "l_linenumber"], pl.Int64),
    **dict.fromkeys(["l_quantity", "l_extendedprice", "l_discount", "l_tax"], pl.Float64),
    **dict.fromkeys(["l_returnflag", "l_linestatus"], pl.String),
    **dict.fromkeys(["l_shipdate", "l_commitdate", "l_receiptdate"], pl.Date),
    **dict.fromkeys(["l_shipinstruct", "l_shipmode", "l_comment"], pl.String),
}
AMOUNT = (pl.col("qty") * pl.col("price")).alias("total")
# As in warm.mjs.
UNCOUNTED, COUNTED = 5, 15

Outcome = dict[str, object]


def rows(frame: pl.LazyFrame) -> Outcome:
    return {"answer": frame.collect().rows()}


def summary(totals: pl.LazyFrame) -> Outcome:
    return {"answer": totals.select(pl.len(), sum=pl.sum("total"), max=pl.max("total")).collect().row(0)}


def city_sum(sales: str) -> Outcome:
    return rows(pl.scan_csv(sales, schema=SALES).group_by("city").agg(AMOUNT.sum()))


def user_sum(sales: str) -> Outcome:
    return summary(pl.scan_csv(sales, schema=SALES).group_by("user").agg(AMOUNT.sum()))


def word_count(text: str) -> Outcome:
    words = pl.scan_lines(text).select(word=pl.col("line").str.split(" ")).explode("word")
    return summary(words.filter(pl.col("word") != "").group_by("word").len("total"))


def join(sales: str, users: str) -> Outcome:
    joined = pl.scan_csv(sales, schema=SALES).join(pl.scan_csv(users, schema=USERS), on="user")
    return rows(joined.group_by("country").agg(AMOUNT.sum()))


def sort(sales: str, output: str) -> None:
    pl.scan_csv(sales, schema=SALES).sort("user").sink_csv(output)


def json_lines(sales: str, output: str) -> None:
    pl.scan_ndjson(sales).filter(pl.col("qty") > 10).select("id", "user", AMOUNT).sink_ndjson(output)


def mean_delay(flights: str) -> Outcome:
    return rows(pl.scan_parquet(flights).group_by("origin").agg(pl.mean("delay")))


def wide_sum(lineitem: str) -> Outcome:
    revenue = pl.col("l_extendedprice") * (1 - pl.col("l_discount"))
    return rows(pl.scan_csv(lineitem).group_by("l_shipmode").agg(revenue.sum()))


def to_parquet(lineitem: str, output: str) -> None:
    # Snappy is what Millrace and DuckDB write by default.
    pl.scan_csv(lineitem, try_parse_dates=True).sink_parquet(output, compression="snappy")


def latest_lines(lineitem: str, output: str) -> None:
    items = pl.scan_csv(lineitem, schema=LINEITEM)
    latest = items.filter(pl.col("l_shipdate") == pl.max("l_shipdate").over("l_partkey"))
    latest.unique("l_partkey", keep="first").sink_ndjson(output)


def median_prices(lineitem: str) -> Outcome:
    median = pl.col("l_extendedprice").sort().get(pl.len() // 2)
    return summary(pl.scan_csv(lineitem, schema=LINEITEM).group_by("l_suppkey").agg(total=median))


def purchases(events: str) -> Outcome:
    kept = pl.scan_ndjson(events).filter(pl.col("type") == "purchase", pl.col("status") == 200)
    country = pl.col("user").struct["address"].struct["country"]
    return rows(kept.select(country, "items").explode("items").unnest("items").group_by("country").agg(AMOUNT.sum()))


def sql(text: str) -> Outcome:
    # Values take the forms in which JavaScript's answers are printed.
    printed = cs.decimal().cast(pl.Float64), cs.date().dt.to_string("%FT00:00:00.000Z")
    return {"answer": pl.sql(text).collect().with_columns(printed).to_dicts()}


def fill_cache(lineitem: str) -> Outcome:
    return {"answer": [pl.read_csv(lineitem, schema=LINEITEM).height]}


def query_cache(lineitem: str) -> Outcome:
    items = pl.read_csv(lineitem, schema=LINEITEM).lazy()
    times = []
    for _ in range(UNCOUNTED + COUNTED):
        start = time.perf_counter()
        recent = items.filter(pl.col("l_shipdate") >= date(1995, 1, 1))
        outcome = rows(recent.group_by("l_shipmode").agg(pl.sum("l_extendedprice")))
        times.append(time.perf_counter() - start)
    return outcome | {"seconds": statistics.median(times[UNCOUNTED:])}


# A frame in memory is the peer of both storage levels.
fill_serialized_cache, query_serialized_cache = fill_cache, query_cache


def main(job: str, *paths: str) -> None:
    outcome = globals()[re.sub("([A-Z])", r"_\1", job).lower()](*paths) or {}
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        outcome["peakBytes"] = 1024 * int(peak[1])
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
