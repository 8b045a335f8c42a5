"""Separating the data of a table from repeated headings, comments and damaged lines."""

from collections.abc import Iterable

from calib.errors import InputError
from calib.messages import Finding, remark
from calib.wording import counted
from devices.logs.cells import is_value
from devices.logs.grid import Grid

LOOK_AHEAD = 4
"""The number of following rows that `RowFilter.data_in` needs."""
ROW_FINDINGS = ("log.mismatched-rows-ignored", "log.truncated-rows-ignored")
"""The codes of the findings that `RowFilter.finish` returns."""


class RowFilter:
    """Call `data_in` for each row below the headings of a grid, and then `finish`."""

    def __init__(self, grid: Grid, file: str) -> None:
        self._grid, self._file = grid, file
        self._mismatched_lines: list[int] = []
        self._truncated_lines: list[int] = []

    def data_in(
        self, row: list[str], line: int, following: Iterable[list[str]]
    ) -> list[str] | None:
        """The row with one cell for each heading, or None if it is not usable data."""
        width = len(self._grid.headings)
        if not any(map(is_value, row)) or row[:width] == self._grid.headings:
            self._check_same_columns(row, line, following)
            return None
        # An extra cell, or a missing one between spaces, would put values in the wrong column.
        if any(row[width:]) or (self._grid.separator == " " and len(row) < width):
            self._mismatched_lines.append(line)
            return None
        if len(row) < width and _is_truncated(row, following):
            self._truncated_lines.append(line)
            return None
        return row if len(row) == width else (row + [""] * width)[:width]

    def finish(self, data_rows: int, first_line: int) -> list[Finding]:
        """The findings on the ignored rows. Raises InputError if there are too many of them."""
        mismatched, truncated = self._mismatched_lines, self._truncated_lines
        if not data_rows or len(mismatched) > data_rows / 10:
            raise InputError(
                f"The cells of this row do not match the {len(self._grid.headings)} headings.",
                "Export the log with a separator that no value contains, such as a tab.",
                code="log.rows-mismatched",
                file=self._file,
                line=mismatched[0] if mismatched else first_line,
            )
        findings = []
        if mismatched:
            findings.append(
                remark(
                    "Ignored because the number of cells does not match the headings: "
                    f"{counted(len(mismatched), 'row')}, starting at this line.",
                    "Check whether a value contains the column separator.",
                    code="log.mismatched-rows-ignored",
                    file=self._file,
                    line=mismatched[0],
                )
            )
        if truncated:
            findings.append(
                remark(
                    "Ignored because the line ends in the middle of a number: "
                    f"{counted(len(truncated), 'row')}, starting at this line.",
                    "Check whether the logging was interrupted.",
                    code="log.truncated-rows-ignored",
                    file=self._file,
                    line=truncated[0],
                )
            )
        return findings

    def _check_same_columns(
        self, row: list[str], line: int, following: Iterable[list[str]]
    ) -> None:
        # A comment or a trailer can look like a heading, but it has no data below it.
        if self._is_other_heading(row) and any(any(map(is_value, later)) for later in following):
            raise InputError(
                "The columns change at this line.",
                "Split the file at this line.",
                code="log.columns-change",
                file=self._file,
                line=line,
            )

    def _is_other_heading(self, row: list[str]) -> bool:
        cells, headings, units, sources = (
            [cell.casefold() for cell in cells if cell]
            for cells in (row, self._grid.headings, self._grid.units, self._grid.sources)
        )
        if len(cells) < 2 or cells in (headings, units, sources):
            return False
        return cells[0] in headings[:1] + units[:1] or set(cells) == set(headings)


def _is_truncated(row: list[str], following: Iterable[list[str]]) -> bool:
    """Whether a short row ends in the middle of a number, as after a power failure."""
    last = len(row) - 1
    later = [other for other in following if any(map(is_value, other))]
    if not (later and is_value(row[0]) and is_value(row[last])):
        return False
    return all(len(other) > len(row) and len(other[last]) > len(row[last]) for other in later)
