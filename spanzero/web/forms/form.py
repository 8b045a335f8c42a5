"""A form: its fields, what is typed in them, and the errors beside them."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from calib.errors import SpanzeroError
from devices.config.model import Model
from spanzero.web.forms.fields import Field, fields_of
from spanzero.web.forms.placement import FieldError, placed
from spanzero.web.forms.typed import (
    EMPTY,
    Typed,
    from_request,
    from_table,
    is_blank,
    row_lists,
    to_table,
)

SOURCE = "form"
"""The name that errors give a form, in place of a file's name."""
ANY_FILE = "files"
"""In `Form.options`, the key for every field that names a file."""
_NARROW_TABLE = 4  # columns


@dataclasses.dataclass
class Form:
    """The form for one model. Keys in rows are written without the row's number: "step.from"."""

    model: type[Model]
    usual: Collection[str] = ()
    """Optional keys that are visible from the start. The others are under "More"."""
    without: Collection[str] = ()
    """Keys of the model that get no field."""
    options: dict[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    """By key, the only values that can be chosen."""
    optional: Collection[str] = ()
    """Keys that the model requires, but that the register supplies."""
    suggestions: Mapping[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    """By key, values that are offered although others can be typed."""
    typed: Typed = dataclasses.field(default_factory=dict)
    errors: list[FieldError] = dataclasses.field(default_factory=list)
    focus: str = ""
    """The path of the row or list that was just edited."""

    @property
    def fields(self) -> list[Field]:
        return [field for field in fields_of(self.model) if field.key not in self.without]

    def columns_of(self, key: str) -> tuple[Field, ...]:
        """The fields of a list's rows. Empty if the form has no such list."""
        return next((field.fields for field in self.fields if field.key == key), ())

    def read(self, posted: Mapping[str, str]) -> None:
        """Take the values that a browser sent."""
        self.typed = from_request(self.fields, posted)

    def fill(self, table: Mapping[str, Any]) -> None:
        """Take the values of a TOML table. Raises InputError for one that has no field."""
        shown = {key: value for key, value in table.items() if key not in self.without}
        self.typed = from_table(self.fields, shown)

    def edit_rows(self, action: str) -> bool:
        """Carry out an action like "add:step" or "remove:step.3". False for any other action."""
        verb, _, target = action.partition(":")
        for path, rows in row_lists(self.fields, self.typed):
            row_paths = [f"{path}.{index}" for index in range(len(rows))]
            if verb == "add" and target == path:
                self.focus = f"{path}.{len(rows)}"
                rows.append({})
            elif verb == "remove" and target in row_paths:
                self.focus = path
                del rows[row_paths.index(target)]
                break
        return verb in ("add", "remove")

    def table(self) -> dict[str, Any]:
        """The TOML table. Blank rows are also removed from the form, so that both count alike."""
        for _, rows in reversed(list(row_lists(self.fields, self.typed))):
            rows[:] = [row for row in rows if not is_blank(row)]
        return to_table(self.fields, self.typed)

    def show(self, error: SpanzeroError, *names: str) -> None:
        """Put each message beside its field. `names` are further file names for this form."""
        own_names = (SOURCE, *names)
        self.errors += [placed(one, self.fields, self.typed, own_names) for one in error.messages]

    def errors_at(self, path: str) -> list[FieldError]:
        return [error for error in self.errors if error.path == path]

    def grouped_errors(self) -> list[list[FieldError]]:
        """The errors, in one group for each text, so that a summary gives each text once."""
        groups: dict[str, list[FieldError]] = {}
        for error in self.errors:
            groups.setdefault(error.text, []).append(error)
        return list(groups.values())

    def requires(self, field: Field) -> bool:
        """Whether the user must fill in this field."""
        return field.required and field.key not in self.optional

    def options_for(self, field: Field, path: str) -> Sequence[str] | None:
        """The only values that the field can have. None if any text can be typed."""
        return list(field.choices) or _entry_for(field, path, self.options)

    def suggestions_for(self, field: Field, path: str) -> Sequence[str]:
        return _entry_for(field, path, self.suggestions) or ()

    def is_visible(self, field: Field, typed: Typed, path: str) -> bool:
        """False if the field can be folded away. `typed` is that of its row, group or form."""
        return (
            self.requires(field)
            or _without_row_numbers(path) in self.usual
            or not is_blank([typed.get(field.key), typed.get(field.key + EMPTY)])
            or any(_is_within(error.path, path) for error in self.errors)
            or (bool(field.fields) and _is_within(self.focus, path))
        )

    def visible_columns(self, field: Field, rows: Sequence[Typed], path: str) -> set[str]:
        """The keys of the columns to show for a list of rows. A narrow table shows them all."""
        return {
            column.key
            for column in field.fields
            for index, row in enumerate(rows)
            if len(field.fields) <= _NARROW_TABLE
            or self.is_visible(column, row, f"{path}.{index}.{column.key}")
        }


def _entry_for(
    field: Field, path: str, by_key: Mapping[str, Sequence[str]]
) -> Sequence[str] | None:
    keys = [field.key, _without_row_numbers(path)]
    if field.kind == "file":
        keys.append(ANY_FILE)
    return next((by_key[key] for key in keys if key in by_key), None)


def _without_row_numbers(path: str) -> str:
    return ".".join(part for part in path.split(".") if not part.isdecimal())


def _is_within(path: str, outer: str) -> bool:
    return f"{path}.".startswith(f"{outer}.")
