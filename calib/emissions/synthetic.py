"""A synthetic transient test, to which an analyser's errors are applied if there is no real log.

It is not a legal cycle. A 300 kW engine with after-treatment runs for 30 min, in bursts of load.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Array
from calib.emissions.flows import stoichiometric_ratio
from calib.emissions.fuels import AIR_NITROGEN, FUELS, Fuel

# The fuel; its heating value in MJ/kg; lambda at no load and at full load; ppm at a steady load.
_ENGINES = {
    "diesel": (
        "diesel-B7",
        42.8,
        (5.0, 1.5),
        {"NO": 14, "NO2": 6, "CO": 15, "THC": 6, "CH4": 1, "NH3": 2, "N2O": 6},
    ),
    "CNG": (
        "CNG",
        50.0,
        (1.0, 1.0),
        {"NO": 30, "NO2": 1, "CO": 160, "THC": 70, "CH4": 62, "NH3": 5, "N2O": 2},
    ),
    "hydrogen": (
        "hydrogen",
        120.0,
        (4.0, 2.0),
        {"NO": 12, "NO2": 3, "CO": 2, "THC": 2, "NH3": 2, "N2O": 3},
    ),
}


@dataclass(frozen=True)
class SyntheticTest:
    """The traces of a synthetic test: time in s, power in kW, and both flows in kg/s."""

    fuel: Fuel
    time: Array
    power: Array
    fuel_flow: Array
    flow: Array
    gases: dict[str, Array]
    """Wet, in ppm."""


def synthetic_test(engine: str) -> SyntheticTest:
    """The test of a "diesel", "CNG" or "hydrogen" engine. It is the same on every call."""
    name, megajoules, (idle, full), levels = _ENGINES[engine]
    fuel, time = FUELS[name], np.arange(0, 1800, 0.5)
    waves = [
        size * np.sin(2 * np.pi * time / period)
        for period, size in ((410, 0.16), (67, 0.22), (23, 0.2), (9.7, 0.1))
    ]
    load = np.clip(0.1 + time / 9000 + np.sum(waves, axis=0), 0, 1)
    excess_air = full + (idle - full) * (1 - load) ** 3
    fuel_flow = (300 * load + 12) / 0.42 / (1000 * megajoules)
    air = (1 + AIR_NITROGEN) * fuel.oxygen_needed * excess_air  # mol for each mol of fuel
    moles = 1.012 * air - fuel.oxygen_needed + fuel.carbon + fuel.hydrogen / 2
    # Pollutants peak on rising load, and while the after-treatment is cold.
    peaks = 0.5 + np.maximum(0, 12 * np.gradient(load)) + 3 * np.exp(-time / 120)
    gases = {gas: level * peaks for gas, level in levels.items()} | {
        "CO2": 1e6 * (fuel.carbon + 4e-4 * air) / moles,
        "H2O": 1e6 * (fuel.hydrogen / 2 + 0.012 * air) / moles,
    }
    flow = fuel_flow * (1 + stoichiometric_ratio(fuel) * excess_air)
    return SyntheticTest(fuel, time, 300 * load, fuel_flow, flow, gases)
