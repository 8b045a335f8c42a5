"""The keys that describe a continuous (modal) measurement of raw exhaust."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from calib.errors import InputError
from devices.config.fields import ANY_CASE, FileName, Level, Percentage, Reading, by_name, key
from devices.config.model import Model
from procedures.result import Result
from procedures.sheets.exhaust.columns import NamedColumns
from procedures.sheets.exhaust.fields import (
    EACH_GAS,
    INFRARED,
    Delays,
    Humidity,
    Ignition,
    Ratio,
    Seconds,
    UpTo100Percent,
    VolumeFlow,
    Work,
    exhaust_gas,
)
from procedures.sheets.exhaust.fuel import FuelledSheet
from procedures.sheets.fields import Moment, Technology

Equation = Annotated[Literal["13", "14", "15", "15a"], BeforeValidator(str)]
Basis = Annotated[dict[str, Annotated[Literal["wet", "dry"], ANY_CASE]], EACH_GAS]
FlowMethod = Literal["measured", "air-and-fuel", "tracer", "air-and-lambda", "carbon-balance"]

HUMIDITY_HELP = "The absolute humidity of the intake air."
DELAY_HELP = (
    'The time by which each gas lags the exhaust flow. Give a time, or "find" for the delay with '
    'the best correlation, or "stored" for the analyser\'s transformation time.'
)
FROM_HELP = "The time in the log at which the test starts. The default is the start of the log."
TO_HELP = "The time at which the test ends, not included. The default is the end of the log."


class Drift(Model):
    """The zero and span checks before and after a test."""

    span_gas: Level = key("The concentration of the span gas.", '"900 ppm"')
    zero_gas: Level = key("The concentration of the zero gas.", '"0 ppm"', 0.0)
    zero: tuple[Reading, Reading] = key(
        "The readings of the zero gas before and after the test.", '["0 ppm", "1.2 ppm"]'
    )
    span: tuple[Reading, Reading] = key(
        "The readings of the span gas before and after the test.", '["900 ppm", "893 ppm"]'
    )

    @model_validator(mode="after")
    def _span_is_higher(self) -> Self:
        if min(self.span) <= max(self.zero) or self.span_gas <= self.zero_gas:
            raise InputError(
                "The span gas and its readings must be above the zero gas and its readings.",
                "Check the concentrations and the readings.",
                code="drift-correction.span-not-above-zero",
                key="span_gas" if self.span_gas <= self.zero_gas else "span",
            )
        return self


class Cutter(Model):
    """A non-methane cutter in front of an FID."""

    methane_efficiency: Percentage = key("The part of the methane that is oxidised.", '"2 %"')
    ethane_efficiency: UpTo100Percent = key("The part of the ethane that is oxidised.", '"98 %"')
    calibration: Literal["propane", "methane"] = key(
        'The gas with which the FID behind the cutter was calibrated: "propane" or "methane".',
        '"propane"',
    )

    @model_validator(mode="after")
    def _separates(self) -> Self:
        if self.ethane_efficiency <= self.methane_efficiency:
            raise InputError(
                "The ethane efficiency of a cutter must be above its methane efficiency.",
                "Check both efficiencies.",
                code="nmhc.efficiencies-reversed",
                key="ethane_efficiency",
            )
        return self


def refuse_cutter_with(technology: str | None) -> None:
    """The cutter calculation does not apply to methane that an infrared analyser measures."""
    if technology in INFRARED:
        raise InputError(
            f"UN R49 Annex 4, 8.6.2 excludes the cutter calculation for CH4 by {technology}.",
            "Remove cutter.",
            code="nmhc.cutter-with-infrared",
            key="cutter",
        )


class Tracer(Model):
    """A tracer gas, whose dilution gives the exhaust flow."""

    flow: VolumeFlow = key("The flow of the tracer gas.", '"500 cm3/min"')
    background: Level = key("The concentration of the tracer in the intake air.", '"0 ppm"', 0.0)


class ModalSheet(FuelledSheet):
    """The keys that apply to every log of a sheet."""

    uses_results: ClassVar[bool] = True

    basis: Basis = key(
        'Whether the concentrations are "wet" or "dry", for the whole log or by gas.', '"wet"'
    )
    columns: NamedColumns = key(
        "The heading and unit of each column that has an unusual heading or no unit.",
        '{ exhaust_flow = { name = "EFM", unit = "kg/h" } }',
        {},
    )
    dry_to_wet: Equation | None = key(
        'The equation of the dry-to-wet correction: "13", "14", "15" or "15a". The default is 15, '
        "or 15a with hydrogen or water injection.",
        '"13"',
        None,
    )
    cooler_water: Annotated[Percentage, Field(lt=20)] | None = key(
        "The water that remains in the sample after the cooler, for equation 14.", '"0.8 %"', None
    )
    water_injection: StrictBool = key("Whether the engine has water injection.", "true", False)
    flow_method: FlowMethod = key(
        'How the exhaust flow is determined: "measured", "air-and-fuel", "tracer", '
        '"air-and-lambda" or "carbon-balance".',
        '"measured"',
        "measured",
    )
    tracer: Tracer | None = key(
        "The flow and background of the tracer gas, for the tracer method.",
        '{ flow = "500 cm3/min" }',
        None,
    )
    air_fuel_ratio: Ratio | None = key(
        "The stoichiometric air/fuel ratio. The default is calculated from the fuel.", "29.5", None
    )
    drift: Annotated[dict[str, Drift], by_name(exhaust_gas)] = key(
        "The zero and span checks of each gas that is to be corrected for drift.",
        '{ NOx = { span_gas = "900 ppm", zero = ["0 ppm", "1 ppm"], span = ["900 ppm", "893 ppm"] '
        "} }",
        {},
    )
    technology: Annotated[dict[str, Technology], EACH_GAS] = key(
        "The measuring principle of the analysers, for all gases or by gas.", '"FTIR"', {}
    )
    cutter: Cutter | None = key(
        "The non-methane cutter, if CH4 is the reading of an FID behind one.",
        '{ methane_efficiency = "2 %", ethane_efficiency = "98 %", calibration = "propane" }',
        None,
    )
    methane_response: Ratio = key("The FID's response factor for methane.", "1.05", 1.0)
    flow_delay: Seconds = key(
        "The transformation time of the flow meter. It is subtracted from a stored delay.",
        '"0.3 s"',
        0.0,
    )
    stored_delay: dict[str, float] = key(
        "The transformation time of each channel in seconds. The register fills this in.",
        "{ NO = 2.9 }",
        {},
    )

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        times = {
            result.subject.components[0]: result.figures["transformation_time"].value
            for result in results.values()
            if "transformation_time" in result.figures
        }
        return {"stored_delay": times} if times else {}


class OneTestSheet(ModalSheet):
    """The sheet of a single test."""

    humidity: Humidity | None = key(HUMIDITY_HELP, '"8 g/kg"', None)
    delay: Delays = key(DELAY_HELP, '{ CO2 = "3 s", NOx = "4 s" }', {})


class RawSheet(OneTestSheet):
    """A raw exhaust test on an engine test bed or on the road."""

    log: FileName = key("The log of the test.", '"test.csv"')
    start: Moment | None = key(FROM_HELP, "10", None, alias="from")
    end: Moment | None = key(TO_HELP, "1810", None, alias="to")
    ignition: Ignition | None = key(
        'The type of engine, for the NOx humidity correction: "compression" or "positive".',
        '"compression"',
        None,
    )
    humidity_correction: StrictBool = key(
        "Whether NOx is corrected for humidity. PEMS data is not, and then needs no humidity, "
        "ignition or 2 Hz sampling.",
        "false",
        True,
    )
    work: Work | None = key(
        "The cycle work, if the log has no engine speed and torque.", '"40 kWh"', None
    )

    def files(self) -> list[str]:
        return [self.log]
