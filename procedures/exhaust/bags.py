"""A phase's bags, and the grams in them."""

from dataclasses import dataclass
from typing import Annotated

from calib.decimals import format_number
from calib.emissions import bags
from calib.errors import InputError
from calib.wording import listed
from devices.config.fields import Line, Reading, by_name, key
from devices.config.model import Model
from procedures.exhaust.fields import INFRARED, POSITIVE, Distance, Volume, exhaust_gas
from procedures.exhaust.sheet import FuelledSheet
from procedures.judgement import Judgement

Bag = Annotated[dict[str, Reading], by_name(exhaust_gas)]

EXAMPLE = """name = "low"
distance = ""  # like "4.05 km"
volume = ""    # of diluted exhaust, like "78 m3"
sample = { CO2 = "", CO = "", THC = "", NOx = "" }
background = { CO2 = "", CO = "", THC = "", NOx = "" }"""


class BagPhase(Model):
    name: Line | None = None
    distance: Annotated[Distance, POSITIVE] = key("", '"4.05 km"')
    volume: Volume = key("", '"78 m3"')
    sample: Bag = key("", '{ CO2 = "0.6 %", CO = "14 ppm", THC = "8 ppmC", NOx = "1.8 ppm" }')
    background: Bag = key("", '{ CO2 = "0.04 %", CO = "0.4 ppm", THC = "2 ppmC", NOx = "0 ppm" }')


@dataclass(frozen=True)
class Bagged:
    dilution_factor: float
    grams: dict[str, float]


def check_dilute(sheet: FuelledSheet, technology: str | None) -> None:
    if sheet.is_hydrogen_1a:
        raise InputError(
            "UN R49 Annex 15, A.4.3.1 has a hydrogen Type 1A engine measured in raw exhaust, not "
            "in bags. Use the calculation raw."
        )
    if technology in INFRARED:
        raise InputError(
            f"UN R49 Annex 4, 9.3.2 and A.2.1.2 allow {technology} on raw exhaust only. "
            "Analyse the bags with NDIR, FID and CLD."
        )


def bagged(
    phase: BagPhase,
    sheet: FuelledSheet,
    humidity: float,
    methane_response: float,
    place: str,
    run: Judgement,
) -> Bagged:
    fuel, sample = sheet.burnt, phase.sample
    needed = ("CO2", "CO", "THC") if fuel.carbon else ("H2O", "H2")
    if lacking := [gas for gas in needed if gas not in sample]:
        raise InputError(f"{place}: the dilution factor needs {listed(lacking)} in sample. Add it.")
    if lacking := [gas for gas in sample if gas not in phase.background and gas != "H2"]:
        raise InputError(f"{place}: background lacks {listed(lacking)}. Add it.")
    exhaust = sample["CO2"] if fuel.carbon else sample["H2O"] - phase.background["H2O"]
    if exhaust <= 0 or min(sample.values()) < -5:
        raise InputError(f"{place}: the sample holds no exhaust, or a negative amount. Check it.")
    if fuel.carbon and sample["CO2"] < phase.background["CO2"]:
        raise InputError(
            f"{place}: the sample holds less CO2 than the background. Check which is which."
        )
    if phase.distance < 0.02:
        raise InputError(f"{place}: no phase is driven in under 20 m. Check the unit of distance.")
    if fuel.carbon:
        dilution = bags.dilution_factor(
            fuel.x_factor, sample["CO2"] / 1e4, sample["THC"], sample["CO"]
        )
    else:
        dilution = bags.hydrogen_dilution_factor(
            sample["H2O"] / 1e4, phase.background["H2O"] / 1e4, sample["H2"]
        )
    if not 1 < dilution < 1000:
        raise InputError(
            f"{place}: the dilution factor would be {format_number(dilution)}. Check the units in sample."
        )
    densities = bags.gas_densities(fuel)
    net = {
        gas: bags.background_corrected(sample[gas], phase.background[gas], dilution)
        for gas in densities
        if gas in sample
    }
    if "CH4" in net and "THC" in net:
        net.setdefault("NMHC", bags.nmhc_by_difference(net["THC"], net["CH4"], methane_response))
    if negative := [gas for gas, ppm in net.items() if ppm < 0]:
        run.findings.append(
            f"In {place}, {listed(negative)} lies below its background; the negative mass is kept."
        )
    litres = bags.standard_volume(
        phase.volume, sheet.reference_temperature, sheet.reference_pressure
    )
    return Bagged(
        dilution,
        {
            gas: bags.gas_mass(litres, densities[gas], ppm) * nox_factor(gas, humidity)
            for gas, ppm in net.items()
        },
    )


def nox_factor(gas: str, humidity: float) -> float:
    return bags.light_duty_nox_factor(humidity) if gas == "NOx" else 1.0
