"""The one error that is the user's to mend."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


def listed(words: Iterable[object], joint: str = "and") -> str:
    """Join words as prose does: "a, b and c"."""
    *rest, last = [str(word) for word in words] or [""]
    return f"{', '.join(rest)} {joint} {last}" if rest else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def named(noun: str, names: Sequence[object]) -> str:
    """Like "result 3", or "results 3 and 4"."""
    return f"{noun}{'s' * (len(names) > 1)} {listed(names)}"


def suggestion(typed: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_case = {name.casefold(): name for name in known}
    if near := get_close_matches(typed.casefold(), by_case, n=1):
        return f'Did you mean "{by_case[near[0]]}"?'
    return f"Choose from {listed(by_case.values(), 'or')}." if by_case else "There are none yet."
