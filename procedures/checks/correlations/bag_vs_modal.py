"""Bag against modal results, as JRC report EUR 25899, 4.4 compares them."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.bags import gas_densities, gas_mass, standard_volume
from calib.emissions.masses import durations
from calib.emissions.units import PER_KM
from calib.errors import InputError
from calib.regression import fit_line
from calib.traces.trace import Trace
from calib.units import PERCENTAGE
from devices.config.fields import FileName, Line, by_name, key
from devices.config.model import Model
from procedures.evaluation.display import either_side, fixed, series
from procedures.exhaust.bags import EXAMPLE, BagPhase, bagged, check_dilute, nox_factor
from procedures.exhaust.columns import Columns
from procedures.exhaust.fields import Delays, Humidity, VolumeFlow, exhaust_gas
from procedures.exhaust.modal import Modal
from procedures.exhaust.raw import rows_between, seconds_in
from procedures.exhaust.sheet import ModalSheet
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Mark, Plot
from procedures.sheets.fields import Moment, Technology

GASES = ("CO2", "CO", "THC", "NOx")


def _tolerance(typed: object) -> tuple[float | None, float]:
    """The per cent, if it is given, and the floor in g/km."""
    terms = list(typed.values()) if isinstance(typed, dict) else typed
    if not isinstance(terms, list):
        terms = re.split(r"\s+or\s+", str(typed))
    shares = [PERCENTAGE.parse(term) for term in terms if "/" not in str(term)]
    floors = [PER_KM.parse(term) for term in terms if "/" in str(term)]
    if len(shares) > 1 or len(floors) > 1 or min(shares or floors or [0]) <= 0 or sum(floors) < 0:
        raise InputError('give a share above zero, and a floor if you wish: "10 % or 2 mg/km".')
    return next(iter(shares), None), sum(floors)


class Phase(BagPhase):
    start: Moment = key("Where the phase begins in the log.", "0", alias="from")
    end: Moment = key("Where it ends.", "780", alias="to")


class Test(Model):
    name: Line | None = None
    log: FileName = key("The modal bench's log.", '"modal.csv"')
    humidity: Humidity = key("Of the intake air.", '"8.3 g/kg"')
    delay: Delays = key("How long each gas lags the flow.", '{ CO2 = "3 s", NOx = "4 s" }', {})
    sample_flow: VolumeFlow | None = None
    phase: tuple[Phase, ...] = key("", "[...]", min_length=1)


class BagModalSheet(ModalSheet):
    tolerance: Annotated[
        dict[str, Annotated[tuple[float | None, float], PlainValidator(_tolerance)]],
        by_name(exhaust_gas),
    ] = key(
        "The laboratory's own; else the agreement in EUR 25899.", '{ NOx = "10 % or 2 mg/km" }', {}
    )
    sample_flow: VolumeFlow | None = key(
        "Raw exhaust that the modal bench draws off, and the bags miss. A test can have its own.",
        '"10 l/min"',
        None,
    )
    bag_technology: Technology | None = key("Of the bag analysers.", '"NDIR"', None)
    test: tuple[Test, ...] = key("", "[...]", min_length=1)

    def files(self) -> list[str]:
        return [test.log for test in self.test]


@dataclass(frozen=True)
class Compared:
    """In g/km."""

    test: str
    phase: str
    bag: dict[str, float]
    modal: dict[str, float]


def judge(sheet: BagModalSheet, run: Judgement) -> None:
    check_dilute(sheet, sheet.bag_technology)
    if stray := next((gas for gas in sheet.tolerance if gas not in GASES), None):
        raise InputError(f"tolerance has {stray}, which is not compared. Remove it.")
    phases, tests = [], []
    for number, test in enumerate(sheet.test, 1):
        *own, whole = _compare(sheet, test, number, run)
        phases += [*own, whole] if len(own) > 1 else own
        tests.append(whole)
    for gas in GASES:
        if having := [test for test in tests if gas in test.bag]:
            _judge_gas(sheet, gas, having, run)
            _note_phases(sheet, gas, phases, run)
            if len(having) < len(tests):
                run.unmet.append(f"The bags of some tests give no {gas}. Add it to their samples.")
        elif gas in sheet.tolerance:
            run.unmet.append(f"tolerance has {gas}, but the bags do not. Add it to the samples.")
        elif sheet.burnt.carbon or gas == "NOx":
            run.findings.append(f"The bags give no {gas}, so it is not compared.")
    if not sheet.burnt.carbon or " % H2" in sheet.burnt.name:
        run.conditions["THC density"] = (
            f"{format_number(sheet.burnt.hc_density, 3)} g/l, for a mole of fuel, as EUR 25899 has it"
        )
    run.table(
        "By test, phase and pollutant",
        [
            "Test",
            "Phase",
            "Gas",
            "Bag (g/km)",
            "Modal (g/km)",
            "Difference (g/km)",
            "Difference (%)",
        ],
        (
            [
                row.test,
                row.phase,
                gas,
                format_number(bag),
                format_number(row.modal[gas]),
                format_number(row.modal[gas] - bag, 3),
                fixed(_percent(gas, bag, row.modal[gas], run), 2),
            ]
            for row in phases
            for gas, bag in row.bag.items()
        ),
    )


def _compare(sheet: BagModalSheet, test: Test, number: int, run: Judgement) -> list[Compared]:
    """Each phase, and last the whole test."""
    columns, name = Columns(test.log, sheet.columns, run), test.name or str(number)
    places = [f"test {number}, phase {n}" for n in range(1, len(test.phase) + 1)]
    times = [
        rows_between(columns.log, p.start, p.end, place, run)
        for p, place in zip(test.phase, places, strict=True)
    ]
    if any(b[0] <= a[-1] for a, b in pairwise(sorted(times, key=lambda time: time[0]))):
        run.unmet.append(f"The phases of test {number} overlap. Check from and to.")
    bounds = sorted(
        (seconds_in(columns.log, p.start, place), seconds_in(columns.log, p.end, place))
        for p, place in zip(test.phase, places, strict=True)
    )
    columns.pauses = [(a[1], b[0]) for a, b in pairwise(bounds) if a[1] < b[0]]
    log_time = columns.log.time
    span = log_time[
        (log_time >= min(t[0] for t in times)) & (log_time <= max(t[-1] for t in times))
    ]
    modal = Modal(sheet, columns, run, span, test.humidity, test.delay)
    gases = [gas for gas in GASES if any(gas in phase.sample for phase in test.phase)]
    drawn = standard_volume(
        test.sample_flow or sheet.sample_flow or 0.0,
        sheet.reference_temperature,
        sheet.reference_pressure,
    )
    if drawn:
        run.conditions["Sample drawn off"] = "added to the bags"
    # Grams in each litre of exhaust.
    held = {
        gas: gas_mass(np.ones(len(span)), gas_densities(sheet.burnt)[gas], modal.wet(gas))
        * nox_factor(gas, test.humidity)
        for gas in gases
    }

    rows, counted = [], np.zeros(len(span))
    for n, (phase, time, place) in enumerate(zip(test.phase, times, places, strict=True), 1):
        grams = bagged(phase, sheet, test.humidity, sheet.methane_response, place, run).grams
        if lacking := next((gas for gas in gases if gas not in grams), None):
            raise InputError(f"{place}: sample lacks {lacking}, which another phase has. Add it.")
        seconds = np.zeros(len(span))
        seconds[np.isin(span, time)] = durations(time)
        counted += seconds
        bag = {
            gas: (grams[gas] + drawn * float(held[gas] @ seconds)) / phase.distance for gas in gases
        }
        tail = {
            gas: float((held[gas] * modal.volume_flow) @ seconds) / phase.distance for gas in gases
        }
        rows.append(Compared(name, phase.name or str(n), bag, tail))
    distances = [phase.distance for phase in test.phase]
    bag, tail = (
        {gas: fmean([getattr(row, side)[gas] for row in rows], distances) for gas in gases}
        for side in ("bag", "modal")
    )
    if number <= 2:
        masses = {gas: np.cumsum(held[gas] * modal.volume_flow * counted) for gas in gases}
        marks = tuple(
            Mark(label=row.phase, start=t[0], end=t[0]) for row, t in zip(rows, times, strict=True)
        )
        run.plots.append(_cumulative(name, span, masses, marks))
    return [*rows, Compared(name, "all", bag, tail)]


def _cumulative(name: str, time: Array, masses: dict[str, Array], marks: tuple[Mark, ...]) -> Plot:
    traces = {
        gas: Trace(time, 100 * grams / (abs(grams[-1]) or 1)).thinned(200)
        for gas, grams in masses.items()
    }
    return Plot(
        title=f"Cumulative modal mass, test {name}",
        x_label="Time (s)",
        y_label="Share of the test's mass (%)",
        series=tuple(
            series(gas, "line", trace.time, trace.values) for gas, trace in traces.items()
        ),
        marks=marks,
    )


def _percent(gas: str, bag: float, modal: float, run: Judgement) -> float:
    """NaN where the bag is so near zero that a share of it says nothing."""
    near_zero = run.limits[
        "bag-vs-modal.near_zero_co2" if gas == "CO2" else "bag-vs-modal.near_zero"
    ]
    return math.nan if near_zero.accepts(bag) else 100 * (modal - bag) / bag


def _note_phases(sheet: BagModalSheet, gas: str, rows: list[Compared], run: Judgement) -> None:
    """Only the whole test is judged, in which the errors of its phases can cancel."""
    share, floor = sheet.tolerance.get(gas, (None, 0.0))
    share = share or run.limits[f"bag-vs-modal.{gas}"].number
    apart = [
        row
        for row in rows
        if gas in row.bag
        and abs(_percent(gas, row.bag[gas], row.modal[gas], run)) > share
        and abs(row.modal[gas] - row.bag[gas]) > floor
    ]
    failing = {row.test for row in apart if row.phase == "all"}
    for row in apart:
        if row.test not in failing and sum(other.test == row.test for other in rows) > 1:
            run.findings.append(
                f"In test {row.test}, phase {row.phase}, {gas} differs by more than its tolerance. "
                "Only the whole test is judged."
            )


def _judge_gas(sheet: BagModalSheet, gas: str, tests: list[Compared], run: Judgement) -> None:
    limit = run.limits[f"bag-vs-modal.{gas}"].as_laboratorys()
    share, floor = sheet.tolerance.get(gas, (None, 0.0))
    if gas in sheet.tolerance:
        limit = limit.up_to(share or limit.number, "%").model_copy(
            update={"clause": "The sheet's tolerance"}
        )
    bags, modals = ([getattr(test, side)[gas] for test in tests] for side in ("bag", "modal"))
    percents = [_percent(gas, bag, modal, run) for bag, modal in zip(bags, modals, strict=True)]
    run.figure(f"{gas}_bag", f"{gas} by bag", fmean(bags), "g/km")
    run.figure(f"{gas}_modal", f"{gas} modal", fmean(modals), "g/km")
    run.figure(f"{gas}_difference", f"{gas} difference", fmean(percents), "%")
    run.figure(
        f"{gas}_absolute_difference", f"{gas} difference", fmean(modals) - fmean(bags), "g/km"
    )
    run.tabled |= {f"{gas}_{name}" for name in ("bag", "modal", "absolute_difference")}
    for index, (test, bag, modal, percent) in enumerate(
        zip(tests, bags, modals, percents, strict=True), 1
    ):
        several = len(sheet.test) > 1
        name, label = (
            f"{gas}_difference" + f"_{index}" * several,
            f"{gas} difference" + f", test {test.test}" * several,
        )
        allowed = limit.number * abs(bag) / 100
        if math.isnan(percent) or floor > allowed:
            run.criterion(
                name,
                label,
                1000 * (modal - bag),
                limit.up_to(1000 * max(allowed, floor), "mg/km"),
                either_sign=True,
            )
        else:
            run.criterion(name, label, percent, limit, either_sign=True)
        if math.isnan(percent):
            advice = " A floor in tolerance would make that fair." * (not floor)
            run.findings.append(
                f"The {gas} bag result is near zero, so its absolute difference is judged.{advice}"
            )
    if len(tests) > 2:
        line = fit_line(np.array(bags), np.array(modals))
        run.figure(f"{gas}_slope", f"{gas} modal on bag: slope", line.slope, "1")
        run.figure(f"{gas}_intercept", "intercept", line.intercept, "g/km")
        run.figure(f"{gas}_r2", "r²", line.r2 if math.isfinite(line.slope) else math.nan, "1")
    if len(tests) > 1:
        ends = [min(*bags, *modals), max(*bags, *modals)]
        run.plots += [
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


PROCEDURE = Procedure(
    name="bag-vs-modal",
    title="Bag against modal",
    summary="The modal masses of one test or more are compared with those in the bags.",
    sheet=BagModalSheet,
    judge=judge,
    example='[[test]]\nlog = ""\nhumidity = ""  # like "8.3 g/kg"\n'
    '# delay = { CO2 = "3 s", NOx = "4 s" }\n\n'
    f'[[test.phase]]\nfrom = ""\nto = ""\n{EXAMPLE}',
)
