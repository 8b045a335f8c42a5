"""Finding the field of a form beside which a message belongs, from the message's place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from calib.messages import Message, Place
from spanzero.web.forms.fields import NAME, Field
from spanzero.web.forms.typed import Typed, is_blank
from spanzero.web.remedies import for_a_page


@dataclass(frozen=True)
class FieldError:
    """A message as a form shows it."""

    code: str
    text: str
    """The cause and the remedy, after any part of the place that the field does not tell."""
    path: str = ""
    """The field or row, like "step.3.reference". Empty if the message concerns the whole form."""
    label: str = ""
    """The same in words, like "Step 4, Reference"."""


@dataclass(frozen=True)
class _Match:
    """How far a place's key leads into a form."""

    path: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    rest: tuple[str, ...] = ()
    """The parts of the key for which the form has no field."""

    def below(self, path: str, label: str) -> "_Match":
        return _Match((path, *self.path), (label, *self.labels), self.rest)


def placed(
    message: Message, fields: Sequence[Field], typed: Typed, own_names: Collection[str]
) -> FieldError:
    """`own_names` are the file names by which messages refer to the form itself."""
    own, inner = _split(message.place, own_names)
    match = _match(own, fields, typed)
    if inner and inner.key and not match.path:
        # A log's reader does not know the sheet, but names the sheet's key that settles a doubt.
        by_inner_key = _follow(inner.key.split("."), fields, typed)
        if by_inner_key.path:
            match, inner = replace(by_inner_key, rest=match.rest), replace(inner, key=None)
    rest = ", ".join(match.rest)
    sentences = str(replace(for_a_page(message), place=inner or Place()))
    return FieldError(
        message.code,
        f"{rest}: {sentences}" if rest else sentences,
        ".".join(match.path),
        ", ".join(match.labels),
    )


def _split(place: Place, own_names: Collection[str]) -> tuple[Place, Place | None]:
    """The place in the form, and the place in any other file, such as a log."""
    if place.within:
        own, outer = _split(place.within, own_names)
        return own, replace(place, within=outer)
    if place.file is None or place.file in own_names:
        return place, None
    return Place(), place


def _match(place: Place, fields: Sequence[Field], typed: Typed) -> _Match:
    """With a step, the key can be the step's or the sheet's. The step can also have no row."""
    key = place.key.split(".") if place.key else []
    if not place.step:
        return _follow(key, fields, typed)
    in_step = _follow(["step", str(place.step), *key], fields, typed)
    if not in_step.rest:
        return in_step
    of_sheet = _follow(key, fields, typed)
    if of_sheet.path and len(in_step.rest) >= len(key):
        return replace(of_sheet, rest=(f"Step {place.step}", *of_sheet.rest))
    if not is_blank(typed.get("references")):
        return _follow(["references", str(place.step)], fields, typed)
    if place.step <= len(typed.get("step", [])):
        return in_step
    return _Match(rest=(f"Step {place.step}", *key))


def _follow(parts: Sequence[str], fields: Sequence[Field], typed: Typed) -> _Match:
    field = next((field for field in fields if parts and field.key == parts[0]), None)
    if field is None:
        return _Match(rest=tuple(parts))
    rest = parts[1:]
    if field.kind == "group":
        return _follow(rest, field.fields, typed.get(field.key, {})).below(field.key, field.label)
    rows = typed.get(field.key, []) if field.fields else []
    index = _row_index(field, rows, rest[0]) if rest else None
    if index is not None:
        in_row = _follow(rest[1:], field.fields, rows[index])
        return in_row.below(f"{field.key}.{index}", f"{field.row_label} {index + 1}")
    if rest and rest[0].isdecimal():
        rest = [f"Entry {rest[0]}", *rest[1:]]
    return _Match((field.key,), (field.label,), tuple(rest))


def _row_index(field: Field, rows: Sequence[Typed], part: str) -> int | None:
    """A place gives a row by its number from 1, or by its name."""
    for index, row in enumerate(rows):
        is_named = field.kind == "named" and row.get(NAME, "").strip().lower() == part.lower()
        if is_named or part == str(index + 1):
            return index
    return None
