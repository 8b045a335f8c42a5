"""An engine as a balance of atoms. It shares no code and no formula with the product."""

import numpy as np

C, H, O, N = 12.011, 1.008, 15.999, 14.007  # noqa: E741
WATER, AIR = 2 * H + O, 28.965
LITRES = 22.414  # in a mole at 0 °C
AIR_OXYGEN, AIR_CO2 = 0.2095, 400e-6
COOLER_WATER = 0.008
HUMIDITY = 8.0  # g/kg
TRACER = 500  # cm³/min

# Atoms of C, H, O and N in a mole.
ATOMS = {
    "diesel-B7": (1, 1.86, 0.007, 0),
    "petrol-E10": (1, 1.93, 0.033, 0),
    "E85": (1, 2.74, 0.385, 0),
    "LPG": (1, 2.525, 0, 0),
    "G20": (1, 4, 0, 0),
    "hydrogen": (0, 2, 0, 0),
}


class Engine:
    """Every trace is of the same uneven load. Amounts are in mol/s, and masses in g."""

    def __init__(self, fuel="diesel-B7", *, seconds=300, rate=2, excess_air=(2.6, 1.5)):
        c, h, o, n = ATOMS[fuel]
        self.time, self.rate = np.arange(seconds * rate) / rate, rate
        swing = sum(np.sin(self.time / period) for period in (2.3, 7.1, 19.0)) / 3
        load = 0.5 + 0.5 * swing * np.sin(np.pi * self.time / seconds) ** 2
        self.excess_air = excess_air[0] + (excess_air[1] - excess_air[0]) * load
        self.fuel_flow = 0.5 + 6 * load
        self.power = 300 * load
        molar_mass = c * C + h * H + o * O + n * N
        fed = self.fuel_flow / molar_mass
        air = fed * (c + h / 4 - o / 2) * self.excess_air / AIR_OXYGEN
        vapour = air * AIR * HUMIDITY / 1000 / WATER
        unburnt = fed * 0.001 * (1.2 - load) * c
        burnt = fed - unburnt
        co, no = burnt * c * 0.003 * load, air * 4e-4 * load
        co2, water = burnt * c - co, burnt * h / 2
        self.moles = {
            "CO2": co2 + air * AIR_CO2,
            "CO": co,
            "THC": unburnt,
            "NOx": no,
            "H2O": water + vapour,
            "O2": air * AIR_OXYGEN + burnt * o / 2 - co2 - (co + water + no) / 2,
            "inert": air * (1 - AIR_OXYGEN - AIR_CO2) + (burnt * n - no) / 2,
        }
        self.total = sum(self.moles.values())
        self.air_flow = air * AIR + vapour * WATER
        self.molar_masses = {"CO2": C + 2 * O, "CO": C + O, "THC": molar_mass, "NOx": N + 2 * O}

    def grams(self, gas):
        """Out of the tailpipe, with NOx weighed as NO2."""
        return self.moles[gas].sum() / self.rate * self.molar_masses[gas]

    @property
    def fuel_grams(self):
        return self.fuel_flow.sum() / self.rate

    def ppm(self, gas, basis="wet"):
        dried = (self.total - self.moles["H2O"]) / (1 - COOLER_WATER)
        return 1e6 * self.moles[gas] / (self.total if basis == "wet" else dried)

    def columns(self, basis="wet", *, by_volume=False):
        """What a test cell would log, by heading. THC and H2O are always wet."""
        flow = (
            {"Exhaust flow [m3/min]": self.total * LITRES * 0.06}
            if by_volume
            else {"Exhaust flow [kg/h]": (self.air_flow + self.fuel_flow) * 3.6}
        )
        return flow | {
            "Time [s]": self.time,
            "CO2 [%]": self.ppm("CO2", basis) / 1e4,
            "CO [ppm]": self.ppm("CO", basis),
            "NOx [ppm]": self.ppm("NOx", basis),
            "THC [ppmC]": self.ppm("THC"),
            "H2O [%]": self.ppm("H2O") / 1e4,
            "Air flow [g/s]": self.air_flow,
            "Engine fuel rate [g/s]": self.fuel_flow,
            "Tracer [ppm]": 1e6 * TRACER / 60_000 / LITRES / self.total,
            "Power [kW]": self.power,
        }

    def bags(self, start, end, dilution=12):
        """The m³ of a phase's diluted exhaust, and the ppm in its two bags."""
        rows = (self.time >= start) & (self.time < end)
        exhaust = self.total[rows].sum() / self.rate
        ambient = {"CO2": 400.0, "CO": 0.4, "THC": 2.0, "NOx": 0.03, "H2O": 12_700.0}
        sample = {
            gas: (1e6 * self.moles[gas][rows].sum() / self.rate / exhaust + (dilution - 1) * ppm)
            / dilution
            for gas, ppm in ambient.items()
        }
        return exhaust * dilution * LITRES / 1000, sample, ambient
