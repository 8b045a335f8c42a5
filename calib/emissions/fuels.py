"""Fuels, by what a mole of them holds."""

import re
from dataclasses import dataclass

AIR_NITROGEN = 3.76  # mol for each mol of oxygen


@dataclass(frozen=True)
class Fuel:
    """Atoms in one mole of fuel. A liquid is written for one carbon atom."""

    name: str
    carbon: float
    hydrogen: float
    oxygen: float = 0.0
    nitrogen: float = 0.0

    def stoichiometric_exhaust(self) -> dict[str, float]:
        """CO2 and H2O in the wet exhaust at lambda 1 with dry air, in ppm."""
        oxygen_needed = self.carbon + self.hydrogen / 4 - self.oxygen / 2
        moles = self.carbon + (self.hydrogen + self.nitrogen) / 2 + AIR_NITROGEN * oxygen_needed
        return {"CO2": 1e6 * self.carbon / moles, "H2O": 1e6 * self.hydrogen / 2 / moles}


FUELS = {
    fuel.name: fuel
    for fuel in (
        Fuel("diesel-B7", 1, 1.86, 0.007),
        Fuel("diesel-B5", 1, 1.86, 0.005),
        Fuel("petrol-E0", 1, 1.85),
        Fuel("petrol-E5", 1, 1.89, 0.016),
        Fuel("petrol-E10", 1, 1.93, 0.033),
        Fuel("E85", 1, 2.74, 0.385),
        Fuel("ED95", 1, 2.92, 0.46),
        Fuel("LPG", 1, 2.525),
        Fuel("CNG", 1, 4),
        Fuel("G20", 1, 4),
        Fuel("G25", 0.86, 3.44, nitrogen=0.28),
        Fuel("hydrogen", 0, 2),
    )
}


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower().replace("₂", "2")


_SPELLINGS = {_squeezed(name): name for name in FUELS} | {
    "b7": "diesel-B7",
    "b5": "diesel-B5",
    "e0": "petrol-E0",
    "e5": "petrol-E5",
    "e10": "petrol-E10",
    "h2": "hydrogen",
    "ng": "CNG",
    "naturalgas": "CNG",
}


def fuel_name(typed: str) -> str:
    """The standard spelling of a fuel that we know; any other as it was typed."""
    return _SPELLINGS.get(_squeezed(typed), typed)
