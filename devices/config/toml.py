"""From the bytes of a TOML file to its table of keys."""

import re
import tomllib
from typing import Any

from calib.errors import InputError
from devices.config.model import tidied
from devices.logs.text import decoded


def toml_table(content: bytes, name: str) -> dict[str, Any]:
    """`name` is the file's name, for errors."""
    text = decoded(content, name, "cp1252")
    try:
        return tidied(tomllib.loads(text))
    except RecursionError:
        raise InputError(
            "The brackets are nested too deeply.",
            "Check that each bracket is closed.",
            code="toml.too-deep",
            file=name,
        ) from None
    except ValueError as error:
        cause, _, position = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", position)
        number = int(found[1]) if found else None
        line = text.split("\n")[number - 1].strip()[:120] if number else ""
        raise InputError(
            f"This is not valid TOML ({cause.lower()}).\n{line}".strip(),
            _remedy(cause, line),
            code="toml.syntax",
            file=name,
            line=number,
        ) from None


def _remedy(cause: str, line: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "Give each key and table only once, and begin each step with its own [[step]]."
    if "\\" in line:
        return "Write a path with /, or put it in single quotes."
    if re.search("[“”„‘’]", line):  # noqa: RUF001
        return 'Use straight quotes (").'
    if "\u00a0" in line:
        return "The line has a no-break space, as pasted text often has. Type its spaces again."
    if line.startswith("```"):
        return "Remove the lines of backticks."
    return 'Write key = "value", with text and quantities in quotes.'
