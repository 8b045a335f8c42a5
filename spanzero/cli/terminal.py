"""Printing. Users' text is never markup, and never a control sequence."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

STYLES = {
    "pass": "bold green",
    "valid": "green",
    "fail": "bold red",
    "failed": "bold red",
    "overdue": "bold red",
    "invalid": "bold yellow",
    "conditional-pass": "bold yellow",
    "conditional-fail": "bold red",
    "in-doubt": "bold yellow",
    "due": "bold yellow",
    "missing": "yellow",
    "void": "dim",
}
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]\d+)?|")


class Screen(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which means "fail"


def screen() -> Console:
    return Screen(
        highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 140
    )


def harmless(text: object) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", str(text))


def words(text: object, style: str = "") -> Text:
    return Text(harmless(text), style)


def flag(state: str) -> Text:
    """A verdict or a state, in words as well as in colour."""
    return Text(state if state == "valid" else state.upper(), STYLES.get(state, ""))


def say(*parts: str | Text, style: str = "") -> None:
    line = Text.assemble(*(harmless(p) if isinstance(p, str) else p for p in parts), style=style)
    screen().print(line, soft_wrap=not sys.stdout.isatty())


def show(renderable: RenderableType) -> None:
    screen().print(renderable)


def bullets(lines: Iterable[str]) -> None:
    grid = Table.grid(Column(), Column(overflow="fold"), padding=(0, 1))
    for line in lines:
        if sys.stdout.isatty():
            grid.add_row(" -", words(line))
        else:
            say(f" - {line}")
    if grid.rows:
        show(grid)


def table(
    columns: Sequence[str], rows: Iterable[Sequence[str | Text]], keep: Sequence[str] = ()
) -> Table:
    """Nothing is ever cut off. The columns in `keep` are the last to wrap."""
    cells = [[words(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    used = [i for i in range(len(columns)) if any(row[i].plain for row in cells)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index in used:
        numeric = all(_NUMBER.fullmatch(row[index].plain) for row in cells)
        grid.add_column(
            words(columns[index]),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=columns[index] in keep,
        )
    for row in cells:
        grid.add_row(*(row[index] for index in used))
    return grid


def facts(pairs: Iterable[tuple[str, object]]) -> None:
    grid = Table.grid(Column(style="dim"), Column(overflow="fold"), padding=(0, 2))
    for name, value in pairs:
        if value:
            grid.add_row(words(name), words(value))
    show(grid)


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False, default=str))


def complain(error: Exception) -> None:
    lines = harmless(error).split("\n")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        lines = [
            textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
            for line in lines
        ]
    print("\n".join(lines), file=sys.stderr)
