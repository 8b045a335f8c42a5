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
    """In g/l at 273.15 K and 101.325 kPa; UN R83 Annex 4a (recalled), and EUR 25899, Table 8."""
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
    """DF = X / (CO2 + (HC + CO) / 10⁴); EUR 25899, Annex III."""
    return x_factor / (co2_percent + (hc_ppm + co_ppm) * 1e-4)


def hydrogen_dilution_factor(
    water_percent: Floats, air_water_percent: Floats, h2_ppm: Floats
) -> Floats:
    """DF = X / (H2O - H2O of the dilution air + H2 / 10⁴); EUR 25899, Annex III; X recalled."""
    return 35.03 / (water_percent - air_water_percent + h2_ppm * 1e-4)


def background_corrected(sample: Floats, background: Floats, dilution: Floats) -> Floats:
    """C = Ce - Cd (1 - 1 / DF), in the unit given; UN R83 Annex 4a, 6.6.4 (recalled)."""
    return sample - background * (1 - 1 / dilution)


def absolute_humidity(
    relative_percent: Floats, saturation_kpa: Floats, pressure_kpa: Floats
) -> Floats:
    """g of water for a kg of dry air: 6.211 Ra Pd / (PB - Pd Ra / 100); UN R83 (recalled)."""
    return (
        6.211
        * relative_percent
        * saturation_kpa
        / (pressure_kpa - saturation_kpa * relative_percent / 100)
    )


def light_duty_nox_factor(humidity_g_kg: Floats) -> Floats:
    """kh = 1 / (1 - 0.0329 (H - 10.71)); UN R83 Annex 4a, 6.6.5 (recalled)."""
    return 1 / (1 - 0.0329 * (humidity_g_kg - 10.71))


def nmhc_by_difference(thc_ppm: Floats, ch4_ppm: Floats, methane_response: float) -> Floats:
    """NMHC = THC - Rf CH4; 40 CFR 1065.660(b)(3), and UN R83 (recalled)."""
    return thc_ppm - methane_response * ch4_ppm


def standard_volume(volume: Floats, celsius: float, pressure_kpa: float) -> Floats:
    """A volume or a flow at 273.15 K and 101.325 kPa, by the ideal gas law."""
    return volume * 273.15 / (celsius + 273.15) * pressure_kpa / 101.325


def gas_mass(litres: Floats, density_g_l: float, ppm: Floats) -> Floats:
    """Grams in a standard volume, or g/s in a flow of l/s; EUR 25899, equation 13."""
    return litres * density_g_l * ppm * 1e-6
