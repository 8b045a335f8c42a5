"""Exhaust flow and lambda, by UN R49 Annex 4, 8.4.1 (recalled). Mass flows are in kg/s."""

from calib.arrays import Floats
from calib.emissions.corrections import fuel_water_factor
from calib.emissions.fuels import Fuel
from calib.errors import InputError

__all__ = [
    "exhaust_density",
    "exhaust_for_each_fuel",
    "flow_from_air_and_fuel",
    "flow_from_air_and_lambda",
    "flow_from_tracer",
    "fuel_from_exhaust_and_lambda",
    "lambda_from_exhaust",
    "stoichiometric_ratio",
]


def flow_from_air_and_fuel(wet_air: Floats, fuel: Floats) -> Floats:
    """8.4.1.4, equation 28."""
    return wet_air + fuel


def flow_from_tracer(
    tracer_cm3_min: Floats, density_kg_m3: float, mixed_ppm: Floats, background_ppm: float = 0.0
) -> Floats:
    """q = q_vt rho_e / (60 (c_mix - c_b)); 8.4.1.5, equation 29."""
    return tracer_cm3_min * density_kg_m3 / (60 * (mixed_ppm - background_ppm))


def stoichiometric_ratio(fuel: Fuel) -> float:
    """A/F_st = 138.0 (beta + alpha/4 - epsilon/2) / M_fuel; 8.4.1.6, equation 31.

    Hydrogen has beta = 0, as Annex 15, A.4.4.3.1 asks.
    """
    return 138.0 * fuel.oxygen_needed / fuel.molar_mass


def flow_from_air_and_lambda(wet_air: Floats, excess_air: Floats, air_fuel_ratio: float) -> Floats:
    """q = q_maw (1 + 1 / (A/F_st lambda)); 8.4.1.6, equation 30."""
    return wet_air * (1 + 1 / (air_fuel_ratio * excess_air))


def fuel_from_exhaust_and_lambda(
    exhaust: Floats, excess_air: Floats, air_fuel_ratio: float
) -> Floats:
    """Equations 28 and 30 solved for the fuel, as Annex 8, A.1.3.2.1 asks without carbon."""
    return exhaust / (1 + air_fuel_ratio * excess_air)


def lambda_from_exhaust(
    dry_co2_percent: Floats, dry_co_ppm: Floats, wet_hc_ppm: Floats, fuel: Fuel
) -> Floats:
    """8.4.1.6, equation 32. It reads about 2 % low at lambda 8, from the intake's CO2."""
    if not fuel.carbon:
        raise InputError(
            f"the lambda of {fuel.name} does not follow from carbon in the exhaust. "
            "Measure it (UN R49 Annex 8, A.1.1)."
        )
    co, hc = dry_co_ppm * 1e-4, wet_hc_ppm * 1e-4
    shift = co / (3.5 * dry_co2_percent)
    hydrogen = fuel.hydrogen / 4 * (1 - 2 * shift) / (1 + shift)
    formed = (hydrogen - (fuel.oxygen + fuel.nitrogen) / 2) * (dry_co2_percent + co)
    return (fuel.carbon * (100 - co / 2 - hc) + formed) / (
        4.764 * fuel.oxygen_needed * (dry_co2_percent + co + hc)
    )


def exhaust_for_each_fuel(
    dry_co2_percent: Floats,
    dry_co_ppm: Floats,
    wet_hc_ppm: Floats,
    humidity_g_kg: Floats,
    fuel: Fuel,
    ambient_co2_percent: float = 0.04,
) -> Floats:
    """kg of exhaust for each kg of fuel, by carbon balance; 8.4.1.7, equations 33 to 35.

    As recalled, it lies about 1.5 % below a balance of atoms.
    """
    if not fuel.carbon:
        raise InputError(
            "UN R49 Annex 8, A.1.3.2.1 bars the carbon balance where a fuel has no carbon. "
            "Use air flow and measured lambda (8.4.1.6)."
        )
    w = fuel.mass_percent()
    k_c = (
        (dry_co2_percent - ambient_co2_percent) * 0.5441 + dry_co_ppm / 18_522 + wet_hc_ppm / 17_355
    )
    k_fd = fuel_water_factor(fuel) - 0.11118 * w["H"]
    return (
        1.4 * w["C"] ** 2 / ((1.0828 * w["C"] + k_fd * k_c) * k_c) * (1 + humidity_g_kg / 1000) + 1
    )


def exhaust_density(fuel_to_dry_air: Floats, humidity_g_kg: float, fuel: Fuel) -> Floats:
    """In kg/m³ at 273 K and 101.3 kPa; 8.4.2.4."""
    volume = 773.4 + 1.2434 * humidity_g_kg + fuel_water_factor(fuel) * 1000 * fuel_to_dry_air
    return (1000 + humidity_g_kg + 1000 * fuel_to_dry_air) / volume
