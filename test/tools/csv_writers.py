"""Writes the rows of spark/csv.json as DuckDB, pandas and Polars write CSV by default, and as a workbook for a spreadsheet.

Usage: csv_writers.py, in the directory to fill.
"""

import json
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import openpyxl
import polars
import pyarrow

PARSERS = {"price": Decimal, "ratio": float, "day": date.fromisoformat, "moment": datetime.fromisoformat}


def main() -> None:
    rows = json.loads((Path(__file__).parent / "spark/csv.json").read_text(encoding="utf-8"))
    for row in rows:
        row.update({name: parse(row[name]) for name, parse in PARSERS.items() if row[name] is not None})
    table = pyarrow.Table.from_pylist(rows)

    for suffix, delimiter in [("csv", ","), ("tsv", "\t")]:
        duckdb.from_arrow(table).write_csv(f"duckdb.{suffix}", sep=delimiter)
        table.to_pandas().to_csv(f"pandas.{suffix}", sep=delimiter)
        polars.DataFrame(table).write_csv(f"polars.{suffix}", separator=delimiter)

    prices = table.select(["price"])
    duckdb.from_arrow(prices).write_csv("duckdb-prices.csv")
    prices.to_pandas().to_csv("pandas-prices.csv", index=False)
    polars.DataFrame(prices).write_csv("polars-prices.csv")

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(list(rows[0]))
    for row in rows:
        # A workbook has no time zones.
        sheet.append([value.replace(tzinfo=None) if isinstance(value, datetime) else value for value in row.values()])
    book.save("calc.xlsx")


if __name__ == "__main__":
    main()
