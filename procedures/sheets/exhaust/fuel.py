"""The keys that name the fuel of an emission test."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from calib.emissions.fuels import FUELS, Fuel, mixed_by_mass
from calib.errors import InputError
from devices.config.fields import Pressure, Temperature, key
from devices.config.model import Model
from procedures.sheets.exhaust.fields import AnyFuel, UpTo100Percent
from procedures.sheets.sheet import LoggedSheet
from procedures.subject import Subject

FUEL_HELP = "The name of the fuel, or its mole fractions like { CH4 = 0.7, H2 = 0.3 }."


class DualFuel(Model):
    """The second fuel of a dual-fuel engine, and how much of the energy is from the gas."""

    gas_energy_ratio: UpTo100Percent = key(
        "The part of the fuel energy that comes from the gas.", '"92 %"'
    )
    diesel: AnyFuel = key("The name of the diesel fuel.", '"diesel-B7"', FUELS["diesel-B7"])


class FuelledSheet(LoggedSheet):
    """The base of the sheets that describe an emission test."""

    fuel: AnyFuel = key(FUEL_HELP, '"diesel-B7"')
    dual_fuel: DualFuel | None = key(
        "The gas energy ratio of a dual-fuel engine. The key fuel then names its gas. With "
        "hydrogen, the engine must be of Type 1A.",
        '{ gas_energy_ratio = "92 %" }',
        None,
    )
    reference_temperature: Annotated[Temperature, Field(gt=-100)] = key(
        "The temperature to which the gas volumes refer. The default is 0 °C.", '"20 C"', 0.0
    )
    reference_pressure: Pressure = key(
        "The pressure to which the gas volumes refer. The default is 101.325 kPa.",
        '"100 kPa"',
        101.325,
    )

    @model_validator(mode="after")
    def _is_a_legal_pair(self) -> Self:
        if self.dual_fuel and not self.fuel.carbon and self.dual_fuel.gas_energy_ratio < 90:
            raise InputError(
                "UN R49, 3.5.1 covers dual-fuel hydrogen only as Type 1A, with a gas energy ratio "
                "of 90 % or more.",
                "Check dual_fuel.",
                code="dual-fuel.hydrogen-not-type-1a",
                key="dual_fuel",
            )
        return self

    @property
    def is_hydrogen_1a(self) -> bool:
        return bool(self.dual_fuel) and not self.fuel.carbon

    @property
    def effective_fuel(self) -> Fuel:
        """The fuel whose parameters apply: UN R49 Annex 15, Appendix 6 (related regulation)."""
        if self.dual_fuel is None or self.dual_fuel.gas_energy_ratio >= 90:
            return self.fuel
        if self.dual_fuel.gas_energy_ratio <= 10:
            return self.dual_fuel.diesel
        return mixed_by_mass(self.fuel, self.dual_fuel.diesel, 0.5)

    def subject(self) -> Subject:
        name = f"{self.fuel.name} (dual fuel)" if self.dual_fuel else self.fuel.name
        return Subject(fuels=(name,))
