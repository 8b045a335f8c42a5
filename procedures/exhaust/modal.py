"""One log's gases, aligned with its exhaust flow and made wet."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions import corrections, flows
from calib.emissions.alignment import find_delay
from calib.emissions.bags import nmhc_by_difference, standard_volume
from calib.emissions.masses import tabled_density
from calib.emissions.units import MASS_FLOW
from calib.errors import InputError
from procedures.exhaust.columns import Columns
from procedures.exhaust.fields import INFRARED
from procedures.exhaust.sheet import ModalSheet
from procedures.judgement import Judgement

T = TypeVar("T")


@dataclass
class Modal:
    """Each trace is read when it is first asked for, so only what is used must be complete."""

    sheet: ModalSheet
    columns: Columns
    run: Judgement
    time: Array
    humidity: float | None
    delays: dict[str, float | str]

    def __post_init__(self) -> None:
        self.fuel = self.sheet.burnt
        self._measured: dict[str, Array] = {}
        if self.sheet.cutter:
            self._check_cutter()
        for gas in self.sheet.drift:
            self.columns.need(self._column_of(gas), "for which drift is given")

    def has(self, gas: str) -> bool:
        if gas in ("CH4", "NMHC") and self.sheet.is_hydrogen_1a:
            return False
        if gas == "NOx" and not self.columns.find(gas):
            return self.has("NO") and self.has("NO2")
        if gas == "NMHC" and not self.columns.find(gas):
            return self.has("THC") and self.has("CH4")
        return bool(self.columns.find(self._column_of(gas)))

    def wet(self, gas: str) -> Array:
        """In ppm."""
        if gas == "NOx" and not self.columns.find(gas) and self.has(gas):
            return self.wet("NO") + self.wet("NO2")
        if gas in ("CH4", "NMHC") and (cutter := self.sheet.cutter):
            both = corrections.cutter_nmhc_and_ch4(
                self.wet("THC"),
                self._wet("CH4"),
                cutter.methane_efficiency / 100,
                cutter.ethane_efficiency / 100,
                self.sheet.methane_response,
                calibrated_on_methane=cutter.calibration == "methane",
            )
            return both[gas == "CH4"]
        if gas == "NMHC" and not self.columns.find(gas):
            return nmhc_by_difference(self.wet("THC"), self.wet("CH4"), self.sheet.methane_response)
        return self._wet(gas)

    def dry(self, gas: str) -> Array:
        return self.measured(gas) if self._is_dry(gas) else self.measured(gas) / self.wet_factor

    def measured(self, gas: str) -> Array:
        """Aligned, and corrected for drift."""
        if gas not in self._measured:
            signal = self.columns.need(self._column_of(gas), "which this sheet needs")
            values = self.columns.on(signal, self.time, self._delay(gas))
            said = set(re.findall(r"(?<![a-z])(wet|dry)(?![a-z])", signal.heading.lower()))
            basis = "wet" if gas == "H2O" else _for_gas(self.sheet.basis, gas)
            if said and basis and basis not in said:
                self.run.unmet.append(
                    f'{self.columns.log.name}: "{signal.heading}" is taken as {basis}, against '
                    "its heading. Check basis."
                )
            if drift := self.sheet.drift.get(gas):
                values = corrections.drift_corrected(
                    values, (drift.zero_gas, drift.span_gas), drift.zero, drift.span
                )
            self._measured[gas] = values
        return self._measured[gas]

    def signal(self, quantity: str, why: str) -> Array:
        return self.columns.on(self.columns.need(quantity, why), self.time)

    def mass_flow_of(self, quantity: str, why: str) -> Array:
        if self.columns.need(quantity, why).kind is not MASS_FLOW:
            raise InputError(
                f"{quantity} is logged by volume, {why} by mass. Log it in kg/h or g/s."
            )
        return self.signal(quantity, why)

    @cached_property
    def flow(self) -> Array:
        """The wet exhaust, in kg/s."""
        sheet, method = self.sheet, self.sheet.flow_method
        why = f'which flow_method = "{method}" needs'
        if method == "measured":
            if self.columns.need("exhaust_flow", why).kind is MASS_FLOW:
                return self.signal("exhaust_flow", why)
            return self.volume_flow * tabled_density(self.fuel) / 1000
        if method == "air-and-fuel":
            return flows.flow_from_air_and_fuel(
                self.signal("air_flow", why), self.mass_flow_of("fuel_flow", why)
            )
        if method == "air-and-lambda":
            return flows.flow_from_air_and_lambda(
                self.signal("air_flow", why), self.excess_air, self.air_fuel_ratio
            )
        if method == "carbon-balance":
            return self.exhaust_for_each_fuel * self.mass_flow_of("fuel_flow", why)
        if sheet.tracer is None:
            raise InputError(
                f'tracer is not given, {why}. Write tracer = {{ flow = "500 cm3/min" }}.'
            )
        mixed = self.signal("tracer", why)
        return flows.flow_from_tracer(
            np.full_like(mixed, sheet.tracer.flow * 60_000),
            tabled_density(self.fuel),
            mixed,
            sheet.tracer.background,
        )

    @cached_property
    def volume_flow(self) -> Array:
        """The wet exhaust, in l/s at 273.15 K and 101.325 kPa."""
        sheet = self.sheet
        signal = self.columns.find("exhaust_flow") if sheet.flow_method == "measured" else None
        if signal is None or signal.kind is MASS_FLOW:
            return 1000 * self.flow / self._density()
        return standard_volume(
            self.columns.on(signal, self.time),
            sheet.reference_temperature,
            sheet.reference_pressure,
        )

    def _density(self) -> Array | float:
        """By 8.4.2.4 where lambda is known: Table 5's is up to 3 % off at lambda 1."""
        sheet = self.sheet
        known = self.columns.find("lambda") or (self.fuel.carbon and self.has("CO2"))
        if sheet.flow_method == "tracer":  # it measures a volume, and the density cancels
            return tabled_density(self.fuel)
        if not known or sheet.water_injection or self.humidity is None:
            self.run.findings.append(
                "The exhaust's mass became a volume by its density at lambda 2, which can be "
                "several per cent off. Log the flow by volume."
            )
            return tabled_density(self.fuel)
        self.run.conditions["Exhaust density"] = "from lambda, by Annex 4, 8.4.2.4"
        ratio = 1 / (self.air_fuel_ratio * np.maximum(self.excess_air, 0.5))
        return flows.exhaust_density(ratio, self.humidity, self.fuel)

    @property
    def air_fuel_ratio(self) -> float:
        return self.sheet.air_fuel_ratio or flows.stoichiometric_ratio(self.fuel)

    @cached_property
    def excess_air(self) -> Array:
        """Lambda: measured, or else from the exhaust's carbon."""
        if self.columns.find("lambda") or not self.fuel.carbon:
            measured = self.signal("lambda", "which UN R49 Annex 8, A.1.1 asks for with hydrogen")
            # A sensor that is not ready gives 0, which would turn all the exhaust into fuel.
            if ((measured < 0.5) & (self._leading > 0)).any():
                self.run.unmet.append(
                    f"{self.columns.log.name}: lambda falls to {format_number(float(measured.min()))} "
                    "while the engine runs. Blank the values of a sensor that was not ready."
                )
            return measured
        co2, co, hc = self._carbon()
        return flows.lambda_from_exhaust(np.maximum(co2, 1e-3), co, hc, self.fuel)

    @cached_property
    def exhaust_for_each_fuel(self) -> Array:
        """Infinite while no fuel burns."""
        if not self.fuel.carbon:
            flows.exhaust_for_each_fuel(0.0, 0.0, 0.0, 0.0, self.fuel)  # refuses, with its clause
        co2, co, hc = self._carbon()
        ratio = flows.exhaust_for_each_fuel(
            co2, co, hc, self._humidity("the carbon balance"), self.fuel
        )
        return np.where(ratio > 1, ratio, np.inf)

    @cached_property
    def wet_factor(self) -> Array:
        sheet = self.sheet
        equation = sheet.dry_to_wet or (
            "15" if self.fuel.carbon and not sheet.water_injection else "15a"
        )
        if sheet.water_injection and (equation != "15a" or not self.columns.find("H2O")):
            raise InputError(
                "UN R49 Annex 4, 8.1.1 bars equations 13 to 17 with water injection. "
                "Measure wet, or log H2O and use equation 15a."
            )
        if sheet.is_hydrogen_1a and equation != "15a":
            raise InputError(
                "UN R49 Annex 15, A.4.4.1.1 asks for equation 15a on a hydrogen Type 1A engine. "
                "Remove dry_to_wet."
            )
        self.run.conditions["Dry to wet"] = f"equation {equation}"
        if equation == "15a":
            self.columns.need("H2O", "which equation 15a of UN R49 Annex 4, 8.1.1 needs")
            return corrections.dry_to_wet_from_water(self.measured("H2O") / 1e4)
        if equation == "15":
            return self._by_equation_15()
        why = f"which equation {equation} needs"
        if (equation == "14") != (sheet.cooler_water is not None):
            raise InputError('equation 14 and cooler_water go together. Give it like "0.8 %".')
        humidity = self._humidity(f"equation {equation}")
        dry_air = self.signal("air_flow", why) / (1 + humidity / 1000)
        ratio = self.mass_flow_of("fuel_flow", why) / np.where(dry_air > 0, dry_air, np.inf)
        cooler = None if sheet.cooler_water is None else sheet.cooler_water / 100
        return corrections.dry_to_wet_from_flows(ratio, humidity, self.fuel, cooler)

    def _by_equation_15(self) -> Array:
        if not self.fuel.carbon:
            corrections.dry_to_wet_from_carbon(0.0, 0.0, 0.0, self.fuel)  # refuses, with its clause
        humidity, factor = self._humidity("equation 15"), np.ones(len(self.time))
        for _ in range(12):  # it takes dry CO2 and CO, which may themselves be measured wet
            co2, co = (
                self.measured(gas) / (1 if self._is_dry(gas) else factor) / 1e4
                if gas == "CO2" or self.has(gas)
                else 0 * factor
                for gas in ("CO2", "CO")
            )
            factor = corrections.dry_to_wet_from_carbon(co2, co, humidity, self.fuel)
        return factor

    def _carbon(self) -> tuple[Array, Array, Array]:
        none = np.zeros(len(self.time))
        return (
            self.dry("CO2") / 1e4,
            self.dry("CO") if self.has("CO") else none,
            self.wet("THC") if self.has("THC") else none,
        )

    def _humidity(self, use: str) -> Array:
        if self.humidity is None:
            raise InputError(f'humidity is not given, and {use} needs it. Write it like "8 g/kg".')
        return np.full(len(self.time), self.humidity)

    def _wet(self, gas: str) -> Array:
        return self.measured(gas) * self.wet_factor if self._is_dry(gas) else self.measured(gas)

    def _is_dry(self, gas: str) -> bool:
        basis = "wet" if gas == "H2O" else _for_gas(self.sheet.basis, gas)
        if basis is None:
            raise InputError(
                f'basis does not say whether {gas} is wet or dry. Add {gas} = "wet" or "dry".'
            )
        if basis == "dry" and gas in ("THC", "NH3"):
            self.run.findings.append(
                f"{gas} is given as dry, but UN R49 Annex 4, 9.3.1.8 has it measured wet."
            )
        return basis == "dry"

    def _column_of(self, gas: str) -> str:
        through = gas == "CH4" and self.sheet.cutter and self.columns.find("through_cutter")
        return "through_cutter" if through else gas

    def _check_cutter(self) -> None:
        if (technology := _for_gas(self.sheet.technology, "CH4")) in INFRARED:
            raise InputError(
                f"UN R49 Annex 4, 8.6.2 excludes the cutter calculation for CH4 by {technology}. "
                "Remove cutter."
            )

    @property
    def _leading(self) -> Array:
        for quantity in ("exhaust_flow", "air_flow", "fuel_flow"):
            if signal := self.columns.find(quantity):
                return np.interp(self.time, signal.trace.time, signal.trace.values)
        raise InputError(
            f"{self.columns.log.name} has no exhaust, air or fuel flow. Name it in columns."
        )

    def _delay(self, gas: str) -> float:
        given = _for_gas(self.delays, gas) or 0.0
        if given == "stored":
            stored = _for_gas(self.sheet.stored_delay, gas)
            if stored is None:
                raise InputError(
                    f'delay is "stored", but no valid response result gives that of {gas}. '
                    "Name the analyser and check its response, or give the time."
                )
            given = stored - self.sheet.flow_delay
        delay = self._found_delay(gas) if isinstance(given, str) else given
        log = self.columns.log
        if abs(delay) > log.time[-1] / 2:
            raise InputError(f"the delay of {gas} is over half of {log.name}. Check its unit.")
        if delay:
            said = self.run.conditions.get("Delays", "").split(", ")
            self.run.conditions["Delays"] = ", ".join(
                filter(None, dict.fromkeys([*said, f"{gas} {format_number(delay, 3)} s"]))
            )
        if (lacking := max(self.time[-1] + delay - log.time[-1], -self.time[0] - delay)) > 0.5:
            short = self.run.limits["exhaust.longest_delay"].accepts(float(lacking))
            (self.run.findings if short else self.run.unmet).append(
                f"{log.name} does not reach {format_number(float(lacking), 3)} s of {gas} once it is "
                "aligned, so its nearest value is held. Log on until the response time has passed."
            )
        return delay

    def _found_delay(self, gas: str) -> float:
        signal, limits = self.columns.need(self._column_of(gas), "to align"), self.run.limits
        reach = limits["exhaust.longest_delay"].number
        delay, r = find_delay(
            self.time, self._leading, signal.trace.time, signal.trace.values, (-reach / 6, reach)
        )
        if not limits["exhaust.correlation"].accepts(r) or delay >= reach - 0.1:
            raise InputError(
                f"{gas} follows the flow too loosely for its delay to be found"
                f"{f' (r = {r:.2f})' * bool(np.isfinite(r))}. Give it as a time."
            )
        return delay


def _for_gas(table: dict[str, T], gas: str) -> T | None:
    kin = {"NOx": "NO", "NO": "NOx", "NO2": "NOx"}.get(gas, gas)
    return next((table[name] for name in (gas, kin, "*") if name in table), None)
