"""Fuels, described by the atoms in one mole: x of C, y of H, z of O and n of N."""

import re
from dataclasses import dataclass

from calib.errors import InputError
from calib.wording import suggestion

__all__ = ["FUELS", "Fuel", "blend", "fuel_named", "mixed_by_mass"]

CARBON, HYDROGEN, OXYGEN, NITROGEN = 12.0107, 1.00794, 15.9994, 14.0067  # g/mol
AIR_NITROGEN = 3.76  # mol for each mol of oxygen

# Enthalpies of formation, in kJ/mol; JRC report EUR 25899, Table 10.
_ENTHALPY = {"CH4": -74.87, "CO2": -393.5, "steam": -241.82, "water": -285.8}


def molar_volume(kelvin: float) -> float:
    """The molar volume of an ideal gas at 101.325 kPa, in l/mol.

    V_m = R T / p, with R = 8.314472 J/(mol K) and T in K.
    """
    return 8.314472 * kelvin / 101.325


@dataclass(frozen=True)
class Fuel:
    """The moles of each element in one mole of fuel. A liquid or LPG has one carbon atom."""

    name: str
    """Like "diesel-B7"."""
    carbon: float
    """Carbon atoms, in mol per mol of fuel."""
    hydrogen: float
    """Hydrogen atoms, in mol per mol of fuel."""
    oxygen: float = 0.0
    """Oxygen atoms, in mol per mol of fuel."""
    nitrogen: float = 0.0
    """Nitrogen atoms, in mol per mol of fuel."""
    gaseous: bool = False
    """A blend of CH4, H2 and N2, whose density and heating values follow from its composition."""

    @property
    def molar_mass(self) -> float:
        """M = x M_C + y M_H + z M_O + n M_N, in g/mol; JRC report EUR 25899, Table 7."""
        return self.burning_mass + self.nitrogen * NITROGEN

    @property
    def burning_mass(self) -> float:
        """The molar mass without the nitrogen, in g/mol.

        M_b = x M_C + y M_H + z M_O; JRC report EUR 25899, Table 7.
        """
        return self.carbon * CARBON + self.hydrogen * HYDROGEN + self.oxygen * OXYGEN

    @property
    def oxygen_needed(self) -> float:
        """The moles of O2 that burn one mole: x + y/4 - z/2; JRC report EUR 25899, Table 9."""
        return self.carbon + self.hydrogen / 4 - self.oxygen / 2

    @property
    def x_factor(self) -> float:
        """The numerator X of the dilution factor, in % by volume.

        X = 100 x / (x + y/2 + 3.76 (x + y/4 - z/2)); JRC report EUR 25899, equation 1.
        For hydrogen, X = 35.03 (recalled).
        """
        products = self.carbon + self.hydrogen / 2 + AIR_NITROGEN * self.oxygen_needed
        return 100 * self.carbon / products if self.carbon else 35.03

    @property
    def density(self) -> float:
        """The density of a gaseous fuel without its nitrogen, in g/l at 15 °C and 101.325 kPa.

        D = M_b / V_m; JRC report EUR 25899, equation 2.
        """
        return self._if_gaseous(self.burning_mass / molar_volume(288.15))

    @property
    def hc_density(self) -> float:
        """The density of the unburnt fuel without its nitrogen, in g/l at 0 °C and 101.325 kPa.

        Q = M_b / V_m; JRC report EUR 25899, Table 8.
        """
        return self.burning_mass / molar_volume(273.15)

    @property
    def carbon_mass_fraction(self) -> float:
        """CMF = x M_C / M_b, in g/g without the nitrogen; JRC report EUR 25899, equation 5."""
        return self.carbon * CARBON / self.burning_mass

    @property
    def air_fuel_ratio(self) -> float:
        """The stoichiometric air/fuel ratio, in kg/kg.

        A/F = 2 (x + y/4 - z/2) (M_O + 3.76 M_N) / M; JRC report EUR 25899, equation 11.
        """
        return 2 * self.oxygen_needed * (OXYGEN + AIR_NITROGEN * NITROGEN) / self.molar_mass

    @property
    def hhv(self) -> float:
        """The higher heating value of a gaseous fuel, in MJ/m³ at 15 °C and 101.325 kPa.

        (x (H_CH4 - H_CO2) - y/2 H_H2O) / V_m; JRC report EUR 25899, equation 12.
        Each H is an enthalpy of formation in kJ/mol, here with liquid water.
        """
        return self._heating_value(_ENTHALPY["water"])

    @property
    def lhv(self) -> float:
        """The lower heating value of a gaseous fuel, in MJ/m³ at 15 °C and 101.325 kPa.

        As `hhv`, with the enthalpy of water vapour; JRC report EUR 25899, equation 12.
        """
        return self._heating_value(_ENTHALPY["steam"])

    @property
    def alpha(self) -> float:
        """The molar ratio of hydrogen to carbon, y / x."""
        if not self.carbon:
            raise InputError(
                f"The fuel {self.name} has no carbon, so it has no ratio of hydrogen to carbon.",
                "Use a method for fuels without carbon.",
                code="fuel.no-carbon",
            )
        return self.hydrogen / self.carbon

    def mass_percent(self) -> dict[str, float]:
        """The elements "C", "H", "O" and "N", each in % of the fuel's mass."""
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
        """CO2 and H2O in the wet exhaust at lambda 1 with dry air, in ppm.

        By a balance of atoms: x and y/2, each over x + (y + n)/2 + 3.76 (x + y/4 - z/2).
        """
        moles = (
            self.carbon + (self.hydrogen + self.nitrogen) / 2 + AIR_NITROGEN * self.oxygen_needed
        )
        return {"CO2": 1e6 * self.carbon / moles, "H2O": 1e6 * self.hydrogen / 2 / moles}

    def _heating_value(self, water: float) -> float:
        per_mole = self.carbon * (_ENTHALPY["CH4"] - _ENTHALPY["CO2"]) - self.hydrogen / 2 * water
        return self._if_gaseous(per_mole / molar_volume(288.15))

    def _if_gaseous(self, value: float) -> float:
        if not self.gaseous:
            raise InputError(
                f"The density and the heating values of {self.name} cannot be calculated from its "
                "composition.",
                "Take them from the fuel's certificate.",
                code="fuel.not-gaseous",
            )
        return value


