"""The base of every model that a user fills in. It reports each mistake with its place."""

from collections.abc import Iterator, Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from calib.errors import InputError, SpanzeroError
from calib.messages import Message, Place
from calib.wording import nearest, suggestion

Path = tuple[int | str, ...]
"""As pydantic gives it: keys, and list indexes from 0."""

_EXPECTED_TYPES = {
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
        """The fields, by the names that users write."""
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def from_table(cls, table: Mapping[str, Any], name: str, *, under: str = "") -> Self:
        """Raises one InputError that lists every mistake, each with its place in the file `name`.

        `under` is the path of the table in that file, if it is not the top one.
        """
        try:
            return cls.model_validate(dict(table))
        except ValidationError as error:
            mistakes = list(_mistakes(cls, error.errors()))
            if under:
                mistakes = [_below((under,), mistake) for mistake in mistakes]
            raise InputError.of(one.inside(Place(name or None)) for one in mistakes) from None


def tidied(table: Mapping[str, Any]) -> dict[str, Any]:
    """Without blank values, and with "analyzer" read as "analyser"."""
    given = {key: value for key, value in table.items() if value != ""}
    if "analyzer" in given and "analyser" not in given:
        given["analyser"] = given.pop("analyzer")
    return given


def model_in(annotation: object) -> type[Model] | None:
    """The model that a field contains, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Model):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)


def _mistakes(model: type[Model], errors: list[ErrorDetails]) -> Iterator[Message]:
    by_path = {error["loc"]: error for error in errors if not _follows_from_its_entries(error)}
    # A misspelt key is one mistake. The key that was meant is not also reported as missing.
    meant = {
        (*path[:-1], nearest(str(path[-1]), _keys_at(model, path[:-1])))
        for path, error in by_path.items()
        if error["type"] == "extra_forbidden"
    }
    for path, error in by_path.items():
        if error["type"] == "extra_forbidden":
            yield _unknown_key(model, path)
        elif error["type"] == "missing":
            if path not in meant:
                yield _missing_key(model, path)
        else:
            yield from (_below(path, message) for message in _wrong_value(error))


def _follows_from_its_entries(error: ErrorDetails) -> bool:
    """pydantic drops the wrong entries of a list, and then calls the list too short."""
    return error["type"] == "too_short" and bool(error["input"])


def _keys_at(model: type[Model], path: Path) -> dict[str, FieldInfo]:
    for key in path:
        field = model.by_key().get(key) if isinstance(key, str) else None
        if field:
            model = model_in(field.annotation) or model
    return model.by_key()


def _unknown_key(model: type[Model], path: Path) -> Message:
    key, cause = str(path[-1]), "This key is not known here."
    if len(path) > 1 and key in model.by_key():
        remedy = f"Move it up, above the first [[{path[0]}]] or other table."
        return Message("key.misplaced", cause, remedy, _place(path))
    return Message("key.unknown", cause, suggestion(key, _keys_at(model, path[:-1])), _place(path))


def _missing_key(model: type[Model], path: Path) -> Message:
    key = str(path[-1])
    field = _keys_at(model, path[:-1]).get(key)
    example = field.examples[0] if field and field.examples else None
    remedy = f"Write it like {key} = {example}." if example else "Add it."
    return Message("key.missing", "This value is required.", remedy, _place(path))


def _wrong_value(error: ErrorDetails) -> tuple[Message, ...]:
    kind, context = error["type"], error.get("ctx", {})
    if isinstance(context.get("error"), SpanzeroError):
        messages: tuple[Message, ...] = context["error"].messages
        return messages
    return (_plain_mistake(kind, error, context),)


def _plain_mistake(kind: str, error: ErrorDetails, context: Mapping[str, Any]) -> Message:
    """One that pydantic found itself, or a third party's validator."""
    if kind == "literal_error":
        choices = str(context["expected"]).replace("'", '"')
        cause = f'"{error["input"]}" is not one of the choices.'
        return Message("value.not-a-choice", cause, f"Give {choices}.")
    if kind == "too_short":
        return Message("value.empty", "The list is empty.", "Give at least one entry.")
    if kind == "tuple_type" and isinstance(error["input"], dict):
        remedy = f"Begin each table with [[{error['loc'][-1]}]]."
        return Message("value.not-a-list", "A list of tables is expected here.", remedy)
    expected = _EXPECTED_TYPES.get(kind.partition("_")[0])
    if expected:
        return Message("value.wrong-type", "The value has the wrong type.", f"Give {expected}.")
    cause = str(context["error"] if kind == "value_error" else error["msg"])
    return Message("value.invalid", f"{cause.rstrip('.')}.", "Correct the value.")


def _below(path: Path, message: Message) -> Message:
    """A validator names its place relative to the table or value that it checks."""
    own = message.place
    if own.file:
        return message.inside(_place(path))
    inner: Path = ("step", own.step - 1) if own.step else ()
    place = _place((*path, *inner, *filter(None, [own.key])))
    return Message(message.code, message.cause, message.remedy, place)


def _place(path: Path) -> Place:
    parts = [part + 1 if isinstance(part, int) else part for part in path if part != "[key]"]
    step = None
    if len(parts) > 1 and parts[0] == "step" and isinstance(parts[1], int):
        step, parts = parts[1], parts[2:]
    return Place(step=step, key=".".join(map(str, parts)) or None)
