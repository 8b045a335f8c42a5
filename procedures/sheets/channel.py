"""The sheets and steps that the analyser checks share."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, PrivateAttr, StrictBool, model_validator

from calib.decimals import format_number
from calib.errors import InputError
from calib.humidity import goff_vapour_pressure, water_from_dew_point, water_from_frost_point
from devices.config.fields import (
    ConcentrationUnit,
    FileName,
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
from procedures.sheets.fields import ANY_GAS, ONE_OR_MORE, Component, Moment, Technology
from procedures.sheets.references import Reference, with_values
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.subject import Subject

_TECHNOLOGY = "The measuring principle. With an analyser, the register gives it."
_PORTABLE = "A PEMS analyser, which has limits of its own."
PLATEAUS = "Where no step has a window or a reading, they take the log's plateaus in order."
WATER_METHODS = {
    None: "IAPWS, with Greenspan's enhancement factor",
    "goff": "Goff's, with no enhancement factor (40 CFR 1065.645)",
}


def water_in(
    dew_point: float | None, frost_point: float | None, pressure: float | None, method: str | None
) -> float | None:
    """In ppm, by one of WATER_METHODS. None unless a point and its pressure are given."""
    celsius, over_ice = (frost_point, True) if dew_point is None else (dew_point, False)
    if celsius is None or not pressure:
        return None
    # This also refuses what cannot be.
    ppm = (water_from_frost_point if over_ice else water_from_dew_point)(celsius, pressure)
    return 1e6 * goff_vapour_pressure(celsius, over_ice=over_ice) / pressure if method else ppm


class Window(Model):
    start: Moment | None = key(
        "Where the window begins: seconds from the log's first row, a clock time, or a date "
        "and time.",
        '"10:01:00"',
        None,
        alias="from",
    )
    end: Moment | None = key("Where it ends, not included.", '"10:01:30"', None, alias="to")

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise InputError("a window has two ends. Give both from and to.")
        return self


class Step(Window):
    reading: Reading | None = key("A typed reading, in place of a window.", '"498.2 ppm"', None)
    reference: Level | None = key("The true concentration of the gas.", '"500 ppm"', None)
    dew_point: Temperature | None = key("For H2O, in place of reference.", '"20.5 C"', None)
    frost_point: Temperature | None = key("Likewise, over ice.", '"-12 C"', None)
    pressure: Pressure | None = key(
        "The absolute pressure at which the dew or frost point holds.", '"100.4 kPa"', None
    )
    cylinder: Line | None = key("A reference's ID, which gives the value.", '"NO-17"', None)
    share: Annotated[Percentage, Field(le=100)] | None = key(
        "Of that gas in the divider's blend.", '"40 %"', None
    )
    divider: Line | None = key("Its ID, if not the sheet's.", '"DIV-1"', None)
    generator: Line | None = key("Its ID, if not the sheet's.", '"GEN-1"', None)
    hygrometer: Line | None = key("Its ID, if not the sheet's.", '"MBW-1"', None)
    reference_uncertainty: PositiveLevel | None = key(
        "Standard. It adds to that of a named reference.", '"2 ppm"', None
    )
    reading_uncertainty: PositiveLevel | None = key(
        "Standard, of a typed reading. It adds to a window's scatter.", '"0.3 ppm"', None
    )

    _water_method: str | None = PrivateAttr(None)

    def with_water_by(self, method: str | None) -> Self:
        step = self.model_copy()
        step._water_method = method
        return step

    def amounts(self, component: str) -> dict[str, float]:
        """What the step says that its gas holds, in ppm."""
        return {} if self.level is None else {component: self.level}

    def holding(self, amounts: dict[str, float], component: str) -> Self:
        """The step with other amounts."""
        return self.model_copy(update={"reference": amounts.get(component)})

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        if self.reading is not None and self.start is not None:
            raise InputError("it has both a window and a typed reading. Keep one.")
        if [self.reference, self.dew_point, self.frost_point].count(None) < 2:
            raise InputError("give only one of reference, dew_point and frost_point.")
        if (self.dew_point is None and self.frost_point is None) != (self.pressure is None):
            raise InputError(
                "a dew or frost point and its absolute pressure go together. Give both."
            )
        if self.share is not None and self.pressure is not None and not self.cylinder:
            raise InputError("share does not dilute a dew or frost point. Give that of the blend.")
        _ = self.water  # refuses what cannot be
        return self

    @property
    def water(self) -> float | None:
        """The H2O that the dew or frost point stands for, in ppm."""
        return water_in(self.dew_point, self.frost_point, self.pressure, self._water_method)

    @property
    def level(self) -> float | None:
        """The reference for the measured component, however it was given."""
        return self.water if self.reference is None else self.reference

    @property
    def gas_name(self) -> str:
        if self.pressure is None:
            return ""
        kind = "frost" if self.dew_point is None else "dew"
        point = self.frost_point if self.dew_point is None else self.dew_point
        return f"{kind} point {format_number(point or 0.0, 5)} °C at {format_number(self.pressure, 6)} kPa"


class ChannelSheet(LoggedSheet):
    """A check of one range of one channel."""

    needs_legal_references: ClassVar[bool] = True
    """A typed reference_uncertainty is held to the regulation's limits."""
    for_other_rules: ClassVar[tuple[str, ...]] = ()
    """The keys that may be added to a stored run: facts of the test, and not of the measurement."""

    component: Component = key("The gas that the channel measures.", '"NO"')
    technology: Technology = key(_TECHNOLOGY, '"FTIR"')
    full_scale: PositiveLevel = key(
        "The top of the range. The register gives it where the channel has only one.", '"1000 ppm"'
    )
    portable: StrictBool = key(_PORTABLE, "true", False)
    log: FileName | None = key(
        "The analyser's log, relative to this sheet. Typed readings need none.", '"run.csv"', None
    )
    column: str | None = key("Where the log has several for the gas.", '"NO (ppm)"', None)
    unit: ConcentrationUnit | None = key("Where the log does not say.", '"ppm"', None)
    cylinder: Line | None = key(
        "The ID of the cylinder behind the steps' references.", '"NO-17"', None
    )
    zero_gas: Line | None = key("The ID of the zero gas.", '"N2-3"', None)
    divider: Line | None = key("The ID of the gas divider.", '"DIV-1"', None)
    generator: Line | None = key("The ID of the humidity generator.", '"GEN-1"', None)
    hygrometer: Line | None = key(
        "The ID of the hygrometer, which goes before the generator.", '"MBW-1"', None
    )
    source: tuple[Reference, ...] = key(
        "Those references, as `spanzero reference new` shows them. The register gives them.",
        "[{ ... }]",
        (),
    )
    reading_uncertainty: PositiveLevel | None = key(
        "Standard, of each typed reading.", '"0.3 ppm"', None
    )
    resolution: PositiveLevel | None = key(
        "The analyser's last digit, if the log does not show it.", '"0.1 ppm"', None
    )

    @model_validator(mode="before")
    @classmethod
    def _from_cylinders(cls, table: object) -> object:
        return with_values(table) if isinstance(table, dict) else table

    def files(self) -> list[str]:
        return [self.log] if self.log else []

    def subject(self) -> Subject:
        return Subject(
            components=(self.component,),
            technology=self.technology,
            full_scale=self.full_scale,
            portable=self.portable,
        )

    def column_of(self, step: Step) -> str | None:
        """The log's column that a step reads, if the sheet names one."""
        return self.column

    def own(self, levels: Mapping[str, float] | None) -> float | None:
        """This channel's entry of a PerGas key."""
        return levels.get(self.component, levels.get(ANY_GAS)) if levels else None

    def percent(self, ppm: float) -> float:
        """As a share of full scale."""
        return 100 * ppm / self.full_scale


class InstrumentSheet(Sheet):
    """A check that can hold for several channels at once, on all their ranges."""

    component: Component | None = key("The one channel that it holds for.", '"NO"', None)
    components: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "Or several. With an analyser and neither key, all of its channels.", '["NO", "H2O"]', ()
    )
    technology: Technology = key(_TECHNOLOGY, '"FTIR"')
    full_scale: PositiveLevel | None = key("Not needed: it holds for any range.", '"30 %"', None)
    portable: StrictBool = key(_PORTABLE, "true", False)

    def subject(self) -> Subject:
        named = filter(None, [self.component, *self.components])
        return Subject(
            components=tuple(dict.fromkeys(named)),
            technology=self.technology,
            portable=self.portable,
        )
