"""Calculations on whole tests: bags, raw exhaust, cold and hot weighting, and PEMS windows."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.bags import light_duty_nox_factor
from calib.emissions.masses import durations, weighted_emission
from calib.emissions.windows import conformity_factor, moving_windows
from calib.errors import InputError
from calib.wording import listed
from devices.config.fields import by_name, key
from devices.config.model import Model
from procedures.calculation import CalculationSheet
from procedures.exhaust.bags import EXAMPLE, BagPhase, bagged, check_dilute
from procedures.exhaust.fields import (
    POSITIVE,
    Humidity,
    Mass,
    PerKwh,
    Power,
    Ratio,
    Work,
    exhaust_gas,
)
from procedures.exhaust.modal import Modal
from procedures.exhaust.raw import POLLUTANTS, RawSheet, open_modal, power_of, raw_test, work_of
from procedures.exhaust.sheet import FuelledSheet
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.sheets.fields import Technology


class BagsSheet(CalculationSheet, FuelledSheet):
    procedure: str = Field(alias="calculation")
    humidity: Humidity = key("Of the ambient air.", '"8.3 g/kg"')
    methane_response: Ratio = key("The FID's, for NMHC from THC and CH4.", "1.05", 1.0)
    bag_technology: Technology | None = key("Of the bag analysers.", '"NDIR"', None)
    phase: tuple[BagPhase, ...] = key("", "[...]", min_length=1)


def bags(sheet: BagsSheet, run: Judgement) -> None:
    check_dilute(sheet, sheet.bag_technology)
    found = [
        bagged(p, sheet, sheet.humidity, sheet.methane_response, f"phase {n}", run)
        for n, p in enumerate(sheet.phase, 1)
    ]
    gases = [gas for gas in found[0].grams if all(gas in each.grams for each in found)]
    distance = sum(phase.distance for phase in sheet.phase)
    for gas in gases:
        run.figure(gas, gas, sum(each.grams[gas] for each in found) / distance, "g/km")
    run.figure(
        "nox_humidity_factor", "NOx humidity factor", light_duty_nox_factor(sheet.humidity), "1"
    )
    for n, (phase, each) in enumerate(zip(sheet.phase, found, strict=True), 1):
        run.figure(
            f"dilution_factor_{n}",
            f"Dilution factor, phase {phase.name or n}",
            each.dilution_factor,
            "1",
        )
        for gas, grams in each.grams.items():
            run.figure(
                f"{gas}_{n}", f"{gas}, phase {phase.name or n}", grams / phase.distance, "g/km"
            )


class RawCalculation(CalculationSheet, RawSheet):
    procedure: str = Field(alias="calculation")


def raw(sheet: RawCalculation, run: Judgement) -> None:
    modal = open_modal(sheet, run)
    test, seconds = raw_test(sheet, modal, run), durations(modal.time)
    work = work_of(sheet, modal)
    for gas in test.gases:
        legal = not (gas == "CO2" and sheet.dual_fuel)
        run.figure(
            f"{gas}_mass" if legal else "CO2_measured",
            gas + " as measured" * (not legal),
            test.mass(gas),
            "g",
        )
        if work and legal:
            run.figure(f"{gas}_specific", gas, test.mass(gas) / work, "g/kWh")
    if sheet.dual_fuel and not sheet.is_hydrogen_1a and "CO2" in test.gases:
        run.findings.append(
            "Annex 15, 10.3 takes a dual-fuel engine's CO2 from its fuel: see the calculation "
            "dual-fuel-co2."
        )
    if "NH3" in test.gases:
        run.figure(
            "NH3_mean", "NH3, mean", float(np.average(test.gases["NH3"], weights=seconds)), "ppm"
        )
    run.figure("exhaust_mass", "Exhaust", float(test.flow @ seconds), "kg")
    run.figure("duration", "Duration", float(seconds.sum()), "s")
    if work:
        run.figure("work", "Cycle work", work, "kWh")
    if sheet.drift:
        _check_drift(sheet, {gas: test.mass(gas) for gas in test.gases}, run)


def _check_drift(sheet: RawCalculation, corrected: dict[str, float], run: Judgement) -> None:
    plain, scratch = sheet.model_copy(update={"drift": {}}), run.aside()
    uncorrected = raw_test(plain, open_modal(plain, scratch), scratch)
    limit = run.limits[
        "exhaust.drift_correction" if sheet.humidity_correction else "exhaust.pems_drift_correction"
    ]
    for gas, grams in corrected.items():
        if (before := uncorrected.mass(gas)) and before != grams:
            run.figure(
                f"{gas}_drift_effect",
                f"{gas}, moved by drift correction",
                moved := 100 * (grams / before - 1),
                "%",
            )
            if not limit.accepts(abs(moved)):
                run.findings.append(
                    f"Drift correction moves {gas} by {format_number(moved, 3)} %; beyond "
                    f"{format_number(limit.number)} %, {limit.source} may void the test."
                )


class Cycle(Model):
    work: Work = key("", '"40 kWh"')
    masses: Annotated[dict[str, Mass], by_name(exhaust_gas)] = key(
        "", '{ NOx = "12 g" }', min_length=1
    )


class WeightingSheet(CalculationSheet):
    cold: Cycle = key("The cold start test.", '{ work = "39.5 kWh", masses = { NOx = "31 g" } }')
    hot: Cycle = key("The hot start test.", '{ work = "40 kWh", masses = { NOx = "9 g" } }')


def weighting(sheet: WeightingSheet, run: Judgement) -> None:
    cold, hot = sheet.cold, sheet.hot
    if odd := cold.masses.keys() ^ hot.masses.keys():
        raise InputError(f"{listed(sorted(odd))} is given for only one of cold and hot. Give both.")
    run.conditions["Weights"] = "0.14 and 0.86; Annex 4, 8.6.3 (recalled)"
    for gas, grams in cold.masses.items():
        run.figure(
            f"{gas}_specific",
            gas,
            weighted_emission(grams, hot.masses[gas], cold.work, hot.work),
            "g/kWh",
        )


class WindowsSheet(CalculationSheet, RawSheet):
    procedure: str = Field(alias="calculation")
    humidity_correction: StrictBool = key("PEMS data has none.", "false", False)
    method: Literal["work", "co2"] = key('"work" or "co2".', '"work"', "work")
    reference_work: Work = key("Of the WHTC.", '"30 kWh"')
    reference_co2: Annotated[Mass, POSITIVE] | None = key(
        "Of the WHTC, for the CO2 method.", '"20 kg"', None
    )
    max_power: Power = key("Of the engine.", '"300 kW"')
    emission_limits: Annotated[dict[str, PerKwh], by_name(exhaust_gas)] = key(
        "For each gas that is to be judged.", '{ NOx = "460 mg/kWh" }', min_length=1
    )


def windows(sheet: WindowsSheet, run: Judgement) -> None:
    by_co2 = sheet.method == "co2"
    if by_co2 and not sheet.fuel.carbon:
        raise InputError(
            "UN R49 Annex 8, A.1.4.1 and A.1.4.3 bar CO2 windows with hydrogen. Use method = "
            '"work".'
        )
    if sheet.is_hydrogen_1a and {"CH4", "NMHC"} & set(sheet.emission_limits):
        raise InputError(
            "UN R49 Annex 8, A.1.1 applies only the THC limit to hydrogen Type 1A. Remove CH4 and "
            "NMHC."
        )
    modal = open_modal(sheet, run)
    test, seconds = raw_test(sheet, modal, run), durations(modal.time)
    for gas in [*sheet.emission_limits, *["CO2"] * by_co2]:
        if gas not in test.gases or gas not in POLLUTANTS:
            raise InputError(
                f"{sheet.log} gives no mass of {gas}. Name its column, or remove its limit."
            )
    if by_co2:
        if sheet.reference_co2 is None:
            raise InputError('the CO2 method needs reference_co2. Write it like "20 kg".')
        amounts, reference = test.rate("CO2") * seconds, sheet.reference_co2
    else:
        if (power := power_of(modal)) is None:
            raise InputError(
                f"{sheet.log} has no engine speed and torque, or power. Name them in columns."
            )
        amounts, reference = power * seconds / 3600, sheet.reference_work
    first, warm = _warm_up(modal, run)
    found = moving_windows(amounts[first:], reference)
    if not len(found.ends):
        raise InputError("the test is too short for one window. Check the reference and its unit.")
    amount = found.sums(amounts[first:])
    work = sheet.reference_work if by_co2 else amount
    load = 100 * work * 3600 / found.sums(seconds[first:]) / sheet.max_power
    lowest = run.limits["windows.co2_power" if by_co2 else "windows.power"]
    fewest = run.limits["windows.valid"]
    valid = np.fromiter(map(lowest.accepts, load.tolist()), bool)
    is_warm = np.arange(len(amount)) + first >= warm
    run.figure("windows", "Windows", len(amount), "1")
    run.figure("valid_share", "Valid windows", share := 100 * float(valid.mean()), "%")
    if not fewest.accepts(share):
        run.findings.append(
            f"Only {format_number(share, 3)} % of the windows are valid, so the test is void by "
            f"{fewest.source}."
        )
    for gas, limit in sheet.emission_limits.items():
        factors = conformity_factor(
            found.sums((test.rate(gas) * seconds)[first:]),
            amount,
            limit,
            sheet.reference_work / reference,
        )
        _conformity(gas, factors[valid & is_warm], factors[~is_warm], run)
    run.conditions["Not checked"] = (
        "the trip's composition, its ambient conditions, and the rule on urban windows"
    )


def _warm_up(modal: Modal, run: Judgement) -> tuple[int, int]:
    """The samples at which the evaluation begins, and at which the engine is warm."""
    if not modal.columns.find("coolant"):
        run.findings.append(
            "The log has no coolant temperature, so all of it is evaluated as warm."
        )
        return 0, 0
    coolant, time = modal.signal("coolant", ""), modal.time - modal.time[0]
    first = int(np.argmax((coolant >= 30) | (time >= 600) | (time == time[-1])))
    for index in range(int(np.searchsorted(time, 300)), first):
        if np.ptp(coolant[np.searchsorted(time, time[index] - 300) : index + 1]) <= 4:
            first = index
            break
    return first, int(np.argmax(coolant >= 70)) if (coolant >= 70).any() else len(time)


def _conformity(gas: str, warm: Array, cold: Array, run: Judgement) -> None:
    if not len(warm):
        run.findings.append(
            "No valid window begins with a warm engine, so there is no conformity factor."
        )
        return
    final = float(np.percentile(warm, 90, method="inverted_cdf"))
    if len(cold):
        run.figure(f"{gas}_cf_warm", f"{gas} conformity factor, warm", final, "1")
        run.figure(f"{gas}_cf_cold", f"{gas} conformity factor, cold", float(cold.max()), "1")
        final = 0.14 * float(cold.max()) + 0.86 * final
    run.figure(f"{gas}_cf", f"{gas} conformity factor", final, "1")
    if not (highest := run.limits["windows.conformity"]).accepts(final):
        run.findings.append(
            f"The conformity factor of {gas} is over the {format_number(highest.number)} of "
            f"{highest.source}."
        )


CALCULATIONS = (
    Procedure(
        "bags",
        "Bag results",
        "g/km by phase and cycle, from diluted exhaust.",
        BagsSheet,
        bags,
        example=f"[[phase]]\n{EXAMPLE}",
    ),
    Procedure(
        "raw",
        "Raw exhaust",
        "Masses, work and g/kWh from a log.",
        RawCalculation,
        raw,
        usual_keys=("humidity", "ignition"),
    ),
    Procedure(
        "weighting",
        "Cold and hot weighting",
        "g/kWh over the two WHTC tests.",
        WeightingSheet,
        weighting,
    ),
    Procedure(
        "windows",
        "Moving averaging windows",
        "PEMS conformity factors, by work or by CO2.",
        WindowsSheet,
        windows,
    ),
)
