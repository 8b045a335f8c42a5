"""Finding the table in delimited text: its separator, its heading and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from calib.errors import InputError
from calib.messages import Finding, remark
from calib.units import DURATION
from calib.wording import counted
from devices.logs.cells import is_value
from devices.logs.dialects import Dialect
from devices.logs.grid import LONGEST_LINE, MOST_CELLS, Grid, check_columns
from devices.logs.headings import named_gases, standard_unit, unit_in

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_SAMPLE = 200
# Blanks part the headings of a blank-separated file, except before a unit in brackets.
_BLANK_SEPARATED = re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]*[\])](?!\S))?(?: [AP]M(?!\S))?')


def read_grid(text: str, name: str, dialect: Dialect) -> Grid:
    if not text.strip():
        raise InputError(f"{name}: the file is empty. Export the log again.")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4000])) > 8:
        raise InputError(f"{name}: this is not a text file. Export the log as CSV or plain text.")
    lines = text.split("\n")
    if (longest := max(map(len, lines))) > LONGEST_LINE:
        raise InputError(
            f"{name} has a line of {longest:,} characters, so it is no log. Export it as CSV."
        )
    told = re.fullmatch(r'(?i)"?sep=([,;|\t])"?', lines[0])  # Excel's hint
    separator = told[1] if told else _separator(lines, name)
    if text.count(separator) + len(lines) > MOST_CELLS / 5:
        raise InputError(
            f"{name} has too many cells for its uneven rows. Export it as CSV, or in parts."
        )
    rows = [split_line(line, separator) for line in lines]
    cut = not text.endswith("\n") and cut_short(rows)
    grid = grid_of_rows(rows[:-1] if cut else rows, separator, name, dialect)
    if cut:
        grid.findings.append(incomplete_last_line(name, len(rows)))
    return grid


def incomplete_last_line(name: str, line: int) -> Finding:
    """The finding for a file that ends in the middle of a row."""
    return remark(
        "The last line is incomplete and was ignored.",
        "If that row is needed, copy the file again after the logging has stopped.",
        code="log.last-line-incomplete",
        file=name,
        line=line,
    )


def grid_of_rows(
    rows: list[list[str]], separator: str, name: str, dialect: Dialect, *, aligned: bool = False
) -> Grid:
    """`aligned` cells cannot have slipped, as in a workbook, so a column needs no heading."""
    check_columns(max(map(len, rows), default=0), name)
    valued = _valued_columns(rows)
    width = max(valued, default=0) + 1

    def is_data(row: list[str]) -> bool:
        filled = [row[i] for i in valued if i < len(row) and row[i]]
        return bool(filled) and (
            is_value(filled[0]) or 2 * sum(map(is_value, filled)) > len(filled)
        )

    first, above = _heading_block(rows, [is_data(row) for row in rows[:2000]], width, name)
    at, units = _names_and_units(rows, above)
    if dialect.names_row is not None and dialect.names_row + 1 < first:
        at, units, above = dialect.names_row, rows[dialect.names_row + 1], []
    headings = rows[at]
    while len(headings) > width and not headings[-1] and not aligned:
        headings = headings[:-1]
    grid = Grid(
        format=f"text separated by {_SEPARATORS[separator]}",
        separator=separator,
        preamble=[separator.join(row) for row in rows[:at] if any(row)],
        headings=headings,
        units=(units + [""] * len(headings))[: len(headings)],
        sources=(_other_names(rows, above, at, units) + [""] * len(headings))[: len(headings)],
        dialect=dialect,
    )
    _check_units(grid, name)
    _fill(grid, rows, first, name)
    return grid


def _other_names(rows: list[list[str]], above: list[int], at: int, units: list[str]) -> list[str]:
    """The heading's row of sources or of short names, if it has one."""
    full = [
        i
        for i in above
        if i != at and rows[i] is not units and sum(map(bool, rows[i])) > len(rows[at]) / 2
    ]
    return next((rows[i] for i in full if i in (at + 1, at - 1) and units), [])


