"""The pieces of Markdown from which the pages are built."""

import re
from collections.abc import Iterable, Sequence

_NOTICE = "<!-- Written by `python -m tools.reference`. Change the source code, not this page. -->"


def page(title: str, blocks: Iterable[str]) -> str:
    """A whole page. Empty blocks are left out."""
    return "\n\n".join([f"# {title}", _NOTICE, *filter(None, blocks)]) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [_row(row) for row in rows]
    if not lines:
        return ""
    return "\n".join([_row(headings), "|---" * len(headings) + "|", *lines])


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def code(text: str) -> str:
    """Inline code. Empty if the text is empty."""
    return f"`{text}`" if text else ""


def link(heading: str, text: str = "", *, file: str = "") -> str:
    """A link to a heading, on this page or in `file`."""
    return f"[{text or heading}]({file}#{anchor(heading)})"


def anchor(heading: str) -> str:
    """The anchor that GitHub and GitLab give to a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def prose(text: str) -> str:
    """Plain text on one line. Outside backticks, the signs of a formula are not read as markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"[*<\[\\]|\b_|_\b", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts)
