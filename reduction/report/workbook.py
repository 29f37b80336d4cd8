"""The tables as an xlsx workbook. Numbers keep all their digits, and are shown rounded to their uncertainty."""

import io
import math
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from reduction.quantities.rounding import digits
from reduction.report import words
from reduction.report.cells import Measured, Table


def _number_format(cell: Measured) -> str:
    shown, spread, power = digits(cell.value, cell.spread)
    if not spread:
        return "General"
    places = len(shown.partition(".")[2])
    return "0" + (f".{'0' * places}" if places else "") + ("E+00" if power else "")


def workbook(tables: Mapping[str, Table]) -> bytes:
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same tables give the same bytes
    bold = book.add_format({"bold": True})

    @cache
    def rounded(pattern: str) -> Any:
        return book.add_format({"num_format": pattern})

    def write_measured(sheet: Any, row: int, column: int, cell: Measured) -> None:
        if math.isfinite(cell.value):
            pattern = _number_format(cell)
            sheet.write_number(row, column, cell.value, rounded(pattern))
            if math.isfinite(cell.spread):
                sheet.write_number(row, column + 1, cell.spread, rounded("0.0E+00" if "E" in pattern else pattern))

    for number, (name, table) in enumerate(tables.items(), 1):
        sheet = book.add_worksheet(name if len(name) <= 31 else f"{number}-{name[-27:]}")
        column = 0
        for j, heading in enumerate(table.headings):
            paired = heading.symbol or any(isinstance(row[j], Measured) for row in table.rows)
            title, unit = heading.text.removesuffix(" ± u"), (f" [{heading.unit}]" if heading.unit else "")
            sheet.write_string(0, column, title + unit, bold)
            if paired:
                sheet.write_string(0, column + 1, f"{heading.spread} of {title}{unit.replace('°C', 'K')}", bold)
            texts = (str(row[j]) for row in table.rows[:200] if not isinstance(row[j], Measured))
            longest = max([len(title + unit) + 7 * paired, *map(len, texts)])
            sheet.set_column(column, column + paired, min(longest + 2, 60))
            for i, row in enumerate(table.rows, 1):
                cell = row[j]
                if isinstance(cell, Measured):
                    write_measured(sheet, i, column, cell)
                elif isinstance(cell, int):
                    sheet.write_number(i, column, cell)
                else:  # never as a formula or a link
                    sheet.write_string(i, column, words.set_with(str(cell), str, str))
            column += 1 + paired
        sheet.freeze_panes(1, 0)
    book.close()
    return buffer.getvalue()
