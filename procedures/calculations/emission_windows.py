"""The conformity factors of a PEMS test, from moving averaging windows: UN R49 Annex 8, A.1.4."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions import windows
from calib.emissions.masses import durations
from calib.errors import InputError
from calib.messages import Finding, remark
from devices.config.fields import by_name, key
from procedures.evaluation.exhaust.drift import (
    DRIFT_REQUIREMENTS,
    check_drift_effects,
    drift_effects,
)
from procedures.evaluation.exhaust.raw import RawTest, outcome_with_factors, raw_test
from procedures.evaluation.outcome import Outcome
from procedures.evidence.exhaust.raw import (
    RAW_REQUIREMENTS,
    RawExhaust,
    read_raw_exhaust,
    with_uncorrected,
)
from procedures.evidence.files import SheetFiles
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.fields import POSITIVE, Mass, PerKwh, Power, Work, exhaust_gas
from procedures.sheets.exhaust.modal import RawSheet
from procedures.sheets.sheet import CalculationSheet

_REQUIRES = (
    RAW_REQUIREMENTS
    | DRIFT_REQUIREMENTS
    | Requirements(
        limits={
            "windows.power": "%",
            "windows.co2_power": "%",
            "windows.valid": "%",
            "windows.conformity": "1",
        }
    )
)


class WindowsSheet(CalculationSheet, RawSheet):
    """A PEMS log, with the engine's values from its type approval."""

    procedure: str = Field(alias="calculation")
    humidity_correction: StrictBool = key(
        "Whether NOx is corrected for humidity. PEMS data is not.", "false", False
    )
    method: Literal["work", "co2"] = key(
        'The quantity that sets the length of a window: "work" or "co2".', '"work"', "work"
    )
    reference_work: Work = key("The engine's work over the WHTC.", '"30 kWh"')
    reference_co2: Annotated[Mass, POSITIVE] | None = key(
        "The engine's CO2 mass over the WHTC, for the CO2 method.", '"20 kg"', None
    )
    max_power: Power = key("The maximum power of the engine.", '"300 kW"')
    emission_limits: Annotated[dict[str, PerKwh], by_name(exhaust_gas)] = key(
        "The emission limit of each gas that is to be evaluated.",
        '{ NOx = "460 mg/kWh" }',
        min_length=1,
    )


def gather(sheet: WindowsSheet, files: SheetFiles, limits: LimitSet) -> RawExhaust:
    """The log, unless the regulation excludes the sheet's method or limits for its fuel."""
    if sheet.method == "co2" and not sheet.fuel.carbon:
        raise InputError(
            "UN R49 Annex 8, A.1.4.1 and A.1.4.3 do not allow CO2 windows with hydrogen.",
            'Set method to "work".',
            code="windows.co2-with-hydrogen",
            key="method",
        )
    if sheet.is_hydrogen_1a and {"CH4", "NMHC"} & set(sheet.emission_limits):
        raise InputError(
            "UN R49 Annex 8, A.1.1 limits only the total hydrocarbons (THC) of a hydrogen Type 1A "
            "engine.",
            "Remove the limits of CH4 and NMHC.",
            code="windows.methane-with-hydrogen",
            key="emission_limits",
        )
    by_work = sheet.method == "work"
    exhaust = read_raw_exhaust(sheet, files, limits, with_power=by_work, with_coolant=True)
    return with_uncorrected(exhaust, sheet, files, limits)


