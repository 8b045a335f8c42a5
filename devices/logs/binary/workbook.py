"""Excel workbooks."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import openpyxl

from calib.errors import InputError
from calib.wording import listed, suggestion
from devices.logs.binary.extras import parsing
from devices.logs.cells import reads_either_way
from devices.logs.delimited import grid_of_rows
from devices.logs.dialects import dialect_of
from devices.logs.grid import LARGEST_UNPACKED, MOST_CELLS, Grid, check_columns
from devices.logs.options import LogOptions


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    with parsing(name, "an Excel workbook"):
        if sum(part.file_size for part in ZipFile(BytesIO(content)).infolist()) > LARGEST_UNPACKED:
            raise InputError(
                f"{name} unpacks to over {LARGEST_UNPACKED // 10**6} MB. Save the sheet as CSV."
            )
        book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if wanted := options.worksheet:
            titles = [
                title for title in sheets if title.strip().casefold() == wanted.strip().casefold()
            ]
            if not titles:
                raise InputError(
                    f'{name} has no worksheet "{wanted}". {suggestion(wanted, sheets)}'
                )
        else:
            titles = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
        contents = {title: _rows(sheets[title], name) for title in titles}
    grids, refusal = {}, InputError(f"{name} has no visible worksheet. Name one with worksheet.")
    for title, rows in contents.items():
        try:
            dialect = dialect_of("\n".join(map("\t".join, rows[:9])))
            grids[title] = grid_of_rows(rows, "\t", name, dialect, aligned=True)
        except InputError as error:
            if any(map(any, rows)) or len(contents) == 1:
                cause = f'The worksheet "{title}" cannot be read. {error.cause}'
                refusal = InputError.of([replace(error.messages[0], cause=cause)])
    if not grids:
        raise refusal
    if len(grids) > 1:
        titled = listed(f'"{title}"' for title in grids)
        raise InputError(f'{name} has tables on {titled}. Choose one with worksheet = "...".')
    [(title, grid)] = grids.items()
    grid.format = f'Excel workbook, worksheet "{title}"'
    return grid


def _rows(sheet: Any, name: str) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong size
    rows, cells = [], 0
    for row in sheet.iter_rows():
        texts = [_text(cell.value, cell.number_format or "") for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        check_columns(len(texts), name)
        if (cells := cells + len(row) + 1) > MOST_CELLS / 5:
            raise InputError(f"{name} has too many cells. Save the sheet as CSV.")
        rows.append(texts)
    width = max(map(len, rows[:2000]), default=0)
    return [row + [""] * (width - len(row)) if row else row for row in rows]


def _text(value: object, shown_as: str) -> str:
    if isinstance(value, bool | str) or value is None:
        return "" if value is None else str(value).strip()
    if isinstance(value, int | float):
        # A cell that shows 3 % holds 0.03. A quoted or escaped sign is only a label.
        scaled = (
            "%" in shown_as
            and '"%' not in shown_as
            and "\\%" not in shown_as
            and '%"' not in shown_as
        )
        text = f"{100 * value:.14g}" if scaled else repr(value)
        return text + "0" * reads_either_way(text)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime):
        only_date = value.time() == time() and "h" not in shown_as.lower()
        return str(value.date()) if only_date else value.isoformat(" ", "milliseconds")
    return (
        value.isoformat("milliseconds")
        if isinstance(value, time)
        else str(value)
        if isinstance(value, date)
        else ""
    )
