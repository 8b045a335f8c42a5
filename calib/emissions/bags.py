"""Diluted exhaust in bags, and the modal masses that are compared with them."""

from calib.arrays import Floats
from calib.emissions.fuels import Fuel

__all__ = [
    "absolute_humidity",
    "background_corrected",
    "dilution_factor",
    "gas_densities",
    "gas_mass",
    "hydrogen_dilution_factor",
    "light_duty_nox_factor",
    "nmhc_by_difference",
    "standard_volume",
]


def gas_densities(fuel: Fuel) -> dict[str, float]:
    """The density of each pollutant, in g/l at 273.15 K and 101.325 kPa.

    UN R83 Annex 4a (recalled). THC and NMHC have the density of the unburnt fuel, from JRC report
    EUR 25899, Table 8.
    """
    hydrocarbons = fuel.hc_density
    return {
        "CO2": 1.964,
        "CO": 1.25,
        "THC": hydrocarbons,
        "NOx": 2.05,
        "CH4": 0.716,
        "NMHC": hydrocarbons,
    }


def dilution_factor(x_factor: float, co2_percent: Floats, hc_ppm: Floats, co_ppm: Floats) -> Floats:
    """The dilution factor of a sample bag, for a fuel with carbon.

    DF = X / (CO2 + (HC + CO) / 10⁴); JRC report EUR 25899, Annex III.
    X is `Fuel.x_factor`. CO2 is in % by volume, HC in ppmC and CO in ppm. DF is a pure number.
    """
    return x_factor / (co2_percent + (hc_ppm + co_ppm) * 1e-4)


def hydrogen_dilution_factor(
    water_percent: Floats, air_water_percent: Floats, h2_ppm: Floats
) -> Floats:
    """The dilution factor of a sample bag, for hydrogen.

    DF = X / (H2O - H2O_air + H2 / 10⁴); JRC report EUR 25899, Annex III; X = 35.03 (recalled).
    The water in the bag and in the dilution air is in % by volume, and H2 in ppm. DF is a pure
    number.
    """
    return 35.03 / (water_percent - air_water_percent + h2_ppm * 1e-4)


def background_corrected(sample: Floats, background: Floats, dilution: Floats) -> Floats:
    """A bag's concentration without the part that came with the dilution air.

    C = Ce - Cd (1 - 1 / DF); UN R83 Annex 4a, 6.6.4 (recalled).
    `sample` (Ce), `background` (Cd) and the result have one unit. `dilution` (DF) is a pure number.
    """
    return sample - background * (1 - 1 / dilution)


def absolute_humidity(
    relative_percent: Floats, saturation_kpa: Floats, pressure_kpa: Floats
) -> Floats:
    """The absolute humidity of air, in g of water per kg of dry air.

    H = 6.211 Ra Pd / (PB - Pd Ra / 100); UN R83 (recalled).
    The relative humidity Ra is in %. The saturation vapour pressure Pd and the barometric pressure
    PB are in kPa.
    """
    return (
        6.211
        * relative_percent
        * saturation_kpa
        / (pressure_kpa - saturation_kpa * relative_percent / 100)
    )


def light_duty_nox_factor(humidity_g_kg: Floats) -> Floats:
    """The NOx humidity correction factor of a light-duty test, a pure number.

    kh = 1 / (1 - 0.0329 (H - 10.71)); UN R83 Annex 4a, 6.6.5 (recalled).
    H is in g of water per kg of dry air.
    """
    return 1 / (1 - 0.0329 * (humidity_g_kg - 10.71))


def nmhc_by_difference(thc_ppm: Floats, ch4_ppm: Floats, methane_response: float) -> Floats:
    """The non-methane hydrocarbons, from THC and a separate measurement of methane.

    NMHC = THC - Rf CH4; 40 CFR 1065.660(b)(3), and UN R83 (recalled).
    The concentrations and the result are in ppmC. Rf is the FID's response factor for methane.
    """
    return thc_ppm - methane_response * ch4_ppm


def standard_volume(volume: Floats, celsius: float, pressure_kpa: float) -> Floats:
    """A gas volume or volume flow, converted to 273.15 K and 101.325 kPa.

    V0 = V 273.15 / (t + 273.15) p / 101.325, by the ideal gas law.
    The temperature t is in °C and the absolute pressure p in kPa. V0 is in the unit of V.
    """
    return volume * 273.15 / (celsius + 273.15) * pressure_kpa / 101.325


def gas_mass(litres: Floats, density_g_l: float, ppm: Floats) -> Floats:
    """The mass of a pollutant in a volume of gas, in g.

    m = V rho c / 10⁶; JRC report EUR 25899, equation 13.
    V is in l and rho in g/l, both at 273.15 K and 101.325 kPa; c is in ppm.
    A flow in l/s gives g/s.
    """
    return litres * density_g_l * ppm * 1e-6


def modal_deviation(modal: float, bag: float) -> float:
    """The difference of a modal result from the bag result, in % of the bag result.

    100 (modal - bag) / bag; JRC report EUR 25899, 4.4. Both results have one unit, such as g/km.
    """
    return 100 * (modal - bag) / bag
