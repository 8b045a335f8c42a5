"""The types of value that bench files and sheets share."""

import re
import unicodedata
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from calib.errors import InputError
from calib.gases import gas_name
from calib.units import CONCENTRATION, DURATION, PERCENTAGE, PRESSURE, TEMPERATURE
from devices.logs.options import FILE_SEPARATOR


def key(description: str, example: str, default: Any = ..., **more: Any) -> Any:
    """A key of a model. Its template, form, errors and reference page show this text and example.

    Write the description as a full sentence that is true both in a file and in a form.
    """
    return Field(default, description=description, examples=[example], **more)


def _text(text: str) -> str:
    text = unicodedata.normalize("NFC", text).strip()
    found = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", text)
    if found:
        raise InputError(
            f"The text contains the control character U+{ord(found[0]):04X}.",
            "Type it again.",
            code="value.control-character",
        )
    if not text:
        raise InputError("The value is blank.", "Fill it in.", code="value.blank")
    return text


def _line(text: str) -> str:
    if len(text) > 200:
        raise InputError(
            f"The text has {len(text)} characters.", "Shorten it to 200.", code="value.too-long"
        )
    return " ".join(text.split())


def _one_or_several(typed: object) -> object:
    if isinstance(typed, list) and typed and all(isinstance(name, str) for name in typed):
        return FILE_SEPARATOR.join(typed)
    return typed


def _file_name(name: str) -> str:
    if re.search(r"[\x00-\x1f]", name):
        raise InputError(
            "A \\ in double quotes was read as a control character.",
            "Write / instead.",
            code="value.backslash",
        )
    return name.replace("\\", "/")


def positive(value: float) -> float:
    if not value > 0:
        raise InputError(
            "The value must be above zero.", "Check the number.", code="value.not-positive"
        )
    return value


def _absolute(kpa: float) -> float:
    if not kpa > 0:
        raise InputError(
            "An absolute pressure must be above zero.",
            "Add the ambient pressure to a gauge pressure.",
            code="value.gauge-pressure",
        )
    return kpa


def not_negative(value: float) -> float:
    if value < 0:
        raise InputError("The value cannot be negative.", "Check the sign.", code="value.negative")
    return value


def _fraction(ppm: float) -> float:
    if abs(ppm) > 1e6:
        raise InputError(
            "The concentration is over 100 %.", "Check the unit.", code="value.over-100-percent"
        )
    return ppm


def by_name(standard: Callable[[str], str]) -> BeforeValidator:
    """Standardise a table's keys, and refuse two spellings of one name."""

    def renamed(table: object) -> object:
        if not isinstance(table, dict):
            return table
        names = [standard(str(name)) for name in table]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{name} is given twice.", "Remove one.", code="key.duplicate")
        return dict(zip(names, table.values(), strict=True))

    return BeforeValidator(renamed)


ANY_CASE = BeforeValidator(lambda typed: typed.strip().lower() if isinstance(typed, str) else typed)

Text = Annotated[str, AfterValidator(_text)]
Line = Annotated[Text, AfterValidator(_line)]
FileName = Annotated[str, BeforeValidator(_one_or_several), AfterValidator(_file_name)]

# Each quantity is stored in its base unit: ppm, s, kPa, °C or %.
Reading = Annotated[float, BeforeValidator(CONCENTRATION.parse)]
Level = Annotated[Reading, AfterValidator(_fraction), AfterValidator(not_negative)]
PositiveLevel = Annotated[Level, AfterValidator(positive)]
Mixture = Annotated[dict[Line, PositiveLevel], by_name(gas_name)]
Duration = Annotated[float, BeforeValidator(DURATION.parse), AfterValidator(positive)]
Pressure = Annotated[float, BeforeValidator(PRESSURE.parse), AfterValidator(_absolute)]
Temperature = Annotated[float, BeforeValidator(TEMPERATURE.parse)]
Percentage = Annotated[float, BeforeValidator(PERCENTAGE.parse), AfterValidator(not_negative)]
ConcentrationUnit = Annotated[str, AfterValidator(CONCENTRATION.known_unit)]
TimeUnit = Annotated[str, AfterValidator(DURATION.known_unit)]
