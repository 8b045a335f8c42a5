"""A form as it was typed, the TOML table that it stands for, and its errors by field."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calib.errors import InputError
from calib.wording import suggestion
from devices.config.model import Model, tidied
from devices.logs.options import JOINT
from spanzero.web.forms.fields import NAME, Field, fields_of
from spanzero.web.forms.values import text_of, value_of
from spanzero.web.wording import for_a_page

Typed = dict[str, Any]
"""By key: the text, a group's Typed, or a list of them."""
EMPTY = ":empty"
"""Ends the name of a tick box which says that a list, table or row is given, but is empty."""
SOURCE = "form"
"""What errors call the form, in place of a file's name."""


@dataclass
class Form:
    model: type[Model]
    usual: Collection[str] = ()
    """Optional keys that are in sight from the start; those of rows like "step.from"."""
    without: Collection[str] = ()
    options: dict[str, Sequence[str]] = field(default_factory=dict)
    """By key, the only values to choose from; under "files", those of any file."""
    optional: Collection[str] = ()
    """Keys that the model needs, but that the register supplies."""
    suggestions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    typed: Typed = field(default_factory=dict)
    errors: list[tuple[str, str]] = field(default_factory=list)
    """The path of a field, like "step.3.reference" or else "", and what is wrong."""
    focus: str = ""

    @property
    def fields(self) -> list[Field]:
        return [found for found in fields_of(self.model) if found.key not in self.without]

    def read(self, posted: Mapping[str, str]) -> None:
        self.typed = _read(self.fields, posted, "")

    def fill(self, table: Mapping[str, Any]) -> None:
        """Raises InputError for what a form cannot hold, so that no key is dropped unseen."""
        self.typed = _typed(self.fields, {k: v for k, v in table.items() if k not in self.without})

    def edit_rows(self, action: str) -> bool:
        """Carry out "add:step" or "remove:step.3". False for any other action."""
        verb, _, path = action.partition(":")
        for prefix, rows in _all_rows(self.fields, self.typed, ""):
            paths = [f"{prefix}.{n}" for n in range(len(rows))]
            if (verb, path) == ("add", prefix):
                self.focus = f"{prefix}.{len(rows)}"
                rows.append({})
            elif verb == "remove" and path in paths:
                self.focus = prefix
                del rows[paths.index(path)]
                break
        return verb in ("add", "remove")

    def table(self) -> dict[str, Any]:
        """Blank rows are dropped from the form too, so that errors count rows as it does."""
        for _, rows in reversed(list(_all_rows(self.fields, self.typed, ""))):
            rows[:] = [row for row in rows if not is_blank(row)]
        return _table(self.fields, self.typed, SOURCE)

    def blame(self, error: InputError, *sources: str) -> None:
        """Put each line of an error beside the field that it names."""
        for line in map(for_a_page, str(error).split("\n")):
            source = next(
                (s for s in (SOURCE, *sources) if re.match(rf"{re.escape(s)}[,:] ", line)), ""
            )
            if self.errors and not source:
                path, earlier = self.errors.pop()
                self.errors.append((path, f"{earlier}\n{line}"))
            else:
                self.errors.append(self._placed(line[len(source) + 2 :] if source else line))

    def errors_at(self, path: str) -> list[str]:
        return [words for place, words in self.errors if place == path]

    def places_by_error(self) -> dict[str, list[str]]:
        places: dict[str, list[str]] = {}
        for place, words in self.errors:
            places.setdefault(words, []).extend(filter(None, [place]))
        return places

    @staticmethod
    def label_at(path: str) -> str:
        """Rows are counted from 1."""
        words = re.sub(r"\.(\d+)", lambda row: f" {int(row[1]) + 1}", path)
        return words.replace(".", ", ").replace("_", " ").capitalize()

    def needs(self, found: Field) -> bool:
        return found.required and found.key not in self.optional

    def offers(self, found: Field, path: str) -> tuple[Sequence[str] | None, Sequence[str]]:
        """The only values that a field may have, if it has such; and those suggested."""
        names = (found.key, re.sub(r"\.\d+", "", path), *["files"] * (found.kind == "file"))
        only = next((self.options[name] for name in names if name in self.options), None)
        suggested = next((self.suggestions[n] for n in names if n in self.suggestions), ())
        return list(found.choices) or only, suggested

    def in_sight(self, found: Field, typed: Typed, path: str) -> bool:
        wrong = any(f"{place}.".startswith(f"{path}.") for place, _ in self.errors)
        usual = re.sub(r"\.\d+", "", path) in self.usual
        edited = bool(found.fields) and f"{self.focus}.".startswith(f"{path}.")
        filled = not is_blank([typed.get(found.key), typed.get(found.key + EMPTY)])
        return self.needs(found) or usual or wrong or edited or filled

    def _placed(self, line: str) -> tuple[str, str]:
        fields: Sequence[Field] = self.fields
        path: list[str] = []
        while found := re.match(r"(\w+)(?: (\d+))?(?:[,:] | (?=has |is |reads |contains ))", line):
            inner = next((f for f in fields if f.key == found[1]), None)
            if inner is None:
                break
            path += [
                inner.key,
                *[str(int(found[2] or 1) - 1)] * (inner.kind == "rows" and bool(found[2])),
            ]
            fields = inner.fields if inner.kind != "named" else ()
            if not found[0].endswith((", ", ": ")):
                break
            line = line[found.end() :]
        else:
            # The place is not named, but the remedy may name a key.
            named = re.findall(r"\b(?:[Gg]ive|Check|with) (\w+)", line)
            path += [key for key in named if any(f.key == key for f in fields)][:1]
        line = re.sub(rf"^{path[-1]} is not given\.", "This is needed.", line) if path else line
        return ".".join(path), re.sub(
            r"^[a-z](?=[a-z']*[ ,])", lambda first: first[0].upper(), line
        )


