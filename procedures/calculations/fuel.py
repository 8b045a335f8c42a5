"""Calculations on fuels: their properties, consumption, the gas energy ratio, dual-fuel CO2."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from calib.emissions import consumption
from calib.emissions.fuels import FUELS, molar_volume
from calib.emissions.units import GAS_CONSUMPTION, HEATING_VALUE
from calib.errors import InputError
from devices.config.fields import Percentage, by_name, key
from procedures.calculation import CalculationSheet
from procedures.exhaust.fields import (
    POSITIVE,
    AnyFuel,
    Density,
    Distance,
    Mass,
    PerKm,
    Ratio,
    Work,
    exhaust_gas,
)
from procedures.judgement import Judgement
from procedures.procedure import Procedure

_FUEL = "A name, or mole fractions like { CH4 = 0.7, H2 = 0.3 }."
_E0 = {"density": 747.0, "hhv": 45.433, "lhv": 42.358}  # g/l and MJ/kg; EUR 25899, 3.2

Share = Annotated[Percentage, Field(le=100)]
HeatingValue = Annotated[float, BeforeValidator(HEATING_VALUE.parse), POSITIVE]


class FuelSheet(CalculationSheet):
    fuel: AnyFuel = key(_FUEL, '"G25"')
    density: Density | None = key("Of a liquid, from its certificate.", '"0.835 kg/l"', None)
    heating_value: HeatingValue | None = key("The lower one of a liquid.", '"42.8 MJ/kg"', None)

    def liquid(self) -> tuple[float | None, float | None]:
        """Its density in g/l and its lower heating value in MJ/l."""
        if self.fuel.gaseous and (self.density or self.heating_value):
            raise InputError(
                "density and heating_value are for liquids; a gas's are computed. Remove them."
            )
        known = _E0 if self.fuel.name == "petrol-E0" else {}
        density, lhv = self.density or known.get("density"), self.heating_value or known.get("lhv")
        return density, density * lhv / 1000 if density and lhv else None


def fuel(sheet: FuelSheet, run: Judgement) -> None:
    fuel, (density, lhv) = sheet.fuel, sheet.liquid()
    run.conditions["Fuel"] = fuel.name
    run.figure("x_factor", "X of the dilution factor", fuel.x_factor, "1")
    run.figure("molar_mass", "Molar mass", fuel.molar_mass, "g/mol")
    run.figure("hc_density", "Density of unburnt HC at 0 °C", fuel.hc_density, "g/l")
    run.figure("carbon_mass_fraction", "Carbon mass fraction", fuel.carbon_mass_fraction, "1")
    run.figure("air_fuel_ratio", "Stoichiometric air/fuel ratio", fuel.air_fuel_ratio, "1")
    if fuel.gaseous:
        run.figure("density", "Density at 15 °C, without N2", fuel.density, "g/l")
        for name, label, value in (("hhv", "Higher", fuel.hhv), ("lhv", "Lower", fuel.lhv)):
            run.figure(name, f"{label} heating value at 15 °C", value, "MJ/m³")
            run.figure(
                f"molar_{name}", f"{label} heating value", value * molar_volume(288.15), "kJ/mol"
            )
        if not fuel.carbon:
            run.findings.append("Hydrogen's X of 35.03 is recalled; equation 1 does not give it.")
        elif fuel.hydrogen > 4.001 * fuel.carbon or fuel.nitrogen:
            run.findings.append(
                "The HC density is for a mole of fuel, as EUR 25899 has it, though an FID counts "
                "carbon atoms."
            )
        return
    run.findings.append("The atoms of this fuel are recalled, and written for one carbon atom.")
    if density:
        run.figure("density", "Density", density, "g/l")
    if lhv:
        run.figure("lhv", "Lower heating value", 1000 * lhv, "MJ/m³")
    if fuel.name == "petrol-E0" and density:
        run.figure("hhv", "Higher heating value", _E0["hhv"] * density, "MJ/m³")
    if not (density and lhv):
        run.findings.append(
            "Its density and heating value vary by batch; give those of its certificate."
        )


class ConsumptionSheet(FuelSheet):
    emissions: Annotated[dict[str, PerKm], by_name(exhaust_gas)] = key(
        "THC, CO and CO2.", '{ THC = "0.03 g/km", CO = "0.2 g/km", CO2 = "120 g/km" }'
    )
    formula: Literal["general", "legal-h2ng"] = key(
        'For H2 in natural gas, "legal-h2ng" gives 3.6 % more.', '"general"', "general"
    )


def fuel_consumption(sheet: ConsumptionSheet, run: Judgement) -> None:
    fuel, (density, lhv) = sheet.fuel, sheet.liquid()
    if set(sheet.emissions) != {"THC", "CO", "CO2"}:
        raise InputError("emissions must hold THC, CO and CO2, and nothing else. Check it.")
    hc, co, co2 = (sheet.emissions[gas] for gas in ("THC", "CO", "CO2"))
    if fuel.gaseous:
        used, lhv = consumption.fuel_consumption(hc, co, co2, fuel, fuel.density) / 1000, fuel.lhv
    elif density:
        used = consumption.fuel_consumption(hc, co, co2, fuel, density)
    else:
        raise InputError(f'{fuel.name} needs its density. Write it like density = "0.835 kg/l".')
    if lhv:  # from the general formula, whose volumes are those of the heating value
        run.figure(
            "energy_consumption",
            "Energy consumption",
            consumption.energy_consumption(used, lhv),
            "MJ/100km",
        )
    if sheet.formula == "legal-h2ng":
        if not fuel.gaseous:
            raise InputError('"legal-h2ng" is for hydrogen in natural gas. Remove formula.')
        used = consumption.h2ng_consumption(hc, co, co2, 100 * (fuel.carbon + fuel.nitrogen / 2))
        if fuel.nitrogen:
            run.findings.append(
                "The legal formula takes all the natural gas as methane, its N2 too."
            )
    run.conditions["Formula"] = "EUR 25899, " + (
        "equation 9" if sheet.formula == "general" else "Annex III"
    )
    run.figure(
        "fuel_consumption", "Fuel consumption", used, "m³/100km" if fuel.gaseous else "l/100km"
    )


class EnergyRatioSheet(CalculationSheet):
    fuel: AnyFuel = key('"G20", "G25", or the analysed { CH4 = 0.856, N2 = 0.144 }.', '"G25"')
    gas_mass: Mass = key("The gas used, as weighed.", '"0.53 kg"')
    fuel_consumption: Annotated[float, BeforeValidator(GAS_CONSUMPTION.parse), POSITIVE] = key(
        "By carbon balance, as if only gas had burnt.", '"6.1 m3/100km"'
    )
    distance: Annotated[Distance, POSITIVE] = key("Of the cycle.", '"11.007 km"')
    cf: Annotated[Ratio, Field(le=1)] | None = key("In place of the fuel's own.", "0.78", None)


def energy_ratio(sheet: EnergyRatioSheet, run: Judgement) -> None:
    fuel = sheet.fuel
    if not fuel.gaseous or abs(fuel.hydrogen - 4 * fuel.carbon) > 1e-9:
        raise InputError("the gas energy ratio is defined for natural gas: CH4 and N2. Check fuel.")
    cf = consumption.g25_correction(fuel.carbon, fuel.nitrogen / 2)
    if fuel is FUELS["G25"] and not sheet.cf:
        run.findings.append(
            f"G25 of unknown composition takes the worst case, cf = 0.75; nominal G25 has {cf:.3f}."
        )
        cf = consumption.UNKNOWN_G25
    ratio = consumption.gas_energy_ratio(
        sheet.gas_mass / 1000, sheet.cf or cf, sheet.fuel_consumption, sheet.distance
    )
    run.conditions["Text"] = (
        "the G25 proposal for UN R83 and R115; the adopted text was not at hand"
    )
    run.figure("cf", "Correction factor", sheet.cf or cf, "1")
    run.figure("energy_ratio", "Gas energy ratio", ratio, "%")
    if ratio > 100:
        run.findings.append("The ratio is over 100 %. Check the weighing and the consumption.")


class DualFuelSheet(CalculationSheet):
    fuel_mass: Mass = key("Of both fuels; for hydrogen Type 1A, of the diesel alone.", '"577 g"')
    alpha: Ratio = key("Its molar ratio of hydrogen to carbon.", "1.86")
    thc_mass: Mass = key("Emitted.", '"2.1 g"')
    co_mass: Mass = key("Emitted.", '"9.4 g"')
    urea_mass: Mass = key("The solution used.", '"210 g"', 0.0)
    urea_concentration: Share | None = key("Its urea, by mass.", '"32.5 %"', None)
    oxygen: Share = key("In the fuel, by mass.", '"0.8 %"', 0.0)
    nitrogen: Share = key("Likewise.", '"0 %"', 0.0)
    sulphur: Share = key("Likewise.", '"0.001 %"', 0.0)
    work: Work | None = key("For the brake-specific CO2.", '"40 kWh"', None)


def dual_fuel_co2(sheet: DualFuelSheet, run: Judgement) -> None:
    if sheet.urea_mass and sheet.urea_concentration is None:
        raise InputError('urea_mass needs urea_concentration. Write it like "32.5 %".')
    others = sheet.oxygen + sheet.nitrogen + sheet.sulphur
    burnt = consumption.corrected_fuel_mass(
        sheet.fuel_mass, sheet.thc_mass, sheet.co_mass, sheet.alpha, others
    )
    if burnt < 0:
        raise InputError("the THC and CO emitted outweigh the fuel. Check the units of the masses.")
    from_fuel = consumption.co2_from_fuel(burnt, sheet.alpha)
    from_urea = consumption.co2_from_urea(sheet.urea_mass, sheet.urea_concentration or 0.0)
    run.figure("corrected_fuel_mass", "Corrected fuel mass (23)", burnt, "g")
    run.figure("co2_fuel", "CO2 from fuel (24)", from_fuel, "g")
    run.figure("co2_urea", "CO2 from urea (25)", from_urea, "g")
    run.figure("co2_total", "CO2 in all (26)", from_fuel + from_urea, "g")
    if sheet.work:
        run.figure(
            "co2_specific", "Brake-specific CO2", (from_fuel + from_urea) / sheet.work, "g/kWh"
        )


CALCULATIONS = (
    Procedure(
        "fuel",
        "Fuel properties",
        "X factor, densities, air/fuel ratio and heating values.",
        FuelSheet,
        fuel,
    ),
    Procedure(
        "consumption",
        "Fuel consumption",
        "Fuel and energy for 100 km, by carbon balance.",
        ConsumptionSheet,
        fuel_consumption,
    ),
    Procedure(
        "energy-ratio",
        "Gas energy ratio",
        "The gas's share of the energy, with the G25 correction.",
        EnergyRatioSheet,
        energy_ratio,
    ),
    Procedure(
        "dual-fuel-co2",
        "Dual-fuel CO2",
        "Annex 15, 10.3, equations 23 to 26.",
        DualFuelSheet,
        dual_fuel_co2,
    ),
)
