"""Writes the same table as openpyxl, XlsxWriter and pandas do, in their usual ways."""

import datetime as dt

import openpyxl
import pandas as pd
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

HEADER = ["name", "qty", "paid", "day", "at"]
ROWS = [
    [' "a" <b> & \\ é😀\nline ', 0.1, True, dt.date(2024, 1, 31), dt.datetime(2024, 1, 31, 23, 59, 59)],
    ["007", -1e-7, False, dt.date(1904, 3, 1), dt.datetime(1969, 12, 31, 0, 0, 1)],
    [None, 123456789012345, None, None, dt.datetime(2100, 3, 1, 12, 30)],
]
FORMATS = [
    "dd.mm.yyyy",
    "m/d/yy",
    "d-mmm-yy",
    "[$-407]dddd, d. mmmm yyyy",
    'yyyy"年"m"月"d"日"',
    "mmm yy",
    "DD/MM/YYYY hh:mm",
]
SPELLINGS = [
    "2024-01-31",
    "31.01.2024",
    "1/31/2024",
    "31 Jan 2024",
    "January 31, 2024",
    "2024/1/31",
    " 2024-01-31 00:00 ",
]


def with_openpyxl(name: str, **settings: object) -> None:
    book = openpyxl.Workbook(write_only=bool(settings.pop("write_only", False)))
    for key, value in settings.items():
        setattr(book, key, value)
    sheet = book.active or book.create_sheet()
    for row in [HEADER, *ROWS]:
        sheet.append(row)
    book.save(name)


def with_xlsxwriter(name: str, **options: bool) -> None:
    with xlsxwriter.Workbook(name, {"default_date_format": "yyyy-mm-dd hh:mm", **options}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(index, 0, row)


def report() -> None:
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("Q1 & Q2")
    book.active = sheet
    for row in [["Sales"], ["Exported", dt.date(2024, 2, 1)], [], HEADER, *ROWS, [], ["Total", "see above"]]:
        sheet.append([None, *row])
    sheet.merge_cells("B1:F1")
    dates = book.create_sheet("Dates")
    dates.append(["shown", "typed", "clock", "span", "rich", "early"])
    for number_format, spelling in zip(FORMATS, SPELLINGS, strict=True):
        rich = CellRichText("plain ", TextBlock(InlineFont(b=True), "bold"))
        dates.append(
            [dt.date(2024, 1, 31), spelling, dt.time(13, 45), dt.timedelta(hours=36), rich, dt.date(1850, 6, 1)]
        )
        dates.cell(dates.max_row, 1).number_format = number_format
    formulas = book.create_sheet("Formulas")
    formulas.append(["sum", "text", "error"])
    formulas.append(["=1+2", '="a"&"b"', "=1/0"])
    book.save("report.xlsx")


def placeholders() -> None:
    with xlsxwriter.Workbook("placeholders.xlsx") as book:
        book.add_chartsheet("Chart").set_chart(chart := book.add_chart({"type": "bar"}))
        sheet = book.add_worksheet("Data")
        chart.add_series({"values": "=Data!$A$2:$A$2"})
        sheet.write_row(0, 0, ["given", "left", "control"])
        sheet.write_formula(1, 0, "=1+2", None, 3)
        sheet.write_formula(1, 1, "=1+2")
        sheet.write(1, 2, "a\r\x01_x0041_")


with_openpyxl("openpyxl.xlsx")
with_openpyxl("openpyxl-streamed.xlsx", write_only=True)
with_openpyxl("openpyxl-1904.xlsx", epoch=CALENDAR_MAC_1904)
with_openpyxl("openpyxl-iso.xlsx", iso_dates=True)
with_xlsxwriter("xlsxwriter.xlsx")
with_xlsxwriter("xlsxwriter-inline.xlsx", constant_memory=True, use_zip64=True)
with_xlsxwriter("xlsxwriter-1904.xlsx", date_1904=True)
frame = pd.DataFrame(ROWS, columns=HEADER)
frame.to_excel("pandas.xlsx", index=False)
frame.to_excel("pandas-openpyxl.xlsx", index=False, engine="openpyxl", startrow=3, startcol=2)
grouped = pd.DataFrame({"land": ["no", "no", "pe"], "city": ["Oslo", "Bodø", "Lima"], "n": [1, 2, 3]})
grouped.set_index(["land", "city"]).to_excel("grouped.xlsx")
report()
placeholders()
