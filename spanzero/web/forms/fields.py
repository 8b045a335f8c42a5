"""The input that each key of a model needs."""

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

Kind = Literal["text", "value", "list", "choice", "file", "group", "rows", "named"]
"""A "text" is taken as typed. A "value" can also be a number or a table.

The last three contain fields: one table, a list of tables, and tables that each have a name.
"""
NAME = "_name"
"""The key of the column that gives each of the "named" rows its name."""
_FILE_VALIDATOR = get_args(FileName)[-1]
_SPELLINGS = {
    "id": "ID",
    "en17507": "EN 17507",
    "obfcm": "OBFCM",
    "co2": "CO2",
    "no": "NO",
    "fid": "FID",
    "nox": "NOx",
}
_LABELS = {
    "error": "Analyser error",
    "maker": "Manufacturer",
    "principle": "Measuring principle",
    "serial": "Serial number",
    "zero_span_interval": "Zero and span interval",
}


@dataclass(frozen=True)
class Field:
    """How a form shows one key of a model."""

    key: str
    kind: Kind
    label: str
    hint: str = ""
    example: str = ""
    """For a choice: the default, which applies if nothing is chosen."""
    required: bool = False
    choices: dict[str, Any] = field(default_factory=dict)
    """The values, by the text that is shown for each."""
    fields: tuple["Field", ...] = ()
    container: type[list[Any] | dict[str, Any]] | None = None
    """The type of the value, if it is a list or a table."""
    may_be_empty: bool = False
    """True if an empty list or table is valid, and is not the same as an absent key."""
    row_may_be_empty: bool = False
    """True if a row without values is valid."""

    @property
    def is_flat(self) -> bool:
        """True if each row fits on one line of a table."""
        return not any(inner.fields for inner in self.fields)

    @property
    def row_label(self) -> str:
        """The word for one of its rows."""
        return "Gas" if self.kind == "named" else self.label.removesuffix("s")


def label_of(name: str) -> str:
    """The label for a key or a procedure: "full_scale" gives "Full scale"."""
    words = " ".join(_SPELLINGS.get(word, word) for word in re.split("[_-]", name))
    return _LABELS.get(name, words[:1].upper() + words[1:])


@cache
def fields_of(model: type[Model]) -> tuple[Field, ...]:
    """One field for each key of the model, in the model's order."""
    return tuple(_field(key, info) for key, info in model.by_key().items())


def _field(key: str, info: FieldInfo) -> Field:
    base, validators = _unwrapped(info.annotation, info.metadata)
    plain = Field(
        key,
        "value",
        label=info.title or label_of(key),
        hint=info.description or "",
        example=_example(info),
        required=info.is_required(),
    )
    model = _model_with_own_fields(base, validators)
    if model:
        return replace(plain, kind="group", fields=fields_of(model), container=dict)
    if get_origin(base) is tuple:
        return _list_field(plain, info, get_args(base)[0])
    if get_origin(base) is dict:
        return _table_field(plain, info, get_args(base)[1])
    if base is bool:
        return _choice_field(plain, info, {"yes": True, "no": False})
    if get_origin(base) is Literal:
        return _choice_field(plain, info, {str(value): value for value in get_args(base)})
    if base is str:
        return replace(plain, kind="file" if _FILE_VALIDATOR in validators else "text")
    return plain


def _list_field(plain: Field, info: FieldInfo, entry_type: Any) -> Field:
    one_line = replace(plain, kind="list", container=list, may_be_empty=_is_meaningful(info, []))
    model = _model_with_own_fields(*_unwrapped(entry_type))
    if not model:
        return one_line
    return replace(
        one_line, kind="rows", fields=fields_of(model), row_may_be_empty=_needs_no_value(model)
    )


def _table_field(plain: Field, info: FieldInfo, value_type: Any) -> Field:
    one_line = replace(plain, container=dict, may_be_empty=_is_meaningful(info, {}))
    model = _model_with_own_fields(*_unwrapped(value_type))
    if not model:
        return one_line
    name = Field(NAME, "text", "Gas", example="NO", required=True)
    return replace(one_line, kind="named", fields=(name, *fields_of(model)))


def _choice_field(plain: Field, info: FieldInfo, choices: dict[str, Any]) -> Field:
    default = "" if info.is_required() or info.default is None else text_of(info.default)
    return replace(plain, kind="choice", choices=choices, example=default)


def _is_meaningful(info: FieldInfo, empty: object) -> bool:
    """Whether the key accepts this empty value, and tells it apart from its default."""
    try:
        validated = TypeAdapter(info.rebuild_annotation()).validate_python(empty)
    except ValidationError:
        return False
    return bool(validated != info.get_default(call_default_factory=True))


def _needs_no_value(model: type[Model]) -> bool:
    try:
        model.model_validate({})
    except ValidationError:
        return False
    return True


def _unwrapped(annotation: Any, validators: Any = ()) -> tuple[Any, list[Any]]:
    """A type without `Annotated` and without `| None`, and the validators that it had."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _unwrapped(parts[0], [*validators, *parts[1:]])
    if origin in (Union, UnionType) and len(parts) == 2 and NoneType in parts:
        [other] = [part for part in parts if part is not NoneType]
        return _unwrapped(other, validators)
    return annotation, list(validators)


def _model_with_own_fields(base: Any, validators: list[Any]) -> type[Model] | None:
    """None also for a model with a short form, such as "Table 7", which is typed on one line."""
    is_model = isinstance(base, type) and issubclass(base, Model)
    has_short_form = any(isinstance(validator, BeforeValidator) for validator in validators)
    return base if is_model and not has_short_form else None


def _example(info: FieldInfo) -> str:
    example = info.examples[0] if info.examples else ""
    try:
        return text_of(tomllib.loads(f"value = {example}")["value"]).strip(".")
    except tomllib.TOMLDecodeError:
        return ""
