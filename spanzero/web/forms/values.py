"""TOML values as one line of text: "a; b" is a list, and "CO2 = 12 %; H2O = 14 %" is a table."""

import json
import re
import tomllib
from typing import Any

from calib.errors import InputError

_SEPARATOR = re.compile(r"\s*(?:;|\n|, )\s*")
_PAIR = re.compile(r"(\w[\w ./-]*?)\s*=\s*(.*)")
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,14})", re.ASCII)
_DECIMAL = re.compile(r"[-+]?\d{0,15}\.\d+([eE][-+]?\d\d?)?|\d[eE]-\d\d?", re.ASCII)
_NEEDS_QUOTES = re.compile(r"[;=]|, |^\s*$")


def value_of(text: str, *, is_list: bool) -> Any:
    """The value that a line of text means. A line that begins with [ or { is read as TOML."""
    if text[0] in "[{":
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            return text
    parts = [part for part in _SEPARATOR.split(text) if part]
    pairs = [pair for pair in map(_PAIR.fullmatch, parts) if pair]
    if pairs and len(pairs) == len(parts):
        refuse_duplicates([pair[1] for pair in pairs])
        return {pair[1]: _scalar(pair[2]) for pair in pairs}
    return [_scalar(part) for part in parts] if is_list else _scalar(text)


def refuse_duplicates(names: list[str]) -> None:
    """A table would silently keep only the last value of a name that is given twice."""
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'"{name}" is given twice.', "Remove one.", code="key.duplicate")


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text


def text_of(value: Any) -> str:
    """The line of text for a value. It is inline TOML where the short form would be ambiguous."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, dict | list):
        # An input removes line breaks, which would join two words.
        return re.sub(r"\s*\n\s*", " ", str(value))
    parts = value.values() if isinstance(value, dict) else value
    if not value or not all(map(_has_short_form, parts)):
        return _inline(value)
    if isinstance(value, dict):
        return "; ".join(f"{name} = {part}" for name, part in value.items())
    return "; ".join(map(str, value))


def _has_short_form(part: Any) -> bool:
    return not isinstance(part, dict | list | bool) and not _NEEDS_QUOTES.search(str(part))


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_inline_key(name)} = {_inline(part)}" for name, part in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _inline_key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else _inline(name)
