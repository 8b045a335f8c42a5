"""Bag against modal results, as JRC report EUR 25899, 4.4 compares them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.bags import gas_densities, gas_mass, modal_deviation, standard_volume
from calib.emissions.masses import durations
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.regression import fit_line
from calib.traces.trace import Trace
from procedures.display import either_side, fixed, series
from procedures.evaluation.exhaust.bags import bag_masses, humidity_factor
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.exhaust.modal import MODAL_REQUIREMENTS
from procedures.evidence.exhaust.phases import ModalTest, ModalTests, read_modal_tests
from procedures.evidence.files import SheetFiles
from procedures.procedure import Method, Procedure
from procedures.result import Mark, Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.bags import (
    COMPARED_GASES,
    PHASE_EXAMPLE,
    BagModalSheet,
    GasTolerance,
    require_bags_allowed,
)

_REQUIRES = MODAL_REQUIREMENTS | Requirements(
    limits={
        "bag-vs-modal.CO2": "%",
        "bag-vs-modal.CO": "%",
        "bag-vs-modal.THC": "%",
        "bag-vs-modal.NOx": "%",
        "bag-vs-modal.near_zero": "g/km",
        "bag-vs-modal.near_zero_co2": "g/km",
    }
)
_WHOLE_TEST = "all"


@dataclass(frozen=True)
class _Row:
    """The results of a phase or of a whole test, in g/km by gas."""

    test: str
    phase: str
    bag: Mapping[str, float]
    modal: Mapping[str, float]
    findings: tuple[Finding, ...] = ()


def gather(sheet: BagModalSheet, files: SheetFiles, limits: LimitSet) -> ModalTests:
    """The modal logs, unless the sheet asks for a comparison that cannot be made."""
    require_bags_allowed(sheet, sheet.bag_technology)
    for gas in sheet.tolerance:
        if gas not in COMPARED_GASES:
            raise InputError(
                f"{gas} has a tolerance, but this check does not compare it.",
                "Remove that tolerance.",
                code="bag-vs-modal.gas-not-compared",
                key=f"tolerance.{gas}",
            )
    return read_modal_tests(sheet, files, limits)


def evaluate(sheet: BagModalSheet, evidence: ModalTests, limits: LimitSet) -> Outcome:
    """Compare each test's modal result with its bag result, in g/km (JRC report EUR 25899, 4.4).

    For each phase and gas, with volumes in l, densities rho in g/l and concentrations in ppm:
      bag = (V rho (Ce - Cd (1 - 1 / DF)) / 10⁶ + the mass in the modal sample) / distance;
      modal = sum(q rho c dt) / 10⁶ / distance. For NOx, both are multiplied by kh.
    Criterion, for each gas of each whole test: 100 (modal - bag) / bag, in %. If the bag is near
    zero, or the sheet's floor allows more, it is modal - bag in mg/km. No law sets the tolerances.
    Invalid if phases overlap, if a log has a gap or does not cover a phase, or if the bags lack a
    gas that another test or the sheet's tolerance has.
    """
    outcome = Outcome(conditions=_conditions(sheet))
    rows, totals = [], []
    for number, modal in enumerate(evidence.tests, 1):
        phases = list(_compare_phases(sheet, number, modal))
        total = _whole_test(phases, [phase.distance for phase in sheet.test[number - 1].phase])
        rows += [*phases, total] if len(phases) > 1 else phases
        totals.append(total)
        outcome.findings += [finding for phase in phases for finding in phase.findings]
        if number <= 2:
            outcome.plots.append(_cumulative_plot(sheet, number, modal, phases))
    for gas in COMPARED_GASES:
        tests = [total for total in totals if gas in total.bag]
        if tests:
            limit = _tolerance(sheet, gas, limits)
            outcome.criteria += _criteria(sheet, gas, tests, limit, limits)
            outcome.findings += _check_near_zero(sheet, gas, tests, limits)
            outcome.findings += _check_phases(sheet, gas, rows, limit, limits)
            _show_gas(outcome, gas, tests, limit, limits)
        outcome.findings += _check_gas_is_in_bags(sheet, gas, len(tests))
    _show_rows(outcome, rows, limits)
    return outcome


def _compare_phases(sheet: BagModalSheet, number: int, modal: ModalTest) -> Iterator[_Row]:
    test = sheet.test[number - 1]
    per_litre = _grams_per_litre(sheet, number, modal)
    sample_flow = standard_volume(
        test.sample_flow or sheet.sample_flow or 0.0,
        sheet.reference_temperature,
        sheet.reference_pressure,
    )
    for index, (phase, time) in enumerate(zip(test.phase, modal.phase_times, strict=True), 1):
        path = f"test.{number}.phase.{index}"
        masses = bag_masses(phase, sheet, test.humidity, sheet.methane_response, path)
        seconds = _seconds_in_phase(modal, time)
        by_bag, by_modal = {}, {}
        for gas, grams in per_litre.items():
            if gas not in masses.grams:
                raise InputError(
                    f"The sample has no {gas}, but that of another phase has.",
                    "Add the missing concentration.",
                    code="bag-vs-modal.phase-lacks-gas",
                    key=f"{path}.sample",
                )
            in_modal_sample = sample_flow * float(grams @ seconds)
            by_bag[gas] = (masses.grams[gas] + in_modal_sample) / phase.distance
            by_modal[gas] = float((grams * modal.volume_flow) @ seconds) / phase.distance
        name = test.name or str(number)
        yield _Row(name, phase.name or str(index), by_bag, by_modal, masses.findings)


def _grams_per_litre(sheet: BagModalSheet, number: int, modal: ModalTest) -> dict[str, Array]:
    """The mass of each gas in one litre of exhaust, at each sample."""
    densities, humidity = gas_densities(sheet.effective_fuel), sheet.test[number - 1].humidity
    return {
        gas: gas_mass(np.ones(len(ppm)), densities[gas], ppm) * humidity_factor(gas, humidity)
        for gas, ppm in modal.gases.items()
    }


def _seconds_in_phase(modal: ModalTest, phase_time: Array) -> Array:
    """The time that each sample of the test represents; zero outside the phase."""
    seconds = np.zeros(len(modal.time))
    seconds[np.isin(modal.time, phase_time)] = durations(phase_time)
    return seconds


def _whole_test(phases: Sequence[_Row], distances: Sequence[float]) -> _Row:
    gases = phases[0].bag
    bag = {gas: fmean([phase.bag[gas] for phase in phases], distances) for gas in gases}
    modal = {gas: fmean([phase.modal[gas] for phase in phases], distances) for gas in gases}
    return _Row(phases[0].test, _WHOLE_TEST, bag, modal)


def _percent(gas: str, row: _Row, limits: LimitSet) -> float:
    """NaN if the bag result is so near zero that a relative difference has no meaning."""
    near_zero = limits["bag-vs-modal.near_zero_co2" if gas == "CO2" else "bag-vs-modal.near_zero"]
    if near_zero.accepts(row.bag[gas]):
        return math.nan
    return modal_deviation(row.modal[gas], row.bag[gas])


def _tolerance(sheet: BagModalSheet, gas: str, limits: LimitSet) -> Limit:
    limit = limits[f"bag-vs-modal.{gas}"].as_laboratory_limit()
    if gas not in sheet.tolerance:
        return limit
    own = limit.up_to(sheet.tolerance[gas].percent or limit.number, "%")
    return own.model_copy(update={"clause": "The sheet's tolerance"})


def _floor(sheet: BagModalSheet, gas: str) -> float:
    return sheet.tolerance.get(gas, GasTolerance()).floor


def _criteria(
    sheet: BagModalSheet, gas: str, tests: Sequence[_Row], limit: Limit, limits: LimitSet
) -> Iterator[Comparison]:
    floor = _floor(sheet, gas)
    for index, test in enumerate(tests, 1):
        name, label = f"{gas}_difference", f"{gas} difference"
        if len(sheet.test) > 1:
            name, label = f"{name}_{index}", f"{label}, test {test.test}"
        percent, allowed = _percent(gas, test, limits), limit.number * abs(test.bag[gas]) / 100
        if math.isnan(percent) or floor > allowed:
            difference = 1000 * (test.modal[gas] - test.bag[gas])
            absolute = limit.up_to(1000 * max(allowed, floor), "mg/km")
            yield Comparison(name, label, difference, absolute, either_sign=True)
        else:
            yield Comparison(name, label, percent, limit, either_sign=True)


def _check_near_zero(
    sheet: BagModalSheet, gas: str, tests: Sequence[_Row], limits: LimitSet
) -> Iterator[Finding]:
    if any(math.isnan(_percent(gas, test, limits)) for test in tests):
        yield remark(
            f"The {gas} bag result is near zero, so the absolute difference is evaluated.",
            "Check that the absolute tolerance suits this level."
            if _floor(sheet, gas)
            else 'Give an absolute tolerance too, like "10 % or 2 mg/km".',
            code="bag-vs-modal.near-zero",
            key=f"tolerance.{gas}",
        )


def _check_phases(
    sheet: BagModalSheet, gas: str, rows: Sequence[_Row], limit: Limit, limits: LimitSet
) -> Iterator[Finding]:
    """The criterion is on the whole test, in which the differences of the phases can cancel."""
    outside = [
        row
        for row in rows
        if gas in row.bag
        and abs(_percent(gas, row, limits)) > limit.number
        and abs(row.modal[gas] - row.bag[gas]) > _floor(sheet, gas)
    ]
    failed = {row.test for row in outside if row.phase == _WHOLE_TEST}
    for row in outside:
        has_phases = sum(other.test == row.test for other in rows) > 1
        if has_phases and row.test not in failed:
            yield remark(
                f"In test {row.test}, phase {row.phase}, {gas} differs by more than its tolerance. "
                "The criterion applies only to the whole test.",
                "Check the delays and the times of the phases.",
                code="bag-vs-modal.phase-differs",
            )


def _check_gas_is_in_bags(sheet: BagModalSheet, gas: str, tests_with_it: int) -> Iterator[Finding]:
    remedy = f"Add {gas} to each sample and background."
    if tests_with_it:
        if tests_with_it < len(sheet.test):
            cause = f"The bags of some tests have no {gas}."
            yield invalid(cause, remedy, code="bag-vs-modal.test-lacks-gas")
    elif gas in sheet.tolerance:
        cause = f"The sheet has a tolerance for {gas}, but the bags have no {gas}."
        yield invalid(cause, remedy, code="bag-vs-modal.tolerance-unused", key=f"tolerance.{gas}")
    elif sheet.effective_fuel.carbon or gas == "NOx":
        cause = f"The bags have no {gas}, so it is not compared."
        yield remark(cause, remedy, code="bag-vs-modal.gas-not-in-bags")


def _conditions(sheet: BagModalSheet) -> dict[str, str]:
    conditions, fuel = {}, sheet.effective_fuel
    if sheet.sample_flow or any(test.sample_flow for test in sheet.test):
        conditions["Sample drawn off"] = "added to the bags"
    if not fuel.carbon or " % H2" in fuel.name:
        density = format_number(fuel.hc_density, 3)
        conditions["THC density"] = f"{density} g/l, for a mole of fuel, as EUR 25899 has it"
    return conditions


def _show_gas(
    outcome: Outcome, gas: str, tests: Sequence[_Row], limit: Limit, limits: LimitSet
) -> None:
    """The means over the tests, and the regression of modal on bag."""
    bags, modals = [test.bag[gas] for test in tests], [test.modal[gas] for test in tests]
    percents = [_percent(gas, test, limits) for test in tests]
    difference, label = fmean(modals) - fmean(bags), f"{gas} difference"
    outcome.add_figure(f"{gas}_bag", f"{gas} by bag", fmean(bags), "g/km", in_table=True)
    outcome.add_figure(f"{gas}_modal", f"{gas} modal", fmean(modals), "g/km", in_table=True)
    outcome.add_figure(f"{gas}_difference", label, fmean(percents), "%")
    outcome.add_figure(f"{gas}_absolute_difference", label, difference, "g/km", in_table=True)
    if len(tests) > 2:
        line = fit_line(np.array(bags), np.array(modals))
        r2 = line.r2 if math.isfinite(line.slope) else math.nan
        outcome.add_figure(f"{gas}_slope", f"{gas} modal on bag: slope", line.slope, "1")
        outcome.add_figure(f"{gas}_intercept", "intercept", line.intercept, "g/km")
        outcome.add_figure(f"{gas}_r2", "r²", r2, "1")
    if len(tests) > 1:
        ends = [min(*bags, *modals), max(*bags, *modals)]
        outcome.plots += [
            Plot(
                title=f"{gas}: modal against bag",
                x_label="Bag (g/km)",
                y_label="Modal (g/km)",
                series=(series("Tests", "points", bags, modals), series("1:1", "line", ends, ends)),
            ),
            Plot(
                title=f"{gas}: difference",
                x_label="",
                y_label="(modal − bag) / bag (%)",
                series=(
                    series("", "bars", range(len(tests)), percents),
                    *either_side("Tolerance", [-0.5, len(tests) - 0.5], [limit.number] * 2),
                ),
                categories=tuple(test.test for test in tests),
            ),
        ]


def _show_rows(outcome: Outcome, rows: Sequence[_Row], limits: LimitSet) -> None:
    values = ["Bag (g/km)", "Modal (g/km)", "Difference (g/km)", "Difference (%)"]
    outcome.add_table(
        "By test, phase and pollutant",
        ["Test", "Phase", "Gas", *values],
        (
            [
                row.test,
                row.phase,
                gas,
                format_number(bag),
                format_number(row.modal[gas]),
                format_number(row.modal[gas] - bag, 3),
                fixed(_percent(gas, row, limits), 2),
            ]
            for row in rows
            for gas, bag in row.bag.items()
        ),
    )


def _cumulative_plot(
    sheet: BagModalSheet, number: int, modal: ModalTest, phases: Sequence[_Row]
) -> Plot:
    seconds = sum(_seconds_in_phase(modal, time) for time in modal.phase_times)
    lines = []
    for gas, per_litre in _grams_per_litre(sheet, number, modal).items():
        grams = np.cumsum(per_litre * modal.volume_flow * seconds)
        trace = Trace(modal.time, 100 * grams / (abs(grams[-1]) or 1)).thinned(200)
        lines.append(series(gas, "line", trace.time, trace.values))
    return Plot(
        title=f"Cumulative modal mass, test {phases[0].test}",
        x_label="Time (s)",
        y_label="Fraction of the test's mass (%)",
        series=tuple(lines),
        marks=tuple(
            Mark(label=phase.phase, start=time[0], end=time[0])
            for phase, time in zip(phases, modal.phase_times, strict=True)
        ),
    )


PROCEDURE = Procedure(
    name="bag-vs-modal",
    title="Bag against modal",
    summary="The modal masses of one or more tests are compared with the masses in the bags.",
    sheet=BagModalSheet,
    gather=gather,
    methods={"standard": Method(evaluate, _REQUIRES)},
    example='[[test]]\nlog = ""\nhumidity = ""  # like "8.3 g/kg"\n'
    '# delay = { CO2 = "3 s", NOx = "4 s" }\n\n'
    f'[[test.phase]]\nfrom = ""\nto = ""\n{PHASE_EXAMPLE}',
)
