"""Fuel and energy from emissions, and CO2 from fuel."""

import math
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from calib.arrays import Array, Floats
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

UNKNOWN_G25 = 0.75  # the worst case of cf, for G25 of unknown composition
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


def _carbon(hc: Floats, co: Floats, co2: Floats, hc_carbon_fraction: float) -> Floats:
    return hc_carbon_fraction * hc + 0.429 * co + 0.273 * co2


def _carbon_fraction(fuel: Fuel) -> float:
    if not fuel.carbon:
        raise InputError(
            f"The fuel {fuel.name} has no carbon, so a carbon balance cannot give its consumption.",
            "Check fuel, or measure the consumption directly.",
            code="fuel.no-carbon",
            key="fuel",
        )
    return fuel.carbon_mass_fraction


def fuel_consumption(hc: Floats, co: Floats, co2: Floats, fuel: Fuel, density: float) -> Floats:
    """The fuel consumption by carbon balance, in l/100 km.

    FC = 100 (CMF HC + 0.429 CO + 0.273 CO2) / (D CMF); JRC report EUR 25899, equations 7 to 9,
    which misprint 0.273 as 0.237.
    The emissions are in g/km and the density D in g/l. CMF is the fuel's carbon mass fraction.
    """
    fraction = _carbon_fraction(fuel)
    return 100 * _carbon(hc, co, co2, fraction) / (density * fraction)


def h2ng_consumption(hc: Floats, co: Floats, co2: Floats, natural_gas_percent: float) -> Floats:
    """The consumption of a blend of hydrogen and natural gas, in m³/100 km.

    FC = (910.4 A + 13600) / (44.655 A² + 667.08 A)
         (7.848 A / (9.104 A + 136) HC + 0.429 CO + 0.273 CO2); JRC report EUR 25899, Annex III.
    The emissions are in g/km, and the natural gas A in % by volume. The formula is based on
    0.654 kg/m³, and therefore gives 3.6 % more than `fuel_consumption` with an ideal gas.
    """
    a = natural_gas_percent
    return (
        (910.4 * a + 13_600)
        / (44.655 * a**2 + 667.08 * a)
        * _carbon(hc, co, co2, 7.848 * a / (9.104 * a + 136))
    )


def energy_consumption(consumption: Floats, lower_heating_value: float) -> Floats:
    """The energy consumption, in MJ/100 km.

    E = FC LHV; JRC report EUR 25899, 3.2.
    FC is in l/100 km with LHV in MJ/l, or in m³/100 km with LHV in MJ/m³.
    """
    return consumption * lower_heating_value


def pems_reference_fuel(hc: Floats, co: Floats, co2: Floats, fuel: Fuel) -> Floats:
    """The fuel burnt in a PEMS test, by carbon balance.

    m = k (h HC + 0.429 CO + 0.273 CO2); Regulation (EU) 2025/2161, Annex I, 5.2.2.
    Emissions in g give g, and emissions in g/s give g/s. For a fuel that the regulation does not
    list, k and h are derived from the composition, with any nitrogen counted as fuel.
    """
    fraction = _carbon_fraction(fuel)
    k, h = PEMS_FACTORS.get(fuel.name, (100 / fuel.mass_percent()["C"], fraction))
    return k * _carbon(hc, co, co2, h)


def g25_correction(methane: Floats, nitrogen: Floats) -> Floats:
    """The correction factor cf: the mass fraction of methane in a mixture with nitrogen.

    cf = 16.042 x_CH4 / (16.042 x_CH4 + 28.02 x_N2); the G25 proposal for UN R83 and UN R115.
    The arguments are mole fractions, and cf is a pure number.
    """
    return 16.042 * methane / (16.042 * methane + 28.02 * nitrogen)


def gas_energy_ratio(gas_kg: Floats, cf: float, consumption: Floats, km: Floats) -> Floats:
    """The part of a bi-fuel vehicle's energy that came from natural gas, in %.

    G = 100 M cf 100 / (FC dist 0.654); UN R83 Annex 12, Appendix 2 and UN R115 Annex 6B, as the
    G25 proposal amends them.
    The gas M is in kg, FC in m³/100 km and dist in km. `g25_correction` gives cf.
    """
    return 100 * gas_kg * cf * 100 / (consumption * km * GAS_DENSITY)


