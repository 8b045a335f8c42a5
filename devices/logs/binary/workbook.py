"""Excel workbooks. Each cell is converted to text, and the rows are then read as a text log's."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import openpyxl

from calib.errors import InputError
from calib.wording import listed, suggestion
from devices.logs.binary.extras import parsing
from devices.logs.cells import is_ambiguous
from devices.logs.dialects import dialect_of
from devices.logs.grid import LARGEST_UNPACKED, MAX_CELLS, Grid, check_column_count
from devices.logs.layout import Row, grid_of_rows
from devices.logs.options import LogOptions

# In a number format, a quoted or escaped per cent sign is only a label.
_PERCENT_LABELS = ('"%', '%"', "\\%")


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    """The table on the chosen worksheet, or on the only visible worksheet that has one."""
    with parsing(name, "an Excel workbook"):
        _check_unpacked_size(content, name)
        book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
        worksheets = _candidate_worksheets(book.worksheets, options.worksheet, name)
        rows_by_title = {sheet.title: _rows(sheet, name) for sheet in worksheets}
    grids = _grids(rows_by_title, name)
    if len(grids) > 1:
        titles = listed(f'"{title}"' for title in grids)
        raise InputError(
            f"The workbook has tables on the worksheets {titles}.",
            "Set worksheet to one of these names.",
            code="workbook.several-tables",
            file=name,
            key="worksheet",
        )
    [(title, grid)] = grids.items()
    grid.format = f'Excel workbook, worksheet "{title}"'
    return grid


def _check_unpacked_size(content: bytes, file: str) -> None:
    if sum(part.file_size for part in ZipFile(BytesIO(content)).infolist()) > LARGEST_UNPACKED:
        raise InputError(
            f"The unpacked workbook is larger than {LARGEST_UNPACKED // 10**6} MB.",
            "Save the worksheet as CSV.",
            code="workbook.too-large",
            file=file,
        )


def _candidate_worksheets(worksheets: list[Any], title: str | None, file: str) -> list[Any]:
    if not title:
        return [sheet for sheet in worksheets if sheet.sheet_state == "visible"]
    wanted = title.strip().casefold()
    found = [sheet for sheet in worksheets if sheet.title.strip().casefold() == wanted]
    if not found:
        raise InputError(
            f'The workbook has no worksheet "{title}".',
            suggestion(title, [sheet.title for sheet in worksheets]),
            code="workbook.unknown-worksheet",
            file=file,
            key="worksheet",
        )
    return found


def _grids(rows_by_title: dict[str, list[Row]], file: str) -> dict[str, Grid]:
    """The grid of each worksheet that has a table. Raises InputError if none has one."""
    grids = {}
    failure = InputError(
        "The workbook has no visible worksheet with data.",
        "If the data is on a hidden worksheet, set worksheet to its name.",
        code="workbook.no-visible-worksheet",
        file=file,
        key="worksheet",
    )
    for title, rows in rows_by_title.items():
        dialect = dialect_of("\n".join(map("\t".join, rows[:9])))
        try:
            grids[title] = grid_of_rows(rows, "\t", file, dialect, aligned=True)
        except InputError as error:
            is_empty = not any(map(any, rows))
            if not is_empty or len(rows_by_title) == 1:
                cause = f'The worksheet "{title}" cannot be read. {error.cause}'
                failure = InputError.of([replace(error.messages[0], cause=cause)])
    if not grids:
        raise failure
    return grids


def _rows(worksheet: Any, file: str) -> list[Row]:
    worksheet.reset_dimensions()  # some programs write a wrong size
    rows, cell_count = [], 0
    for cells in worksheet.iter_rows():
        row = [_cell_text(cell.value, cell.number_format or "") for cell in cells]
        while row and not row[-1]:
            row.pop()
        check_column_count(len(row), file)
        cell_count += len(cells) + 1
        if cell_count > MAX_CELLS:
            raise InputError(
                f'The worksheet "{worksheet.title}" has too many cells.',
                "Save the worksheet as CSV.",
                code="workbook.too-many-cells",
                file=file,
            )
        rows.append(row)
    width = max(map(len, rows[:2000]), default=0)
    return [row + [""] * (width - len(row)) if row else row for row in rows]


def _cell_text(value: object, number_format: str) -> str:
    if isinstance(value, bool | str):
        return str(value).strip()
    if isinstance(value, int | float):
        return _number_text(value, number_format)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime):
        is_date_only = value.time() == time() and "h" not in number_format.lower()
        return str(value.date()) if is_date_only else value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        return value.isoformat("milliseconds")
    return str(value) if isinstance(value, date) else ""


def _number_text(value: float, number_format: str) -> str:
    # A cell that shows 3 % contains 0.03.
    is_percent = "%" in number_format and not any(s in number_format for s in _PERCENT_LABELS)
    text = f"{100 * value:.14g}" if is_percent else repr(value)
    # A fourth decimal shows that the point in 1.234 is not a thousands separator.
    return f"{text}0" if is_ambiguous(text) else text