def blend(methane: float = 0.0, hydrogen: float = 0.0, nitrogen: float = 0.0) -> Fuel:
    """A gaseous fuel from its mole fractions of CH4, H2 and N2. Their sum must be 1 ± 0.005."""
    parts = {"CH4": methane, "H2": hydrogen, "N2": nitrogen}
    total = sum(parts.values())
    if not round(abs(total - 1), 12) <= 0.005:
        raise InputError(
            f"The mole fractions add up to {total:.6g}, not 1.",
            "Check the fractions.",
            code="fuel.fractions-not-whole",
        )
    if min(parts.values()) < 0 or not methane + hydrogen:
        raise InputError(
            "The blend has a negative fraction, or has neither CH4 nor H2.",
            "Check the fractions.",
            code="fuel.impossible-blend",
        )
    name = " + ".join(f"{100 * part:.6g} % {gas}" for gas, part in parts.items() if part)
    return Fuel(name, methane, 4 * methane + 2 * hydrogen, nitrogen=2 * nitrogen, gaseous=True)


def mixed_by_mass(first: Fuel, second: Fuel, share: float) -> Fuel:
    """Two fuels that are burnt together. `share` is the mass fraction of the first, from 0 to 1.

    Each element has share / M_1 n_1 + (1 - share) / M_2 n_2 moles, scaled to one carbon atom;
    UN R49 Annex 15, A.6.4 (recalled). M is a fuel's molar mass, and n its moles of the element.
    """
    moles = share / first.molar_mass, (1 - share) / second.molar_mass
    atoms = [
        moles[0] * getattr(first, atom) + moles[1] * getattr(second, atom)
        for atom in ("carbon", "hydrogen", "oxygen", "nitrogen")
    ]
    carbon, hydrogen, oxygen, nitrogen = (count / (atoms[0] or sum(moles)) for count in atoms)
    return Fuel(f"{first.name} with {second.name}", carbon, hydrogen, oxygen, nitrogen)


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
"""The reference fuels, each as a `Fuel` under its name.

The liquids' compositions are recalled. They agree with the densities and factors that were read.
"""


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
    """The standard spelling of a known fuel. Any other name is returned as it was typed."""
    return _SPELLINGS.get(_squeezed(typed), typed)


def fuel_named(typed: str) -> Fuel:
    """The fuel of FUELS with this name, in any usual spelling. An unknown name is refused."""
    name = fuel_name(typed)
    if name not in FUELS:
        raise InputError(
            f'"{typed}" is not a known fuel.', suggestion(typed, FUELS), code="fuel.unknown"
        )
    return FUELS[name]
