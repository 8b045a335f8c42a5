"""The kinds of value that a sheet holds."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from calib.emissions.fuels import fuel_name
from calib.errors import InputError, suggestion
from calib.gases import gas_name
from calib.sensors import QUANTITIES, channel_name
from calib.units import CONCENTRATION, DURATION, PERCENTAGE, PRESSURE, TEMPERATURE, WAVENUMBER
from devices.logs.options import JOINT

TECHNOLOGIES = {
    "FTIR": "",
    "QCL-IR": "qcl laserinfrared",
    "NDIR": "",
    "NDUV": "",
    "CLD": "hcld cla",
    "FID": "hfid nmcfid",
    "GC": "gcfid",
    "LDS": "tdl tdls tdlas",
    "CRDS": "",
    "OA-ICOS": "icos",
    "other": "",
}


def key(description: str, example: str, default: Any = ..., **more: Any) -> Any:
    """A sheet key, with the words and the TOML example that its template and its errors show."""
    return Field(default, description=description, examples=[example], **more)


def _text(text: str) -> str:
    text = unicodedata.normalize("NFC", text).strip()
    if found := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise InputError(f"it holds the control character U+{ord(found[0]):04X}. Type it afresh.")
    if not text:
        raise InputError("it is blank. Fill it in.")
    return text


def _line(text: str) -> str:
    if len(text) > 200:
        raise InputError(f"it is {len(text)} characters long. Keep it to 200.")
    return " ".join(text.split())


def _one_or_several(typed: object) -> object:
    is_list = isinstance(typed, list) and typed and all(isinstance(name, str) for name in typed)
    return JOINT.join(typed) if is_list and isinstance(typed, list) else typed


def _file_name(name: str) -> str:
    if re.search(r"[\x00-\x1f]", name):
        raise InputError("a \\ in double quotes was read as a control character. Write / instead.")
    return name.replace("\\", "/")


def positive(value: float) -> float:
    if not value > 0:
        raise InputError("it must be above zero. Check the number.")
    return value


def _absolute(kpa: float) -> float:
    if not kpa > 0:
        raise InputError("it must be above zero. To a gauge's reading, add the ambient pressure.")
    return kpa


def not_negative(value: float) -> float:
    if value < 0:
        raise InputError("it cannot be negative. Check the sign.")
    return value


def _fraction(ppm: float) -> float:
    if abs(ppm) > 1e6:
        raise InputError("that is over 100 %. Check the unit.")
    return ppm


def _component(typed: str) -> str:
    if (name := channel_name(typed)) in QUANTITIES:
        raise InputError(
            f'{name} is no gas. Its check is "sensor-linearity", with quantity = "{name}".'
        )
    return name


def technology_name(typed: str) -> str:
    def squeezed(name: str) -> str:
        return re.sub(r"[\W_]", "", name).lower()

    for name, others in TECHNOLOGIES.items():
        if squeezed(typed) in (squeezed(name), *others.split()):
            return name
    raise InputError(f'"{typed}" is not a known technology. {suggestion(typed, TECHNOLOGIES)}')


def _moment(typed: object) -> float | time | datetime:
    if isinstance(typed, time | datetime):
        return typed
    if isinstance(typed, int | float) and not isinstance(typed, bool) and abs(typed) < 1e12:
        return float(typed)
    text = re.sub(r"(?<![\d:.+-])(\d:\d\d:)", r"0\1", str(typed).strip())
    try:
        if re.fullmatch(r"\d\d:\d\d:\d\d([.,]\d+)?", text):
            return time.fromisoformat(text)
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", text):
            return datetime.fromisoformat(text)
        if isinstance(typed, str) and ":" not in text:
            seconds = DURATION.parse(text) if text[-1:].isalpha() else float(text)
            if math.isfinite(seconds):
                return seconds
    except ValueError:
        pass
    raise InputError(
        f'"{typed}" is not a time. Give seconds from the first row (90), a clock time '
        '("10:01:30") or a date and time ("2026-03-18 10:01:30").'
    )


def day_or_moment(typed: object) -> date | datetime:
    """A date, or a date and time on the laboratory's clock."""
    text = str(typed).strip()
    try:
        if re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", text):
            return date.fromisoformat(text)
        if re.match(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d", text):
            return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    raise InputError(f'"{typed}" is not a date. Write it like 2026-03-18 or 2026-03-18 14:30:00.')


def by_name(standard: Callable[[str], str]) -> BeforeValidator:
    """Standardise a table's keys, and refuse two spellings of one name."""

    def renamed(table: object) -> object:
        if not isinstance(table, dict):
            return table
        names = [standard(str(name)) for name in table]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"{twice} is given twice. Remove one.")
        return dict(zip(names, table.values(), strict=True))

    return BeforeValidator(renamed)


ANY_GAS = "*"
ONE_OR_MORE = BeforeValidator(lambda typed: [typed] if isinstance(typed, str) else typed)
ANY_CASE = BeforeValidator(lambda typed: typed.strip().lower() if isinstance(typed, str) else typed)

Text = Annotated[str, AfterValidator(_text)]
Line = Annotated[Text, AfterValidator(_line)]
FileName = Annotated[str, BeforeValidator(_one_or_several), AfterValidator(_file_name)]
Component = Annotated[Line, AfterValidator(_component)]
ChannelName = Annotated[Line, AfterValidator(channel_name)]
Dryer = Annotated[Literal["none", "cooler", "membrane"], ANY_CASE]
Technology = Annotated[Line, AfterValidator(technology_name)]
FuelName = Annotated[Line, AfterValidator(fuel_name)]
Moment = Annotated[float | time | datetime, PlainValidator(_moment)]
Day = Annotated[date | datetime, PlainValidator(day_or_moment)]

# Each quantity is held in its kind's base unit: ppm, s, kPa, °C, cm-1, %.
Reading = Annotated[float, BeforeValidator(CONCENTRATION.parse)]
Level = Annotated[Reading, AfterValidator(_fraction), AfterValidator(not_negative)]
PositiveLevel = Annotated[Level, AfterValidator(positive)]
Mixture = Annotated[dict[Line, PositiveLevel], by_name(gas_name)]
PerGas = Annotated[
    dict[Line, PositiveLevel],
    by_name(gas_name),
    BeforeValidator(lambda typed: typed if isinstance(typed, dict) else {ANY_GAS: typed}),
]
"""One level, or a table by gas, as a bench file needs for all its channels."""
Duration = Annotated[float, BeforeValidator(DURATION.parse), AfterValidator(positive)]
Pressure = Annotated[float, BeforeValidator(PRESSURE.parse), AfterValidator(_absolute)]
Temperature = Annotated[float, BeforeValidator(TEMPERATURE.parse)]
Wavenumber = Annotated[float, BeforeValidator(WAVENUMBER.parse), AfterValidator(positive)]
Percentage = Annotated[float, BeforeValidator(PERCENTAGE.parse), AfterValidator(not_negative)]
ConcentrationUnit = Annotated[str, AfterValidator(CONCENTRATION.known_unit)]
TimeUnit = Annotated[str, AfterValidator(DURATION.known_unit)]
