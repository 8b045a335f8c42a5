"""The text in a form's inputs, and its conversion from a request and from and to a TOML table.

An input is named by its path, with rows counted from 0: "step.3.reference".
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calib.errors import InputError, located
from calib.wording import suggestion
from devices.config.model import tidied
from devices.logs.options import FILE_SEPARATOR
from spanzero.web.forms.fields import NAME, Field
from spanzero.web.forms.values import refuse_duplicates, text_of, value_of

Typed = dict[str, Any]
"""By key: the text of an input, the `Typed` of a group, or a list with that of each row."""
EMPTY = ":empty"
"""Ends the name of a tick box which says that a list, table or row is given, but is empty."""
_TICKED = "yes"


def is_blank(typed: Any) -> bool:
    """True if nothing is typed or ticked in an input, a group, a row or a list of those."""
    if isinstance(typed, dict):
        return all(map(is_blank, typed.values()))
    if isinstance(typed, list):
        return all(map(is_blank, typed))
    return not (typed or "").strip()


def row_lists(
    fields: Sequence[Field], typed: Typed, prefix: str = ""
) -> Iterator[tuple[str, list[Typed]]]:
    """The path and the rows of each list of rows. An outer list comes before those inside it."""
    for field in fields:
        path = prefix + field.key
        if field.kind == "group":
            yield from row_lists(field.fields, typed.setdefault(field.key, {}), f"{path}.")
        elif field.fields:
            yield path, typed.setdefault(field.key, [])
            for index, row in enumerate(typed[field.key]):
                yield from row_lists(field.fields, row, f"{path}.{index}.")


def from_request(fields: Sequence[Field], posted: Mapping[str, str], prefix: str = "") -> Typed:
    """What a browser sent. Values that were typed take precedence over an `EMPTY` tick box."""
    typed: Typed = {}
    for field in fields:
        path = prefix + field.key
        if field.kind == "group":
            typed[field.key] = from_request(field.fields, posted, f"{path}.")
        elif field.fields:
            typed[field.key] = _posted_rows(field, posted, path)
        else:
            typed[field.key] = posted.get(path, "")
        if field.container and posted.get(path + EMPTY) and is_blank(typed[field.key]):
            typed[field.key + EMPTY] = _TICKED
    return typed


def _posted_rows(field: Field, posted: Mapping[str, str], path: str) -> list[Typed]:
    rows: list[Typed] = []
    # Each row has a hidden input that is named by the row's path.
    while (row_path := f"{path}.{len(rows)}") in posted:
        row = from_request(field.fields, posted, f"{row_path}.")
        if posted.get(row_path + EMPTY) and is_blank(row):
            row[EMPTY] = _TICKED
        rows.append(row)
    return rows


def to_table(fields: Sequence[Field], typed: Typed, prefix: str = "") -> dict[str, Any]:
    """The TOML table. `prefix` begins the key of each error's place."""
    table = {}
    for field in fields:
        if not is_blank(typed.get(field.key)):
            table[field.key] = _to_value(field, typed[field.key], prefix + field.key)
        elif field.container and typed.get(field.key + EMPTY):
            table[field.key] = field.container()
    return table


def _to_value(field: Field, typed: Any, key: str) -> Any:
    if field.kind == "group":
        return to_table(field.fields, typed, f"{key}.")
    if field.fields:
        rows = [to_table(field.fields, row, f"{key}.{n}.") for n, row in enumerate(typed, 1)]
        return rows if field.kind == "rows" else _by_name(rows, key)
    text = typed.strip()
    if field.kind == "file":
        return text.split(FILE_SEPARATOR) if FILE_SEPARATOR in text else text
    if field.kind in ("text", "choice"):
        return field.choices.get(text, text)
    with located(key=key):
        return value_of(text, is_list=field.kind == "list")


def _by_name(rows: list[dict[str, Any]], key: str) -> dict[str, Any]:
    names = [row.pop(NAME, "") for row in rows]
    with located(key=key):
        refuse_duplicates(names)
    return dict(zip(names, rows, strict=True))


def from_table(fields: Sequence[Field], table: Any, prefix: str = "") -> Typed:
    """The text for a TOML table. A key without a field is an error, so that none is lost."""
    by_key = {field.key: field for field in fields}
    typed: Typed = {}
    for key, value in tidied(_as_table(table, prefix.removesuffix("."))).items():
        if key not in by_key:
            raise InputError(
                "This key is not known here.",
                suggestion(key, by_key),
                code="key.unknown",
                key=prefix + key,
            )
        field = by_key[key]
        if field.container and value == field.container():
            typed[key + EMPTY] = _TICKED
            continue
        typed[key] = _from_value(field, value, prefix + key)
        if field.kind == "group" and is_blank(typed[key]):
            typed[key + EMPTY] = _TICKED
    return typed


def _from_value(field: Field, value: Any, key: str) -> Any:
    if field.kind == "group":
        return from_table(field.fields, value, f"{key}.")
    if field.kind == "named":
        return [
            _from_row(field, _as_table(row, f"{key}.{name}") | {NAME: name}, f"{key}.{name}.")
            for name, row in _as_table(value, key).items()
        ]
    if field.kind == "rows":
        rows = value if isinstance(value, list) else [value]
        return [_from_row(field, row, f"{key}.{n}.") for n, row in enumerate(rows, 1)]
    if field.kind == "file" and isinstance(value, list) and value:
        return FILE_SEPARATOR.join(map(str, value))
    return text_of(value)


def _from_row(field: Field, table: Any, prefix: str) -> Typed:
    row = from_table(field.fields, table, prefix)
    return {EMPTY: _TICKED} if is_blank(row) else row


def _as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(
            f'The value "{text_of(value)[:60]}" has the wrong type.',
            "Give a table.",
            code="value.wrong-type",
            key=key,
        )
    return value
