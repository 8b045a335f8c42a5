"""Reading a long text log through an index of its cells, so only the needed columns are parsed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devices.logs.blocks import TOO_WIDE, WIDEST_CELL, Block, Mask, block_of, in_parallel, is_digit
from devices.logs.cells import is_value
from devices.logs.delimited import incomplete_last_line, is_last_row_incomplete, split_line
from devices.logs.grid import Grid
from devices.logs.row_filter import LOOK_AHEAD, ROW_FINDINGS, RowFilter

_CHUNK_BYTES = 1 << 20
_SAMPLE_BYTES = 65_536
_LINE_FEED, _RETURN, _QUOTE = b'\n\r"'

Offsets = NDArray[np.unsignedinteger]
Positions = NDArray[np.intp]


@dataclass
class BulkGrid(Grid):
    """A grid whose cells remain in the bytes of the file. `rows` is empty."""

    content: bytes = b""
    decode: Callable[[bytes], str] = bytes.decode
    row_starts: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))
    """The position of each row in `content`."""
    cell_ends: Offsets = field(default_factory=lambda: np.zeros((0, 0), np.uint8))
    """The end of each cell, counted from the start of its row."""
    irregular_rows: dict[int, list[str]] = field(default_factory=dict)
    """The cells of the rows that the index cannot describe."""

    def text(self, row: int, index: int) -> str:
        if row in self.irregular_rows:
            return self.irregular_rows[row][index]
        row_start = int(self.row_starts[row])
        start = int(self.cell_ends[row, index - 1]) + 1 if index else 0
        end = int(self.cell_ends[row, index])
        cell = self.content[row_start + start : row_start + end].replace(b"\0", b"")
        return self.decode(cell).strip().strip('"').strip()

    def block(self, index: int, first: int, last: int) -> Block:
        if index:
            starts = self.cell_ends[first:last, index - 1].astype(np.intp) + 1
        else:
            starts = np.zeros(last - first, np.intp)
        lengths = self.cell_ends[first:last, index] - starts
        irregular, replacement = self._irregular_cells(index, first, last)
        width = min(WIDEST_CELL, max(int(lengths.max()), replacement.shape[1]))

        block = _bytes_at(self.content, self.row_starts[first:last] + starts, width)
        if lengths.min() < width:  # clear the bytes that belong to the next cell
            used = np.minimum(lengths, width).astype(np.int8)
            block *= np.arange(width, dtype=np.int8) < used[:, None]
        block[lengths > width, -1] = TOO_WIDE
        block[irregular] = np.pad(replacement, ((0, 0), (0, width - replacement.shape[1])))
        return block

    def _irregular_cells(self, index: int, first: int, last: int) -> tuple[Positions, Block]:
        """The irregular rows of a block, counted from its first row, and their cells."""
        irregular = self.irregular_rows
        rows = [row for row in range(first, last) if row in irregular] if irregular else []
        if not rows:
            return np.zeros(0, np.intp), np.zeros((0, 1), np.uint8)
        return np.array(rows, np.intp) - first, block_of(irregular[row][index] for row in rows)


def _bytes_at(content: bytes, starts: Positions, width: int) -> Block:
    """`width` bytes from each start, with zero bytes after the end of the file."""
    last_full = len(content) - width
    windows = sliding_window_view(np.frombuffer(content, np.uint8), width)
    block: Block = windows[np.minimum(starts, last_full)]
    for row in np.flatnonzero(starts > last_full):
        block[row] = np.frombuffer(content[starts[row] :].ljust(width, b"\0"), np.uint8)
    return block


class _Format(NamedTuple):
    """What a regular line looks like."""

    separator: int
    cells: int
    """The usual number of cells. It exceeds `columns` if lines end with a separator."""
    columns: int
    digit_column: int
    """A column that has digits in a row of data, and preferably none in its heading."""


class _Index(NamedTuple):
    """The positions in some lines. `cell_ends` is valid only for the regular lines."""

    line_starts: NDArray[np.uint32]
    cell_ends: Offsets
    regular: Mask


def read_bulk(
    content: bytes, head: Grid, decode: Callable[[bytes], str], file: str
) -> BulkGrid | None:
    """Index the whole file, given the grid `head` of its first lines.

    Returns None if the file is too irregular, and must be split line by line.
    """
    first_line = int(head.lines[0])
    index = _index_file(content, head, first_line)
    if index is None or np.count_nonzero(~index.regular) > len(index.regular) / 5:
        return None

    def cells_at(start: int) -> list[str]:
        end = content.find(b"\n", start)
        line = content[start : end if end >= 0 else None].replace(b"\0", b"")
        return split_line(decode(line).rstrip("\r\x1a"), head.separator)

    index, is_incomplete = _with_last_line(index, content.rfind(b"\n") + 1, cells_at)
    line_starts, cell_ends, is_data = index
    row_filter = RowFilter(head, file)
    irregular = {}
    for line in np.flatnonzero(~index.regular).tolist():
        following = map(cells_at, line_starts[line + 1 : line + 1 + LOOK_AHEAD].tolist())
        row = row_filter.data_in(cells_at(int(line_starts[line])), first_line + line, following)
        if row:
            irregular[line], is_data[line] = row, True
    kept = np.flatnonzero(is_data).astype(np.int32)
    if not is_data.all():
        line_starts, cell_ends = line_starts[kept], cell_ends[kept]

    # The findings on the rows of the head are replaced by those on all rows.
    findings = [finding for finding in head.findings if finding.code not in ROW_FINDINGS]
    findings += row_filter.finish(len(kept), first_line)
    if is_incomplete:
        findings.append(incomplete_last_line(file, first_line + len(is_data)))
    return BulkGrid(
        format=head.format,
        separator=head.separator,
        preamble=head.preamble,
        headings=head.headings,
        units=head.units,
        sources=head.sources,
        lines=kept + np.int32(first_line),
        findings=findings,
        dialect=head.dialect,
        content=content,
        decode=decode,
        row_starts=line_starts,
        cell_ends=cell_ends,
        irregular_rows={int(np.searchsorted(kept, line)): row for line, row in irregular.items()},
    )


def _with_last_line(
    index: _Index, start: int, cells_at: Callable[[int], list[str]]
) -> tuple[_Index, bool]:
    """Add a last line that has no line end. Also returns whether it was ignored as incomplete."""
    last = cells_at(start)
    if not any(last):
        return index, False
    if is_last_row_incomplete([*map(cells_at, index.line_starts[-5:].tolist()), last]):
        return index, True
    extended = _Index(
        np.append(index.line_starts, np.uint32(start)),
        np.pad(index.cell_ends, ((0, 1), (0, 0))),
        np.append(index.regular, False),
    )
    return extended, False


def _index_file(content: bytes, head: Grid, first_line: int) -> _Index | None:
    """The index of every complete line from `first_line`, or None if the file cannot have one."""
    start = 0
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    line_format = _line_format(content[start : start + _SAMPLE_BYTES], head)
    if line_format.cells < line_format.columns or head.separator == " ":
        return None
    chunks = _chunks(content, start)
    indexes = list(in_parallel(lambda chunk: _index_chunk(content, *chunk, line_format), chunks))
    usable = [index for index in indexes if index is not None]
    if len(usable) < len(indexes):
        return None
    return _Index(*map(np.concatenate, zip(*usable, strict=True)))


def _line_format(sample: bytes, head: Grid) -> _Format:
    separator = ord(head.separator)
    counts = [line.count(separator) + 1 for line in sample.split(b"\n")]
    value_columns = [index for index, cell in enumerate(head.rows[0]) if is_value(cell)]
    digit_column = min(
        value_columns, key=lambda index: any(map(str.isdigit, head.headings[index])), default=0
    )
    return _Format(separator, max(set(counts), key=counts.count), len(head.headings), digit_column)


def _chunks(content: bytes, start: int) -> list[tuple[int, int]]:
    """The start and end of each chunk. A chunk consists of whole lines."""
    end_of_lines = content.rfind(b"\n") + 1
    chunks = []
    while start < end_of_lines:
        end = content.find(b"\n", min(start + _CHUNK_BYTES, end_of_lines - 1)) + 1
        chunks.append((start, end))
        start = end
    return chunks


def _index_chunk(content: bytes, start: int, end: int, line_format: _Format) -> _Index | None:
    """None if a carriage return alone ends a line. Only the line-by-line reader handles that."""
    chunk = np.frombuffer(content, np.uint8)[start:end]
    # A mark is the position of a separator or a line feed, so each mark ends one cell.
    marks = np.flatnonzero((chunk == line_format.separator) | (chunk == _LINE_FEED))
    last_marks = np.flatnonzero(chunk[marks] == _LINE_FEED)
    line_ends = marks[last_marks]
    if content.find(b"\r", start, end) >= 0 and _has_lone_return(chunk, line_ends):
        return None

    line_starts = np.append(0, line_ends[:-1] + 1)
    regular = np.diff(last_marks, prepend=-1) == line_format.cells
    if regular.all():
        cell_ends = marks.reshape(-1, line_format.cells)
    else:
        cell_ends = marks[np.maximum(0, last_marks[:, None] + np.arange(1 - line_format.cells, 1))]
    cell_ends = cell_ends - line_starts[:, None]

    if content.find(b'"', start, end) >= 0:
        regular[np.searchsorted(last_marks, _cells_with_open_quote(chunk, marks))] = False
    if line_format.cells > line_format.columns:
        regular &= _extra_cells_are_empty(chunk, line_ends, cell_ends, line_format)
    regular &= _has_digits(chunk, line_starts, cell_ends, line_format.digit_column)

    cell_ends = cell_ends[:, : line_format.columns]
    if not regular.all():
        cell_ends = cell_ends * regular[:, None]
    smallest_type = np.min_scalar_type(cell_ends.max())
    return _Index((line_starts + start).astype(np.uint32), cell_ends.astype(smallest_type), regular)


def _has_lone_return(chunk: NDArray[np.uint8], line_ends: Positions) -> bool:
    # Counting is fast, and makes the search unnecessary for ordinary Windows line ends.
    before_line_feed = np.count_nonzero(chunk[line_ends - 1] == _RETURN)
    if np.count_nonzero(chunk == _RETURN) <= before_line_feed:
        return False
    return bool(re.search(rb"\r[^\r\n]", chunk.data))


def _cells_with_open_quote(chunk: NDArray[np.uint8], marks: Positions) -> Positions:
    """An odd number of quotes shows that a separator is inside quotes, and ends no cell."""
    quotes_in_cell = np.bincount(np.searchsorted(marks, np.flatnonzero(chunk == _QUOTE)))
    return np.flatnonzero(quotes_in_cell & 1)


def _extra_cells_are_empty(
    chunk: NDArray[np.uint8], line_ends: Positions, cell_ends: Positions, line_format: _Format
) -> Mask:
    """Which lines have only separators and the line end after the last column."""
    extra_bytes = cell_ends[:, -1] - cell_ends[:, line_format.columns - 1]
    ends_with_return = chunk[line_ends - 1] == _RETURN
    are_empty: Mask = extra_bytes <= line_format.cells - line_format.columns + ends_with_return
    return are_empty


def _has_digits(
    chunk: NDArray[np.uint8], line_starts: Positions, cell_ends: Positions, column: int
) -> Mask:
    """Which lines have a digit near either end of this cell. A heading or a comment has none."""
    first = line_starts + (cell_ends[:, column - 1] + 1 if column else 0)
    last = line_starts + cell_ends[:, column] - 1
    positions = np.clip([first, first + 1, last], 0, len(chunk) - 1)
    return np.asarray(is_digit(chunk[positions]).any(axis=0))
