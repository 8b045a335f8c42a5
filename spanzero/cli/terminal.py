"""Styled text and tables. A user's text is never interpreted as markup or as a control sequence."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from spanzero.cli.output import harmless

Cell = str | Text

_STYLES = {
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
_NUMBER_OR_EMPTY = re.compile(r"[-+]?\d[\d.]*(e[-+]\d+)?|")


class _Screen(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which means "fail"


def screen() -> Console:
    """Standard output as it is now. A pipe or a file is 140 columns wide."""
    return _Screen(
        highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 140
    )


def styled(text: object, style: str = "") -> Text:
    """A table cell or part of a line, in a style of rich such as "bold red"."""
    return Text(harmless(text), style)


def flag(state: str) -> Text:
    """A verdict or a check status, in words as well as in colour."""
    return Text(state if state == "valid" else state.upper(), _STYLES.get(state, ""))


def marked_simulated(text: str, simulated: bool) -> str:
    """The text, followed by a mark if it describes something simulated."""
    return f"{text} (SIMULATED)" if simulated else text


def say(*parts: Cell, style: str = "") -> None:
    """Print one line. It is wrapped only on a terminal."""
    pieces = (harmless(part) if isinstance(part, str) else part for part in parts)
    screen().print(Text.assemble(*pieces, style=style), soft_wrap=not sys.stdout.isatty())


def bullets(lines: Iterable[str]) -> None:
    """Print a list. On a terminal, wrapped lines are indented."""
    grid = Table.grid(Column(), Column(overflow="fold"), padding=(0, 1))
    for line in lines:
        if sys.stdout.isatty():
            grid.add_row(" -", styled(line))
        else:
            say(f" - {line}")
    if grid.rows:
        screen().print(grid)


def section(title: str, lines: Sequence[str]) -> None:
    """Print a list under a title, unless the list is empty."""
    if lines:
        say(f"\n{title}", style="bold")
        bullets(lines)


def table(columns: Sequence[str], rows: Iterable[Sequence[Cell]], keep: Sequence[str] = ()) -> None:
    """Print a table without its empty columns. The columns in `keep` are the last to wrap."""
    cells = [[styled(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    used = [index for index in range(len(columns)) if any(row[index].plain for row in cells)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index in used:
        numeric = all(_NUMBER_OR_EMPTY.fullmatch(row[index].plain) for row in cells)
        grid.add_column(
            styled(columns[index]),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=columns[index] in keep,
        )
    for row in cells:
        grid.add_row(*(row[index] for index in used))
    screen().print(grid)


def facts(pairs: Iterable[tuple[str, object]]) -> None:
    """Print names and values in two columns. Empty values are omitted."""
    grid = Table.grid(Column(style="dim"), Column(overflow="fold"), padding=(0, 2))
    for name, value in pairs:
        if value:
            grid.add_row(styled(name), styled(value))
    screen().print(grid)
