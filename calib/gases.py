"""The standard spellings of gases, and the other names that users and logs give them."""

import re

from calib.errors import InputError
from calib.units import plain
from calib.wording import suggestion

COMPONENTS = ("H2O", "CO", "CO2", "CH4", "NO", "NO2", "NOx", "THC", "NH3", "N2O", "HCHO")
STICKY = ("H2O", "NH3", "HCHO")  # they adsorb on the walls, so their response is slow

_OTHER_NAMES = {
    "H2O": ("water", "water vapour", "water vapor"),
    "CO": ("carbon monoxide",),
    "CO2": ("carbon dioxide",),
    "CH4": ("methane",),
    "NO": ("nitric oxide", "nitrogen monoxide"),
    "NO2": ("nitrogen dioxide",),
    "THC": ("hc", "total hydrocarbons"),
    "NH3": ("ammonia",),
    "N2O": ("nitrous oxide",),
    "HCHO": ("ch2o", "h2co", "formaldehyde"),
    "NMHC": (),
    "O2": ("oxygen",),
}
GAS_NAMES = {gas.lower(): gas for gas in (*COMPONENTS, *_OTHER_NAMES)} | {
    name: gas for gas, names in _OTHER_NAMES.items() for name in names
}


def gas_name(typed: str) -> str:
    """The standard spelling of any gas. An unknown gas is accepted, as an interferent can be."""
    name = plain(typed)
    if not name:
        raise InputError(
            "The gas has no name.", 'Write its formula, like "CO2".', code="gas.no-name"
        )
    is_formula = re.fullmatch(r"(?:[chons]\d*)+", name, re.IGNORECASE)
    return GAS_NAMES.get(name.lower(), name.upper() if is_formula else name.lower())


def component_name(typed: str) -> str:
    """The standard spelling of a component that an analyser can be checked for."""
    name = gas_name(typed)
    if name not in COMPONENTS:
        raise InputError(
            f'"{typed}" is not a known component.',
            suggestion(typed, COMPONENTS),
            code="component.unknown",
        )
    return name
