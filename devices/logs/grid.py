"""The common form of all log formats: headings above columns of text or of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding
from devices.logs.blocks import Block, Rows, TextColumn, block_of
from devices.logs.dialects import PLAIN, Dialect

# Each limit is far above real use. docs/reference/file-formats.md states them.
LARGEST_FILE = 1_000_000_000
LARGEST_IRREGULAR = 150_000_000  # bytes of text that must be split line by line
LARGEST_UNPACKED = 500_000_000
LONGEST_LINE = 200_000
MAX_COLUMNS = 5000
MAX_CELLS = 20_000_000  # if every cell is kept in memory as a string
MAX_SECONDS = 1e10

ClockChanges = tuple[tuple[float, float], ...]
"""Each change to or from summer time: its time in the log, and how far the clock was set forward.
Both are in s."""


@dataclass
class Grid:
    """A table of text cells. Every row has one cell for each heading."""

    format: str
    separator: str
    preamble: list[str]
    """The lines above the headings."""
    headings: list[str]
    units: list[str]
    sources: list[str]
    """A further row of the heading, which distinguishes columns that have the same name."""
    lines: Rows = field(default_factory=lambda: np.zeros(0, np.int32))
    """The line of the file that each row came from, counted from 1."""
    rows: list[list[str]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    dialect: Dialect = PLAIN

    def text(self, row: int, index: int) -> str:
        """The cell in this row of the column `index`."""
        return self.rows[row][index]

    def block(self, index: int, first: int, last: int) -> Block:
        """The cells of a column, from row `first` up to, but not including, row `last`."""
        return block_of(row[index] for row in self.rows[first:last])

    def column(self, index: int) -> TextColumn:
        """A view of one column. No cell is read until it is needed."""
        return TextColumn(
            len(self.lines),
            lambda row: self.text(row, index),
            lambda first, last: self.block(index, first, last),
        )

    def sample(self, index: int, size: int = 100) -> list[str]:
        """The non-empty cells of about `size` rows, evenly spaced along a column."""
        rows = range(0, len(self.lines), max(1, len(self.lines) // size))
        return [cell for row in rows if (cell := self.text(row, index))]


@dataclass(frozen=True)
class Series:
    """One signal of a binary format, with its own times in s."""

    name: str
    unit: str
    time: Array
    values: Array


@dataclass
class NumberGrid(Grid):
    """Signals on the union of their times. A signal is NaN where it has no sample."""

    series: list[Series] = field(default_factory=list)
    seconds: Array = field(default_factory=lambda: np.zeros(0))
    start: datetime | None = None
    """The date and time at second 0, if the file gives them."""
    zone: float | None = None
    """The offset of `start` from UTC in s, if it is known."""
    clock_changes: ClockChanges | None = None
    """The changes already removed from the times. None unless the times are local clock times."""

    def numbers(self, index: int) -> Array:
        """One signal, with a value for each of `seconds`. It is not resampled."""
        series = self.series[index]
        values = np.full(len(self.seconds), np.nan)
        values[np.searchsorted(self.seconds, np.round(series.time, 6))] = series.values
        return values


def number_grid(
    format: str,
    file: str,
    signals: list[Series],
    start: datetime | None,
    findings: Sequence[Finding] = (),
    zone: float | None = None,
) -> NumberGrid:
    """Combine the signals that have samples. Raises InputError if their times are unusable."""
    signals = [signal for signal in signals if len(signal.time)]
    for signal in signals:
        if not (np.abs(signal.time) < MAX_SECONDS).all() or (np.diff(signal.time) < 0).any():
            raise InputError(
                f'The times of "{signal.name}" run backwards or are damaged.',
                "Export each run as a separate file.",
                code="log.signal-times-invalid",
                file=file,
            )
    if not signals:
        raise InputError(
            f"This {format} contains no signal against time that Spanzero can read.",
            "Export the log as CSV.",
            code="log.no-signals",
            file=file,
        )
    check_column_count(len(signals), file)
    time_axes = {id(signal.time): signal.time for signal in signals}.values()
    seconds = np.unique(np.round(np.concatenate(list(time_axes)), 6))
    return NumberGrid(
        format=format,
        separator="",
        preamble=[],
        headings=[signal.name for signal in signals],
        units=[signal.unit for signal in signals],
        sources=[""] * len(signals),
        lines=np.arange(1, len(seconds) + 1, dtype=np.int32),
        findings=list(findings),
        series=signals,
        seconds=seconds,
        start=start,
        zone=zone if start else None,
    )


def check_column_count(count: int, file: str) -> None:
    """Raises InputError above `MAX_COLUMNS`."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"The file has {count} columns, and the limit is {MAX_COLUMNS}.",
            "Export fewer columns.",
            code="log.too-many-columns",
            file=file,
        )
