"""Masses and work of a raw exhaust test, by UN R49 Annex 4."""

import math

import numpy as np

from calib.arrays import Array, Floats
from calib.emissions.flows import exhaust_density, stoichiometric_ratio
from calib.emissions.fuels import FUELS, Fuel

__all__ = [
    "cumulative",
    "engine_power",
    "mass_rate",
    "tabled_density",
    "u_values",
    "weighted_emission",
]

# Table 5, as two sister regulations print it: the exhaust's density in kg/m³, then u times 10⁶.
_COLUMNS = ("NOx", "CO", "THC", "CO2", "CH4")
_TABLE_5 = {
    "diesel-B7": (1.2943, (1586, 966, 482, 1517, 553)),
    "ED95": (1.2768, (1609, 980, 780, 1539, 561)),
    "CNG": (1.2661, (1621, 987, 565, 1551, 565)),
    "propane": (1.2805, (1603, 976, 512, 1533, 559)),
    "butane": (1.2832, (1600, 974, 505, 1530, 558)),
    "LPG": (1.2811, (1602, 976, 510, 1533, 559)),
    "petrol-E10": (1.2931, (1587, 966, 499, 1518, 553)),
    "E85": (1.2797, (1604, 977, 730, 1534, 559)),
    # Annex 15, Appendix 6, likewise: half gas and half diesel.
    "CNG with diesel": (1.2786, (1606, 978, 560, 1536, 560)),
    "propane with diesel": (1.2869, (1596, 972, 510, 1527, 556)),
    "butane with diesel": (1.2883, (1594, 971, 503, 1525, 556)),
    "LPG with diesel": (1.2881, (1594, 971, 506, 1525, 556)),
}
_NATURAL_GAS_NMHC = 528e-6
_DENSITIES = {
    "NOx": 2.053,
    "CO": 1.250,
    "CO2": 1.9636,
    "CH4": 0.716,
    "NH3": 0.7598,
    "N2O": 1.9636,
    "HCHO": 1.3396,
}


def table_row(fuel: Fuel) -> str | None:
    """The row of Table 5 that serves a fuel."""
    gas, joint, _ = fuel.name.partition(" with ")
    row = ("CNG" if gas in ("G20", "G23", "G25") else gas) + " with diesel" * bool(joint)
    return row if row in _TABLE_5 else None


def tabled_density(fuel: Fuel) -> float:
    """Of the exhaust at lambda 2 with dry air, in kg/m³: from Table 5, or derived as it was."""
    row = table_row(fuel)
    return (
        _TABLE_5[row][0] if row else exhaust_density(1 / (2 * stoichiometric_ratio(fuel)), 0, fuel)
    )


def u_values(fuel: Fuel) -> dict[str, float]:
    """u = gas density / (1000 exhaust density); 8.4.2.3, Table 5, and derived where it is silent.

    Hydrocarbons from hydrogen come from oil or pilot diesel, and take diesel's density.
    """
    natural = fuel.carbon and (fuel.gaseous or (table_row(fuel) or "").startswith("CNG"))
    source = FUELS["G20"] if natural else fuel if fuel.carbon else FUELS["diesel-B7"]
    exhaust = 1000 * tabled_density(fuel)
    u = {
        gas: density / exhaust for gas, density in (_DENSITIES | {"THC": source.hc_density}).items()
    }
    if row := table_row(fuel):
        u |= {gas: value / 1e6 for gas, value in zip(_COLUMNS, _TABLE_5[row][1], strict=True)}
    return u | {"NMHC": _NATURAL_GAS_NMHC if natural else u["THC"]}


def mass_rate(u: float, wet_ppm: Floats, exhaust_kg_s: Floats) -> Floats:
    """In g/s: u c q_mew; 8.4.2.3, equation 36 (recalled). Negative values are kept."""
    return u * wet_ppm * exhaust_kg_s


def durations(time: Array) -> Array:
    """The seconds for which each sample stands: up to the next, and one period for the last."""
    steps = np.diff(time)
    return np.append(steps, np.median(steps) if len(steps) else 0.0)


def cumulative(time: Array, rate: Array) -> Array:
    """The running total of a rate for each second. At an even rate f, it is the sum over f."""
    return np.cumsum(rate * durations(time))


def engine_power(speed_rpm: Floats, torque_nm: Floats) -> Floats:
    """In kW: 2 pi n M / 60000, with motoring as zero; 7.4.8 (recalled)."""
    power = 2 * math.pi * speed_rpm * torque_nm / 60_000
    return (power + abs(power)) / 2


def weighted_emission(cold_g: Floats, hot_g: Floats, cold_kwh: float, hot_kwh: float) -> Floats:
    """In g/kWh over the WHTC. Masses and works are weighted, not ratios; 8.6.3 (recalled)."""
    return (0.14 * cold_g + 0.86 * hot_g) / (0.14 * cold_kwh + 0.86 * hot_kwh)
