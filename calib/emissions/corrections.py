"""Corrections to raw exhaust concentrations. Equations are those of UN R49 Annex 4."""

from calib.arrays import Floats
from calib.emissions.fuels import Fuel
from calib.errors import InputError

__all__ = [
    "compression_nox_factor",
    "cutter_nmhc_and_ch4",
    "drift_corrected",
    "dry_to_wet_from_carbon",
    "dry_to_wet_from_flows",
    "dry_to_wet_from_water",
    "fuel_water_factor",
    "positive_nox_factor",
]


def fuel_water_factor(fuel: Fuel) -> float:
    """k_f,w = 0.055594 w_H + 0.0080021 w_N + 0.0070046 w_O; equation 16 (from a third party)."""
    w = fuel.mass_percent()
    return 0.055594 * w["H"] + 0.0080021 * w["N"] + 0.0070046 * w["O"]


def dry_to_wet_from_flows(
    fuel_to_dry_air: Floats, humidity_g_kg: Floats, fuel: Fuel, cooler_share: float | None = None
) -> Floats:
    """k_w,r by equation 13 (from a third party), from the ratio of the two mass flows.

    With `cooler_share`, the vapour pressure after the cooler over the total pressure, by
    equation 14 (recalled).
    """
    water = 1.2442 * humidity_g_kg + 111.19 * fuel.mass_percent()["H"] * fuel_to_dry_air
    total = 773.4 + 1.2442 * humidity_g_kg + fuel_to_dry_air * fuel_water_factor(fuel) * 1000
    return (1 - water / total) * (1.008 if cooler_share is None else 1 / (1 - cooler_share))


def dry_to_wet_from_carbon(
    dry_co2_percent: Floats, dry_co_percent: Floats, humidity_g_kg: Floats, fuel: Fuel
) -> Floats:
    """k_w,r = (1 / (1 + 0.005 alpha (CO2 + CO)) - k_w1) 1.008; 8.1.1, equations 15 and 17."""
    if not fuel.carbon:
        raise InputError(
            "UN R49 Annex 4, 8.1.1 bars equation 15 where a fuel has no carbon. "
            "Use equation 15a, with measured H2O."
        )
    intake = 1.608 * humidity_g_kg / (1000 + 1.608 * humidity_g_kg)
    return (1 / (1 + fuel.alpha * 0.005 * (dry_co2_percent + dry_co_percent)) - intake) * 1.008


def dry_to_wet_from_water(water_percent: Floats) -> Floats:
    """k_w,r = (1 - H2O / 100) 1.008, from the measured water; 8.1.1, equation 15a."""
    return 1.008 * (1 - water_percent / 100)


def compression_nox_factor(humidity_g_kg: Floats) -> Floats:
    """k_h,D = 15.698 Ha / 1000 + 0.832; 8.2.1, equation 23 (recalled)."""
    return 15.698 * humidity_g_kg / 1000 + 0.832


def positive_nox_factor(humidity_g_kg: Floats) -> Floats:
    """k_h,G = 0.6272 + 0.04403 Ha - 0.000862 Ha²; 8.2.2, equation 24 (from a sister text)."""
    return 0.6272 + 44.030e-3 * humidity_g_kg - 0.862e-3 * humidity_g_kg**2


def drift_corrected(
    reading: Floats,
    references: tuple[float, float],
    zeros: tuple[float, float],
    spans: tuple[float, float],
) -> Floats:
    """8.6.1, equation 66 (recalled), all in one unit.

    `references` are the zero and the span gas; `zeros` and `spans` their readings before and after.
    """
    zero, span = references
    return zero + (span - zero) * (2 * reading - sum(zeros)) / (sum(spans) - sum(zeros))


def cutter_nmhc_and_ch4(
    bypass: Floats,
    through: Floats,
    methane_efficiency: float,
    ethane_efficiency: float,
    methane_response: float = 1.0,
    *,
    calibrated_on_methane: bool = False,
) -> tuple[Floats, Floats]:
    """From the FID's readings past and through the cutter, in ppm; 8.6.2 (recalled).

    The efficiencies are fractions. Not for methane from an FTIR or QCL-IR analyser.
    """
    if calibrated_on_methane:
        through = through * methane_response * (1 - methane_efficiency)
    apart = ethane_efficiency - methane_efficiency
    nmhc = (bypass * (1 - methane_efficiency) - through) / apart
    return nmhc, (through - bypass * (1 - ethane_efficiency)) / (methane_response * apart)
