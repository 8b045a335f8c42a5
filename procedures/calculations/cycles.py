"""Calculations on whole tests: bags, raw exhaust, and the weighting of a cold and a hot test."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from calib.emissions import masses
from calib.emissions.bags import light_duty_nox_factor
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.wording import listed
from devices.config.fields import by_name, key
from devices.config.model import Model
from procedures.evaluation.exhaust.bags import bag_masses
from procedures.evaluation.exhaust.drift import (
    DRIFT_REQUIREMENTS,
    check_drift_effects,
    drift_effects,
)
from procedures.evaluation.exhaust.raw import outcome_with_factors, raw_test, work_of
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.evidence.exhaust.raw import (
    RAW_REQUIREMENTS,
    RawExhaust,
    read_raw_exhaust,
    with_uncorrected,
)
from procedures.evidence.files import SheetFiles
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.bags import PHASE_EXAMPLE, BagPhase, require_bags_allowed
from procedures.sheets.exhaust.fields import Humidity, Mass, Ratio, Work, exhaust_gas
from procedures.sheets.exhaust.fuel import FuelledSheet
from procedures.sheets.exhaust.modal import RawSheet
from procedures.sheets.fields import Technology
from procedures.sheets.sheet import CalculationSheet

_RAW_REQUIRES = RAW_REQUIREMENTS | DRIFT_REQUIREMENTS


class BagsSheet(CalculationSheet, FuelledSheet):
    """The bags of one test."""

    procedure: str = Field(alias="calculation")
    humidity: Humidity = key("The absolute humidity of the ambient air.", '"8.3 g/kg"')
    methane_response: Ratio = key(
        "The FID's response factor for methane, to calculate NMHC from THC and CH4.", "1.05", 1.0
    )
    bag_technology: Technology | None = key(
        "The measuring principle of the bag analysers.", '"NDIR"', None
    )
    phase: tuple[BagPhase, ...] = key("The phases of the test.", "[...]", min_length=1)


def evaluate_bags(sheet: BagsSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The emissions in g/km, by phase and for the test (UN R83 Annex 4a, 6.6, recalled).

    m = V rho (Ce - Cd (1 - 1 / DF)) / 10⁶ in g, with V in l, rho in g/l and the concentrations in
    ppm. NOx is multiplied by kh. The test's result is the sum of m over the sum of the distances.
    Refused for a hydrogen Type 1A engine, for infrared analysers, and for implausible bags.
    """
    require_bags_allowed(sheet, sheet.bag_technology)
    results = [
        bag_masses(phase, sheet, sheet.humidity, sheet.methane_response, f"phase.{number}")
        for number, phase in enumerate(sheet.phase, 1)
    ]
    outcome = Outcome()
    distance = sum(phase.distance for phase in sheet.phase)
    for gas in results[0].grams:
        if all(gas in result.grams for result in results):
            total = sum(result.grams[gas] for result in results)
            outcome.add_figure(gas, gas, total / distance, "g/km")
    nox_factor = light_duty_nox_factor(sheet.humidity)
    outcome.add_figure("nox_humidity_factor", "NOx humidity factor", nox_factor, "1")
    for number, (phase, result) in enumerate(zip(sheet.phase, results, strict=True), 1):
        name, dilution = f"phase {phase.name or number}", result.dilution_factor
        outcome.findings += result.findings
        outcome.add_figure(f"dilution_factor_{number}", f"Dilution factor, {name}", dilution, "1")
        for gas, grams in result.grams.items():
            outcome.add_figure(f"{gas}_{number}", f"{gas}, {name}", grams / phase.distance, "g/km")
    return outcome


class RawCalculation(CalculationSheet, RawSheet):
    """The log of one raw exhaust test."""

    procedure: str = Field(alias="calculation")


def gather_raw(sheet: RawCalculation, files: SheetFiles, limits: LimitSet) -> RawExhaust:
    """With a drift correction, the log is also read without it, to show its effect."""
    exhaust = read_raw_exhaust(sheet, files, limits, with_power=not sheet.work)
    return with_uncorrected(exhaust, sheet, files, limits)


