"""The keys that describe a raw exhaust measurement."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from calib.emissions.fuels import FUELS, Fuel, mixed_by_mass
from calib.errors import InputError
from devices.config.fields import (
    ANY_CASE,
    Level,
    Percentage,
    Pressure,
    Reading,
    Temperature,
    by_name,
    key,
)
from devices.config.model import Model
from procedures.exhaust.columns import NamedColumns
from procedures.exhaust.fields import (
    EACH_GAS,
    AnyFuel,
    Delays,
    Humidity,
    Ratio,
    Seconds,
    VolumeFlow,
    exhaust_gas,
)
from procedures.result import Result
from procedures.sheets.fields import Technology
from procedures.sheets.sheet import LoggedSheet
from procedures.subject import Subject

Equation = Annotated[Literal["13", "14", "15", "15a"], BeforeValidator(str)]
Basis = Annotated[dict[str, Annotated[Literal["wet", "dry"], ANY_CASE]], EACH_GAS]


class Drift(Model):
    span_gas: Level = key("The span gas's true value.", '"900 ppm"')
    zero_gas: Level = key("The zero gas's true value.", '"0 ppm"', 0.0)
    zero: tuple[Reading, Reading] = key("Its readings before and after.", '["0 ppm", "1.2 ppm"]')
    span: tuple[Reading, Reading] = key("Likewise.", '["900 ppm", "893 ppm"]')

    @model_validator(mode="after")
    def _span_is_higher(self) -> Self:
        if min(self.span) <= max(self.zero) or self.span_gas <= self.zero_gas:
            raise InputError("span must lie above zero, in the gases and the readings. Check them.")
        return self


class Cutter(Model):
    methane_efficiency: Percentage = key("The share of methane that it burns.", '"2 %"')
    ethane_efficiency: Annotated[Percentage, Field(le=100)] = key("Likewise.", '"98 %"')
    calibration: Literal["propane", "methane"] = key("Of the FID behind it.", '"propane"')

    @model_validator(mode="after")
    def _separates(self) -> Self:
        if self.ethane_efficiency <= self.methane_efficiency:
            raise InputError("a cutter burns more ethane than methane. Check the efficiencies.")
        return self


class Tracer(Model):
    flow: VolumeFlow = key("", '"500 cm3/min"')
    background: Level = 0.0


class DualFuel(Model):
    gas_energy_ratio: Annotated[Percentage, Field(le=100)] = key("", '"92 %"')
    diesel: AnyFuel = FUELS["diesel-B7"]


class FuelledSheet(LoggedSheet):
    fuel: AnyFuel = key("A name, or mole fractions like { CH4 = 0.7, H2 = 0.3 }.", '"diesel-B7"')
    dual_fuel: DualFuel | None = key(
        "For a dual-fuel engine, whose gas is fuel. With hydrogen it is Type 1A.",
        '{ gas_energy_ratio = "92 %" }',
        None,
    )
    reference_temperature: Annotated[Temperature, Field(gt=-100)] = key(
        "Of gas volumes, if not 0 °C.", '"20 C"', 0.0
    )
    reference_pressure: Pressure = key("Likewise, if not 101.325 kPa.", '"100 kPa"', 101.325)

    @model_validator(mode="after")
    def _is_a_legal_pair(self) -> Self:
        if self.dual_fuel and not self.fuel.carbon and self.dual_fuel.gas_energy_ratio < 90:
            raise InputError(
                "UN R49, 3.5.1 covers dual-fuel hydrogen only as Type 1A, with a gas energy ratio "
                "of 90 % or more. Check dual_fuel."
            )
        return self

    @property
    def is_hydrogen_1a(self) -> bool:
        return bool(self.dual_fuel) and not self.fuel.carbon

    @property
    def burnt(self) -> Fuel:
        """The fuel whose parameters apply; Annex 15, Appendix 6, as a sister regulation has it."""
        if self.dual_fuel is None or self.dual_fuel.gas_energy_ratio >= 90:
            return self.fuel
        diesel = self.dual_fuel.diesel
        return (
            diesel
            if self.dual_fuel.gas_energy_ratio <= 10
            else mixed_by_mass(self.fuel, diesel, 0.5)
        )

    def subject(self) -> Subject:
        return Subject(fuels=(self.fuel.name + " (dual fuel)" * bool(self.dual_fuel),))


class ModalSheet(FuelledSheet):
    """What holds for each log of a sheet."""

    uses_results: ClassVar[bool] = True

    basis: Basis = key('"wet" or "dry", for the whole log or by gas.', '"wet"')
    columns: NamedColumns = key(
        "Where a column has no usual name, or no unit.",
        '{ exhaust_flow = { name = "EFM", unit = "kg/h" } }',
        {},
    )
    dry_to_wet: Equation | None = key("The equation; else 15, or 15a for hydrogen.", '"13"', None)
    cooler_water: Annotated[Percentage, Field(lt=20)] | None = key(
        "For equation 14: the water that is left after the cooler.", '"0.8 %"', None
    )
    water_injection: StrictBool = key("The engine has it.", "true", False)
    flow_method: Literal[
        "measured", "air-and-fuel", "tracer", "air-and-lambda", "carbon-balance"
    ] = key(
        'Or "air-and-fuel", "tracer", "air-and-lambda" or "carbon-balance".',
        '"measured"',
        "measured",
    )
    tracer: Tracer | None = key("For that method.", '{ flow = "500 cm3/min" }', None)
    air_fuel_ratio: Ratio | None = key("Stoichiometric, in place of the fuel's own.", "29.5", None)
    drift: Annotated[dict[str, Drift], by_name(exhaust_gas)] = key(
        "To correct a gas for drift.",
        '{ NOx = { span_gas = "900 ppm", zero = ["0 ppm", "1 ppm"], span = ["900 ppm", "893 ppm"] '
        "} }",
        {},
    )
    technology: Annotated[dict[str, Technology], EACH_GAS] = key(
        "Of the analysers, for all or by gas.", '"FTIR"', {}
    )
    cutter: Cutter | None = key(
        "Where CH4 is an FID's reading through a cutter.",
        '{ methane_efficiency = "2 %", ethane_efficiency = "98 %", calibration = "propane" }',
        None,
    )
    methane_response: Ratio = key("The FID's response factor for methane.", "1.05", 1.0)
    flow_delay: Seconds = key(
        'For delay = "stored": the flow meter\'s own transformation time.', '"0.3 s"', 0.0
    )
    stored_delay: dict[str, float] = key(
        "The register fills this in, in seconds.", "{ NO = 2.9 }", {}
    )

    @classmethod
    def from_results(cls, results: Mapping[int, Result]) -> dict[str, Any]:
        times = {
            result.subject.components[0]: result.figures["transformation_time"].value
            for result in results.values()
            if "transformation_time" in result.figures
        }
        return {"stored_delay": times} if times else {}


DELAY = (
    'How long each gas lags the flow: a time, "find" to take the best correlation, or "stored" for '
    "the analyser's transformation time."
)


class OneTestSheet(ModalSheet):
    humidity: Humidity | None = key("Of the intake air.", '"8 g/kg"', None)
    delay: Delays = key(DELAY, '{ CO2 = "3 s", NOx = "4 s" }', {})
