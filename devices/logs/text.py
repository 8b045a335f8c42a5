"""Decoding the bytes of a file to text."""

import codecs

from calib.errors import InputError

OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVE_SIGNATURES = (b"PK", OLD_OFFICE_SIGNATURE, b"\x1f\x8b")
_DOS_END_OF_FILE = "\x1a"


def decoded(content: bytes, name: str, code_page: str | None = None) -> str:
    """The text, with line feeds as line ends. `name` is the file's name, for errors.

    The encoding is the one that the file's first bytes show, or else UTF-8, or else `code_page`.
    No encoding detector is used, because detectors fail on files that are mostly digits.
    """
    encoding = _evident_encoding(content, name)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or not code_page:
            raise InputError(
                f"The text is not valid {encoding or 'UTF-8'}.",
                "Save the file as UTF-8.",
                code="file.invalid-encoding",
                file=name,
                line=content.count(b"\n", 0, error.start) + 1,
            ) from None
        text = _decoded_with(code_page, content, name)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE).replace("\0", "")


def _evident_encoding(content: bytes, file: str) -> str | None:
    """The encoding that a byte-order mark or the pattern of zero bytes shows, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400].rstrip(b"\0")
    if head.count(0) <= 2:  # an Aerodyne TILDAS writes a zero byte in its first line
        return None
    # In UTF-16, every second byte of ASCII text is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 3 or min(even, odd) > len(head) / 20:
        what = "a workbook or an archive" if head.startswith(_ARCHIVE_SIGNATURES) else "binary"
        raise InputError(
            f"The file is {what}, not text.",
            "Save or export it as plain text. For a log, use CSV.",
            code="file.not-text",
            file=file,
        )
    return "utf-16-le" if odd > even else "utf-16-be"


def _decoded_with(code_page: str, content: bytes, file: str) -> str:
    try:
        return content.decode(code_page, errors="replace")
    except (LookupError, UnicodeError):
        raise InputError(
            f'"{code_page}" is not a known encoding.',
            'Give an encoding like "cp1250".',
            code="file.unknown-encoding",
            file=file,
            key="encoding",
        ) from None
