"""Splitting delimited text into rows of cells."""

import csv
import re

from calib.errors import InputError
from calib.messages import Finding, remark
from devices.logs.cells import is_value
from devices.logs.dialects import Dialect
from devices.logs.grid import LONGEST_LINE, MAX_CELLS, Grid
from devices.logs.layout import SAMPLE_ROWS, SEPARATORS, grid_of_rows

# Spaces separate cells, except before a unit in brackets or before AM or PM.
_SPACE_SEPARATED_CELL = re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]*[\])](?!\S))?(?: [AP]M(?!\S))?')
_EXCEL_SEPARATOR_LINE = re.compile(r'(?i)"?sep=([,;|\t])"?')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_grid(text: str, file: str, dialect: Dialect) -> Grid:
    """Find the table in a text, by splitting every line."""
    lines = _lines_of(text, file)
    stated = _EXCEL_SEPARATOR_LINE.fullmatch(lines[0])
    separator = stated[1] if stated else _find_separator(lines, file)
    if text.count(separator) + len(lines) > MAX_CELLS:
        raise InputError(
            "The file has too many cells for a table with irregular rows.",
            "Export the log as CSV, or in several parts.",
            code="log.too-many-cells",
            file=file,
        )
    rows = [split_line(line, separator) for line in lines]
    if text.endswith("\n") or not is_last_row_incomplete(rows):
        return grid_of_rows(rows, separator, file, dialect)
    grid = grid_of_rows(rows[:-1], separator, file, dialect)
    grid.findings.append(incomplete_last_line(file, len(rows)))
    return grid


def split_line(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes or padding. A line of invalid CSV has no cells."""
    if separator == " ":
        return [cell.strip('"') for cell in _SPACE_SEPARATED_CELL.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
    return [cell.strip() for cell in cells]


def is_last_row_incomplete(rows: list[list[str]]) -> bool:
    """Whether a last row that has no line end is shorter than the rows above it."""
    *above, last = rows[-6:]
    above = [row for row in above if row]
    if not above or not any(map(is_value, last)):
        return False
    if len(last) != len(above[-1]):
        return len(last) < len(above[-1])
    return _is_number_truncated(last[-1], [row[-1] for row in above])


def incomplete_last_line(file: str, line: int) -> Finding:
    """The finding for a file that ends in the middle of a row."""
    return remark(
        "The last line is incomplete and was ignored.",
        "If that row is needed, copy the file again after the logging has stopped.",
        code="log.last-line-incomplete",
        file=file,
        line=line,
    )


def _is_number_truncated(cell: str, above: list[str]) -> bool:
    places = {_decimal_places(other) for other in above}
    if len(places) == 1 and places != {0}:
        return _decimal_places(cell) < places.pop()
    has_decimal_separator = "." in cell or "," in cell
    return not has_decimal_separator and _integer_places(cell) < min(map(_integer_places, above))


def _decimal_places(cell: str) -> int:
    return len(re.split("[.,]", cell + ".")[1])


def _integer_places(cell: str) -> int:
    return len(re.split("[.,]", cell.lstrip("-"))[0])


def _lines_of(text: str, file: str) -> list[str]:
    if not text.strip():
        raise InputError("The file is empty.", "Export the log again.", code="log.empty", file=file)
    if len(_CONTROL_CHARACTER.findall(text[:4000])) > 8:
        raise InputError(
            "This is not a text file.",
            "Export the log as CSV or plain text.",
            code="file.not-text",
            file=file,
        )
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > LONGEST_LINE:
        raise InputError(
            f"The line has {len(longest):,} characters, which is too long for a log.",
            "Export the log as CSV.",
            code="log.line-too-long",
            file=file,
            line=lines.index(longest) + 1,
        )
    return lines


def _find_separator(lines: list[str], file: str) -> str:
    with_digits = [line for line in lines if any(map(str.isdigit, line))]
    # The first quarter is skipped, because it may be a preamble.
    sample = with_digits[len(with_digits) // 4 :: max(1, len(with_digits) // SAMPLE_ROWS)]
    fraction_of_values = {}
    for separator in SEPARATORS:
        rows = [split_line(line, separator) for line in sample]
        rows = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
        if not sample or 2 * len(rows) < len(sample):
            continue
        if separator not in (",", " "):
            return separator
        # Commas and spaces also occur inside values. The one that breaks fewer values is chosen.
        cells = [cell for row in rows for cell in row if cell]
        fraction_of_values[separator] = sum(map(is_value, cells)) / len(cells)
    if not fraction_of_values:
        raise InputError(
            "No table of numbers was found.",
            "Give a log with a row of headings, then rows with a time and at least one reading.",
            code="log.no-table",
            file=file,
        )
    return max(fraction_of_values, key=lambda separator: fraction_of_values[separator])
