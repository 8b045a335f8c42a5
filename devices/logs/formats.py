"""Telling a file's format from its content, and bringing it to a grid."""

import codecs
import re
from importlib import import_module

from calib.errors import InputError
from devices.logs.bulk import read_bulk
from devices.logs.delimited import read_grid
from devices.logs.dialects import dialect_of
from devices.logs.grid import LARGEST_IRREGULAR, LONGEST_LINE, Grid
from devices.logs.options import LogOptions
from devices.logs.text import decoded

BULK_FROM = 400_000  # bytes

_BINARY = (
    (rb"PK\x03\x04", "workbook"),
    (rb"MDF     |UnFinMF ", "mdf"),
    (rb"TDSm", "tdms"),
    (
        rb"LOGG\x90|\s*\(\d+\.\d+\) +\S+ +[0-9A-Fa-f]{3,8}(#| +\[)"
        rb"|date .*\r?\nbase (hex|dec)|;\$FILEVERSION",
        "can_log",
    ),
)


def grid_of(content: bytes, name: str, options: LogOptions) -> Grid:
    for signature, module in _BINARY:
        if re.match(signature, content[:300]):
            grid: Grid = import_module(f"devices.logs.binary.{module}").read(content, name, options)
            return grid
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old or a password-protected Excel file. Save it as .xlsx or CSV."
        )
    code_page = options.encoding or "cp1252"
    if len(content) > BULK_FROM and (bulk := _bulk(content, name, code_page)):
        return bulk
    if len(content) > LARGEST_IRREGULAR:
        raise InputError(
            f"{name} is over {LARGEST_IRREGULAR // 10**6} MB, the limit for text in UTF-16, with "
            "blanks between columns, or with uneven rows. Export it as UTF-8 CSV, or in parts."
        )
    return _text_grid(decoded(content, name, code_page), name)


def _text_grid(text: str, name: str) -> Grid:
    dialect = dialect_of(text)
    if dialect.ends_at:
        text = text.partition(dialect.ends_at)[0]
    if dialect.names_after:
        title, _, rest = text.partition("\n")
        names = title.partition(dialect.names_after)[2].replace(" ", "").split(",")
        text = f"time {' '.join(names)}\n{rest}"
    grid = read_grid(text, name, dialect)
    if dialect.name:
        grid.format = f"{dialect.name} ({grid.format})"
    return grid


def _bulk(content: bytes, name: str, code_page: str) -> Grid | None:
    _check_lines(content, name)
    head = content[: content.rfind(b"\n", 0, BULK_FROM // 4) + 1]
    if head.count(0) > 8 or not head or re.search(rb"\r(?![\r\n])", head):
        return None
    try:
        grid = _text_grid(decoded(head, name, code_page), name)
    except InputError:
        return None  # its table may begin further down
    if grid.dialect.ends_at and (end := content.find(grid.dialect.ends_at.encode())) > 0:
        content = content[:end]

    def decode(piece: bytes) -> str:
        try:
            return piece.decode("utf-8")
        except UnicodeDecodeError:
            return decoded(piece.lstrip(codecs.BOM_UTF16_LE), name, code_page)

    return read_bulk(content, grid, decode, name)


def _check_lines(content: bytes, name: str) -> None:
    """Looks only where an endless line would have to lie."""
    for start in range(0, len(content) - LONGEST_LINE, LONGEST_LINE):
        if all(content.find(end, start, start + LONGEST_LINE) < 0 for end in (b"\n", b"\r")):
            raise InputError(
                f"{name} has a line of over {LONGEST_LINE:,} characters, so it is no log in text. "
                "Export it as CSV."
            )
