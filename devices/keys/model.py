"""Reading a user's TOML into a model, with every mistake named."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from calib.errors import InputError, suggestion
from devices.logs.text import decoded

Place = tuple[int | str, ...]

_WANTED = {
    "bool": "true or false, without quotes",
    "string": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "tuple": "a list",
    "dict": "a table in { }",
    "model": "a table",
}


class Model(BaseModel):
    """A table of keys. A blank value counts as not given."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _tidied(cls, table: object) -> object:
        return tidied(table) if isinstance(table, dict) else table

    @classmethod
    def by_key(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def from_table(cls, table: Mapping[str, Any], name: str) -> Self:
        """Raises one InputError that lists every mistake, each with its place in `name`."""
        try:
            return cls.model_validate(dict(table))
        except ValidationError as error:
            raise InputError("\n".join(_mistakes(cls, error.errors(), name))) from None


def tidied(table: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: value for key, value in table.items() if value != ""}
    if "analyzer" in given and "analyser" not in given:
        given["analyser"] = given.pop("analyzer")
    return given


def toml_table(content: bytes, name: str) -> dict[str, Any]:
    text = decoded(content, name, "cp1252")
    try:
        return tidied(tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{name} nests too deeply to be meant. Check its brackets.") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        number = re.match(r"line (\d+)", place)
        line = text.split("\n")[int(number[1]) - 1].strip()[:120] if number else ""
        where = f"{name}, {number[0]}" if number else name
        raise InputError(
            f"{where}: this is not TOML ({cause.lower()}). {_remedy(cause, line)}\n{line}".strip()
        ) from None


def _remedy(cause: str, line: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "A key or table is given twice; each step begins with its own [[step]]."
    if "\\" in line:
        return "Write a path with / or put it in single quotes."
    if re.search("[“”„‘’]", line):  # noqa: RUF001
        return 'Use straight quotes (").'
    if "\u00a0" in line:
        return "The line has a no-break space, as pasted text can. Type its blanks again."
    if line.startswith("```"):
        return "Remove the lines of backticks."
    return 'Write key = "value", with text and quantities in quotes.'


def model_in(annotation: object) -> type[Model] | None:
    """The model that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Model):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)


def _table_at(model: type[Model], place: Place) -> type[Model]:
    for key in place:
        if isinstance(key, str) and (field := model.by_key().get(key)):
            model = model_in(field.annotation) or model
    return model


def _mistakes(model: type[Model], errors: list[ErrorDetails], name: str) -> list[str]:
    lines: dict[Place, str] = {}
    meant = set()
    for error in errors:
        place, kind = error["loc"], error["type"]
        key = str(place[-1]) if place else ""
        known = _table_at(model, place[:-1]).by_key()
        if kind == "extra_forbidden":
            remedy = suggestion(key, known)
            if len(place) > 1 and key in model.by_key():
                remedy = f"Move it up, above the first [[{place[0]}]] or other table."
            meant |= {(*place[:-1], near) for near in re.findall(r'mean "(.+)"', remedy)}
            lines[place] = f'{_where(name, place[:-1])}: "{key}" is not a key here. {remedy}'
        elif kind == "missing":
            lines[place] = f"{_where(name, place[:-1])}: {key} is not given. {_like(key, known)}"
        elif not (kind == "too_short" and error["input"]):  # else its entries were named already
            lines[place] = f"{_where(name, place)}: {_cause(error)}"
    meant -= {error["loc"] for error in errors if error["type"] != "missing"}
    return [line for place, line in lines.items() if place not in meant]


def _like(key: str, known: dict[str, FieldInfo]) -> str:
    if key in known and (examples := known[key].examples) and examples[0]:
        return f"Write it like {key} = {examples[0]}."
    return "Add it."


def _cause(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = str(context["expected"]).replace("'", '"')
        return f'"{error["input"]}" is not one of the choices. Give {choices}.'
    if kind == "too_short":
        return "it is empty. Give at least one entry."
    if kind == "tuple_type" and isinstance(error["input"], dict):
        return f"this is a list of tables. Head each with [[{error['loc'][-1]}]]."
    wanted = _WANTED.get(kind.partition("_")[0])
    return f"give {wanted}." if wanted else f"{error['msg'].lower()}."


def _where(name: str, place: Place) -> str:
    words = [name]
    for part in place:
        if isinstance(part, int):
            words[-1] += f" {part + 1}"
        elif part != "[key]":
            words.append(part)
    return ", ".join(words)
