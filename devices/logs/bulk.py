"""A long text log, indexed and not split: only the columns that are asked for are ever read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devices.logs.cells import is_value
from devices.logs.delimited import Sorter, cut_short, incomplete_last_line, split_line
from devices.logs.grid import WIDEST_CELL, Codes, Grid, codes_of, in_parallel

_CHUNK = 1 << 20
# These count rows, so they are made again for the whole file.
_ROW_FINDINGS = ("log.mismatched-rows-ignored", "log.truncated-rows-ignored")

Offsets = NDArray[np.unsignedinteger]


@dataclass
class BulkGrid(Grid):
    content: bytes = b""
    decode: Callable[[bytes], str] = bytes.decode
    starts: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))
    ends: Offsets = field(default_factory=lambda: np.zeros((0, 0), np.uint8))
    """Of each cell, from the start of its line."""
    odd: dict[int, list[str]] = field(default_factory=dict)
    """The rows that had to be split one by one."""

    def text(self, row: int, index: int) -> str:
        if row in self.odd:
            return self.odd[row][index]
        start = int(self.starts[row])
        first = start + (int(self.ends[row, index - 1]) + 1 if index else 0)
        return (
            self.decode(
                self.content[first : start + int(self.ends[row, index])].replace(b"\0", b"")
            )
            .strip()
            .strip('"')
            .strip()
        )

    def codes(self, index: int, first: int, last: int) -> Codes:
        begins = (
            self.ends[first:last, index - 1].astype(np.intp) + 1
            if index
            else np.zeros(last - first, np.intp)
        )
        lengths = self.ends[first:last, index] - begins
        odd = [row for row in range(first, last) if row in self.odd] if self.odd else []
        own = codes_of(self.odd[row][index] for row in odd) if odd else np.zeros((0, 1), np.uint8)
        width = min(WIDEST_CELL, max(int(lengths.max()), own.shape[1]))
        codes = _gathered(self.content, self.starts[first:last] + begins, width)
        if lengths.min() < width:
            codes *= (
                np.arange(width, dtype=np.int8)
                < np.minimum(lengths, width).astype(np.int8)[:, None]
            )
        codes[lengths > width, -1] = 255
        codes[np.array(odd, np.intp) - first] = np.pad(own, ((0, 0), (0, width - own.shape[1])))
        return codes


def _gathered(content: bytes, starts: NDArray[np.intp], width: int) -> Codes:
    last = len(content) - width
    codes: Codes = sliding_window_view(np.frombuffer(content, np.uint8), width)[
        np.minimum(starts, last)
    ]
    for row in np.flatnonzero(starts > last):
        codes[row] = np.frombuffer(content[starts[row] :].ljust(width, b"\0"), np.uint8)
    return codes


def read_bulk(
    content: bytes, head: Grid, decode: Callable[[bytes], str], name: str
) -> BulkGrid | None:
    """`head` is the grid of the file's first lines. None if too many lines are unlike those."""
    begin = 0
    for _ in range(int(head.lines[0]) - 1):
        begin = content.index(b"\n", begin) + 1
    separator, width = head.separator.encode(), len(head.headings)
    counts = [line.count(separator) + 1 for line in content[begin : begin + 65_536].split(b"\n")]
    usual = max(set(counts), key=counts.count)
    valued = [index for index, cell in enumerate(head.rows[0]) if is_value(cell)]
    key = min(valued, key=lambda index: any(map(str.isdigit, head.headings[index])), default=0)
    if usual < width or head.separator == " ":
        return None
    cuts = [begin]
    while cuts[-1] < (end := content.rfind(b"\n") + 1):
        cuts.append(content.find(b"\n", min(cuts[-1] + _CHUNK, end - 1)) + 1)
    everything = np.frombuffer(content, np.uint8)
    lone_returns = []  # they end a line too, which only the plain path follows

    def index(piece: int) -> tuple[NDArray[np.uint32], Offsets, NDArray[np.bool_]]:
        chunk = everything[cuts[piece] : cuts[piece + 1]]
        marks = np.flatnonzero((chunk == separator[0]) | (chunk == 10))
        line_ends = np.flatnonzero(chunk[marks] == 10)
        starts = np.append(0, marks[line_ends[:-1]] + 1)
        regular = np.diff(line_ends, prepend=-1) == usual
        ends = (
            marks.reshape(-1, usual)
            if regular.all()
            else marks[np.maximum(0, line_ends[:, None] + np.arange(1 - usual, 1))]
        )
        ends = ends - starts[:, None]
        if content.find(b"\r", cuts[piece], cuts[piece + 1]) >= 0:
            closing = np.count_nonzero(chunk[marks[line_ends] - 1] == 13)
            if np.count_nonzero(chunk == 13) > closing and re.search(rb"\r[^\r\n]", chunk.data):
                lone_returns.append(piece)
        if content.find(b'"', cuts[piece], cuts[piece + 1]) >= 0:
            # A cell with one quote has its other behind a separator, which then parts nothing.
            quotes = np.bincount(np.searchsorted(marks, np.flatnonzero(chunk == 34)))
            regular[np.searchsorted(line_ends, np.flatnonzero(quotes & 1))] = False
        if usual > width:  # nothing may stand behind the last heading
            regular &= ends[:, -1] - ends[:, width - 1] <= usual - width + (
                chunk[starts + ends[:, -1] - 1] == 13
            )
        # A heading or a remark has no digit at either end of the column that holds one in the data.
        first = starts + (ends[:, key - 1] + 1 if key else 0)
        near = np.clip([first, first + 1, starts + ends[:, key] - 1], 0, len(chunk) - 1)
        regular &= (chunk[near] - np.uint8(48) < 10).any(axis=0)
        ends = ends[:, :width] if regular.all() else ends[:, :width] * regular[:, None]
        return (
            (starts + cuts[piece]).astype(np.uint32),
            ends.astype(np.min_scalar_type(ends.max())),
            regular,
        )

    starts, ends, regular = map(
        np.concatenate, zip(*in_parallel(index, range(len(cuts) - 1)), strict=True)
    )
    unlike = np.flatnonzero(~regular).tolist()
    if lone_returns or len(unlike) > len(regular) / 5:
        return None

    def cells_at(start: int) -> list[str]:
        stop = content.find(b"\n", start)
        line = content[start : stop if stop >= 0 else None].replace(b"\0", b"")
        return split_line(decode(line).rstrip("\r\x1a"), head.separator)

    grid = BulkGrid(
        **{f.name: getattr(head, f.name) for f in fields(head)}, content=content, decode=decode
    )
    grid.rows, grid.findings = (
        [],
        [finding for finding in head.findings if finding.code not in _ROW_FINDINGS],
    )
    cut = False
    if any(last := cells_at(end)):
        if cut_short([*map(cells_at, starts[-5:].tolist()), last]):
            cut = True
        else:
            unlike.append(len(starts))
            starts, regular = np.append(starts, np.uint32(end)), np.append(regular, False)
            ends = np.pad(ends, ((0, 1), (0, 0)))
    sorter, first_line, odd = Sorter(grid, name), int(head.lines[0]), {}
    for line in unlike:
        following = (cells_at(start) for start in starts[line + 1 : line + 5].tolist())
        if row := sorter.data_in(cells_at(int(starts[line])), first_line + line, following):
            odd[line], regular[line] = row, True
    kept = np.flatnonzero(regular).astype(np.int32)
    sorter.conclude(len(kept), first_line)
    if cut:
        grid.findings.append(incomplete_last_line(name, first_line + len(starts)))
    grid.starts, grid.ends = (starts, ends) if regular.all() else (starts[kept], ends[kept])
    grid.odd = {int(np.searchsorted(kept, line)): row for line, row in odd.items()}
    grid.lines = kept + np.int32(first_line)
    return grid
