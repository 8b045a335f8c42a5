"""Finding the headings, the units and the data among the rows of a file."""

import re
from collections import Counter

import numpy as np

from calib.errors import InputError
from calib.messages import remark
from calib.units import DURATION
from devices.logs.cells import is_value
from devices.logs.dialects import Dialect
from devices.logs.grid import Grid, check_column_count
from devices.logs.headings import named_gases, standard_unit, unit_in
from devices.logs.row_filter import LOOK_AHEAD, RowFilter

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
"""In the order in which they are tried, each with its name in the description of a format."""
SAMPLE_ROWS = 200
_LONGEST_PREAMBLE = 2000  # rows
_MAX_HEADING_ROWS = 4

Row = list[str]


def grid_of_rows(
    rows: list[Row], separator: str, file: str, dialect: Dialect, *, aligned: bool = False
) -> Grid:
    """The table among these rows.

    If the rows are `aligned`, as in a workbook, a cell cannot be in the wrong column. A column
    then needs no heading.
    """
    check_column_count(max(map(len, rows), default=0), file)
    value_columns = _value_columns(rows)
    width = max(value_columns, default=0) + 1
    is_data = [_is_data(row, value_columns) for row in rows[:_LONGEST_PREAMBLE]]
    first_data, heading_rows = _find_heading_rows(rows, is_data, width, file)

    if dialect.names_row is not None and dialect.names_row + 1 < first_data:
        names_row, units, sources = dialect.names_row, rows[dialect.names_row + 1], []
    else:
        names_row, units = _find_names_and_units(rows, heading_rows)
        sources = _find_sources(rows, heading_rows, names_row, units)
    headings = rows[names_row]
    while not aligned and len(headings) > width and not headings[-1]:
        headings = headings[:-1]

    grid = Grid(
        format=f"text separated by {SEPARATORS[separator]}",
        separator=separator,
        preamble=[separator.join(row) for row in rows[:names_row] if any(row)],
        headings=headings,
        units=_resized(units, len(headings)),
        sources=_resized(sources, len(headings)),
        dialect=dialect,
    )
    _ignore_contradicting_units(grid, file)
    _add_data(grid, rows, first_data, file)
    return grid


def _resized(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]


def _sample(rows: list[Row]) -> list[Row]:
    return rows[:: max(1, len(rows) // SAMPLE_ROWS)]


def _filled_count(row: Row) -> int:
    return sum(map(bool, row))


def _value_columns(rows: list[Row]) -> list[int]:
    """The columns that have a number or a time over a third as often as the fullest column."""
    counts = Counter(i for row in _sample(rows) for i, cell in enumerate(row) if is_value(cell))
    highest = max(counts.values(), default=0)
    return sorted(index for index, count in counts.items() if count > highest / 3)


def _is_data(row: Row, value_columns: list[int]) -> bool:
    filled = [row[index] for index in value_columns if index < len(row) and row[index]]
    if not filled:
        return False
    return is_value(filled[0]) or 2 * sum(map(is_value, filled)) > len(filled)


def _find_heading_rows(
    rows: list[Row], is_data: list[bool], width: int, file: str
) -> tuple[int, list[int]]:
    """The index of the first row of data, and the indexes of the full rows of text above it."""
    heading_rows: list[int] = []
    for index, row in enumerate(rows[: len(is_data)]):
        if not is_data[index]:
            if len(row) >= width and _filled_count(row) >= (1 if heading_rows else 2):
                heading_rows.append(index)
        elif heading_rows and len(row) >= min(width, 2) and not _is_setting(rows, is_data, index):
            return index, heading_rows[-_MAX_HEADING_ROWS:]
    raise InputError(
        f"There is no row of headings above the {width} columns of numbers.",
        'Add one, like "Time [s],NO [ppm]". If commas separate both columns and decimals, '
        "export the log with semicolons.",
        code="log.no-headings",
        file=file,
    )


def _is_setting(rows: list[Row], is_data: list[bool], index: int) -> bool:
    """A row like "Range,1000,ppm" belongs to the preamble, unless only data follows it."""
    first_cell = rows[index][0]
    if not first_cell or is_value(first_cell):
        return False
    ahead = range(index, min(index + 4, len(is_data)))
    return not all(is_data[later] for later in ahead if any(rows[later]))


def _find_names_and_units(rows: list[Row], heading_rows: list[int]) -> tuple[int, Row]:
    """The index of the row of names, and the row of units, which is empty if there is none."""

    def likeness_to_names(index: int) -> tuple[int, int, int]:
        gases = sum(bool(named_gases(cell)) for cell in rows[index])
        return _filled_count(rows[index]), gases, index

    with_gases = [index for index in heading_rows if any(map(named_gases, rows[index]))]
    last_with_gases = max(with_gases, default=heading_rows[0])
    for index in reversed(heading_rows):
        if index > last_with_gases and _is_units(rows[index]):
            above = [other for other in heading_rows if other < index]
            return max(above, key=likeness_to_names), rows[index]
    return max(heading_rows, key=likeness_to_names), []


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    units = sum(cell[0] in "[(" or bool(standard_unit(cell)) for cell in filled)
    return 3 * units >= len(filled) and not any(map(named_gases, filled))


def _find_sources(rows: list[Row], heading_rows: list[int], names_row: int, units: Row) -> Row:
    """A third heading row, next to the names, gives each column's source or short name."""
    if not units:
        return []
    for index in heading_rows:
        row = rows[index]
        is_adjacent = abs(index - names_row) == 1
        if is_adjacent and row is not units and _filled_count(row) > len(rows[names_row]) / 2:
            return row
    return []


def _ignore_contradicting_units(grid: Grid, file: str) -> None:
    """A row of units that contradicts most headings belongs to other columns."""
    pairs = [
        (unit_in(heading), unit_in("", unit))
        for heading, unit in zip(grid.headings, grid.units, strict=True)
    ]
    differs = [in_heading != below for in_heading, below in pairs if in_heading and below]
    if sum(differs) <= max(3, len(differs) / 2):
        return
    grid.findings.append(
        remark(
            "The row of units contradicts most headings, and was ignored.",
            "Check that the units in the headings are correct.",
            code="log.units-row-ignored",
            file=file,
        )
    )
    # The first column cannot be displaced, so a unit of time there is kept.
    kept = grid.units[:1] if DURATION.unit(grid.units[0]) else []
    grid.units = _resized(kept, len(grid.units))


def _add_data(grid: Grid, rows: list[Row], first_data: int, file: str) -> None:
    if _has_split_stamps(grid, rows[first_data:]):
        rows = [row if row == grid.headings else [" ".join(row[:2]), *row[2:]] for row in rows]
    row_filter = RowFilter(grid, file)
    lines = []
    for line, row in enumerate(rows[first_data:], first_data + 1):
        if data := row_filter.data_in(row, line, rows[line : line + LOOK_AHEAD]):
            grid.rows.append(data)
            lines.append(line)
    grid.findings += row_filter.finish(len(lines), first_data + 1)
    grid.lines = np.array(lines, np.int32)


def _has_split_stamps(grid: Grid, data: list[Row]) -> bool:
    """Whether the first heading is above both a date and a time, with a space between them."""
    if grid.separator != " ":
        return False
    lengths = Counter(len(row) for row in _sample(data) if any(map(is_value, row)))
    usual = lengths.most_common(1)[0][0] if lengths else 0
    return usual == len(grid.headings) + 1 and bool(re.search(r"(?i)time|date", grid.headings[0]))
