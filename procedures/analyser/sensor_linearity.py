"""Linearity of the instruments that measure no gas: UN R49 Annex 4, Table 7, and 1065.307."""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from calib.arrays import Array
from calib.decimals import order, shown
from calib.errors import InputError
from calib.humidity import ZERO_CELSIUS
from calib.sensors import QUANTITIES, kind_of, quantity_name
from calib.traces.trace import Trace
from calib.units import TEMPERATURE, split_quantity
from devices.keys.fields import FileName, Line, key
from procedures.guided.plan import DraftStep, Question
from procedures.guided.planner import Planner, Target
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Point, Subject
from procedures.sheets.sheet import LoggedSheet
from procedures.steps.display import fixed
from procedures.steps.line import judge_line, residual_plot
from procedures.steps.named import require
from procedures.steps.recording import Recording
from procedures.steps.sheet import Window
from procedures.steps.soundness import check_windows

_GROUP = "sensor-linearity"


class SensorStep(Window):
    reference: Line | None = key("The standard's value, unless it is logged.", '"500 Nm"', None)
    reading: Line | None = key("A typed reading, in place of a window.", '"501.2 Nm"', None)

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        if (self.reading is None) == (self.start is None):
            raise InputError("give either a window, with from and to, or a typed reading.")
        return self


class SensorSheet(LoggedSheet):
    quantity: Annotated[Line, AfterValidator(quantity_name)] = key(
        f"What the instrument measures: {', '.join(QUANTITIES)}.", '"torque"'
    )
    lowest_expected: Line = key("The lowest value in a test.", '"0 Nm"')
    highest_expected: Line = key("The highest. Figures are given in its unit.", '"2000 Nm"')
    standard: Line | None = key("The reference standard, with its certificate.", '"..."', None)
    log: FileName | None = key("Typed readings need none.", '"run.csv"', None)
    column: str | None = key("The instrument's, in the log.", '"Torque (Nm)"', None)
    reference_column: str | None = key("The standard's, if it is logged.", '"Lever (Nm)"', None)
    unit: Line | None = key("Where the log does not say.", '"Nm"', None)
    step: tuple[SensorStep, ...] = key("One for each level.", "", min_length=1)

    def files(self) -> list[str]:
        return [self.log] if self.log else []

    def subject(self) -> Subject:
        return Subject(components=(self.quantity,))


class _Measure:
    """Turns what is typed and logged into the unit in which the line is fitted."""

    def __init__(self, sheet: SensorSheet, run: Judgement) -> None:
        self._sheet, self._run = sheet, run
        typed = split_quantity(sheet.highest_expected, "2000 Nm")[1]
        self._kind = kind_of(sheet.quantity, typed)
        self.unit, self._offset = self._kind.known_unit(typed), 0.0
        if self._kind is TEMPERATURE:
            absolute = run.limits.reading("temperature_scale") == "kelvin"
            self.unit, self._offset = ("K", ZERO_CELSIUS) if absolute else ("°C", 0.0)
        self._factor = float(self._kind.factors[self.unit])

    def typed(self, text: str, place: str) -> float:
        try:
            return self._kind.parse(text) / self._factor + self._offset
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def logged(self, column: str | None) -> Recording:
        if not (self._sheet.log and column):
            raise InputError(
                "a window needs a log and the instrument's column. Give column and log."
            )
        log = self._run.log(self._sheet.log)
        channel = log.channel_named(column)
        units = {self._kind.known_unit(unit) for unit in (channel.unit, self._sheet.unit) if unit}
        if len(units) != 1:
            cause = "has another unit than the sheet" if units else "gives no unit"
            raise InputError(f'{log.name}: the column "{channel.name}" {cause}. Check unit.')
        values = self._kind.to_base(log.values(channel), units.pop())
        return Recording(log, Trace.of_valid(log.time, values / self._factor + self._offset))


def judge(sheet: SensorSheet, run: Judgement) -> None:
    see = run.limits[f"{_GROUP}.see"]
    measure = _Measure(sheet, run)
    x, y, sources = _points(sheet, measure, run)
    read = np.isfinite(x) & np.isfinite(y)
    line, top = judge_line(x[read], y[read], measure.unit, _GROUP, run)
    if math.isfinite(top):
        _check_coverage(sheet, measure, sorted(x[read]), top, run)
    residuals = 100 * (y - line.slope * x - line.intercept) / top
    headings = [f"{words} ({measure.unit})" for words in ("Reference", "Reading")]
    decimals = max(0, 5 - math.ceil(math.log10(top))) if math.isfinite(top) else 3
    run.table(
        "Points",
        ["Step", "Window", *headings, "Residual (% max)"],
        (
            [
                str(n + 1),
                source,
                fixed(x[n], decimals),
                fixed(y[n], decimals),
                fixed(residuals[n], 3),
            ]
            for n, source in enumerate(sources)
        ),
    )
    if math.isfinite(line.slope):
        run.plots.append(
            residual_plot(headings[0], list(x[read]), list(residuals[read]), see.number)
        )
    run.conditions["Standard"] = sheet.standard or "not recorded"


