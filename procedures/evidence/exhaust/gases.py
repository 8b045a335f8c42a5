"""The concentrations in one log: aligned, corrected for drift, and converted from dry to wet."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from calib.arrays import Array
from calib.emissions import corrections
from calib.emissions.bags import nmhc_by_difference
from calib.emissions.units import MASS_FLOW
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from procedures.evidence.exhaust import alignment
from procedures.evidence.exhaust.columns import Columns, Signal
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.fields import for_gas
from procedures.sheets.exhaust.modal import ModalSheet, refuse_cutter_with


class GasReader:
    """Reads each trace when it is first asked for, so only those that are used must be complete.

    Each trace is given at `time`, in s. `humidity` is that of the intake air, in g/kg. `path` is
    that of the table with the test's humidity and delay, like "test.2", if it is not the top one.
    """

    def __init__(
        self,
        sheet: ModalSheet,
        columns: Columns,
        limits: LimitSet,
        time: Array,
        humidity: float | None,
        delays: Mapping[str, float | str],
        path: str = "",
    ) -> None:
        self.sheet = sheet
        self.columns = columns
        self.time = time
        self.humidity = humidity
        self.fuel = sheet.effective_fuel
        self.applied_delays: dict[str, float] = {}
        self._limits = limits
        self._delays = delays
        self._delay_key = f"{path}.delay" if path else "delay"
        self._measured: dict[str, Array] = {}
        self._findings: list[Finding] = []
        self._conditions: dict[str, str] = {}
        if sheet.cutter:
            refuse_cutter_with(for_gas(sheet.technology, "CH4"))
        for gas in sheet.drift:
            columns.require(self._quantity(gas), "the drift correction")

    @property
    def findings(self) -> list[Finding]:
        """On the traces that have been read so far."""
        return [*self.columns.findings, *self._findings]

    @property
    def conditions(self) -> dict[str, str]:
        """How the traces that have been read so far were obtained."""
        delays = alignment.delay_conditions(self.applied_delays.items())
        return self.columns.conditions | delays | self._conditions

    def has(self, gas: str) -> bool:
        """Whether the log gives the gas, directly or from other gases."""
        if gas in ("CH4", "NMHC") and self.sheet.is_hydrogen_1a:
            return False
        if gas == "NOx" and not self.columns.find(gas):
            return self.has("NO") and self.has("NO2")
        if gas == "NMHC" and not self.columns.find(gas):
            return self.has("THC") and self.has("CH4")
        return bool(self.columns.find(self._quantity(gas)))

    def wet(self, gas: str) -> Array:
        """The wet concentration, in ppm."""
        cutter, response = self.sheet.cutter, self.sheet.methane_response
        if gas == "NOx" and not self.columns.find(gas) and self.has(gas):
            return self.wet("NO") + self.wet("NO2")
        if gas in ("CH4", "NMHC") and cutter:
            nmhc, methane = corrections.cutter_nmhc_and_ch4(
                self.wet("THC"),
                self._wet_column("CH4"),
                cutter.methane_efficiency / 100,
                cutter.ethane_efficiency / 100,
                response,
                calibrated_on_methane=cutter.calibration == "methane",
            )
            return methane if gas == "CH4" else nmhc
        if gas == "NMHC" and not self.columns.find(gas):
            return nmhc_by_difference(self.wet("THC"), self.wet("CH4"), response)
        return self._wet_column(gas)

    def dry(self, gas: str) -> Array:
        """The dry concentration, in ppm."""
        return self.measured(gas) if self._is_dry(gas) else self.measured(gas) / self._wet_factor

    def measured(self, gas: str) -> Array:
        """In ppm on the basis on which it was logged, aligned and corrected for drift."""
        if gas not in self._measured:
            signal = self.columns.require(self._quantity(gas), "this sheet")
            values = self.columns.values_at(signal, self.time, self._delay(gas, signal))
            self._findings += self._check_basis(gas, signal)
            drift = self.sheet.drift.get(gas)
            if drift:
                references = (drift.zero_gas, drift.span_gas)
                values = corrections.drift_corrected(values, references, drift.zero, drift.span)
            self._measured[gas] = values
        return self._measured[gas]

    def signal(self, quantity: str, purpose: str) -> Array:
        """A quantity that has no delay, in the base unit of its column."""
        return self.columns.values_at(self.columns.require(quantity, purpose), self.time)

    def _fuel_flow(self, purpose: str) -> Array:
        """In kg/s."""
        if self.columns.require("fuel_flow", purpose).kind is not MASS_FLOW:
            raise InputError(
                f"The fuel flow is logged by volume, but is needed by mass for {purpose}.",
                "Log it in kg/h or g/s.",
                code="flow.fuel-by-volume",
                key="columns.fuel_flow",
            )
        return self.signal("fuel_flow", purpose)

    def _required_humidity(self, purpose: str) -> Array:
        if self.humidity is None:
            raise InputError(
                f"The humidity of the intake air is needed for {purpose}.",
                'Give humidity, like "8 g/kg".',
                code="exhaust.humidity-missing",
                key="humidity",
            )
        return np.full(len(self.time), self.humidity)

    @cached_property
    def _wet_factor(self) -> Array:
        """k_w,r of UN R49 Annex 4, 8.1.1."""
        equation = self._dry_to_wet_equation()
        self._conditions["Dry to wet"] = f"equation {equation}"
        if equation == "15a":
            self.columns.require("H2O", "equation 15a of UN R49 Annex 4, 8.1.1")
            return corrections.dry_to_wet_from_water(self.measured("H2O") / 1e4)
        if equation == "15":
            return self._wet_factor_from_carbon()
        return self._wet_factor_from_flows(equation)

    def _dry_to_wet_equation(self) -> str:
        sheet = self.sheet
        default = "15" if self.fuel.carbon and not sheet.water_injection else "15a"
        equation = sheet.dry_to_wet or default
        if sheet.water_injection and (equation != "15a" or not self.columns.find("H2O")):
            raise InputError(
                "UN R49 Annex 4, 8.1.1 does not allow equations 13 to 17 with water injection.",
                "Measure wet, or log H2O and use equation 15a.",
                code="dry-to-wet.water-injection",
                key="dry_to_wet",
            )
        if sheet.is_hydrogen_1a and equation != "15a":
            raise InputError(
                "UN R49 Annex 15, A.4.4.1.1 requires equation 15a for a hydrogen Type 1A engine.",
                "Remove dry_to_wet.",
                code="dry-to-wet.hydrogen-type-1a",
                key="dry_to_wet",
            )
        return equation

    def _wet_factor_from_flows(self, equation: str) -> Array:
        purpose, cooler_water = f"equation {equation}", self.sheet.cooler_water
        if (equation == "14") != (cooler_water is not None):
            raise InputError(
                "Equation 14 needs cooler_water, and equation 13 does not use it.",
                'Give cooler_water, like "0.8 %", only with equation 14.',
                code="dry-to-wet.cooler-water",
                key="cooler_water",
            )
        humidity = self._required_humidity(purpose)
        dry_air = corrections.dry_air_flow(self.signal("air_flow", purpose), humidity)
        ratio = self._fuel_flow(purpose) / np.where(dry_air > 0, dry_air, np.inf)
        cooler_fraction = None if cooler_water is None else cooler_water / 100
        return corrections.dry_to_wet_from_flows(ratio, humidity, self.fuel, cooler_fraction)

    def _wet_factor_from_carbon(self) -> Array:
        corrections.require_carbon_for_equation_15(self.fuel)
        humidity, factor = self._required_humidity("equation 15"), np.ones(len(self.time))
        # Equation 15 takes dry CO2 and CO. If they were measured wet, it must be iterated.
        for _ in range(12):
            co2 = self._dry_percent("CO2", factor)
            co = self._dry_percent("CO", factor) if self.has("CO") else 0 * factor
            factor = corrections.dry_to_wet_from_carbon(co2, co, humidity, self.fuel)
        return factor

    def _dry_percent(self, gas: str, wet_factor: Array) -> Array:
        return self.measured(gas) / (1 if self._is_dry(gas) else wet_factor) / 1e4

    def _wet_column(self, gas: str) -> Array:
        return self.measured(gas) * self._wet_factor if self._is_dry(gas) else self.measured(gas)

    def _basis(self, gas: str) -> str | None:
        return "wet" if gas == "H2O" else for_gas(self.sheet.basis, gas)

    def _is_dry(self, gas: str) -> bool:
        basis = self._basis(gas)
        if basis is None:
            raise InputError(
                f"The sheet does not say whether {gas} is wet or dry.",
                f'Add {gas} to basis, as "wet" or "dry".',
                code="basis.missing",
                key="basis",
            )
        return basis == "dry"

    def _check_basis(self, gas: str, signal: Signal) -> Iterator[Finding]:
        basis = self._basis(gas)
        in_heading = re.findall(r"(?<![a-z])(wet|dry)(?![a-z])", signal.heading.lower())
        if in_heading and basis and basis not in in_heading:
            yield invalid(
                f'The column "{signal.heading}" of {self.columns.log.name} is evaluated as '
                f"{basis}, which contradicts its heading.",
                "Check basis.",
                code="basis.contradicts-heading",
                key="basis",
            )
        if basis == "dry" and gas in ("THC", "NH3"):
            yield remark(
                f"{gas} is given as dry, but UN R49 Annex 4, 9.3.1.8 requires a wet measurement.",
                "Check basis.",
                code="basis.should-be-wet",
                key="basis",
            )

    def _quantity(self, gas: str) -> str:
        """The name under which the gas's column is found."""
        if gas == "CH4" and self.sheet.cutter and self.columns.find("through_cutter"):
            return "through_cutter"
        return gas

    def _delay(self, gas: str, signal: Signal) -> float:
        time, limits, key = self.time, self._limits, self._delay_key
        delay = alignment.stated_delay(self.sheet, self._delays, gas, key)
        if delay is None:
            flow = alignment.leading_flow(self.columns, time)
            delay = alignment.best_delay(gas, signal, time, flow, limits, key)
        self._findings += alignment.check_delay(gas, delay, self.columns.log, time, limits, key)
        self.applied_delays[gas] = delay
        return delay
