"""Fuel and energy from emissions, and CO2 from fuel."""

from calib.arrays import Floats
from calib.emissions.fuels import Fuel
from calib.errors import InputError

__all__ = [
    "co2_from_fuel",
    "co2_from_urea",
    "corrected_fuel_mass",
    "energy_consumption",
    "fuel_consumption",
    "g25_correction",
    "gas_energy_ratio",
    "h2ng_consumption",
    "pems_reference_fuel",
]

UNKNOWN_G25 = 0.75
GAS_DENSITY = 0.654  # kg/m³, the legal reference for natural gas

# k and h of Regulation (EU) 2025/2161, Annex I, 5.2.2
PEMS_FACTORS = {
    "diesel-B7": (1.165, 0.859),
    "petrol-E10": (1.20, 0.831),
    "LPG": (1.212, 0.825),
    "CNG": (1.336, 0.749),
    "G20": (1.336, 0.749),
    "E85": (1.742, 0.574),
    "ED95": (1.86, 0.538),
}


def _carbon(hc: Floats, co: Floats, co2: Floats, hc_share: float) -> Floats:
    return hc_share * hc + 0.429 * co + 0.273 * co2


def _carbon_share(fuel: Fuel) -> float:
    if not fuel.carbon:
        raise InputError(f"{fuel.name} has no carbon, so no carbon balance gives its consumption.")
    return fuel.carbon_mass_fraction


def fuel_consumption(hc: Floats, co: Floats, co2: Floats, fuel: Fuel, density: float) -> Floats:
    """Litres for 100 km by carbon balance, from g/km and the fuel's density in g/l.

    FC = 100 (CMF HC + 0.429 CO + 0.273 CO2) / (D CMF); EUR 25899, equations 7 to 9, which
    misprint 0.273 as 0.237.
    """
    share = _carbon_share(fuel)
    return 100 * _carbon(hc, co, co2, share) / (density * share)


def h2ng_consumption(hc: Floats, co: Floats, co2: Floats, natural_gas_percent: float) -> Floats:
    """m³ for 100 km of a blend of hydrogen and natural gas, from g/km; EUR 25899, Annex III.

    It rests on 0.654 kg/m³, and so gives 3.6 % more than `fuel_consumption` with the ideal gas.
    """
    a = natural_gas_percent
    return (
        (910.4 * a + 13_600)
        / (44.655 * a**2 + 667.08 * a)
        * _carbon(hc, co, co2, 7.848 * a / (9.104 * a + 136))
    )


def energy_consumption(consumption: Floats, lower_heating_value: float) -> Floats:
    """MJ for 100 km, from l or m³ for 100 km and MJ in one of the same; EUR 25899, 3.2."""
    return consumption * lower_heating_value


def pems_reference_fuel(hc: Floats, co: Floats, co2: Floats, fuel: Fuel) -> Floats:
    """Grams of fuel from grams emitted: k (h HC + 0.429 CO + 0.273 CO2).

    Regulation (EU) 2025/2161, Annex I, 5.2.2. For a fuel that it does not list, k and h are
    derived from the atoms, with any nitrogen counted as fuel.
    """
    share = _carbon_share(fuel)
    k, h = PEMS_FACTORS.get(fuel.name, (100 / fuel.mass_percent()["C"], share))
    return k * _carbon(hc, co, co2, h)


def g25_correction(methane: Floats, nitrogen: Floats) -> Floats:
    """cf, the methane's share of a gas's mass, from mole fractions; the G25 proposal."""
    return 16.042 * methane / (16.042 * methane + 28.02 * nitrogen)


def gas_energy_ratio(gas_kg: Floats, cf: float, consumption: Floats, km: Floats) -> Floats:
    """In per cent: G = 100 M cf 100 / (FC dist 0.654), with FC in m³ for 100 km.

    UN R83 Annex 12, Appendix 2 and UN R115 Annex 6B, as the G25 proposal amends them.
    """
    return 100 * gas_kg * cf * 100 / (consumption * km * GAS_DENSITY)


def corrected_fuel_mass(
    fuel: Floats, thc: Floats, co: Floats, alpha: float, other_percent: float = 0.0
) -> Floats:
    """Grams of fuel that became CO2; `other_percent` is its sulphur, nitrogen and oxygen by mass.

    UN R49 Annex 15, 10.3, equation 23.
    """
    return fuel - (thc + (12.011 + alpha * 1.0079) / 28.011 * co + other_percent / 100 * fuel)


def co2_from_fuel(corrected_fuel: Floats, alpha: float, beta: float = 1.0) -> Floats:
    """In grams; beta is 0 for a fuel without carbon. UN R49 Annex 15, 10.3, equation 24."""
    return beta * 44.01 / (beta * 12.011 + alpha * 1.0079) * corrected_fuel


def co2_from_urea(solution: Floats, urea_percent: float) -> Floats:
    """In grams, from grams of solution; UN R49 Annex 15, 10.3, equation 25. 26 adds it to 24."""
    return urea_percent / 100 * 44.01 / 60.056 * solution
