"""Plain output: JSON on standard output, and errors on standard error."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import Any

from calib.messages import Message


def harmless(text: object) -> str:
    """The text without control characters, so that a user's text cannot control the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", str(text))


def print_json(data: dict[str, Any]) -> None:
    """Print one line of strict JSON."""
    print(json.dumps(data, allow_nan=False, default=str))


def print_json_errors(messages: Iterable[Message]) -> None:
    """Print the object that replaces a command's JSON output if its input cannot be used."""
    print_json({"errors": [message.as_json() | {"text": str(message)} for message in messages]})


def print_error(error: object) -> None:
    """Print to standard error. On a terminal, lines are wrapped between words."""
    lines = harmless(error).split("\n")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        lines = [
            textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
            for line in lines
        ]
    print("\n".join(lines), file=sys.stderr)
