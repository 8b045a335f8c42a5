"""The water content of a gas, from its dew point or frost point.

The coefficients and equation numbers are recalled: they were not compared with the publications
named. The tests compare the vapour pressures with the check values that IAPWS publishes, and the
enhancement factor over water with that of CoolProp.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from calib.arrays import Floats
from calib.errors import InputError

__all__ = [
    "dew_point_of",
    "enhancement_factor",
    "goff_vapour_pressure",
    "vapour_pressure_over_ice",
    "vapour_pressure_over_water",
    "water_from_dew_point",
    "water_from_frost_point",
]

ZERO_CELSIUS = 273.15  # K

_CRITICAL_KELVIN = 647.096
_CRITICAL_KPA = 22_064
_TRIPLE_POINT_KELVIN = 273.16
_TRIPLE_POINT_KPA = 0.611657

# Pairs of a coefficient and its exponent.
_WAGNER_PRUSS = (
    (-7.85951783, 1.0),
    (1.84408259, 1.5),
    (-11.7866497, 3.0),
    (22.6807411, 3.5),
    (-15.9618719, 4.0),
    (1.80122502, 7.5),
)
_SUBLIMATION = ((-21.2144006, 0.00333333333), (27.3203819, 1.20666667), (-6.10598130, 1.70333333))

# Polynomials in °C for Greenspan's alpha and ln(beta).
_GREENSPAN_WATER = (
    (3.53624e-4, 2.93228e-5, 2.61474e-7, 8.57538e-9),
    (-10.7588, 6.32529e-2, -2.53591e-4, 6.33784e-7),
)
_GREENSPAN_ICE = (
    (3.64449e-4, 2.93631e-5, 4.88635e-7, 4.36543e-9),
    (-10.7271, 7.61989e-2, -1.74771e-4, 2.46721e-6),
)


def vapour_pressure_over_water(celsius: Floats) -> Floats:
    """Saturation vapour pressure p over liquid water, in kPa, at a temperature T in °C.

    ln(p / p_c) = (T_c / T) Σ a_i (1 - T / T_c)^n_i, with T in K and c for the critical point.
    Source: IAPWS SR1-86 (1992), equation 1 (recalled).
    """
    reduced = (celsius + ZERO_CELSIUS) / _CRITICAL_KELVIN
    series = sum(a * (1 - reduced) ** n for a, n in _WAGNER_PRUSS)
    pressure: Floats = _CRITICAL_KPA * np.exp(series / reduced)
    return pressure


def vapour_pressure_over_ice(celsius: Floats) -> Floats:
    """Sublimation pressure p of ice, in kPa, at a temperature T in °C.

    ln(p / p_t) = (T_t / T) Σ a_i (T / T_t)^b_i, with T in K and t for the triple point.
    Source: IAPWS R14-08 (2011), equation 6 (recalled).
    """
    reduced = (celsius + ZERO_CELSIUS) / _TRIPLE_POINT_KELVIN
    series = sum(a * reduced**b for a, b in _SUBLIMATION)
    pressure: Floats = _TRIPLE_POINT_KPA * np.exp(series / reduced)
    return pressure


def goff_vapour_pressure(celsius: float, *, over_ice: bool = False) -> float:
    """Saturation vapour pressure p, in kPa, at a temperature T in °C, by Goff's equations.

    With r = T / 273.16 K, over liquid water:
      log10 p = 10.79574 (1 - 1/r) - 5.02800 log10 r + 1.50475e-4 (1 - 10^(-8.2969 (r - 1)))
                + 0.42873e-3 (10^(4.76955 (1 - 1/r)) - 1) - 0.2138602
    and over ice:
      log10 p = -9.096853 (1/r - 1) + 3.566506 log10 r + 0.876812 (1 - r) - 0.2138602
    Source: 40 CFR 1065.645(a) (recalled).
    """
    ratio = (celsius + ZERO_CELSIUS) / _TRIPLE_POINT_KELVIN
    if over_ice:
        log = -9.096853 * (1 / ratio - 1) + 3.566506 * np.log10(ratio) + 0.876812 * (1 - ratio)
    else:
        log = 10.79574 * (1 - 1 / ratio) - 5.02800 * np.log10(ratio)
        log += 1.50475e-4 * (1 - 10 ** (-8.2969 * (ratio - 1)))
        log += 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / ratio)) - 1)
    return float(10 ** (log - 0.2138602))


def hardy_dew_point(vapour_kpa: float) -> float:
    """Dew point T, in °C, for a partial pressure p of water in kPa, by Hardy's fit.

    T = Σ c_i (ln p)^i / Σ d_i (ln p)^i for i from 0 to 3, with p in Pa and T in K.
    Source: 40 CFR 1065.645(d) (recalled).
    """
    log = np.log(1000 * vapour_kpa)
    numerator = polyval(log, (207.98233, -20.156028, 0.46778925, -9.2288067e-6))
    denominator = polyval(log, (1, -0.13319669, 5.6577518e-3, -7.5172865e-5))
    return float(numerator / denominator) - ZERO_CELSIUS


def enhancement_factor(celsius: float, pressure_kpa: float, *, over_ice: bool = False) -> float:
    """Ratio f of the partial pressure of water in saturated air to that of the pure vapour.

    f = exp(α (1 - e / p) + β (p / e - 1)), where p is the absolute pressure in kPa, e is the
    saturation vapour pressure in kPa, and α and ln β are polynomials of the temperature in °C.
    f has no unit.
    Source: Greenspan, J. Res. NBS 80A (1976) (recalled).
    """
    alpha, log_beta = _GREENSPAN_ICE if over_ice else _GREENSPAN_WATER
    vapour = vapour_pressure_over_ice(celsius) if over_ice else vapour_pressure_over_water(celsius)
    fraction = vapour / pressure_kpa
    exponent = polyval(celsius, alpha) * (1 - fraction)
    exponent += np.exp(polyval(celsius, log_beta)) * (1 / fraction - 1)
    return float(np.exp(exponent))


def water_from_dew_point(celsius: float, pressure_kpa: float) -> float:
    """Amount fraction x of water, in ppm of the wet gas, for a dew point in °C.

    x = 10⁶ f e / p, where p is the absolute pressure in kPa, e is `vapour_pressure_over_water`
    and f is `enhancement_factor`. Source: Dalton's law, and the definition of f.
    Raises InputError outside -40 to 100 °C, or outside 10 to 2000 kPa.
    """
    if not -40 <= celsius <= 100:
        raise InputError(
            f"A dew point of {celsius:g} °C is outside the range -40 to 100 °C.",
            "Check its unit, or give a frost point.",
            code="humidity.dew-point-out-of-range",
        )
    return _saturated(celsius, pressure_kpa, vapour_pressure_over_water(celsius), over_ice=False)


def water_from_frost_point(celsius: float, pressure_kpa: float) -> float:
    """Amount fraction x of water, in ppm of the wet gas, for a frost point in °C.

    x = 10⁶ f e / p, where p is the absolute pressure in kPa, e is `vapour_pressure_over_ice`
    and f is `enhancement_factor` over ice. Source: Dalton's law, and the definition of f.
    Raises InputError outside -100 to 0.01 °C, or outside 10 to 2000 kPa.
    """
    if not -100 <= celsius <= 0.01:
        raise InputError(
            f"A frost point of {celsius:g} °C is outside the range -100 to 0 °C.",
            "Check its sign, or give a dew point.",
            code="humidity.frost-point-out-of-range",
        )
    return _saturated(celsius, pressure_kpa, vapour_pressure_over_ice(celsius), over_ice=True)


def _saturated(celsius: float, pressure_kpa: float, vapour_kpa: float, *, over_ice: bool) -> float:
    if not max(vapour_kpa, 10) < pressure_kpa <= 2000:
        raise InputError(
            f"{pressure_kpa:g} kPa cannot be the pressure of a gas saturated at {celsius:g} °C.",
            "Give the absolute pressure, between 10 and 2000 kPa and above the vapour pressure.",
            code="humidity.pressure-out-of-range",
        )
    factor = enhancement_factor(celsius, pressure_kpa, over_ice=over_ice)
    return float(1e6 * factor * vapour_kpa / pressure_kpa)


def dew_point_of(water_ppm: float, pressure_kpa: float) -> float:
    """Dew point, in °C, for water in ppm of the wet gas and an absolute pressure in kPa.

    Solves `water_from_dew_point` for the temperature by bisection, to 1e-6 °C. The result is
    limited to the range -40 to 100 °C.
    """
    low, high = -40.0, 100.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        boils = vapour_pressure_over_water(middle) >= pressure_kpa
        if boils or water_from_dew_point(middle, pressure_kpa) > water_ppm:
            high = middle
        else:
            low = middle
    return low
