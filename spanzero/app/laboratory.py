"""The details of the laboratory that issues the documents."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields

from calib.errors import InputError, located
from calib.wording import suggestion
from records.documents.fonts import fallback_named
from records.documents.page import logo_image
from records.entries import Laboratory
from spanzero.app.register import Db, open_for_reading, open_for_writing

_FILE_READERS: dict[str, Callable[[bytes], object]] = {
    "logo": logo_image,
    "fallback_font": fallback_named,
}
_PATTERNS_AND_REMEDIES = {
    "prefix": (
        r"\w[\w.-]{0,15}",
        "Use up to 16 letters, digits, full stops or hyphens. The prefix is part of file names.",
    ),
    "country": ("[A-Z]{2}", "Give the two capital letters of its ISO 3166 code, like DE."),
    "approval": ("required|optional", 'Give "required" or "optional".'),
}


def laboratory(*, db: Db = None) -> Laboratory:
    """The laboratory that issues the documents."""
    return open_for_reading(db).issued.laboratory()


def set_laboratory(settings: Mapping[str, str | bytes], *, db: Db = None) -> Laboratory:
    """Change the named fields of `Laboratory`, and return all fields. "" clears a field.

    `logo` and `fallback_font` are the contents of files. If one value is refused, none is stored.
    """
    accepted = {name: _accepted(name, value) for name, value in settings.items()}
    issued = open_for_writing(db, create=bool(accepted)).issued
    if accepted:
        issued.set_laboratory(accepted)
    return issued.laboratory()


def _accepted(name: str, value: str | bytes) -> str | bytes:
    names = [field.name for field in fields(Laboratory)]
    with located(key=name):
        if name not in names:
            raise InputError("This key is not known.", suggestion(name, names), code="key.unknown")
        if value == "":
            return value
        return _accepted_file(name, value) if name in _FILE_READERS else _accepted_text(name, value)


def _accepted_file(name: str, value: str | bytes) -> bytes:
    if not isinstance(value, bytes):
        raise InputError(
            "The value has the wrong type.",
            "Give the content of the file, as bytes.",
            code="value.wrong-type",
        )
    _FILE_READERS[name](value)
    return value


def _accepted_text(name: str, value: str | bytes) -> str:
    if not isinstance(value, str):
        raise InputError("The value has the wrong type.", "Give a string.", code="value.wrong-type")
    text = " ".join(value.split())
    if text and name in _PATTERNS_AND_REMEDIES:
        pattern, remedy = _PATTERNS_AND_REMEDIES[name]
        if not re.fullmatch(pattern, text):
            raise InputError(f'"{text}" is not allowed.', remedy, code="laboratory.invalid-setting")
    return text
