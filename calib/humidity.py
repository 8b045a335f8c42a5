"""Water content of a gas from its dew or frost point.

The coefficients are recalled from the publications named. The tests hold the vapour pressures
to IAPWS's printed check values, and the enhancement factor over water to CoolProp's.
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

ZERO_CELSIUS = 273.15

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
    """Saturation pressure over liquid water, in kPa.

    ln(p / p_c) = (T_c / T) S a_i (1 - T / T_c)^n_i; IAPWS SR1-86 (1992), equation 1.
    """
    reduced = (celsius + ZERO_CELSIUS) / 647.096
    series = sum(a * (1 - reduced) ** n for a, n in _WAGNER_PRUSS)
    pressure: Floats = 22_064 * np.exp(series / reduced)
    return pressure


def vapour_pressure_over_ice(celsius: Floats) -> Floats:
    """Sublimation pressure of ice, in kPa.

    ln(p / p_t) = (T_t / T) S a_i (T / T_t)^b_i; IAPWS R14-08 (2011), equation 6.
    """
    reduced = (celsius + ZERO_CELSIUS) / 273.16
    series = sum(a * reduced**b for a, b in _SUBLIMATION)
    pressure: Floats = 0.611657 * np.exp(series / reduced)
    return pressure


def goff_vapour_pressure(celsius: float, *, over_ice: bool = False) -> float:
    """Saturation pressure in kPa, by Goff's equations in 40 CFR 1065.645(a) (recalled)."""
    ratio = (celsius + ZERO_CELSIUS) / 273.16
    if over_ice:
        log = -9.096853 * (1 / ratio - 1) + 3.566506 * np.log10(ratio) + 0.876812 * (1 - ratio)
    else:
        log = 10.79574 * (1 - 1 / ratio) - 5.02800 * np.log10(ratio)
        log += 1.50475e-4 * (1 - 10 ** (-8.2969 * (ratio - 1)))
        log += 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / ratio)) - 1)
    return float(10 ** (log - 0.2138602))


def hardy_dew_point(vapour_kpa: float) -> float:
    """In °C, of a partial pressure, by Hardy's fit in 40 CFR 1065.645(d) (recalled)."""
    log = np.log(1000 * vapour_kpa)
    above = polyval(log, (207.98233, -20.156028, 0.46778925, -9.2288067e-6))
    below = polyval(log, (1, -0.13319669, 5.6577518e-3, -7.5172865e-5))
    return float(above / below) - ZERO_CELSIUS


def enhancement_factor(celsius: float, pressure_kpa: float, *, over_ice: bool = False) -> float:
    """How much more water saturated air holds than the pure vapour would.

    f = exp(alpha (1 - e / p) + beta (p / e - 1)); Greenspan, J. Res. NBS 80A (1976).
    """
    alpha, log_beta = _GREENSPAN_ICE if over_ice else _GREENSPAN_WATER
    vapour = vapour_pressure_over_ice(celsius) if over_ice else vapour_pressure_over_water(celsius)
    share = vapour / pressure_kpa
    exponent = polyval(celsius, alpha) * (1 - share)
    exponent += np.exp(polyval(celsius, log_beta)) * (1 / share - 1)
    return float(np.exp(exponent))


def water_from_dew_point(celsius: float, pressure_kpa: float) -> float:
    """Amount fraction of water, in ppm of the wet gas: x = f e_water / p, p absolute."""
    if not -40 <= celsius <= 100:
        raise InputError(
            f"a dew point of {celsius:g} °C is outside -40 to 100 °C. "
            "Check its unit, or give a frost point."
        )
    return _saturated(celsius, pressure_kpa, vapour_pressure_over_water(celsius), over_ice=False)


def water_from_frost_point(celsius: float, pressure_kpa: float) -> float:
    """Amount fraction of water, in ppm of the wet gas: x = f e_ice / p, p absolute."""
    if not -100 <= celsius <= 0.01:
        raise InputError(
            f"a frost point of {celsius:g} °C is outside -100 to 0 °C. "
            "Check its sign, or give a dew point."
        )
    return _saturated(celsius, pressure_kpa, vapour_pressure_over_ice(celsius), over_ice=True)


def _saturated(celsius: float, pressure_kpa: float, vapour_kpa: float, *, over_ice: bool) -> float:
    if not max(vapour_kpa, 10) < pressure_kpa <= 2000:
        raise InputError(
            f"{pressure_kpa:g} kPa cannot be the pressure of a gas saturated at {celsius:g} °C. "
            "Give the absolute pressure, between 10 and 2000 kPa and above the vapour pressure."
        )
    factor = enhancement_factor(celsius, pressure_kpa, over_ice=over_ice)
    return float(1e6 * factor * vapour_kpa / pressure_kpa)


def dew_point_of(water_ppm: float, pressure_kpa: float) -> float:
    """The dew point in °C at which `water_from_dew_point` gives this much water, by bisection."""
    low, high = -40.0, 100.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        boils = vapour_pressure_over_water(middle) >= pressure_kpa
        if boils or water_from_dew_point(middle, pressure_kpa) > water_ppm:
            high = middle
        else:
            low = middle
    return low
