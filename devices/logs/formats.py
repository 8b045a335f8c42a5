"""Recognising the format of a file from its content, and reading the file into a grid."""

import codecs
import re
from importlib import import_module

from calib.errors import InputError
from devices.logs.bulk import read_bulk
from devices.logs.delimited import read_grid
from devices.logs.dialects import dialect_of
from devices.logs.grid import LARGEST_IRREGULAR, LONGEST_LINE, Grid
from devices.logs.options import LogOptions
from devices.logs.text import OLD_OFFICE_SIGNATURE, decoded

BULK_FROM = 400_000  # bytes; a larger text is indexed instead of split

# Each module of devices.logs.binary, by the start of its files. A module is imported only when
# it is needed, because its library is optional or slow to load.
_SIGNATURES = {
    "workbook": rb"PK\x03\x04",
    "mdf": rb"MDF     |UnFinMF ",
    "tdms": rb"TDSm",
    "can_log": (
        rb"LOGG\x90"  # Vector BLF
        rb"|\s*\(\d+\.\d+\) +\S+ +[0-9A-Fa-f]{3,8}(#| +\[)"  # candump
        rb"|date .*\r?\nbase (hex|dec)"  # Vector ASC
        rb"|;\$FILEVERSION"  # PCAN trace
    ),
}


def grid_of(content: bytes, name: str, options: LogOptions) -> Grid:
    """Read a file of any supported format. `name` is the file's name, for messages."""
    for module, signature in _SIGNATURES.items():
        if re.match(signature, content[:300]):
            grid: Grid = import_module(f"devices.logs.binary.{module}").read(content, name, options)
            return grid
    if content.startswith(OLD_OFFICE_SIGNATURE):
        raise InputError(
            "This Excel file has the old .xls format or is protected by a password.",
            "Save it as .xlsx without a password, or as CSV.",
            code="workbook.old-or-protected",
            file=name,
        )
    code_page = options.encoding or "cp1252"
    if len(content) > BULK_FROM and (indexed := _indexed_grid(content, name, code_page)):
        return indexed
    if len(content) > LARGEST_IRREGULAR:
        raise InputError(
            f"The file is larger than {LARGEST_IRREGULAR // 10**6} MB. This is the limit for text "
            "in UTF-16, with spaces between the columns, or with irregular rows.",
            "Export the log as CSV in UTF-8, or in several parts.",
            code="log.text-too-large",
            file=name,
        )
    return _text_grid(decoded(content, name, code_page), name)


def _text_grid(text: str, file: str) -> Grid:
    dialect = dialect_of(text)
    if dialect.ends_at:
        text = text.partition(dialect.ends_at)[0]
    if dialect.names_after:
        title, _, rest = text.partition("\n")
        names = title.partition(dialect.names_after)[2].replace(" ", "").split(",")
        text = f"time {' '.join(names)}\n{rest}"
    grid = read_grid(text, file, dialect)
    if dialect.name:
        grid.format = f"{dialect.name} ({grid.format})"
    return grid


def _indexed_grid(content: bytes, file: str, code_page: str) -> Grid | None:
    """None if the file cannot be indexed, and must be split line by line."""
    _check_line_lengths(content, file)
    head = content[: content.rfind(b"\n", 0, BULK_FROM // 4) + 1]
    is_wide_encoding = head.count(0) > 8
    has_lone_return = re.search(rb"\r(?![\r\n])", head)
    if not head or is_wide_encoding or has_lone_return:
        return None
    try:
        head_grid = _text_grid(decoded(head, file, code_page), file)
    except InputError:
        return None  # the table may begin further down
    if head_grid.dialect.ends_at:
        end = content.find(head_grid.dialect.ends_at.encode())
        if end > 0:
            content = content[:end]

    def decode(piece: bytes) -> str:
        try:
            return piece.decode("utf-8")
        except UnicodeDecodeError:
            return decoded(piece.lstrip(codecs.BOM_UTF16_LE), file, code_page)

    return read_bulk(content, head_grid, decode, file)


def _check_line_lengths(content: bytes, file: str) -> None:
    """A fast check for a very long line: each section of the file must contain a line end."""
    for start in range(0, len(content) - LONGEST_LINE, LONGEST_LINE):
        if all(content.find(end, start, start + LONGEST_LINE) < 0 for end in (b"\n", b"\r")):
            raise InputError(
                f"The line has over {LONGEST_LINE:,} characters, which is too long for a log.",
                "Export the log as CSV.",
                code="log.line-too-long",
                file=file,
                line=content.count(b"\n", 0, start) + 1,
            )
