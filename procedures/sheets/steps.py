"""The steps of a sheet: a window or a typed reading, and the gas that flowed."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from calib.decimals import format_number
from calib.errors import InputError
from devices.config.fields import (
    Level,
    Line,
    Percentage,
    PositiveLevel,
    Pressure,
    Reading,
    Temperature,
    key,
)
from devices.config.model import Model
from procedures.sheets.fields import Moment
from procedures.sheets.water import water_in

PLATEAUS = "If no step has a window or a reading, the steps take the log's plateaus in order."


class Window(Model):
    """An interval of a log."""

    start: Moment | None = key(
        "The start of the window: seconds from the log's first row, a clock time, or a date and "
        "time.",
        '"10:01:00"',
        None,
        alias="from",
    )
    end: Moment | None = key(
        "The end of the window. A sample at this time is not included.",
        '"10:01:30"',
        None,
        alias="to",
    )

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise InputError(
                "The window has only one end.",
                "Give both from and to.",
                code="window.one-end",
                key="from" if self.start is None else "to",
            )
        return self


class Step(Window):
    """One gas, read once."""

    reading: Reading | None = key("A typed reading, in place of a window.", '"498.2 ppm"', None)
    reference: Level | None = key("The true concentration of the gas.", '"500 ppm"', None)
    dew_point: Temperature | None = key(
        "For H2O: the dew point of the gas, in place of reference.", '"20.5 C"', None
    )
    frost_point: Temperature | None = key(
        "For H2O: the frost point of the gas, in place of reference.", '"-12 C"', None
    )
    pressure: Pressure | None = key(
        "The absolute pressure at which the dew or frost point was measured.", '"100.4 kPa"', None
    )
    cylinder: Line | None = key(
        "The ID of the gas cylinder. Its certificate then gives the reference.", '"NO-17"', None
    )
    share: Annotated[Percentage, Field(le=100)] | None = key(
        "The gas divider's setting: the fraction of cylinder gas in the blend.", '"40 %"', None
    )
    divider: Line | None = key(
        "The ID of the gas divider, if this step uses another than the sheet.", '"DIV-1"', None
    )
    generator: Line | None = key(
        "The ID of the humidity generator, if this step uses another than the sheet.",
        '"GEN-1"',
        None,
    )
    hygrometer: Line | None = key(
        "The ID of the hygrometer, if this step uses another than the sheet.", '"MBW-1"', None
    )
    reference_uncertainty: PositiveLevel | None = key(
        "The standard uncertainty of the reference. It is added to that of a certificate.",
        '"2 ppm"',
        None,
    )
    reading_uncertainty: PositiveLevel | None = key(
        "The standard uncertainty of the reading. It is added to the scatter of a window.",
        '"0.3 ppm"',
        None,
    )

    _water_method: str = PrivateAttr("iapws")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reading is not None and self.start is not None:
            raise InputError(
                "The step has both a window and a typed reading.",
                "Remove one of them.",
                code="step.window-and-reading",
            )
        if [self.reference, self.dew_point, self.frost_point].count(None) < 2:
            raise InputError(
                "The reference is given in more than one way.",
                "Give only one of reference, dew_point and frost_point.",
                code="step.two-references",
            )
        if (self.dew_point is None and self.frost_point is None) != (self.pressure is None):
            raise InputError(
                "A dew or frost point and its absolute pressure are only valid together.",
                "Give both, or neither.",
                code="step.dew-point-without-pressure",
                key="pressure",
            )
        if self.share is not None and self.pressure is not None and not self.cylinder:
            raise InputError(
                "A divider's setting cannot be applied to a dew or frost point.",
                "Remove share, and give the dew or frost point of the blend.",
                code="step.divided-dew-point",
                key="share",
            )
        _ = self.water  # refuses an impossible dew or frost point
        return self

    @property
    def water(self) -> float | None:
        """The H2O concentration that corresponds to the dew or frost point, in ppm."""
        return water_in(self.dew_point, self.frost_point, self.pressure, self._water_method)

    @property
    def level(self) -> float | None:
        """The reference for the measured gas in ppm, in whichever way it was given."""
        return self.water if self.reference is None else self.reference

    @property
    def shows_in_signal(self) -> bool:
        """Whether the signal shows when this step's gas starts and stops flowing."""
        return True

    @property
    def gas_name(self) -> str:
        """The gas, as a table of the result names it."""
        if self.pressure is None:
            return ""
        kind = "frost" if self.dew_point is None else "dew"
        celsius = self.frost_point if self.dew_point is None else self.dew_point
        point, pressure = format_number(celsius or 0.0, 5), format_number(self.pressure, 6)
        return f"{kind} point {point} °C at {pressure} kPa"

    def amounts(self, component: str) -> dict[str, float]:
        """The stated contents of the gas, in ppm. `component` is the measured gas."""
        return {} if self.level is None else {component: self.level}

    def with_amounts(self, amounts: dict[str, float], component: str) -> Self:
        """The same step with other contents; the inverse of `amounts`."""
        return self.model_copy(update={"reference": amounts.get(component)})

    def with_water_method(self, method: str) -> Self:
        """The same step, with its dew or frost point converted by one of WATER_METHODS."""
        step = self.model_copy()
        step._water_method = method
        return step

    def require_reference(self) -> None:
        """For the validator of a step whose reference is a divisor."""
        if not self.reference:
            raise InputError(
                "The reference is missing or zero.",
                'Give the certified concentration, such as "350 ppm".',
                code="step.reference-missing",
                key="reference",
            )


class NamedStep(Step):
    """A step whose role in its check is named by the key `gas`."""

    gas: str

    @property
    def gas_name(self) -> str:
        return self.gas


def example_steps(gases: Iterable[str], *keys: str) -> str:
    """Blank named steps, for a template."""
    blanks = "".join(f'{name} = ""\n' for name in (*keys, "from", "to"))
    return "\n".join(f'[[step]]\ngas = "{gas}"\n{blanks}' for gas in gases)
