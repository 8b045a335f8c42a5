"""Calculations on fuels: their properties, consumption, the gas energy ratio, dual-fuel CO2."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from calib.emissions import consumption
from calib.emissions.fuels import FUELS, Fuel, molar_volume
from calib.emissions.masses import specific_emission
from calib.emissions.units import GAS_CONSUMPTION, HEATING_VALUE
from calib.errors import InputError
from calib.messages import Finding, remark
from devices.config.fields import by_name, key
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.fields import (
    POSITIVE,
    AnyFuel,
    Density,
    Distance,
    Mass,
    PerKm,
    Ratio,
    UpTo100Percent,
    Work,
    exhaust_gas,
)
from procedures.sheets.exhaust.fuel import FUEL_HELP
from procedures.sheets.sheet import CalculationSheet

_E0 = {"density": 747.0, "hhv": 45.433, "lhv": 42.358}  # g/l and MJ/kg; EUR 25899, 3.2

HeatingValue = Annotated[float, BeforeValidator(HEATING_VALUE.parse), POSITIVE]


class FuelSheet(CalculationSheet):
    """A fuel, with the values from its certificate if it is a liquid."""

    fuel: AnyFuel = key(FUEL_HELP, '"G25"')
    density: Density | None = key(
        "The density of a liquid fuel, from its certificate.", '"0.835 kg/l"', None
    )
    heating_value: HeatingValue | None = key(
        "The lower heating value of a liquid fuel, from its certificate.", '"42.8 MJ/kg"', None
    )

    def liquid_properties(self) -> tuple[float | None, float | None]:
        """The density in g/l and the lower heating value in MJ/l. Each is None if not known."""
        if self.fuel.gaseous and (self.density or self.heating_value):
            raise InputError(
                "The density and the heating value of a gaseous fuel are calculated, and cannot be "
                "given.",
                "Remove density and heating_value.",
                code="fuel.not-liquid",
                key="density" if self.density else "heating_value",
            )
        known = _E0 if self.fuel.name == "petrol-E0" else {}
        density, lhv = self.density or known.get("density"), self.heating_value or known.get("lhv")
        return density, density * lhv / 1000 if density and lhv else None


def evaluate_fuel(sheet: FuelSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The properties of a fuel CxHyOz (JRC report EUR 25899, equations 1, 2, 5, 11 and 12).

    X = 100 x / (x + y/2 + 3.76 (x + y/4 - z/2)); `Fuel` gives the other formulas and their units.
    The density and the heating values of a gas follow from its composition. Those of a liquid come
    from the sheet, or for petrol E0 from the report.
    """
    fuel, (density, lhv) = sheet.fuel, sheet.liquid_properties()
    outcome = Outcome(conditions={"Fuel": fuel.name})
    add = outcome.add_figure
    add("x_factor", "X of the dilution factor", fuel.x_factor, "1")
    add("molar_mass", "Molar mass", fuel.molar_mass, "g/mol")
    add("hc_density", "Density of unburnt HC at 0 °C", fuel.hc_density, "g/l")
    add("carbon_mass_fraction", "Carbon mass fraction", fuel.carbon_mass_fraction, "1")
    add("air_fuel_ratio", "Stoichiometric air/fuel ratio", fuel.air_fuel_ratio, "1")
    if fuel.gaseous:
        add("density", "Density at 15 °C, without N2", fuel.density, "g/l")
        for name, label, value in (("hhv", "Higher", fuel.hhv), ("lhv", "Lower", fuel.lhv)):
            add(name, f"{label} heating value at 15 °C", value, "MJ/m³")
            add(f"molar_{name}", f"{label} heating value", value * molar_volume(288.15), "kJ/mol")
        outcome.findings += _check_gas(fuel)
        return outcome
    if density:
        add("density", "Density", density, "g/l")
    if lhv:
        add("lhv", "Lower heating value", 1000 * lhv, "MJ/m³")
    if fuel.name == "petrol-E0" and density:
        add("hhv", "Higher heating value", _E0["hhv"] * density, "MJ/m³")
    outcome.findings += _check_liquid(is_complete=bool(density and lhv))
    return outcome


