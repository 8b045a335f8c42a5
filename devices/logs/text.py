"""From a file's bytes to its text."""

import codecs

from calib.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = (b"PK", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def decoded(content: bytes, name: str, code_page: str | None = None) -> str:
    """Text with plain line ends: by its byte-order mark, else UTF-8, else the code page given.

    Detectors guess wrongly on files that are mostly digits, so none is asked.
    """
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:400].rstrip(b"\0")
    if not marked and head.count(0) > 2:  # a TILDAS puts a zero in its first line
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 3 or min(even, odd) > len(head) / 20:
            kind = "a workbook or an archive" if head.startswith(_PACKED) else "binary"
            raise InputError(f"{name} is {kind}, not text. Save or export it as CSV.")
        marked = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or not code_page:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the text is not {'valid ' + marked if marked else 'UTF-8'}. "
                "Save the file as UTF-8."
            ) from None
        try:
            text = content.decode(code_page, errors="replace")
        except (LookupError, UnicodeError):
            raise InputError(
                f'{name}: "{code_page}" is not an encoding. Give one like "cp1250".'
            ) from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