def _check_units(grid: Grid, name: str) -> None:
    """A row of units that mostly contradicts the headings belongs to other columns."""
    pairs = [
        (unit_in(heading), unit_in("", unit))
        for heading, unit in zip(grid.headings, grid.units, strict=True)
    ]
    differ = [own != below for own, below in pairs if own and below]
    if sum(differ) > max(3, len(differ) / 2):
        grid.findings.append(
            remark(
                "The row of units contradicts most headings, and was ignored.",
                "Check that the units in the headings are correct.",
                code="log.units-row-ignored",
                file=name,
            )
        )
        # Wherever the two rows part, they begin together.
        first = grid.units[0] if DURATION.unit(grid.units[0]) else ""
        grid.units = [first] + [""] * (len(grid.units) - 1)


def _spread(rows: Sequence[list[str]]) -> Sequence[list[str]]:
    return rows[:: max(1, len(rows) // _SAMPLE)]


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _BLANK_SEPARATED.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
    return [cell.strip() for cell in cells]


def _separator(lines: list[str], name: str) -> str:
    filled = [line for line in lines if any(map(str.isdigit, line))]
    sample = filled[len(filled) // 4 :: max(1, len(filled) // _SAMPLE)]
    shares = {}
    for separator in _SEPARATORS:
        rows = [split_line(line, separator) for line in sample]
        rows = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
        if 2 * len(rows) >= len(sample) > 0:
            if separator not in ", ":
                return separator
            # Commas and blanks also stand inside values, so see which leaves them whole.
            cells = [cell for row in rows for cell in row if cell]
            shares[separator] = sum(map(is_value, cells)) / len(cells)
    if not shares:
        raise InputError(
            f"{name}: no table of numbers was found. A log needs a row of headings, "
            "then rows with a time and at least one reading."
        )
    return max(shares, key=lambda separator: shares[separator])


def _valued_columns(rows: list[list[str]]) -> list[int]:
    """The columns that hold a number or a time in a good share of the rows."""
    counts = Counter(i for row in _spread(rows) for i, cell in enumerate(row) if is_value(cell))
    most = max(counts.values(), default=0)
    return sorted(i for i, count in counts.items() if count > most / 3)


def _heading_block(
    rows: list[list[str]], is_data: list[bool], width: int, name: str
) -> tuple[int, list[int]]:
    """The first row of data, and the full rows of words just above it."""
    above: list[int] = []
    for index, data in enumerate(is_data):
        row = rows[index]
        # A line like "Range,1000,ppm" is a name with its value, unless the next ones are alike.
        ahead = [
            kind
            for kind, later in zip(is_data[index : index + 4], rows[index:], strict=False)
            if any(later)
        ]
        labelled = bool(row and row[0]) and not is_value(row[0]) and not all(ahead)
        if data and above and len(row) >= min(width, 2) and not labelled:
            return index, above[-4:]
        if not data and len(row) >= width and sum(map(bool, row)) >= (1 if above else 2):
            above.append(index)
    raise InputError(
        f"{name}: no row of headings stands above the {width} columns of numbers. "
        'Add one, like "Time [s],NO [ppm]". If commas mark both columns and decimals, '
        "export the log with semicolons."
    )


def _names_and_units(rows: list[list[str]], above: list[int]) -> tuple[int, list[str]]:
    def is_units(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        units = sum(cell[0] in "[(" or bool(standard_unit(cell)) for cell in filled)
        return 3 * units >= len(filled) and not any(map(named_gases, filled))

    def names_known(index: int) -> tuple[int, int, int]:
        row = rows[index]
        return sum(map(bool, row)), sum(bool(named_gases(cell)) for cell in row), index

    last_gases = max((i for i in above if any(map(named_gases, rows[i]))), default=above[0])
    units_at = next((i for i in reversed(above) if i > last_gases and is_units(rows[i])), None)
    candidates = above if units_at is None else [index for index in above if index < units_at]
    return max(candidates, key=names_known), [] if units_at is None else rows[units_at]


def cut_short(rows: list[list[str]]) -> bool:
    """Whether a last line with no line end stops before those above it do."""
    *above, last = rows[-6:]
    above = [row for row in above if row]
    if not above or not any(map(is_value, last)):
        return False
    if len(last) != len(above[-1]):
        return len(last) < len(above[-1])
    decimals = {len(re.split("[.,]", row[-1] + ".")[1]) for row in above}
    if len(decimals) == 1 and (usual := decimals.pop()):
        return len(re.split("[.,]", last[-1] + ".")[1]) < usual
    whole = [len(re.split("[.,]", row[-1].lstrip("-"))[0]) for row in (last, *above)]
    return whole[0] < min(whole[1:]) and not re.search("[.,]", last[-1])


def _broken_off(row: list[str], following: Iterable[list[str]]) -> bool:
    """Whether a short row ends in the middle of a number, as after a power cut."""
    at = len(row) - 1
    later = [other for other in following if any(map(is_value, other))]
    return (
        bool(later)
        and is_value(row[0])
        and is_value(row[at])
        and all(len(other) > len(row) and len(other[at]) > len(row[at]) for other in later)
    )


class Sorter:
    """Tells a table's rows of data from its repeated headings, remarks and damaged lines."""

    def __init__(self, grid: Grid, name: str) -> None:
        self._grid, self._name = grid, name
        self._misfits: list[int] = []
        self._broken: list[int] = []

    def data_in(
        self, row: list[str], line: int, following: Iterable[list[str]]
    ) -> list[str] | None:
        width = len(self._grid.headings)
        if not any(map(is_value, row)) or row[:width] == self._grid.headings:
            # A remark or a trailer has no table of its own below it.
            if self._is_other_heading(row) and any(
                any(map(is_value, later)) for later in following
            ):
                raise InputError(
                    f"{self._name}, line {line}: the columns change here. Split the file at this "
                    "line."
                )
            return None
        # A cell too many, or a lost one among blanks, would put values under the wrong heading.
        if any(row[width:]) or (self._grid.separator == " " and len(row) < width):
            self._misfits.append(line)
            return None
        if len(row) < width and _broken_off(row, following):
            self._broken.append(line)
            return None
        return row if len(row) == width else (row + [""] * width)[:width]

    def conclude(self, rows: int, first_line: int) -> None:
        misfits = self._misfits
        if len(misfits) > rows / 10 or not rows:
            raise InputError(
                f"{self._name}, line {(misfits or [first_line])[0]}: the row does not fit the "
                f"{len(self._grid.headings)} headings. Export the log with a separator that no "
                "value contains, such as a tab."
            )
        if misfits:
            self._grid.findings.append(
                remark(
                    "Ignored because the number of cells does not match the headings: "
                    f"{counted(len(misfits), 'row')}, starting at this line.",
                    "Check whether a value contains the column separator.",
                    code="log.mismatched-rows-ignored",
                    file=self._name,
                    line=misfits[0],
                )
            )
        if self._broken:
            self._grid.findings.append(
                remark(
                    "Ignored because the line ends in the middle of a number: "
                    f"{counted(len(self._broken), 'row')}, starting at this line.",
                    "Check whether the logging was interrupted.",
                    code="log.truncated-rows-ignored",
                    file=self._name,
                    line=self._broken[0],
                )
            )

    def _is_other_heading(self, row: list[str]) -> bool:
        names, known, units, sources = (
            [cell.casefold() for cell in cells if cell]
            for cells in (row, self._grid.headings, self._grid.units, self._grid.sources)
        )
        if len(names) < 2 or names in (known, units, sources):
            return False
        return names[0] in known[:1] + units[:1] or set(names) == set(known)


def _fill(grid: Grid, rows: list[list[str]], first: int, name: str) -> None:
    lengths = Counter(len(row) for row in _spread(rows[first:]) if any(map(is_value, row)))
    usual = lengths.most_common(1)[0][0] if lengths else 0
    if (
        grid.separator == " "
        and usual == len(grid.headings) + 1
        and re.search(r"(?i)time|date", grid.headings[0])
    ):
        # One heading over a date and a time that a blank has parted.
        rows = [row if row == grid.headings else [" ".join(row[:2]), *row[2:]] for row in rows]
    sorter, lines = Sorter(grid, name), []
    for line, row in enumerate(rows[first:], first + 1):
        if data := sorter.data_in(row, line, rows[line : line + 4]):
            grid.rows.append(data)
            lines.append(line)
    sorter.conclude(len(lines), first + 1)
    grid.lines = np.array(lines, np.int32)