def _check_gas(fuel: Fuel) -> Iterator[Finding]:
    if not fuel.carbon:
        yield remark(
            "The X of 35.03 for hydrogen is recalled; equation 1 does not give it.",
            "Confirm the value in the regulation.",
            code="fuel.x-factor-recalled",
        )
    elif fuel.hydrogen > 4.001 * fuel.carbon or fuel.nitrogen:
        yield remark(
            "The HC density is for one mole of fuel, as in EUR 25899, although an FID counts "
            "carbon atoms.",
            "Check which density your test cell uses.",
            code="fuel.hc-density-per-mole",
        )


def _check_liquid(*, is_complete: bool) -> Iterator[Finding]:
    yield remark(
        "The composition of this fuel is recalled, and is written for one carbon atom.",
        "Compare it with the fuel's certificate.",
        code="fuel.composition-recalled",
    )
    if not is_complete:
        yield remark(
            "The density and the heating value of this fuel vary between batches.",
            "Give density and heating_value from its certificate.",
            code="fuel.properties-vary",
        )


class ConsumptionSheet(FuelSheet):
    """A fuel, and the emissions of a test with it."""

    emissions: Annotated[dict[str, PerKm], by_name(exhaust_gas)] = key(
        "The emissions of THC, CO and CO2 per kilometre.",
        '{ THC = "0.03 g/km", CO = "0.2 g/km", CO2 = "120 g/km" }',
    )
    formula: Literal["general", "legal-h2ng"] = key(
        'The formula: "general", or "legal-h2ng" for hydrogen in natural gas, which gives 3.6 % '
        "more.",
        '"general"',
        "general",
    )


