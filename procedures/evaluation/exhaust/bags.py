"""The masses in the bags of one phase."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from calib.decimals import format_number
from calib.emissions import bags
from calib.emissions.fuels import Fuel
from calib.errors import InputError
from calib.messages import Finding, Place, remark
from calib.wording import listed
from procedures.sheets.exhaust.bags import BagPhase
from procedures.sheets.exhaust.fuel import FuelledSheet


@dataclass(frozen=True)
class BagMasses:
    """The result of one phase."""

    dilution_factor: float
    grams: Mapping[str, float]
    """By pollutant. NOx is corrected for humidity."""
    findings: tuple[Finding, ...]


def bag_masses(
    phase: BagPhase, sheet: FuelledSheet, humidity: float, methane_response: float, path: str
) -> BagMasses:
    """m = V rho (Ce - Cd (1 - 1 / DF)) / 10⁶ in g, times kh for NOx (UN R83 Annex 4a, recalled).

    `humidity` is in g/kg. `path` is that of the phase in the sheet, like "test.1.phase.2".
    """
    fuel = sheet.effective_fuel
    _require_gases(phase, fuel, path)
    _require_plausible(phase, fuel, path)
    dilution = _dilution_factor(phase, fuel, path)
    densities = bags.gas_densities(fuel)
    net = {
        gas: bags.background_corrected(phase.sample[gas], phase.background[gas], dilution)
        for gas in densities
        if gas in phase.sample
    }
    if "CH4" in net and "THC" in net:
        net.setdefault("NMHC", bags.nmhc_by_difference(net["THC"], net["CH4"], methane_response))
    litres = bags.standard_volume(
        phase.volume, sheet.reference_temperature, sheet.reference_pressure
    )
    grams = {
        gas: bags.gas_mass(litres, densities[gas], ppm) * humidity_factor(gas, humidity)
        for gas, ppm in net.items()
    }
    return BagMasses(dilution, grams, tuple(_check_above_background(net, path)))


def humidity_factor(gas: str, humidity: float) -> float:
    """kh of a light-duty test for NOx, and 1 for any other gas. `humidity` is in g/kg."""
    return bags.light_duty_nox_factor(humidity) if gas == "NOx" else 1.0


def _require_gases(phase: BagPhase, fuel: Fuel, path: str) -> None:
    needed = ("CO2", "CO", "THC") if fuel.carbon else ("H2O", "H2")
    missing = [gas for gas in needed if gas not in phase.sample]
    if missing:
        raise InputError(
            f"The sample has no {listed(missing)}, which the dilution factor needs.",
            "Add the missing concentrations.",
            code="bags.sample-incomplete",
            key=f"{path}.sample",
        )
    missing = [gas for gas in phase.sample if gas not in phase.background and gas != "H2"]
    if missing:
        raise InputError(
            f"The background has no {listed(missing)}, but the sample has.",
            "Add the missing concentrations.",
            code="bags.background-incomplete",
            key=f"{path}.background",
        )


def _require_plausible(phase: BagPhase, fuel: Fuel, path: str) -> None:
    sample, background = phase.sample, phase.background
    exhaust = sample["CO2"] if fuel.carbon else sample["H2O"] - background["H2O"]
    if exhaust <= 0 or min(sample.values()) < -5:
        raise InputError(
            "The sample contains no exhaust, or has a negative concentration.",
            "Check its concentrations.",
            code="bags.implausible-sample",
            key=f"{path}.sample",
        )
    if fuel.carbon and sample["CO2"] < background["CO2"]:
        raise InputError(
            "The sample contains less CO2 than the background.",
            "Check that the two bags are not swapped.",
            code="bags.swapped",
            key=f"{path}.sample",
        )
    if phase.distance < 0.02:
        raise InputError(
            "A distance under 20 m is not plausible for a phase.",
            "Check the unit.",
            code="bags.implausible-distance",
            key=f"{path}.distance",
        )


def _dilution_factor(phase: BagPhase, fuel: Fuel, path: str) -> float:
    sample = phase.sample
    if fuel.carbon:
        co2_percent = sample["CO2"] / 1e4
        dilution = bags.dilution_factor(fuel.x_factor, co2_percent, sample["THC"], sample["CO"])
    else:
        dilution = bags.hydrogen_dilution_factor(
            sample["H2O"] / 1e4, phase.background["H2O"] / 1e4, sample["H2"]
        )
    if not 1 < dilution < 1000:
        raise InputError(
            f"The dilution factor would be {format_number(dilution)}, which is not plausible.",
            "Check the units of the concentrations.",
            code="bags.implausible-dilution",
            key=f"{path}.sample",
        )
    return dilution


def _check_above_background(net: Mapping[str, float], path: str) -> Iterator[Finding]:
    negative = [gas for gas, ppm in net.items() if ppm < 0]
    if negative:
        yield remark(
            f"In {Place(key=path)}, the sample has less {listed(negative)} than the background. "
            "The negative mass is kept.",
            "Check both bags.",
            code="bags.below-background",
            key=f"{path}.sample",
        )