def is_blank(typed: Any) -> bool:
    if isinstance(typed, dict | list):
        return all(map(is_blank, typed.values() if isinstance(typed, dict) else typed))
    return not (typed or "").strip()


def _read(fields: Sequence[Field], posted: Mapping[str, str], prefix: str) -> Typed:
    typed: Typed = {}
    for found in fields:
        path = prefix + found.key
        if found.kind == "group":
            typed[found.key] = _read(found.fields, posted, f"{path}.")
        elif found.fields:
            rows = typed[found.key] = []
            while f"{path}.{len(rows)}" in posted:  # each row has a hidden input of that name
                row = _read(found.fields, posted, f"{path}.{len(rows)}.")
                if posted.get(f"{path}.{len(rows)}{EMPTY}") and is_blank(row):
                    row[EMPTY] = "yes"
                rows.append(row)
        else:
            typed[found.key] = posted.get(path, "")
        # Values that were typed take precedence over the tick box.
        if found.container and posted.get(path + EMPTY) and is_blank(typed[found.key]):
            typed[found.key + EMPTY] = "yes"
    return typed


def _all_rows(
    fields: Sequence[Field], typed: Typed, prefix: str
) -> Iterator[tuple[str, list[Typed]]]:
    for found in fields:
        path = prefix + found.key
        if found.kind == "group":
            yield from _all_rows(found.fields, typed.setdefault(found.key, {}), f"{path}.")
        elif found.fields:
            yield path, typed.setdefault(found.key, [])
            for number, row in enumerate(typed[found.key]):
                yield from _all_rows(found.fields, row, f"{path}.{number}.")


def _table(fields: Sequence[Field], typed: Typed, place: str) -> dict[str, Any]:
    table = {}
    for found in fields:
        if not is_blank(typed.get(found.key)):
            table[found.key] = _value(found, typed[found.key], f"{place}, {found.key}")
        elif found.container and typed.get(found.key + EMPTY):
            table[found.key] = found.container()
    return table


def _value(found: Field, typed: Any, place: str) -> Any:
    if found.kind == "group":
        return _table(found.fields, typed, place)
    if found.fields:
        rows = [_table(found.fields, row, f"{place} {n}") for n, row in enumerate(typed, 1)]
        if found.kind == "rows":
            return rows
        if len(named := {row.pop(NAME, ""): row for row in rows}) < len(rows):
            raise InputError(f"{place}: two rows have one name. Remove one.")
        return named
    text = typed.strip()
    if found.kind == "file":
        return text.split(JOINT) if JOINT in text else text
    if found.kind in ("text", "choice"):
        return found.choices.get(text, text)
    try:
        return value_of(text, several=found.kind == "list")
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _as_table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{text_of(value)[:60]} stands where a table of keys belongs. Mend it.")
    return value


def _row(found: Field, table: Any) -> Typed:
    row = _typed(found.fields, table)
    return {EMPTY: "yes"} if is_blank(row) else row


def _typed(fields: Sequence[Field], table: Any) -> Typed:
    known = {found.key: found for found in fields}
    typed: Typed = {}
    for key, value in tidied(_as_table(table)).items():
        if (found := known.get(key)) is None:
            raise InputError(f'"{key}" is not a key here. {suggestion(key, known)}')
        if found.container and value == found.container():
            typed[key + EMPTY] = "yes"
        elif found.kind == "group":
            typed[key] = _typed(found.fields, value)
            if is_blank(typed[key]):
                typed[key + EMPTY] = "yes"
        elif found.kind == "named":
            named = _as_table(value).items()
            typed[key] = [_row(found, _as_table(row) | {NAME: name}) for name, row in named]
        elif found.fields:
            rows = value if isinstance(value, list) else [value]
            typed[key] = [_row(found, row) for row in rows]
        elif found.kind == "file" and isinstance(value, list) and value:
            typed[key] = JOINT.join(map(str, value))
        else:
            typed[key] = text_of(value)
    return typed