def _points(
    sheet: SensorSheet, measure: _Measure, run: Judgement
) -> tuple[Array, Array, list[str]]:
    logged = {number: step for number, step in enumerate(sheet.step, 1) if step.reading is None}
    recordings = [measure.logged(sheet.column)] if logged else []
    if logged and sheet.reference_column:
        recordings.append(measure.logged(sheet.reference_column))
        if (
            len(
                {
                    recordings[0].log.channel_named(str(c)).label
                    for c in (sheet.column, sheet.reference_column)
                }
            )
            < 2
        ):
            raise InputError("the instrument cannot be its own standard. Check reference_column.")
    spans = {n: recordings[0].bounds(step, f"step {n}") for n, step in logged.items()}
    for recording in recordings:
        windows = [(number, *span) for number, span in spans.items()]
        check_windows(recording, windows, run.limits["window.length"], run)
        run.conditions["Log"] = f'{sheet.log}, column "{sheet.column}"'
    pairs, sources = [], []
    for number, step in enumerate(sheet.step, 1):
        place, span = f"step {number}", spans.get(number)
        windows_read = [recording.trace.window(*span) for recording in recordings] if span else []
        if (step.reference is None) != (len(windows_read) == 2):
            raise InputError(
                f"{place}: give either its reference, or reference_column and a window."
            )
        true = measure.typed(step.reference, place) if step.reference else windows_read[1].mean
        pairs.append(
            (true, measure.typed(step.reading, place) if step.reading else windows_read[0].mean)
        )
        sources.append(recordings[0].text(*span) if span else "typed in")
        start, end = span or (None, None)
        samples = len(windows_read[0]) if span else 0
        run.points.append(
            Point(step=number, gas="", samples=samples, start=start, end=end, typed=span is None)
        )
    x, y = np.array(pairs).T
    return x, y, sources


def _check_coverage(
    sheet: SensorSheet, measure: _Measure, references: list[float], top: float, run: Judgement
) -> None:
    limits = run.limits
    low, high = (
        measure.typed(getattr(sheet, name), name)
        for name in ("lowest_expected", "highest_expected")
    )
    if low >= high:
        run.unmet.append("lowest_expected is not below highest_expected. Check both.")
        return
    near = limits[f"{_GROUP}.same_reference"].number * (references[-1] - references[0]) / 100
    distinct = references[:1]
    for reference in references:
        distinct += [reference] * (order(reference - distinct[-1], near) > 0)
    require(limits[f"{_GROUP}.references"], len(distinct), "The run has", "Add levels.", run)
    if order(references[0] - near, low) > 0 or order(references[-1] + near, high) < 0:
        run.unmet.append(
            f"The references run from {shown(references[0])} to {shown(references[-1])} "
            f"{measure.unit}, which does not cover what is expected in a test. Add levels."
        )
    if (zero := limits.find(f"{_GROUP}.zero")) and not zero.holds(
        100 * min(map(abs, references)) / top
    ):
        run.unmet.append(f"No reference is zero, which {zero.source} needs. Add that point.")
    if len(distinct) > 1:
        widest = 100 * max(b - a for a, b in pairwise(distinct)) / (distinct[-1] - distinct[0])
        require(limits[f"{_GROUP}.spacing"], widest, "The widest gap is", "Add a level there.", run)


def guide(planner: Planner, target: Target) -> None:
    """The operator sets each level, and types what the standard and the instrument show."""
    kinds, stated = QUANTITIES[target.component], planner.bench.stated.get(_GROUP, {})
    unit = next(filter(None, (kind.unit(stated.get("unit", "")) for kind in kinds)), kinds[0].base)

    def asked(name: str, words: str, near: float) -> Question:
        return Question(key=name, words=words, unit=unit, near=near, least=-1e9)

    levels = max(5, math.ceil(planner.limits(target)[f"{_GROUP}.references"].number))
    ends = planner.ask(
        target,
        f"Connect the standard for {target.component}.",
        asked("lowest_expected", "The lowest value in a test", 0),
        asked("highest_expected", "The highest value in a test", 100),
    )
    steps = []
    for level in range(levels):
        share = 100 * level / (levels - 1)
        stage = planner.ask(
            target,
            f"Go {share:.0f} % of the way from the lowest value to the highest, and let it settle.",
            asked("reference", "The standard's mean over 30 s", share),
            asked("reading", "The instrument's mean over that time", share),
        )
        steps.append(DraftStep(stage=stage, gives="nothing"))
    planner.sheet(target, steps, answered_in=ends)


PROCEDURE = Procedure(
    name="sensor-linearity",
    title="Linearity of a sensor",
    summary="Flow, temperature, pressure, torque, speed or humidity is regressed on a standard.",
    sheet=SensorSheet,
    judge=judge,
    guide=guide,
    usual_keys=("standard",),
    example='[[step]]\nreference = ""\nreading = ""',
)
