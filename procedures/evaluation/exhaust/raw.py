"""The masses and the work of a raw exhaust test: UN R49 Annex 4, 8.2 and 8.4.2.3."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from calib.arrays import Array
from calib.emissions import corrections
from calib.emissions.fuels import Fuel
from calib.emissions.masses import cycle_work, integrated, mass_rate, table_row, u_values
from calib.errors import InputError
from calib.messages import Finding, remark
from procedures.evaluation.outcome import Outcome
from procedures.evidence.exhaust.raw import RawExhaust
from procedures.sheets.exhaust.fuel import FuelledSheet
from procedures.sheets.exhaust.modal import RawSheet


@dataclass(frozen=True)
class RawTest:
    """The traces of a test, with the factors that turn a concentration into a mass."""

    fuel: Fuel
    time: Array
    """In s."""
    flow: Array
    """The wet exhaust, in kg/s."""
    gases: Mapping[str, Array]
    """Wet, in ppm."""
    nox_factor: float | None = None
    """None if NOx is not corrected for humidity."""
    hydrocarbon_fuel: Fuel | None = None
    """The gas of a dual-fuel engine that has diesel's u values for all but the hydrocarbons."""

    def rate(self, pollutant: str, ppm: Array | None = None) -> Array:
        """q = kh u c q_mew in g/s, of the measured concentration or else of `ppm`."""
        fuel = self.fuel
        if self.hydrocarbon_fuel and pollutant in ("THC", "NMHC", "CH4"):
            fuel = self.hydrocarbon_fuel
        concentration = self.gases[pollutant] if ppm is None else ppm
        rate = mass_rate(u_values(fuel)[pollutant], concentration, self.flow)
        if pollutant == "NOx" and self.nox_factor is not None:
            return self.nox_factor * rate
        return rate

    def mass(self, pollutant: str, ppm: Array | None = None) -> float:
        """The total of `rate` over the test, in g."""
        return integrated(self.time, self.rate(pollutant, ppm))


def raw_test(sheet: RawSheet, exhaust: RawExhaust) -> RawTest:
    """The logged test, with the fuel and the NOx correction that the sheet gives."""
    fuel, is_corrected = sheet.effective_fuel, sheet.humidity_correction and "NOx" in exhaust.gases
    counts_as_diesel = sheet.dual_fuel and fuel is sheet.dual_fuel.diesel
    return RawTest(
        fuel,
        exhaust.time,
        exhaust.flow,
        exhaust.gases,
        nox_factor=_nox_factor(sheet) if is_corrected else None,
        hydrocarbon_fuel=sheet.fuel if counts_as_diesel else None,
    )


def outcome_with_factors(sheet: RawSheet, test: RawTest) -> Outcome:
    """A new outcome with the test's NOx humidity factor, and the findings on its factors."""
    outcome = Outcome()
    if test.nox_factor is not None:
        outcome.add_figure("nox_humidity_factor", "NOx humidity factor", test.nox_factor, "1")
        outcome.findings += check_humidity(sheet.humidity or 0.0)
    outcome.findings += check_fuel_values(sheet)
    return outcome


def work_of(sheet: RawSheet, exhaust: RawExhaust) -> float | None:
    """The cycle work in kWh, from the sheet or else from the log. None if there is none."""
    if sheet.work or exhaust.power is None:
        return sheet.work
    return cycle_work(exhaust.time, exhaust.power) or None


def check_humidity(humidity: float) -> Iterator[Finding]:
    """The NOx humidity factors apply to a limited range of humidity, in g/kg."""
    if humidity > corrections.HIGHEST_NOX_HUMIDITY:
        yield remark(
            f"The NOx humidity factors are defined for 0 to {corrections.HIGHEST_NOX_HUMIDITY} "
            "g/kg, and the humidity is above that.",
            "Check the humidity.",
            code="exhaust.humidity-out-of-range",
            key="humidity",
        )


def check_fuel_values(sheet: FuelledSheet) -> Iterator[Finding]:
    """Say where the fuel's u values are derived, and not taken from the regulation."""
    if sheet.is_hydrogen_1a:
        yield remark(
            "The fixed values of UN R49 Annex 15, A.6.2 for hydrogen Type 1A were not available, "
            "so values derived for pure hydrogen are used. THC replaces CH4 and NMHC.",
            'Take the legal CO2 from the diesel alone, with the calculation "dual-fuel-co2".',
            code="exhaust.type-1a-values-derived",
        )
    elif table_row(sheet.effective_fuel) is None:
        yield remark(
            f"Table 5 of UN R49 Annex 4 has no row for {sheet.effective_fuel.name}, so its u "
            "values are derived.",
            "Agree the values with the authority.",
            code="exhaust.u-values-derived",
            key="fuel",
        )


def _nox_factor(sheet: RawSheet) -> float:
    ignition = "compression" if sheet.dual_fuel else sheet.ignition
    if sheet.humidity is None or ignition is None:
        raise InputError(
            "The NOx humidity correction needs the humidity and the type of ignition.",
            'Give humidity, like "8 g/kg", and ignition as "compression" or "positive". For PEMS '
            "data, set humidity_correction to false.",
            code="exhaust.nox-correction-incomplete",
            key="humidity" if sheet.humidity is None else "ignition",
        )
    if ignition == "compression":
        return corrections.compression_nox_factor(sheet.humidity)
    return corrections.positive_nox_factor(sheet.humidity)
