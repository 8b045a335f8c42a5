"""What every format is brought to: headings over columns of cells or of numbers."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding
from devices.logs.dialects import PLAIN, Dialect
from devices.progress import progress

# Each is far above real use; docs/formats.md states them.
LARGEST_FILE = 1_000_000_000
LARGEST_IRREGULAR = 150_000_000  # text that must be split line by line
LARGEST_UNPACKED = 500_000_000
MOST_COLUMNS = 5000
MOST_CELLS = 100_000_000  # where a format's rows are laid out in memory
LONGEST_LINE = 200_000

WIDEST_CELL = 48
BLOCK = 32_768

T = TypeVar("T")
U = TypeVar("U")
Codes = NDArray[np.uint8]
Rows = NDArray[np.int32]


def in_parallel(work: Callable[[T], U], pieces: Sequence[T]) -> Iterator[U]:
    """In order. numpy lets go of the interpreter, so threads use every core."""
    if len(pieces) < 3:
        yield from map(work, pieces)
        return
    report = progress.get()
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        for done, result in enumerate(pool.map(work, pieces), 1):
            if report:
                report(done / len(pieces))
            yield result


@dataclass(frozen=True)
class Cells:
    """One column of text, which can be worked on a block of rows at a time."""

    count: int
    text: Callable[[int], str]
    codes: Callable[[int, int], Codes]
    """The bytes of some rows, padded with zeros. A cell that is too wide ends in 255."""

    def each_block(self, work: Callable[[int, Codes], T]) -> Iterator[T]:
        def on_block(first: int) -> T:
            return work(first, self.codes(first, min(self.count, first + BLOCK)))

        return in_parallel(on_block, range(0, self.count, BLOCK))

    def distinct(self) -> tuple[list[str], Rows]:
        """Its different texts, and which of them each row has. Quick where they seldom change."""
        known: dict[str, int] = {}
        which = np.empty(self.count, np.int32)

        def changes(first: int, codes: Codes) -> tuple[int, int, NDArray[np.intp]]:
            keys = as_keys(codes)
            new = np.append(True, keys[1:] != keys[:-1]) | (codes[:, -1] == 255)
            return first, len(codes), np.flatnonzero(new)

        for first, count, starts in self.each_block(changes):
            found = [
                known.setdefault(self.text(first + row), len(known)) for row in starts.tolist()
            ]
            which[first : first + count] = np.repeat(found, np.diff(starts, append=count))
        return list(known), which


def as_keys(codes: Codes) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(codes).view(f"S{codes.shape[1]}").ravel()


def codes_of(texts: Iterable[str]) -> Codes:
    encoded = (text.encode("utf-8", "replace") for text in texts)
    cut = [
        cell if len(cell) < WIDEST_CELL else cell[: WIDEST_CELL - 1] + b"\xff" for cell in encoded
    ]
    array = np.array(cut, dtype=np.bytes_)
    return array.view(np.uint8).reshape(len(cut), array.itemsize)


@dataclass
class Grid:
    format: str
    separator: str
    preamble: list[str]
    headings: list[str]
    units: list[str]
    sources: list[str]
    """A further row of the heading, which tells like names apart."""
    lines: Rows = field(default_factory=lambda: np.zeros(0, np.int32))
    """The line of the file that each row came from."""
    rows: list[list[str]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    dialect: Dialect = PLAIN

    def text(self, row: int, index: int) -> str:
        return self.rows[row][index]

    def codes(self, index: int, first: int, last: int) -> Codes:
        return codes_of(row[index] for row in self.rows[first:last])

    def cells(self, index: int) -> Cells:
        return Cells(
            len(self.lines),
            lambda row: self.text(row, index),
            lambda first, last: self.codes(index, first, last),
        )

    def sample(self, index: int, size: int = 100) -> list[str]:
        """Filled cells from all along a column."""
        rows = range(0, len(self.lines), max(1, len(self.lines) // size))
        return [cell for row in rows if (cell := self.text(row, index))]


@dataclass(frozen=True)
class Series:
    """One signal of a format that holds numbers, with times of its own in seconds."""

    name: str
    unit: str
    time: Array
    values: Array


@dataclass
class NumberGrid(Grid):
    """Signals on the union of their times. None is resampled: it is NaN where it has no sample."""

    series: list[Series] = field(default_factory=list)
    seconds: Array = field(default_factory=lambda: np.zeros(0))
    start: datetime | None = None
    """At second 0, where the file says."""
    zone: float | None = None
    """The offset of `start` from UTC in seconds, where it is known."""
    clock_changes: tuple[tuple[float, float], ...] | None = None
    """Those already taken out of the times. None unless the times come from a wall clock."""

    def numbers(self, index: int) -> Array:
        values, one = np.full(len(self.seconds), np.nan), self.series[index]
        values[np.searchsorted(self.seconds, np.round(one.time, 6))] = one.values
        return values


def number_grid(
    kind: str,
    name: str,
    series: list[Series],
    start: datetime | None,
    findings: Sequence[Finding] = (),
    zone: float | None = None,
) -> NumberGrid:
    series = [one for one in series if len(one.time)]
    for one in series:
        if not (np.abs(one.time) < 1e10).all() or (np.diff(one.time) < 0).any():
            raise InputError(
                f'{name}: the times of "{one.name}" go back or are damaged. Export each run alone.'
            )
    if not series:
        raise InputError(
            f"{name}: this {kind} holds no signal against time that Spanzero reads. Export it as "
            "CSV."
        )
    check_columns(len(series), name)
    times = {id(one.time): one.time for one in series}.values()
    seconds = np.unique(np.round(np.concatenate(list(times)), 6))
    return NumberGrid(
        kind,
        "",
        [],
        [one.name for one in series],
        [one.unit for one in series],
        [""] * len(series),
        np.arange(1, len(seconds) + 1, dtype=np.int32),
        findings=list(findings),
        series=series,
        seconds=seconds,
        start=start,
        zone=zone if start else None,
    )


def check_columns(count: int, name: str) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"{name} has {count} columns, and the limit is {MOST_COLUMNS}. Export fewer."
        )