def evaluate(sheet: WindowsSheet, exhaust: RawExhaust, limits: LimitSet) -> Outcome:
    """The conformity factor of each limited gas (UN R49 Annex 8, A.1.4, from a related regulation).

    A window starts at each sample, and ends when it has the WHTC's work in kWh or its CO2 in g.
    Its conformity factor is CF = m / (W L), with the mass m in g and the limit L in g/kWh.
    The result is the 90th percentile of the valid warm windows. With a cold start, it is
    0.14 times the highest CF of the valid cold windows plus 0.86 times that percentile (recalled).
    A window is valid if its average power is over 10 % of the maximum. The test is void if fewer
    than half of the windows are valid, or if a drift correction changes a mass by over 6 %.
    """
    test, seconds = raw_test(sheet, exhaust), durations(exhaust.time)
    _require_gases(sheet, test)
    per_sample, reference = _amounts(sheet, exhaust, test)
    outcome = outcome_with_factors(sheet, test)
    outcome.findings += _check_coolant(exhaust)
    if exhaust.uncorrected:
        effects = drift_effects(test, raw_test(sheet, exhaust.uncorrected))
        outcome.findings += check_drift_effects(effects, limits, is_pems=True)
    first, first_warm = _warm_up(exhaust)
    found = windows.moving_windows(per_sample[first:], reference)
    if not len(found.ends):
        raise InputError(
            "The test is too short for one window.",
            "Check the reference and its unit.",
            code="windows.test-too-short",
            key="reference_co2" if sheet.method == "co2" else "reference_work",
        )
    per_window = found.sums(per_sample[first:])

    work = sheet.reference_work if sheet.method == "co2" else per_window
    power = windows.average_power_percent(work, found.sums(seconds[first:]), sheet.max_power)
    lowest = limits["windows.co2_power" if sheet.method == "co2" else "windows.power"]
    is_valid = np.fromiter(map(lowest.accepts, power.tolist()), bool)
    is_warm = np.arange(len(per_window)) + first >= first_warm
    valid_percent = 100 * float(is_valid.mean())
    outcome.add_figure("windows", "Windows", len(per_window), "1")
    outcome.add_figure("valid_share", "Valid windows", valid_percent, "%")
    has_result = bool((is_valid & is_warm).any())
    outcome.findings += _check_windows(valid_percent, has_result, limits)
    outcome.conditions["Not checked"] = (
        "the trip's composition, its ambient conditions, and the rule on urban windows"
    )
    if not has_result:
        return outcome

    counts_as_cold = is_valid & ~is_warm
    if not is_warm.all() and not counts_as_cold.any():
        outcome.findings.append(
            remark(
                "No valid window starts with a cold engine, so each conformity factor is that of "
                "the warm windows alone.",
                "Agree with the authority how the cold start is to be evaluated.",
                code="windows.none-valid-and-cold",
            )
        )
    for gas, limit in sheet.emission_limits.items():
        grams = found.sums((test.rate(gas) * seconds)[first:])
        kwh_per_amount = sheet.reference_work / reference
        factors = windows.conformity_factor(grams, per_window, limit, kwh_per_amount)
        final = warm = windows.warm_conformity_factor(factors[is_valid & is_warm])
        if counts_as_cold.any():
            cold = float(factors[counts_as_cold].max())
            final = windows.final_conformity_factor(cold, warm)
            outcome.add_figure(f"{gas}_cf_warm", f"{gas} conformity factor, warm", warm, "1")
            outcome.add_figure(f"{gas}_cf_cold", f"{gas} conformity factor, cold", cold, "1")
        outcome.add_figure(f"{gas}_cf", f"{gas} conformity factor", final, "1")
        outcome.findings += _check_conformity(gas, final, limits)
    return outcome


def _require_gases(sheet: WindowsSheet, test: RawTest) -> None:
    needed = [*sheet.emission_limits, "CO2"] if sheet.method == "co2" else sheet.emission_limits
    for gas in needed:
        if gas not in test.gases:
            raise InputError(
                f"The log {sheet.log} gives no mass of {gas}.",
                "Give the heading of its column in columns, or remove its limit.",
                code="windows.gas-missing",
                key="columns",
            )


def _amounts(sheet: WindowsSheet, exhaust: RawExhaust, test: RawTest) -> tuple[Array, float]:
    """The work in kWh or the CO2 in g: that of each sample, and that of one window."""
    seconds = durations(exhaust.time)
    if sheet.method == "co2":
        if sheet.reference_co2 is None:
            raise InputError(
                "The CO2 method needs the CO2 mass of the WHTC.",
                'Give reference_co2, like "20 kg".',
                code="windows.reference-co2-missing",
                key="reference_co2",
            )
        return test.rate("CO2") * seconds, sheet.reference_co2
    if exhaust.power is None:
        raise InputError(
            f"The log {sheet.log} has neither engine speed and torque, nor power.",
            "Give the headings of these columns in columns.",
            code="windows.power-missing",
            key="columns",
        )
    return exhaust.power * seconds / 3600, sheet.reference_work


def _warm_up(exhaust: RawExhaust) -> tuple[int, int]:
    """The samples at which the evaluation starts, and at which the engine is warm."""
    if exhaust.coolant is None:
        return 0, 0
    first = windows.evaluation_start(exhaust.time, exhaust.coolant)
    return first, windows.first_warm_sample(exhaust.coolant)


def _check_coolant(exhaust: RawExhaust) -> Iterator[Finding]:
    if exhaust.coolant is None:
        yield remark(
            "The log has no coolant temperature, so the whole test is evaluated as warm.",
            "Log the coolant temperature if the test has a cold start.",
            code="windows.no-coolant",
        )


def _check_windows(valid_percent: float, has_result: bool, limits: LimitSet) -> Iterator[Finding]:
    fewest = limits["windows.valid"]
    if not fewest.accepts(valid_percent):
        yield remark(
            f"Only {format_number(valid_percent, 3)} % of the windows are valid, so the test is "
            f"void under {fewest.source}.",
            "Check max_power, or repeat the test at a higher load.",
            code="windows.too-few-valid",
        )
    if not has_result:
        yield remark(
            "No valid window starts with a warm engine, so there is no conformity factor.",
            "Check the coolant temperature and max_power, or repeat the test.",
            code="windows.none-valid-and-warm",
        )


def _check_conformity(gas: str, factor: float, limits: LimitSet) -> Iterator[Finding]:
    highest = limits["windows.conformity"]
    if not highest.accepts(factor):
        yield remark(
            f"The conformity factor of {gas} is over the {format_number(highest.number)} that "
            f"{highest.source} allows.",
            "Check the emission limit and the data before you report the result.",
            code="windows.conformity-exceeded",
        )


CALCULATIONS = (
    Procedure(
        name="windows",
        title="Moving averaging windows",
        summary="The conformity factors of a PEMS test, by the work or the CO2 method.",
        sheet=WindowsSheet,
        gather=gather,
        methods={"standard": Method(evaluate, _REQUIRES)},
    ),
)
