"""What a manufacturer declares of an analyser type: tolerances, intervals and conditions."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from calib.errors import InputError
from calib.units import DURATION
from devices.config.fields import Duration, Line, Percentage, Pressure, Temperature, key
from devices.config.model import Model
from procedures.sheets.fields import FuelName
from procedures.sheets.tolerance import AnyTolerance, FixedTolerance

_DAYS_IN_MONTH = 30.5
_SECONDS_IN_DAY = 86_400
_IN_MONTHS = {"w": 7 / _DAYS_IN_MONTH, "m": 1, "y": 12}


@dataclass(frozen=True)
class Interval:
    """A declared interval. A document prints its `text` as it was typed."""

    text: str
    months: float

    @property
    def seconds(self) -> float:
        return self.months * _DAYS_IN_MONTH * _SECONDS_IN_DAY

    @classmethod
    def parse(cls, typed: object) -> "Interval":
        """From weeks, months or years, or from a duration such as "8 h"."""
        text = str(typed).strip()
        match = re.fullmatch(r"(?i)([1-9]\d{0,2}) ?(week|month|year)s?", text)
        if match:
            return cls(text, int(match[1]) * _IN_MONTHS[match[2][0].lower()])
        with suppress(InputError):
            seconds = DURATION.parse(text)
            if seconds > 0:
                return cls(text, seconds / _SECONDS_IN_DAY / _DAYS_IN_MONTH)
        raise InputError(
            f'"{text}" is not an interval.',
            'Write it like "12 months" or "8 h".',
            code="value.not-an-interval",
        )


class LinearityClaim(Model):
    """Declared linearity. For a value that is left out, the regulation's limit is declared."""

    slope: Percentage | None = key("The largest deviation of the slope from 1.", '"0.5 %"', None)
    intercept_term: Percentage | None = key(
        "The largest intercept term, in per cent of the highest reference.", '"0.3 %"', None
    )
    see: Percentage | None = key(
        "The largest standard error of estimate (SEE), in per cent of the highest reference.",
        '"0.5 %"',
        None,
    )
    r2: float | None = key("The smallest coefficient of determination, r².", "0.999", None)


def _table_7_or_values(typed: object) -> object:
    if not isinstance(typed, str):
        return typed
    if typed.strip().lower() != "table 7":
        raise InputError(
            f'"{typed}" is not a linearity specification.',
            'Give "Table 7", or values for slope, intercept_term, see and r2.',
            code="type.linearity",
        )
    return {}


def _by_fuel(typed: object) -> object:
    return typed if isinstance(typed, dict) else {"*": typed}


class Declared(Model):
    """The manufacturer's specifications. Those of a channel replace those of the type."""

    accuracy: AnyTolerance | None = key(
        'The largest error of a reading. Of terms joined by "or", the largest applies.',
        '"1.5 % of reading or 0.25 % FS"',
        None,
    )
    noise: FixedTolerance | None = key("The largest peak-to-peak noise.", '"0.5 % FS"', None)
    repeatability: FixedTolerance | None = key(
        "The repeatability, as 2.5 times the standard deviation of repeated readings.",
        '"0.5 % FS"',
        None,
    )
    zero_drift: FixedTolerance | None = key(
        "The largest zero drift within the drift interval.", '"0.5 % FS"', None
    )
    span_drift: FixedTolerance | None = key(
        "The largest span drift within the drift interval.", '"0.8 % FS"', None
    )
    drift_interval: Duration | None = key(
        "The time for which the zero drift and the span drift are declared.", '"4 h"', None
    )
    linearity: Annotated[LinearityClaim, BeforeValidator(_table_7_or_values)] | None = key(
        'The linearity: "Table 7" for the limits of UN R49, or the manufacturer\'s own values.',
        '"Table 7"',
        None,
    )
    interference: Annotated[dict[FuelName, AnyTolerance], BeforeValidator(_by_fuel)] | None = key(
        "The largest combined interference (cross-sensitivity), for all fuels or for each fuel.",
        '"1.5 % of reading or 1.5 ppm"',
        None,
    )


class CoveredFuel(Model):
    """A fuel for which the specifications are declared."""

    name: FuelName = key("The name of the fuel.", '"diesel-B7"')
    evaluation_method: Line | None = key(
        "The analyser's spectral evaluation method for this fuel.", '"Diesel 1.2"', None
    )
    application: Line | None = key(
        "The test application for which the method is intended.", '"engine test bed"', None
    )


class AmbientRange(Model):
    """The ambient conditions for which the specifications are declared."""

    temperature: tuple[Temperature, Temperature] = key(
        "The lowest and the highest ambient temperature.", '["5 °C", "35 °C"]'
    )
    pressure: tuple[Pressure, Pressure] | None = key(
        "The lowest and the highest absolute ambient pressure.", '["80 kPa", "110 kPa"]', None
    )
    humidity: tuple[Percentage, Percentage] | None = key(
        "The lowest and the highest relative humidity.", '["10 %", "80 %"]', None
    )

    @model_validator(mode="after")
    def _lower_end_first(self) -> Self:
        for name, ends in self:
            if ends and ends[0] >= ends[1]:
                raise InputError(
                    "The first value of the range is not below the second.",
                    "Give the lower value first.",
                    code="type.ambient-order",
                    key=name,
                )
        return self