def evaluate_raw(sheet: RawCalculation, exhaust: RawExhaust, limits: LimitSet) -> Outcome:
    """The masses and specific emissions of a raw exhaust test (UN R49 Annex 4, 8.4.2.3 and 8.6).

    m = sum(u c q_mew dt) in g, with wet c in ppm, q_mew in kg/s and dt in s; NOx is multiplied by
    kh of 8.2. e = m / W in g/kWh, with W = sum(P dt) / 3600 and P in kW.
    An engine test must be logged at 2 Hz. There is a finding if the log has a gap, or if the drift
    correction changes a mass by more than 4 %. A PEMS test is void above 6 %.
    """
    test, work = raw_test(sheet, exhaust), work_of(sheet, exhaust)
    outcome = outcome_with_factors(sheet, test)
    for gas in test.gases:
        grams = test.mass(gas)
        if gas == "CO2" and sheet.dual_fuel:  # its legal CO2 is calculated from the fuel
            outcome.add_figure("CO2_measured", "CO2 as measured", grams, "g")
            outcome.findings += _check_dual_fuel_co2(sheet)
            continue
        outcome.add_figure(f"{gas}_mass", gas, grams, "g")
        if work:
            specific = masses.specific_emission(grams, work)
            outcome.add_figure(f"{gas}_specific", gas, specific, "g/kWh")
    if "NH3" in test.gases:
        mean = masses.mean_concentration(test.time, test.gases["NH3"])
        outcome.add_figure("NH3_mean", "NH3, mean", mean, "ppm")
    outcome.add_figure("exhaust_mass", "Exhaust", masses.integrated(test.time, test.flow), "kg")
    outcome.add_figure("duration", "Duration", float(masses.durations(test.time).sum()), "s")
    if work:
        outcome.add_figure("work", "Cycle work", work, "kWh")
    if exhaust.uncorrected:
        effects = list(drift_effects(test, raw_test(sheet, exhaust.uncorrected)))
        for gas, percent in effects:
            label = f"{gas}, change by drift correction"
            outcome.add_figure(f"{gas}_drift_effect", label, percent, "%")
        is_pems = not sheet.humidity_correction
        outcome.findings += check_drift_effects(effects, limits, is_pems=is_pems)
    return outcome


def _check_dual_fuel_co2(sheet: RawCalculation) -> Iterator[Finding]:
    if not sheet.is_hydrogen_1a:  # whose own finding says this
        yield remark(
            "UN R49 Annex 15, 10.3 calculates the CO2 of a dual-fuel engine from its fuel.",
            'Use the calculation "dual-fuel-co2".',
            code="dual-fuel.co2-from-fuel",
        )


class Cycle(Model):
    """The totals of one WHTC test."""

    work: Work = key("The cycle work.", '"40 kWh"')
    masses: Annotated[dict[str, Mass], by_name(exhaust_gas)] = key(
        "The mass of each pollutant.", '{ NOx = "12 g" }', min_length=1
    )


class WeightingSheet(CalculationSheet):
    """The two tests of a WHTC."""

    cold: Cycle = key(
        "The work and the masses of the cold start test.",
        '{ work = "39.5 kWh", masses = { NOx = "31 g" } }',
    )
    hot: Cycle = key(
        "The work and the masses of the hot start test.",
        '{ work = "40 kWh", masses = { NOx = "9 g" } }',
    )


def evaluate_weighting(sheet: WeightingSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The weighted result of a WHTC, in g/kWh (UN R49 Annex 4, 8.6.3, recalled).

    e = (0.14 m_cold + 0.86 m_hot) / (0.14 W_cold + 0.86 W_hot), with m in g and W in kWh.
    Both tests must give the same pollutants.
    """
    cold, hot = sheet.cold, sheet.hot
    unpaired = cold.masses.keys() ^ hot.masses.keys()
    if unpaired:
        raise InputError(
            f"Only one of the cold and the hot test has a mass of {listed(sorted(unpaired))}.",
            "Give each pollutant for both tests.",
            code="weighting.gas-unpaired",
            key="hot.masses" if unpaired & cold.masses.keys() else "cold.masses",
        )
    outcome = Outcome(conditions={"Weights": "0.14 and 0.86; Annex 4, 8.6.3 (recalled)"})
    for gas, grams in cold.masses.items():
        specific = masses.weighted_emission(grams, hot.masses[gas], cold.work, hot.work)
        outcome.add_figure(f"{gas}_specific", gas, specific, "g/kWh")
    return outcome


CALCULATIONS = (
    Procedure(
        name="bags",
        title="Bag results",
        summary="The g/km of each phase and of the cycle, from bags of diluted exhaust.",
        sheet=BagsSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_bags)},
        example=f"[[phase]]\n{PHASE_EXAMPLE}",
    ),
    Procedure(
        name="raw",
        title="Raw exhaust",
        summary="The masses, the work and the g/kWh of a test, from its log.",
        sheet=RawCalculation,
        gather=gather_raw,
        methods={"standard": Method(evaluate_raw, _RAW_REQUIRES)},
        usual_keys=("humidity", "ignition"),
    ),
    Procedure(
        name="weighting",
        title="Cold and hot weighting",
        summary="The weighted g/kWh of a cold and a hot WHTC test.",
        sheet=WeightingSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_weighting)},
    ),
)