def evaluate_consumption(sheet: ConsumptionSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The consumption by carbon balance (JRC report EUR 25899, equation 9 or Annex III).

    FC = 100 (CMF HC + 0.429 CO + 0.273 CO2) / (D CMF), from g/km and the density D in g/l. It is in
    l/100 km for a liquid, and in m³/100 km for a gas. The energy is FC LHV, in MJ/100 km.
    The fuel must contain carbon, and a liquid needs its density.
    """
    fuel, (density, lhv) = sheet.fuel, sheet.liquid_properties()
    hc, co, co2 = _carbon_emissions(sheet)
    if fuel.gaseous:
        used, lhv = consumption.fuel_consumption(hc, co, co2, fuel, fuel.density) / 1000, fuel.lhv
    elif density:
        used = consumption.fuel_consumption(hc, co, co2, fuel, density)
    else:
        raise InputError(
            f"The density of {fuel.name} is needed.",
            'Give density from the fuel\'s certificate, like "0.835 kg/l".',
            code="fuel.density-missing",
            key="density",
        )
    outcome = Outcome(conditions={"Formula": "EUR 25899, equation 9"})
    if lhv:  # always by the general formula, whose volumes are those of the heating value
        energy = consumption.energy_consumption(used, lhv)
        outcome.add_figure("energy_consumption", "Energy consumption", energy, "MJ/100km")
    if sheet.formula == "legal-h2ng":
        outcome.findings += _check_h2ng(fuel)
        natural_gas_percent = 100 * (fuel.carbon + fuel.nitrogen / 2)
        used = consumption.h2ng_consumption(hc, co, co2, natural_gas_percent)
        outcome.conditions["Formula"] = "EUR 25899, Annex III"
    unit = "m³/100km" if fuel.gaseous else "l/100km"
    outcome.add_figure("fuel_consumption", "Fuel consumption", used, unit)
    return outcome


def _carbon_emissions(sheet: ConsumptionSheet) -> tuple[float, float, float]:
    emissions = sheet.emissions
    if set(emissions) != {"THC", "CO", "CO2"}:
        raise InputError(
            "The carbon balance needs the emissions of THC, CO and CO2, and no others.",
            "Give exactly these three.",
            code="consumption.wrong-gases",
            key="emissions",
        )
    return emissions["THC"], emissions["CO"], emissions["CO2"]


def _check_h2ng(fuel: Fuel) -> Iterator[Finding]:
    if not fuel.gaseous:
        raise InputError(
            'The formula "legal-h2ng" applies only to hydrogen in natural gas.',
            "Remove formula.",
            code="consumption.not-h2ng",
            key="formula",
        )
    if fuel.nitrogen:
        yield remark(
            "The legal formula counts all the natural gas as methane, including its N2.",
            'Compare the result with that of the formula "general".',
            code="consumption.nitrogen-as-methane",
            key="formula",
        )


class EnergyRatioSheet(CalculationSheet):
    """A test of a bi-fuel vehicle in gas mode."""

    fuel: AnyFuel = key(
        'The gas: "G20", "G25", or its analysed mole fractions like { CH4 = 0.856, N2 = 0.144 }.',
        '"G25"',
    )
    gas_mass: Mass = key("The weighed mass of the gas that was used.", '"0.53 kg"')
    fuel_consumption: Annotated[float, BeforeValidator(GAS_CONSUMPTION.parse), POSITIVE] = key(
        "The consumption by carbon balance, as if only gas had been burnt.", '"6.1 m3/100km"'
    )
    distance: Annotated[Distance, POSITIVE] = key("The distance of the cycle.", '"11.007 km"')
    cf: Annotated[Ratio, Field(le=1)] | None = key(
        "The correction factor for the gas's nitrogen. The default follows from the fuel.",
        "0.78",
        None,
    )


def evaluate_energy_ratio(sheet: EnergyRatioSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The gas energy ratio in % (UN R83 Annex 12 and UN R115, as the G25 proposal amends them).

    G = 100 M cf 100 / (FC dist 0.654), with M in kg, FC in m³/100 km and dist in km. cf is the mass
    fraction of methane in the gas, or 0.75 for G25 of unknown composition.
    The gas must consist of CH4 and N2.
    """
    fuel = sheet.fuel
    if not fuel.gaseous or abs(fuel.hydrogen - 4 * fuel.carbon) > 1e-9:
        raise InputError(
            "The gas energy ratio is defined only for natural gas that consists of CH4 and N2.",
            "Check fuel.",
            code="energy-ratio.not-natural-gas",
            key="fuel",
        )
    source = "the G25 proposal for UN R83 and R115; the adopted text was not at hand"
    outcome = Outcome(conditions={"Text": source})
    cf = sheet.cf or consumption.g25_correction(fuel.carbon, fuel.nitrogen / 2)
    if fuel is FUELS["G25"] and not sheet.cf:
        outcome.findings.append(
            remark(
                "For G25 of unknown composition, the worst case of cf = 0.75 is used; nominal G25 "
                f"has {cf:.3f}.",
                "Give the analysed mole fractions as fuel, or give cf.",
                code="energy-ratio.worst-case-g25",
                key="fuel",
            )
        )
        cf = consumption.UNKNOWN_G25
    gas_kg = sheet.gas_mass / 1000
    ratio = consumption.gas_energy_ratio(gas_kg, cf, sheet.fuel_consumption, sheet.distance)
    outcome.add_figure("cf", "Correction factor", cf, "1")
    outcome.add_figure("energy_ratio", "Gas energy ratio", ratio, "%")
    if ratio > 100:
        outcome.findings.append(
            remark(
                "The gas energy ratio is over 100 %.",
                "Check the weighing and the consumption.",
                code="energy-ratio.over-100-percent",
            )
        )
    return outcome


class DualFuelSheet(CalculationSheet):
    """The fuel, the urea and the emissions of one test of a dual-fuel engine."""

    fuel_mass: Mass = key(
        "The mass of both fuels together; for hydrogen Type 1A, of the diesel alone.", '"577 g"'
    )
    alpha: Ratio = key("The molar ratio of hydrogen to carbon in that fuel.", "1.86")
    thc_mass: Mass = key("The mass of THC emitted.", '"2.1 g"')
    co_mass: Mass = key("The mass of CO emitted.", '"9.4 g"')
    urea_mass: Mass = key("The mass of urea solution used.", '"210 g"', 0.0)
    urea_concentration: UpTo100Percent | None = key(
        "The urea content of the solution, by mass.", '"32.5 %"', None
    )
    oxygen: UpTo100Percent = key("The oxygen content of the fuel, by mass.", '"0.8 %"', 0.0)
    nitrogen: UpTo100Percent = key("The nitrogen content of the fuel, by mass.", '"0 %"', 0.0)
    sulphur: UpTo100Percent = key("The sulphur content of the fuel, by mass.", '"0.001 %"', 0.0)
    work: Work | None = key("The cycle work, for the brake-specific CO2.", '"40 kWh"', None)


def evaluate_dual_fuel_co2(sheet: DualFuelSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The CO2 of a dual-fuel engine from its fuel, in g (UN R49 Annex 15, 10.3).

    With M = 12.011 + 1.0079 alpha, masses in g, and w and c in % by mass:
      23: m_corr = m_fuel - (m_THC + M / 28.011 m_CO + (w_O + w_N + w_S) / 100 m_fuel);
      24: CO2 from fuel = 44.01 / M m_corr;  25: CO2 from urea = c / 100 44.01 / 60.056 m_urea;
      26: their sum.
    Refused if the corrected fuel mass is negative.
    """
    if sheet.urea_mass and sheet.urea_concentration is None:
        raise InputError(
            "The mass of the urea solution is given, but its concentration is not.",
            'Give urea_concentration, like "32.5 %".',
            code="dual-fuel.urea-concentration-missing",
            key="urea_concentration",
        )
    other_percent = sheet.oxygen + sheet.nitrogen + sheet.sulphur
    burnt = consumption.corrected_fuel_mass(
        sheet.fuel_mass, sheet.thc_mass, sheet.co_mass, sheet.alpha, other_percent
    )
    if burnt < 0:
        raise InputError(
            "The emitted THC and CO correspond to more than the mass of the fuel.",
            "Check the units of the masses.",
            code="dual-fuel.emissions-exceed-fuel",
            key="fuel_mass",
        )
    from_fuel = consumption.co2_from_fuel(burnt, sheet.alpha)
    from_urea = consumption.co2_from_urea(sheet.urea_mass, sheet.urea_concentration or 0.0)
    total = consumption.total_co2(from_fuel, from_urea)
    outcome = Outcome()
    outcome.add_figure("corrected_fuel_mass", "Corrected fuel mass (23)", burnt, "g")
    outcome.add_figure("co2_fuel", "CO2 from fuel (24)", from_fuel, "g")
    outcome.add_figure("co2_urea", "CO2 from urea (25)", from_urea, "g")
    outcome.add_figure("co2_total", "Total CO2 (26)", total, "g")
    if sheet.work:
        specific = specific_emission(total, sheet.work)
        outcome.add_figure("co2_specific", "Brake-specific CO2", specific, "g/kWh")
    return outcome


CALCULATIONS = (
    Procedure(
        name="fuel",
        title="Fuel properties",
        summary="The X factor, densities, air/fuel ratio and heating values of a fuel.",
        sheet=FuelSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_fuel)},
    ),
    Procedure(
        name="consumption",
        title="Fuel consumption",
        summary="The fuel and energy per 100 km, by carbon balance.",
        sheet=ConsumptionSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_consumption)},
    ),
    Procedure(
        name="energy-ratio",
        title="Gas energy ratio",
        summary="The part of the energy that comes from the gas, with the G25 correction.",
        sheet=EnergyRatioSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_energy_ratio)},
    ),
    Procedure(
        name="dual-fuel-co2",
        title="Dual-fuel CO2",
        summary="The CO2 from the fuel and the urea, by UN R49 Annex 15, 10.3.",
        sheet=DualFuelSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_dual_fuel_co2)},
    ),
)
