"""A column of text as blocks of bytes, which numpy processes many rows at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from devices.progress import progress

BLOCK_ROWS = 32_768
WIDEST_CELL = 48  # bytes
TOO_WIDE = 0xFF
"""The last byte of a cell that does not fit in a block. UTF-8 never contains this byte."""
ZERO_DIGIT = np.uint8(ord("0"))

T = TypeVar("T")
U = TypeVar("U")
Block = NDArray[np.uint8]
"""One row of bytes for each cell, padded with zero bytes."""
Rows = NDArray[np.int32]
Mask = NDArray[np.bool_]


def in_parallel(work: Callable[[T], U], pieces: Sequence[T]) -> Iterator[U]:
    """Yield the result for each piece, in order. numpy releases the GIL, so threads help."""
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
class TextColumn:
    """One column of a text log, available by cell and by block."""

    count: int
    text: Callable[[int], str]
    """The cell in one row."""
    block: Callable[[int, int], Block]
    """The cells from a first row up to, but not including, a last row."""

    def map_blocks(self, work: Callable[[int, Block], T]) -> Iterator[T]:
        """Yield `work(first_row, block)` for each block, in order."""

        def on_block(first: int) -> T:
            return work(first, self.block(first, min(self.count, first + BLOCK_ROWS)))

        return in_parallel(on_block, range(0, self.count, BLOCK_ROWS))

    def distinct(self) -> tuple[list[str], Rows]:
        """The different texts, and the index of each row's text. Fast if few rows differ."""
        indexes: dict[str, int] = {}
        text_of_row = np.empty(self.count, np.int32)

        def changes(first: int, block: Block) -> tuple[int, int, NDArray[np.intp]]:
            texts = as_strings(block)
            is_new = np.append(True, texts[1:] != texts[:-1]) | (block[:, -1] == TOO_WIDE)
            return first, len(block), np.flatnonzero(is_new)

        for first, count, starts in self.map_blocks(changes):
            found = [
                indexes.setdefault(self.text(first + row), len(indexes)) for row in starts.tolist()
            ]
            text_of_row[first : first + count] = np.repeat(found, np.diff(starts, append=count))
        return list(indexes), text_of_row


def is_digit(characters: NDArray[np.uint8]) -> Mask:
    """Which bytes are ASCII digits. A byte below "0" wraps around to a large number."""
    return characters - ZERO_DIGIT < 10


def as_strings(block: Block) -> NDArray[np.bytes_]:
    """One byte string for each row, so that whole cells can be compared."""
    return np.ascontiguousarray(block).view(f"S{block.shape[1]}").ravel()


def block_of(texts: Iterable[str]) -> Block:
    """The texts in UTF-8. A text that is too wide is shortened and marked with `TOO_WIDE`."""
    encoded = (text.encode("utf-8", "replace") for text in texts)
    cells = [
        cell if len(cell) < WIDEST_CELL else cell[: WIDEST_CELL - 1] + bytes([TOO_WIDE])
        for cell in encoded
    ]
    array = np.array(cells, dtype=np.bytes_)
    return array.view(np.uint8).reshape(len(cells), array.itemsize)
