"""Masses and work of a raw exhaust test, by UN R49 Annex 4."""

import math

import numpy as np

from calib.arrays import Array, Floats
from calib.emissions.flows import exhaust_density, fuel_to_air_from_lambda, stoichiometric_ratio
from calib.emissions.fuels import FUELS, Fuel

__all__ = [
    "cumulative",
    "engine_power",
    "mass_rate",
    "tabled_density",
    "u_values",
    "weighted_emission",
]

# Table 5, from two related regulations: the exhaust density in kg/m³, then u times 10⁶.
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
    # Annex 15, Appendix 6, also from related regulations: half gas and half diesel.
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
    """The row of UN R49 Annex 4, Table 5 that applies to a fuel. None if there is none."""
    gas, joint, _ = fuel.name.partition(" with ")
    row = "CNG" if gas in ("G20", "G23", "G25") else gas
    if joint:
        row += " with diesel"
    return row if row in _TABLE_5 else None


def tabled_density(fuel: Fuel) -> float:
    """The density of wet exhaust at lambda 2 with dry air, in kg/m³ at 273 K and 101.3 kPa.

    From UN R49 Annex 4, Table 5 (from related regulations). For a fuel without a row, it is derived
    with `exhaust_density` under the same conditions.
    """
    row = table_row(fuel)
    if row:
        return _TABLE_5[row][0]
    return exhaust_density(fuel_to_air_from_lambda(2.0, stoichiometric_ratio(fuel)), 0, fuel)


def u_values(fuel: Fuel) -> dict[str, float]:
    """The factor u of each pollutant, in g per kg of exhaust and ppm.

    u = rho_gas / (1000 rho_e), with both densities in kg/m³; UN R49 Annex 4, 8.4.2.3 and Table 5.
    Values that the table lacks are derived. The hydrocarbons of a hydrogen engine come from oil or
    pilot diesel, so they have diesel's density.
    """
    row = table_row(fuel)
    is_natural_gas = fuel.carbon and (fuel.gaseous or (row or "").startswith("CNG"))
    source = fuel if fuel.carbon else FUELS["diesel-B7"]
    if is_natural_gas:
        source = FUELS["G20"]
    exhaust = 1000 * tabled_density(fuel)
    u = {
        gas: density / exhaust for gas, density in (_DENSITIES | {"THC": source.hc_density}).items()
    }
    if row:
        u |= {gas: value / 1e6 for gas, value in zip(_COLUMNS, _TABLE_5[row][1], strict=True)}
    return u | {"NMHC": _NATURAL_GAS_NMHC if is_natural_gas else u["THC"]}


def mass_rate(u: float, wet_ppm: Floats, exhaust_kg_s: Floats) -> Floats:
    """The mass rate of a pollutant in raw exhaust, in g/s. Negative values are kept.

    q = u c q_mew; UN R49 Annex 4, 8.4.2.3, equation 36 (recalled).
    u is from `u_values`, the wet concentration c is in ppm, and the exhaust flow q_mew in kg/s.
    """
    return u * wet_ppm * exhaust_kg_s


def durations(time: Array) -> Array:
    """The time that each sample represents, in s, from the sample times in s.

    That is the time to the next sample, and the median period for the last one.
    """
    steps = np.diff(time)
    return np.append(steps, np.median(steps) if len(steps) else 0.0)


def cumulative(time: Array, rate: Array) -> Array:
    """The running total of a rate: the sum of q_i dt_i up to each sample.

    `time` is in s, and a rate in g/s gives g. At a constant sampling rate f, dt is 1 / f, as in
    UN R49 Annex 4, 8.4.2.3, equation 36 (recalled).
    """
    return np.cumsum(rate * durations(time))


def engine_power(speed_rpm: Floats, torque_nm: Floats) -> Floats:
    """The engine power in kW. It is zero while the engine is motored.

    P = 2 pi n M / 60000; UN R49 Annex 4, 7.4.8 (recalled). n is in 1/min and M in Nm.
    """
    power = 2 * math.pi * speed_rpm * torque_nm / 60_000
    return (power + abs(power)) / 2


def weighted_emission(cold_g: Floats, hot_g: Floats, cold_kwh: float, hot_kwh: float) -> Floats:
    """The specific emission of a cold and a hot WHTC test together, in g/kWh.

    e = (0.14 m_cold + 0.86 m_hot) / (0.14 W_cold + 0.86 W_hot); UN R49 Annex 4, 8.6.3 (recalled).
    The masses m are in g, and the cycle works W in kWh.
    """
    return (0.14 * cold_g + 0.86 * hot_g) / (0.14 * cold_kwh + 0.86 * hot_kwh)


def integrated(time: Array, rate: Array) -> float:
    """The total of a rate over a test: the sum of q_i dt_i.

    UN R49 Annex 4, 8.4.2.3, equation 36 (recalled), where dt is 1 / f.
    `time` is in s, and a rate in g/s gives g.
    """
    return float(rate @ durations(time))


def cycle_work(time: Array, power_kw: Array) -> float:
    """The work of a test, in kWh.

    W = sum(P_i dt_i) / 3600; UN R49 Annex 4, 7.4.8 (recalled). `time` is in s and P in kW.
    """
    return integrated(time, power_kw) / 3600


def specific_emission(grams: Floats, work_kwh: float) -> Floats:
    """The brake-specific emission, in g/kWh.

    e = m / W; UN R49 Annex 4, 8.6.3 (recalled). The mass m is in g, and the cycle work W in kWh.
    """
    return grams / work_kwh


def mean_concentration(time: Array, ppm: Array) -> float:
    """The mean concentration over a test, in ppm. UN R49, 5.3 (recalled) limits NH3 by this.

    c = sum(c_i dt_i) / sum(dt_i). `time` is in s, and the concentrations in ppm.
    """
    return float(np.average(ppm, weights=durations(time)))
