"""The details of the laboratory that issues the documents."""

import re
from collections.abc import Callable
from dataclasses import fields

from calib.errors import InputError
from calib.wording import suggestion
from records.documents.fonts import fallback_named
from records.documents.page import logo_image
from records.entries import Laboratory
from spanzero.app.register import Db, open_for_reading, open_for_writing

_FILE_CHECKS: dict[str, Callable[[bytes], object]] = {
    "logo": logo_image,
    "fallback_font": fallback_named,
}
_TEXT_CHECKS = {
    "prefix": (
        r"\w[\w.-]{0,15}",
        "It is part of file names: use up to 16 letters, digits, . or -.",
    ),
    "country": ("[A-Z]{2}", "Give two capitals by ISO 3166, like DE."),
    "approval": ("required|optional", 'Give "required" or "optional".'),
}


def set_laboratory(settings: dict[str, str | bytes], *, db: Db = None) -> Laboratory:
    """Change the fields of `Laboratory` that are named, and give them all. "" clears one.

    `logo` and `fallback_font` are the files' contents. If one value is refused, none is stored.
    """
    checked = {name: _setting(name, value) for name, value in settings.items()}
    issued = open_for_writing(db, create=bool(checked)).issued
    if checked:
        issued.set_laboratory(checked)
    return issued.laboratory()


def laboratory(*, db: Db = None) -> Laboratory:
    """The laboratory that issues the documents."""
    return open_for_reading(db).issued.laboratory()


def _setting(name: str, value: str | bytes) -> str | bytes:
    if name not in (names := [field.name for field in fields(Laboratory)]):
        raise InputError(f'A laboratory has no setting "{name}". {suggestion(name, names)}')
    if value == "":
        return value
    if name in _FILE_CHECKS:
        if not isinstance(value, bytes):
            raise InputError(f"The {name} is a file. Give its content, as bytes.")
        _FILE_CHECKS[name](value)
        return value
    if not isinstance(value, str):
        raise InputError(f"The {name} is text. Give it as a string.")
    text = " ".join(value.split())
    pattern, remedy = _TEXT_CHECKS.get(name, (".*", ""))
    if text and not re.fullmatch(pattern, text):
        raise InputError(f'The {name} cannot be "{text}". {remedy}')
    return text
