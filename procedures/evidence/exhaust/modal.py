"""The exhaust flow of one log, by each method of UN R49 Annex 4, 8.4.1."""

from functools import cached_property

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions import flows
from calib.emissions.bags import standard_volume
from calib.emissions.masses import tabled_density
from calib.emissions.units import MASS_FLOW
from calib.errors import InputError
from calib.messages import invalid, remark
from procedures.evidence.exhaust.alignment import leading_flow
from procedures.evidence.exhaust.gases import GasReader
from procedures.rules.requirements import Requirements

MODAL_REQUIREMENTS = Requirements(
    limits={"window.gap": "s", "exhaust.longest_delay": "s", "exhaust.correlation": "1"}
)


class ModalReader(GasReader):
    """Reads the flows as well as the gases, on which some of the flow methods are based."""

    @cached_property
    def mass_flow(self) -> Array:
        """The wet exhaust, in kg/s."""
        method = self.sheet.flow_method
        purpose = f'the flow method "{method}"'
        if method == "measured":
            if self.columns.require("exhaust_flow", purpose).kind is MASS_FLOW:
                return self.signal("exhaust_flow", purpose)
            return flows.mass_flow_from_volume(self.volume_flow, tabled_density(self.fuel))
        if method == "air-and-fuel":
            air = self.signal("air_flow", purpose)
            return flows.flow_from_air_and_fuel(air, self._fuel_flow(purpose))
        if method == "air-and-lambda":
            air = self.signal("air_flow", purpose)
            return flows.flow_from_air_and_lambda(air, self.excess_air, self.air_fuel_ratio)
        if method == "carbon-balance":
            return self.exhaust_to_fuel_ratio * self._fuel_flow(purpose)
        return self._flow_from_tracer(purpose)

    @cached_property
    def volume_flow(self) -> Array:
        """The wet exhaust, in l/s at 273.15 K and 101.325 kPa."""
        sheet = self.sheet
        signal = self.columns.find("exhaust_flow") if sheet.flow_method == "measured" else None
        if signal is None or signal.kind is MASS_FLOW:
            return flows.volume_flow_from_mass(self.mass_flow, self._density())
        litres = self.columns.values_at(signal, self.time)
        return standard_volume(litres, sheet.reference_temperature, sheet.reference_pressure)

    @property
    def air_fuel_ratio(self) -> float:
        """The stoichiometric ratio, from the sheet or else from the fuel."""
        return self.sheet.air_fuel_ratio or flows.stoichiometric_ratio(self.fuel)

    @cached_property
    def excess_air(self) -> Array:
        """Lambda, as measured or else from the carbon in the exhaust."""
        if self.columns.find("lambda") or not self.fuel.carbon:
            return self._measured_lambda()
        co2, co, hc = self._carbon_gases()
        return flows.lambda_from_exhaust(np.maximum(co2, 1e-3), co, hc, self.fuel)

    @cached_property
    def exhaust_to_fuel_ratio(self) -> Array:
        """By carbon balance, in kg/kg. It is infinite while no fuel is burnt."""
        flows.require_carbon_for_balance(self.fuel)
        co2, co, hc = self._carbon_gases()
        humidity = self._required_humidity("the carbon balance")
        ratio = flows.exhaust_for_each_fuel(co2, co, hc, humidity, self.fuel)
        return np.where(ratio > 1, ratio, np.inf)

    def _flow_from_tracer(self, purpose: str) -> Array:
        tracer = self.sheet.tracer
        if tracer is None:
            raise InputError(
                f"The flow of the tracer gas is needed for {purpose}.",
                'Give tracer, like { flow = "500 cm3/min" }.',
                code="flow.tracer-missing",
                key="tracer",
            )
        mixed = self.signal("tracer", purpose)
        cm3_per_min = np.full_like(mixed, tracer.flow * 60_000)
        density = tabled_density(self.fuel)
        return flows.flow_from_tracer(cm3_per_min, density, mixed, tracer.background)

    def _density(self) -> Array | float:
        """In kg/m³. By 8.4.2.4 if possible, because Table 5 is up to 3 % off at lambda 1."""
        sheet = self.sheet
        has_lambda = self.columns.find("lambda") or (self.fuel.carbon and self.has("CO2"))
        if sheet.flow_method == "tracer":  # it measures a volume, so the density cancels
            return tabled_density(self.fuel)
        if not has_lambda or sheet.water_injection or self.humidity is None:
            self._findings.append(
                remark(
                    "The exhaust mass was converted to a volume with the density at lambda 2, "
                    "which can be wrong by several per cent.",
                    "Log the exhaust flow by volume.",
                    code="flow.density-assumed",
                )
            )
            return tabled_density(self.fuel)
        self._conditions["Exhaust density"] = "from lambda, by Annex 4, 8.4.2.4"
        ratio = flows.fuel_to_air_from_lambda(np.maximum(self.excess_air, 0.5), self.air_fuel_ratio)
        return flows.exhaust_density(ratio, self.humidity, self.fuel)

    def _measured_lambda(self) -> Array:
        measured = self.signal("lambda", "hydrogen (UN R49 Annex 8, A.1.1)")
        # A sensor that is not ready gives 0, which would count all the exhaust as fuel.
        if ((measured < 0.5) & (leading_flow(self.columns, self.time) > 0)).any():
            lowest = format_number(float(measured.min()))
            self._findings.append(
                invalid(
                    f"Lambda falls to {lowest} while the engine runs.",
                    "Delete the values from the time when the sensor was not ready.",
                    code="flow.implausible-lambda",
                    file=self.columns.log.name,
                )
            )
        return measured

    def _carbon_gases(self) -> tuple[Array, Array, Array]:
        """Dry CO2 in %, dry CO in ppm and wet THC in ppmC. Missing CO or THC is zero."""
        zero = np.zeros(len(self.time))
        return (
            self.dry("CO2") / 1e4,
            self.dry("CO") if self.has("CO") else zero,
            self.wet("THC") if self.has("THC") else zero,
        )
