"""Fuels, by what a mole of them holds. Equations are those of JRC report EUR 25899."""

import re
from dataclasses import dataclass

from calib.errors import InputError
from calib.wording import suggestion

__all__ = ["FUELS", "Fuel", "blend", "fuel_named", "mixed_by_mass"]

CARBON, HYDROGEN, OXYGEN, NITROGEN = 12.0107, 1.00794, 15.9994, 14.0067  # g/mol
AIR_NITROGEN = 3.76  # mol for each mol of oxygen

_ENTHALPY = {"CH4": -74.87, "CO2": -393.5, "steam": -241.82, "water": -285.8}  # kJ/mol; Table 10


def molar_volume(kelvin: float) -> float:
    """Of an ideal gas at 101.325 kPa, in l/mol."""
    return 8.314472 * kelvin / 101.325


@dataclass(frozen=True)
class Fuel:
    """Atoms in one mole of fuel. A liquid, and LPG, is written for one carbon atom."""

    name: str
    carbon: float
    hydrogen: float
    oxygen: float = 0.0
    nitrogen: float = 0.0
    gaseous: bool = False
    """A blend of CH4, H2 and N2, whose density and heating values follow from its atoms."""

    @property
    def molar_mass(self) -> float:
        """With its nitrogen, in g/mol; Table 7."""
        return self.burning_mass + self.nitrogen * NITROGEN

    @property
    def burning_mass(self) -> float:
        """Without its nitrogen, in g/mol; Table 7."""
        return self.carbon * CARBON + self.hydrogen * HYDROGEN + self.oxygen * OXYGEN

    @property
    def oxygen_needed(self) -> float:
        """Moles of O2 that burn one mole; Table 9."""
        return self.carbon + self.hydrogen / 4 - self.oxygen / 2

    @property
    def x_factor(self) -> float:
        """X = 100 x / (x + y/2 + 3.76 (x + y/4 - z/2)), equation 1; hydrogen's is recalled."""
        products = self.carbon + self.hydrogen / 2 + AIR_NITROGEN * self.oxygen_needed
        return 100 * self.carbon / products if self.carbon else 35.03

    @property
    def density(self) -> float:
        """Of a gaseous fuel at 15 °C without its nitrogen, in g/l; equation 2."""
        return self._if_gaseous(self.burning_mass / molar_volume(288.15))

    @property
    def hc_density(self) -> float:
        """Of the unburnt fuel at 0 °C without nitrogen, in g/l; Table 8."""
        return self.burning_mass / molar_volume(273.15)

    @property
    def carbon_mass_fraction(self) -> float:
        """Without its nitrogen; equation 5."""
        return self.carbon * CARBON / self.burning_mass

    @property
    def air_fuel_ratio(self) -> float:
        """Stoichiometric, by mass; equation 11."""
        return 2 * self.oxygen_needed * (OXYGEN + AIR_NITROGEN * NITROGEN) / self.molar_mass

    @property
    def hhv(self) -> float:
        """Higher heating value of a gaseous fuel, in MJ/m³ at 15 °C; equation 12."""
        return self._heating_value(_ENTHALPY["water"])

    @property
    def lhv(self) -> float:
        """Lower heating value of a gaseous fuel, in MJ/m³ at 15 °C; equation 12."""
        return self._heating_value(_ENTHALPY["steam"])

    @property
    def alpha(self) -> float:
        """The molar ratio of hydrogen to carbon."""
        if not self.carbon:
            raise InputError(f"{self.name} has no carbon, and so no ratio of hydrogen to carbon.")
        return self.hydrogen / self.carbon

    def mass_percent(self) -> dict[str, float]:
        """Of C, H, O and N."""
        masses = (
            self.carbon * CARBON,
            self.hydrogen * HYDROGEN,
            self.oxygen * OXYGEN,
            self.nitrogen * NITROGEN,
        )
        return {
            atom: 100 * mass / self.molar_mass for atom, mass in zip("CHON", masses, strict=True)
        }

    def stoichiometric_exhaust(self) -> dict[str, float]:
        """CO2 and H2O in the wet exhaust at lambda 1 with dry air, in ppm."""
        moles = (
            self.carbon + (self.hydrogen + self.nitrogen) / 2 + AIR_NITROGEN * self.oxygen_needed
        )
        return {"CO2": 1e6 * self.carbon / moles, "H2O": 1e6 * self.hydrogen / 2 / moles}

    def _heating_value(self, water: float) -> float:
        per_mole = self.carbon * (_ENTHALPY["CH4"] - _ENTHALPY["CO2"]) - self.hydrogen / 2 * water
        return self._if_gaseous(per_mole / molar_volume(288.15))

    def _if_gaseous(self, value: float) -> float:
        if not self.gaseous:
            raise InputError(f"This figure of {self.name} does not follow from its atoms. Give it.")
        return value


def blend(methane: float = 0.0, hydrogen: float = 0.0, nitrogen: float = 0.0) -> Fuel:
    """A gaseous fuel from its mole fractions, which add up to 1 within 0.005."""
    parts = {"CH4": methane, "H2": hydrogen, "N2": nitrogen}
    if not round(abs((total := sum(parts.values())) - 1), 12) <= 0.005:
        raise InputError(f"the mole fractions add up to {total:.6g}, not 1. Check them.")
    if min(parts.values()) < 0 or not methane + hydrogen:
        raise InputError("a fuel needs CH4 or H2, and no fraction below zero. Check them.")
    name = " + ".join(f"{100 * part:.6g} % {gas}" for gas, part in parts.items() if part)
    return Fuel(name, methane, 4 * methane + 2 * hydrogen, nitrogen=2 * nitrogen, gaseous=True)


def mixed_by_mass(first: Fuel, second: Fuel, share: float) -> Fuel:
    """Two fuels burnt together, `share` of the mass the first; R49 Annex 15, A.6.4 (recalled)."""
    moles = share / first.molar_mass, (1 - share) / second.molar_mass
    atoms = [
        moles[0] * getattr(first, atom) + moles[1] * getattr(second, atom)
        for atom in ("carbon", "hydrogen", "oxygen", "nitrogen")
    ]
    carbon, hydrogen, oxygen, nitrogen = (count / (atoms[0] or sum(moles)) for count in atoms)
    return Fuel(f"{first.name} with {second.name}", carbon, hydrogen, oxygen, nitrogen)


# The liquids' atoms are recalled. They agree with the densities and factors that were read.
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
        Fuel("propane", 1, 8 / 3),
        Fuel("butane", 1, 2.5),
        Fuel("CNG", 1, 4, gaseous=True),
        Fuel("G20", 1, 4, gaseous=True),
        Fuel("G23", 0.925, 3.7, nitrogen=0.15, gaseous=True),
        Fuel("G25", 0.86, 3.44, nitrogen=0.28, gaseous=True),
        Fuel("hydrogen", 0, 2, gaseous=True),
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
    "lng": "CNG",
    "naturalgas": "CNG",
}


def fuel_name(typed: str) -> str:
    """The standard spelling of a fuel that we know; any other as it was typed."""
    return _SPELLINGS.get(_squeezed(typed), typed)


def fuel_named(typed: str) -> Fuel:
    if (name := fuel_name(typed)) not in FUELS:
        raise InputError(f'"{typed}" is not a known fuel. {suggestion(typed, FUELS)}')
    return FUELS[name]
