"""TOML values as one line of typing: "a; b" is a list, and "CO2 = 12 %; H2O = 14 %" a table."""

import json
import re
import tomllib
from typing import Any

from calib.errors import InputError

_BETWEEN = re.compile(r"\s*(?:;|\n|, )\s*")
_PAIR = re.compile(r"(\w[\w ./-]*?)\s*=\s*(.*)")


def value_of(text: str, *, several: bool) -> Any:
    if text[0] in "[{":
        try:
            return tomllib.loads(f"it = {text}")["it"]
        except (tomllib.TOMLDecodeError, RecursionError):
            return text
    parts = [part for part in _BETWEEN.split(text) if part]
    pairs = [pair for part in parts if (pair := _PAIR.fullmatch(part))]
    if pairs and len(pairs) == len(parts):
        names = [pair[1] for pair in pairs]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"{twice} is given twice. Remove one.")
        return {pair[1]: _scalar(pair[2]) for pair in pairs}
    return [_scalar(part) for part in parts] if several else _scalar(text)


def _scalar(text: str) -> Any:
    if re.fullmatch(r"[-+]?(0|[1-9]\d{0,14})", text, re.ASCII):
        return int(text)
    is_number = re.fullmatch(r"[-+]?\d{0,15}\.\d+([eE][-+]?\d\d?)?|\d[eE]-\d\d?", text, re.ASCII)
    return float(text) if is_number else text


def text_of(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, dict | list):
        return re.sub(r"\s*\n\s*", " ", str(value))  # an input would join the lines' words
    parts = value.values() if isinstance(value, dict) else value
    if not value or any(
        isinstance(p, dict | list | bool) or re.search(r"[;=]|, |^\s*$", str(p)) for p in parts
    ):
        return _inline(value)
    if isinstance(value, dict):
        return "; ".join(f"{name} = {part}" for name, part in value.items())
    return "; ".join(map(str, value))


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{name if name.isidentifier() and name.isascii() else _inline(name)} = {_inline(part)}"
            for name, part in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
