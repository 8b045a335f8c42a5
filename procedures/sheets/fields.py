"""The types of value that only sheets and register entries have."""

import math
import re
from datetime import date, datetime, time
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from calib.emissions.fuels import fuel_name
from calib.errors import InputError
from calib.gases import gas_name
from calib.sensors import QUANTITIES, channel_name
from calib.units import DURATION, WAVENUMBER
from devices.config.fields import ANY_CASE, Line, PositiveLevel, by_name, positive
from procedures.subject import technology_name


def _component(typed: str) -> str:
    name = channel_name(typed)
    if name in QUANTITIES:
        raise InputError(
            f"{name} is not a gas.",
            f'Use the procedure "sensor-linearity", with "{name}" as its quantity.',
            code="value.not-a-gas",
        )
    return name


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
        f'"{typed}" is not a time.',
        'Give seconds from the first row of the log (90), a clock time ("10:01:30") or a date '
        'and time ("2026-03-18 10:01:30").',
        code="value.not-a-time",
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
    raise InputError(
        f'"{typed}" is not a date.',
        "Write it like 2026-03-18 or 2026-03-18 14:30:00.",
        code="value.not-a-date",
    )


ANY_GAS = "*"
ONE_OR_MORE = BeforeValidator(lambda typed: [typed] if isinstance(typed, str) else typed)
Component = Annotated[Line, AfterValidator(_component)]
ChannelName = Annotated[Line, AfterValidator(channel_name)]
Dryer = Annotated[Literal["none", "cooler", "membrane"], ANY_CASE]
Technology = Annotated[Line, AfterValidator(technology_name)]
FuelName = Annotated[Line, AfterValidator(fuel_name)]
Moment = Annotated[float | time | datetime, PlainValidator(_moment)]
Day = Annotated[date | datetime, PlainValidator(day_or_moment)]
PerGas = Annotated[
    dict[Line, PositiveLevel],
    by_name(gas_name),
    BeforeValidator(lambda typed: typed if isinstance(typed, dict) else {ANY_GAS: typed}),
]
"""One level, or a table by gas, as a bench file needs for all its channels."""
Wavenumber = Annotated[float, BeforeValidator(WAVENUMBER.parse), AfterValidator(positive)]
