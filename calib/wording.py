"""Parts of sentences that many messages need."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def listed(words: Iterable[object], joint: str = "and") -> str:
    """Join words as prose does: "a, b and c"."""
    *rest, last = [str(word) for word in words] or [""]
    return f"{', '.join(rest)} {joint} {last}" if rest else last


def quoted(word: object) -> str:
    return f'"{word}"'


def counted(count: int, noun: str) -> str:
    """Like "1 row" or "3 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def named(noun: str, names: Sequence[object]) -> str:
    """Like "result 3", or "results 3 and 4"."""
    return f"{noun}s {listed(names)}" if len(names) > 1 else f"{noun} {listed(names)}"


def nearest(typed: str, known: Iterable[str]) -> str | None:
    """The known name that a misspelt one most likely means."""
    by_case = {name.casefold(): name for name in known}
    matches = get_close_matches(typed.casefold(), by_case, n=1)
    return by_case[matches[0]] if matches else None


def suggestion(typed: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(dict.fromkeys(known))
    meant = nearest(typed, names)
    if meant is not None:
        return f'Did you mean "{meant}"?'
    return f"Choose from {listed(names, 'or')}." if names else "There are none yet."
