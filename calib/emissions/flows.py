"""Exhaust flow, exhaust density and the excess air ratio lambda."""

from calib.arrays import Array, Floats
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
    """The wet exhaust mass flow, from the intake air and the fuel.

    q_mew = q_maw + q_mf; UN R49 Annex 4, 8.4.1.4, equation 28 (recalled). All are in kg/s.
    """
    return wet_air + fuel


def flow_from_tracer(
    tracer_cm3_min: Floats, density_kg_m3: float, mixed_ppm: Floats, background_ppm: float = 0.0
) -> Floats:
    """The wet exhaust mass flow from the dilution of a tracer gas, in kg/s.

    q_mew = q_vt rho_e / (60 (c_mix - c_b)); UN R49 Annex 4, 8.4.1.5, equation 29 (recalled).
    The tracer flow q_vt is in cm³/min and the exhaust density rho_e in kg/m³. The tracer's
    concentrations after mixing and in the intake air are in ppm.
    """
    return tracer_cm3_min * density_kg_m3 / (60 * (mixed_ppm - background_ppm))


def stoichiometric_ratio(fuel: Fuel) -> float:
    """The stoichiometric air/fuel ratio, in kg of air per kg of fuel.

    A/F_st = 138.0 (beta + alpha/4 - epsilon/2) / M_fuel; UN R49 Annex 4, 8.4.1.6, equation 31
    (recalled). beta, alpha and epsilon are the moles of C, H and O in a mole of fuel, and M_fuel is
    in g/mol. Hydrogen has beta = 0, as UN R49 Annex 15, A.4.4.3.1 requires.
    """
    return 138.0 * fuel.oxygen_needed / fuel.molar_mass


def flow_from_air_and_lambda(wet_air: Floats, excess_air: Floats, air_fuel_ratio: float) -> Floats:
    """The wet exhaust mass flow, from the intake air and lambda.

    q_mew = q_maw (1 + 1 / (A/F_st lambda)); UN R49 Annex 4, 8.4.1.6, equation 30 (recalled).
    The flows are in kg/s. `excess_air` (lambda) and A/F_st are pure numbers.
    """
    return wet_air * (1 + 1 / (air_fuel_ratio * excess_air))


def fuel_from_exhaust_and_lambda(
    exhaust: Floats, excess_air: Floats, air_fuel_ratio: float
) -> Floats:
    """The fuel mass flow, from the wet exhaust flow and lambda.

    q_mf = q_mew / (1 + A/F_st lambda); UN R49 Annex 4, equations 28 and 30 (recalled), solved for
    the fuel. Annex 8, A.1.3.2.1 requires this for a fuel without carbon.
    The flows are in kg/s. `excess_air` (lambda) and A/F_st are pure numbers.
    """
    return exhaust / (1 + air_fuel_ratio * excess_air)


def lambda_from_exhaust(
    dry_co2_percent: Floats, dry_co_ppm: Floats, wet_hc_ppm: Floats, fuel: Fuel
) -> Floats:
    """The excess air ratio lambda from the composition of the exhaust, a pure number.

    lambda = (beta (100 - CO/2 - HC) + (alpha/4 (1 - 2 s) / (1 + s) - (epsilon + delta)/2)
             (CO2 + CO)) / (4.764 (beta + alpha/4 - epsilon/2) (CO2 + CO + HC)),
    with s = CO / (3.5 CO2); UN R49 Annex 4, 8.4.1.6, equation 32 (recalled).
    beta, alpha, epsilon and delta are the moles of C, H, O and N in a mole of fuel.

    Give dry CO2 in % by volume, dry CO in ppm and wet HC in ppmC; the formula has all three in %.
    The CO2 of the intake air makes the result about 2 % too low at lambda 8.
    """
    if not fuel.carbon:
        raise InputError(
            f"The fuel {fuel.name} has no carbon, so lambda cannot be calculated from the exhaust.",
            "Measure lambda (UN R49 Annex 8, A.1.1).",
            code="flow.lambda-without-carbon",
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
    """The mass ratio of wet exhaust to fuel by carbon balance, in kg/kg.

    q_mew / q_mf = 1.4 w_C² / ((1.0828 w_C + k_fd k_c) k_c) (1 + Ha / 1000) + 1, with
    k_c = 0.5441 (CO2 - CO2_ambient) + CO / 18522 + HC / 17355 and k_fd = k_f,w - 0.11118 w_H;
    UN R49 Annex 4, 8.4.1.7, equations 33 to 35 (recalled).

    CO2 is dry, in % by volume; CO is dry, in ppm; HC is wet, in ppmC. The intake humidity Ha is in
    g/kg, and each w is an element of the fuel in % by mass.
    As recalled, the result is about 1.5 % below that of a balance of atoms.
    """
    require_carbon_for_balance(fuel)
    w = fuel.mass_percent()
    k_c = (
        (dry_co2_percent - ambient_co2_percent) * 0.5441 + dry_co_ppm / 18_522 + wet_hc_ppm / 17_355
    )
    k_fd = fuel_water_factor(fuel) - 0.11118 * w["H"]
    return (
        1.4 * w["C"] ** 2 / ((1.0828 * w["C"] + k_fd * k_c) * k_c) * (1 + humidity_g_kg / 1000) + 1
    )


def exhaust_density(fuel_to_dry_air: Floats, humidity_g_kg: float, fuel: Fuel) -> Floats:
    """The density of wet exhaust, in kg/m³ at 273 K and 101.3 kPa.

    rho_e = (1000 + Ha + 1000 f) / (773.4 + 1.2434 Ha + 1000 f k_f,w); UN R49 Annex 4, 8.4.2.4
    (recalled). f is the mass ratio of fuel to dry air, and the intake humidity Ha is in g/kg.
    """
    volume = 773.4 + 1.2434 * humidity_g_kg + fuel_water_factor(fuel) * 1000 * fuel_to_dry_air
    return (1000 + humidity_g_kg + 1000 * fuel_to_dry_air) / volume


def fuel_to_air_from_lambda(excess_air: Floats, air_fuel_ratio: float) -> Floats:
    """The mass ratio of fuel to air, for the exhaust density of UN R49 Annex 4, 8.4.2.4.

    f = 1 / (A/F_st lambda), by the definition of lambda. All three are pure numbers.
    """
    return 1 / (air_fuel_ratio * excess_air)


def mass_flow_from_volume(litres_per_s: Floats, density_kg_m3: float) -> Floats:
    """A mass flow in kg/s: q_m = q_V rho / 1000, by the definition of density.

    q_V is in l/s and rho in kg/m³, both at the same temperature and pressure.
    """
    return litres_per_s * density_kg_m3 / 1000


def volume_flow_from_mass(kg_per_s: Array, density_kg_m3: Array | float) -> Array:
    """A volume flow in l/s: q_V = 1000 q_m / rho, by the definition of density.

    q_m is in kg/s and rho in kg/m³. The volume is at the temperature and pressure of rho.
    """
    return 1000 * kg_per_s / density_kg_m3


def require_carbon_for_balance(fuel: Fuel) -> None:
    """Refuse a fuel for which `exhaust_for_each_fuel` is not allowed."""
    if not fuel.carbon:
        raise InputError(
            "UN R49 Annex 8, A.1.3.2.1 does not allow a carbon balance for a fuel without carbon.",
            "Use the air flow and measured lambda (Annex 4, 8.4.1.6).",
            code="flow.balance-without-carbon",
        )
