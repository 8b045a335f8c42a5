"""What kind of input each key of a model needs."""

import re
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from devices.config.fields import FileName
from devices.config.model import Model
from spanzero.web.forms.values import text_of
from spanzero.web.wording import for_a_page

Kind = Literal["text", "value", "list", "choice", "file", "group", "rows", "named"]
"""A text is taken as typed, and a value may be a number or a table. The rest hold fields."""
NAME = "_name"
_FILE = get_args(FileName)[-1]
_SPELLINGS = {
    "id": "ID",
    "en17507": "EN 17507",
    "obfcm": "OBFCM",
    "co2": "CO2",
    "no": "NO",
    "fid": "FID",
    "nox": "NOx",
}
_LABELS = {"zero_span_interval": "Zero and span interval", NAME: "Gas", "what": "What to run"}


@dataclass(frozen=True)
class Field:
    key: str
    kind: Kind
    hint: str = ""
    example: str = ""
    """Of a choice, what a blank means."""
    required: bool = False
    choices: dict[str, Any] = field(default_factory=dict)
    fields: tuple["Field", ...] = ()
    container: type[list[Any] | dict[str, Any]] | None = None
    """The type of the value, if it is a list or a table."""
    may_be_empty: bool = False
    """True if an empty list or table is valid, and is not the same as an absent key."""
    row_may_be_empty: bool = False
    """True if a row without values is valid."""

    @property
    def label(self) -> str:
        return label_of(self.key)

    @property
    def is_flat(self) -> bool:
        return not any(inner.fields for inner in self.fields)


def label_of(name: str) -> str:
    words = " ".join(_SPELLINGS.get(word, word) for word in re.split("[_-]", name))
    return _LABELS.get(name, words[:1].upper() + words[1:])


@cache
def fields_of(model: type[Model]) -> tuple[Field, ...]:
    found: list[Field] = []
    like = ""
    for key, info in model.by_key().items():
        one = _field(key, info)
        if one.hint.startswith("Likewise"):  # in a form, the key before it may be out of sight
            one = replace(one, hint=one.hint.replace("Likewise", f'As for "{like}"'))
        else:
            like = one.label
        found.append(one)
    return tuple(found)


def _field(key: str, info: FieldInfo) -> Field:
    base, notes = _bare(info.annotation, info.metadata)
    origin, parts = get_origin(base), get_args(base)
    common: dict[str, Any] = {
        "hint": for_a_page(info.description or ""),
        "required": info.is_required(),
    }
    if model := _table(base, notes):
        return Field(key, "group", fields=fields_of(model), container=dict, **common)
    if origin in (tuple, dict):
        common["container"] = list if origin is tuple else dict
        common["may_be_empty"] = _empty_differs_from_absent(info, common["container"]())
    if origin is tuple and (model := _table(*_bare(parts[0]))):
        common["row_may_be_empty"] = _accepts_no_values(model)
        return Field(key, "rows", fields=fields_of(model), **common)
    if origin is dict and (model := _table(*_bare(parts[1]))):
        name = Field(NAME, "text", example="NO", required=True)
        return Field(key, "named", fields=(name, *fields_of(model)), **common)
    if base is bool or origin is Literal:
        common["example"] = (
            "" if info.is_required() or info.default is None else text_of(info.default)
        )
    if base is bool:
        return Field(key, "choice", choices={"yes": True, "no": False}, **common)
    if origin is Literal:
        return Field(key, "choice", choices={str(part): part for part in parts}, **common)
    kind: Kind = "list" if origin is tuple else "value"
    if base is str:
        kind = "file" if _FILE in notes else "text"
    return Field(key, kind, example=_example(info), **common)


def _empty_differs_from_absent(info: FieldInfo, empty: object) -> bool:
    try:
        validated = TypeAdapter(info.rebuild_annotation()).validate_python(empty)
    except ValidationError:
        return False
    return bool(validated != info.get_default(call_default_factory=True))


def _accepts_no_values(model: type[Model]) -> bool:
    try:
        model.model_validate({})
    except ValidationError:
        return False
    return True


def _bare(annotation: Any, notes: Any = ()) -> tuple[Any, list[Any]]:
    """A type without its Annotated and its None, and the validators that stood on it."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _bare(parts[0], [*notes, *parts[1:]])
    if origin in (Union, UnionType) and len(parts) == 2 and NoneType in parts:
        return _bare(parts[parts[0] is NoneType], notes)
    return annotation, list(notes)


def _table(base: Any, notes: list[Any]) -> type[Model] | None:
    """A model that also takes a short form, such as "Table 7", is typed on one line."""
    is_model = isinstance(base, type) and issubclass(base, Model)
    return base if is_model and not any(isinstance(n, BeforeValidator) for n in notes) else None


def _example(info: FieldInfo) -> str:
    try:
        return text_of(tomllib.loads(f"it = {(info.examples or [''])[0]}")["it"]).strip(".")
    except tomllib.TOMLDecodeError:
        return ""
