"""Corrections to the concentrations in raw exhaust."""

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

HIGHEST_NOX_HUMIDITY = 25  # g/kg; the NOx humidity factors are defined up to this


def fuel_water_factor(fuel: Fuel) -> float:
    """The fuel-specific factor of wet exhaust, in m³ per kg of fuel.

    k_f,w = 0.055594 w_H + 0.0080021 w_N + 0.0070046 w_O; UN R49 Annex 4, 8.1.1, equation 16
    (from a third party). Each w is an element of the fuel, in % by mass.
    """
    w = fuel.mass_percent()
    return 0.055594 * w["H"] + 0.0080021 * w["N"] + 0.0070046 * w["O"]


def dry_to_wet_from_flows(
    fuel_to_dry_air: Floats, humidity_g_kg: Floats, fuel: Fuel, cooler_share: float | None = None
) -> Floats:
    """The dry-to-wet factor of raw exhaust from the fuel and air flows, a pure number.

    k_w,r = (1 - (1.2442 Ha + 111.19 w_H f) / (773.4 + 1.2442 Ha + 1000 f k_f,w)) 1.008;
    UN R49 Annex 4, 8.1.1, equation 13 (from a third party).
    f is the mass ratio of fuel to dry air, the intake humidity Ha is in g/kg, and the fuel's
    hydrogen w_H in % by mass.

    `cooler_share` is p_r / p_b, the vapour pressure after the cooler over the total pressure. With
    it, 1 / (1 - p_r / p_b) replaces 1.008; equation 14 (recalled).
    """
    water = 1.2442 * humidity_g_kg + 111.19 * fuel.mass_percent()["H"] * fuel_to_dry_air
    total = 773.4 + 1.2442 * humidity_g_kg + fuel_to_dry_air * fuel_water_factor(fuel) * 1000
    return (1 - water / total) * (1.008 if cooler_share is None else 1 / (1 - cooler_share))


def dry_to_wet_from_carbon(
    dry_co2_percent: Floats, dry_co_percent: Floats, humidity_g_kg: Floats, fuel: Fuel
) -> Floats:
    """The dry-to-wet factor of raw exhaust from its CO2 and CO, a pure number.

    k_w,r = (1 / (1 + 0.005 alpha (CO2 + CO)) - k_w1) 1.008, with
    k_w1 = 1.608 Ha / (1000 + 1.608 Ha); UN R49 Annex 4, 8.1.1, equations 15 and 17.
    CO2 and CO are dry, in % by volume. The intake humidity Ha is in g/kg, and alpha is the fuel's
    molar ratio of hydrogen to carbon.
    """
    require_carbon_for_equation_15(fuel)
    intake = 1.608 * humidity_g_kg / (1000 + 1.608 * humidity_g_kg)
    return (1 / (1 + fuel.alpha * 0.005 * (dry_co2_percent + dry_co_percent)) - intake) * 1.008


def dry_to_wet_from_water(water_percent: Floats) -> Floats:
    """The dry-to-wet factor of raw exhaust from its measured water, a pure number.

    k_w,r = (1 - H2O / 100) 1.008; UN R49 Annex 4, 8.1.1, equation 15a. H2O is in % by volume.
    """
    return 1.008 * (1 - water_percent / 100)


def compression_nox_factor(humidity_g_kg: Floats) -> Floats:
    """The NOx humidity correction factor of a compression-ignition engine, a pure number.

    k_h,D = 15.698 Ha / 1000 + 0.832; UN R49 Annex 4, 8.2.1, equation 23 (recalled).
    The intake humidity Ha is in g of water per kg of dry air.
    """
    return 15.698 * humidity_g_kg / 1000 + 0.832


def positive_nox_factor(humidity_g_kg: Floats) -> Floats:
    """The NOx humidity correction factor of a positive-ignition engine, a pure number.

    k_h,G = 0.6272 + 0.04403 Ha - 0.000862 Ha²; UN R49 Annex 4, 8.2.2, equation 24 (from a related
    regulation). The intake humidity Ha is in g of water per kg of dry air.
    """
    return 0.6272 + 44.030e-3 * humidity_g_kg - 0.862e-3 * humidity_g_kg**2


def drift_corrected(
    reading: Floats,
    references: tuple[float, float],
    zeros: tuple[float, float],
    spans: tuple[float, float],
) -> Floats:
    """A reading, corrected for the analyser's drift during the test.

    c_cor = c_ref,z + (c_ref,s - c_ref,z) (2 c - (z_pre + z_post))
            / ((s_pre + s_post) - (z_pre + z_post)); UN R49 Annex 4, 8.6.1, equation 66 (recalled).
    It reproduces the example in 40 CFR 1065.672(d)(2).
    `references` are the concentrations of the zero and the span gas. `zeros` and `spans` are their
    readings before and after the test. All values and the result have one unit, such as ppm.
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
    """NMHC and CH4, from an FID's readings without and with a non-methane cutter.

    NMHC = (c_bypass (1 - E_M) - c_through) / (E_E - E_M)
    CH4 = (c_through - c_bypass (1 - E_E)) / (r_h (E_E - E_M)); UN R49 Annex 4, 8.6.2 (recalled).
    If the FID was calibrated with methane through the cutter, c_through is first multiplied by
    r_h (1 - E_M).

    The readings and the results are in ppmC. The efficiencies E_M and E_E are fractions, and r_h
    is the FID's response factor for methane. Not for methane from an FTIR or QCL-IR analyser.
    """
    if calibrated_on_methane:
        through = through * methane_response * (1 - methane_efficiency)
    separation = ethane_efficiency - methane_efficiency
    nmhc = (bypass * (1 - methane_efficiency) - through) / separation
    return nmhc, (through - bypass * (1 - ethane_efficiency)) / (methane_response * separation)


def drift_effect(corrected: float, uncorrected: float) -> float:
    """The change that the drift correction makes to a result, in % of the uncorrected result.

    100 (corrected / uncorrected - 1); UN R49 Annex 4, 8.6.1 (recalled). Both have one unit.
    """
    return 100 * (corrected / uncorrected - 1)


def dry_air_flow(wet_air: Floats, humidity_g_kg: Floats) -> Floats:
    """The intake air flow without its water, for UN R49 Annex 4, 8.1.1, equations 13 and 14.

    q_mad = q_maw / (1 + Ha / 1000), by the definition of Ha, which is in g per kg of dry air.
    The result is in the unit of `wet_air`, such as kg/s.
    """
    return wet_air / (1 + humidity_g_kg / 1000)


def fuel_to_dry_air_ratio(fuel: Floats, wet_air: Floats, humidity_g_kg: Floats) -> Floats:
    """The mass ratio of fuel to dry air, for UN R49 Annex 4, 8.1.1, equations 13 and 14.

    q_mf / q_mad = q_mf (1 + Ha / 1000) / q_maw. Both flows have one unit, and Ha is in g/kg.
    """
    return fuel * (1 + humidity_g_kg / 1000) / wet_air


def require_carbon_for_equation_15(fuel: Fuel) -> None:
    """Refuse a fuel for which `dry_to_wet_from_carbon` is not allowed."""
    if not fuel.carbon:
        raise InputError(
            "UN R49 Annex 4, 8.1.1 does not allow equation 15 for a fuel without carbon.",
            "Use equation 15a, with measured H2O.",
            code="dry-to-wet.no-carbon",
        )