def corrected_fuel_mass(
    fuel: Floats, thc: Floats, co: Floats, alpha: float, other_percent: float = 0.0
) -> Floats:
    """The mass of fuel that was burnt to CO2, in g.

    m = m_fuel - (m_THC + (12.011 + 1.0079 alpha) / 28.011 m_CO + w / 100 m_fuel);
    UN R49 Annex 15, 10.3, equation 23.
    The masses are in g, and alpha is the fuel's molar ratio of hydrogen to carbon.
    `other_percent` (w) is the fuel's sulphur, nitrogen and oxygen together, in % by mass.
    """
    return fuel - (thc + (12.011 + alpha * 1.0079) / 28.011 * co + other_percent / 100 * fuel)


def co2_from_fuel(corrected_fuel: Floats, alpha: float, beta: float = 1.0) -> Floats:
    """The mass of CO2 from the fuel, in g.

    m = 44.01 beta / (12.011 beta + 1.0079 alpha) m_fuel; UN R49 Annex 15, 10.3, equation 24.
    The corrected fuel mass is in g. alpha and beta are the fuel's molar ratios of hydrogen and of
    carbon; beta is 0 for a fuel without carbon.
    """
    return beta * 44.01 / (beta * 12.011 + alpha * 1.0079) * corrected_fuel


def co2_from_urea(solution: Floats, urea_percent: float) -> Floats:
    """The mass of CO2 from urea, in g.

    m = c / 100 44.01 / 60.056 m_solution; UN R49 Annex 15, 10.3, equation 25.
    The solution is in g, and its urea c in % by mass.
    """
    return urea_percent / 100 * 44.01 / 60.056 * solution


def total_co2(from_fuel: Floats, from_urea: Floats) -> Floats:
    """The CO2 of a dual-fuel test, in g.

    m = m_fuel + m_urea, both in g of CO2; UN R49 Annex 15, 10.3, equation 26.
    """
    return from_fuel + from_urea


def obfcm_accuracy(reference: float, obfcm: float) -> float:
    """The accuracy of an on-board monitor's fuel or distance, as a fraction of the reference.

    (reference - OBFCM) / reference; Regulation (EU) 2025/2161, Annex I (derived from its wording).
    Both values have one unit, such as g or km. NaN unless the reference is positive.
    """
    return (reference - obfcm) / reference if reference > 0 else math.nan


def rounded_accuracy(accuracy: float) -> float:
    """An accuracy with three decimals; Regulation (EU) 2025/2161, Annex I, 4.3 and 4.4.

    The text gives no rule for a half, which is rounded away from zero.
    """
    if not abs(accuracy) < 1e9:
        return accuracy
    return float(Decimal(f"{accuracy:.11f}").quantize(Decimal("0.001"), ROUND_HALF_UP))


def metered_fuel(time: Array, rate: Array) -> float:
    """The fuel through a meter from the first to the last sample, in g, by the trapezoidal rule.

    Regulation (EU) 2025/2161, Annex I, 5.2.1 (derived from its symbols). `time` is in s and `rate`
    in g/s. Negative rates are kept.
    """
    return float(np.sum(np.diff(time) * (rate[:-1] + rate[1:]) / 2))


def mass_window_starts(first_movement: float, end: float) -> Array:
    """The start of each whole 10 min window in which the on-board vehicle mass is evaluated.

    The first starts 15 min after the vehicle first moves; Regulation (EU) 2025/2161, Annex I,
    4.5.1. All times are in s, and `end` is that of the recording.
    """
    first = first_movement + 900
    count = max(0, math.floor((end - first) / 600 + 1e-9))
    return first + 600.0 * np.arange(count, dtype=float)


def mass_deviation(deviations: Array, sd_factor: float) -> float:
    """|m| + f s, in kg; Regulation (EU) 2025/2161, Annex I, 4.5.4 (derived from its symbols).

    m and s are the mean and the standard deviation of the windows' deviations from the weighbridge,
    in kg. A single window has s = 0.
    """
    sd = float(deviations.std(ddof=1)) if len(deviations) > 1 else 0.0
    return abs(float(deviations.mean())) + sd_factor * sd
