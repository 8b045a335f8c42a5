"""Linearity of the instruments that measure no gas: UN R49 Annex 4, Table 7, and 1065.307."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from calib.arrays import Array, Floats
from calib.decimals import compare, format_number
from calib.errors import InputError
from calib.sensors import QUANTITIES, kind_of, quantity_name
from calib.traces.trace import Trace
from calib.units import TEMPERATURE, split_quantity
from devices.config.fields import FileName, Line, key
from devices.logs.log import Log
from devices.logs.table import Channel, Table
from procedures.evaluation.display import fixed
from procedures.evidence.recording import Recording
from procedures.evidence.tabled import columns_in, rows_in
from procedures.evidence.windows import check_windows
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep, Question
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.result import Point
from procedures.sheets.channel import Window
from procedures.sheets.sheet import LoggedSheet
from procedures.steps.line import judge_line, residual_plot
from procedures.steps.named import require
from procedures.subject import Subject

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
    highest_expected: Line = key(
        "The highest. Figures are in its unit, but a temperature's in K.", '"2000 Nm"'
    )
    standard: Line | None = key("The reference standard, with its certificate.", '"..."', None)
    log: FileName | None = key("Typed readings need none.", '"run.csv"', None)
    table: FileName | None = key(
        "In place of steps: a CSV or Excel table with a reference and a reading in each row.",
        '"points.xlsx"',
        None,
    )
    column: str | None = key("The instrument's, in the log or table.", '"Torque (Nm)"', None)
    reference_column: str | None = key("The standard's, if it is logged.", '"Lever (Nm)"', None)
    unit: Line | None = key("Where the log does not say.", '"Nm"', None)
    step: tuple[SensorStep, ...] = key("One for each level.", "", ())

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if bool(self.step) == bool(self.table) or (self.table and self.log):
            raise InputError(
                "give the levels either as [[step]] tables, or in a table without a log."
            )
        return self

    def files(self) -> list[str]:
        return list(filter(None, [self.log, self.table]))

    def subject(self) -> Subject:
        return Subject(components=(self.quantity,))


class _Measure:
    """Turns what is typed and logged into the unit in which the line is fitted."""

    def __init__(self, sheet: SensorSheet, run: Judgement) -> None:
        self._sheet, self._run = sheet, run
        typed_unit = split_quantity(sheet.highest_expected, "2000 Nm")[1]
        self._kind = kind_of(sheet.quantity, typed_unit)
        self.unit = self._kind.known_unit(typed_unit)
        if self._kind is TEMPERATURE:
            self.unit = "K" if run.limits.reading("temperature_scale") == "kelvin" else "°C"

    def typed(self, text: str, place: str) -> float:
        try:
            return self._from_base(self._kind.parse(text))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def column(self, table: Table, channel: Channel) -> Array:
        bracketed = map(self._kind.unit, re.findall(r"[\[(](.+?)[\])]", channel.name))
        headed = channel.unit or next(filter(None, bracketed), None)
        units = {self._kind.known_unit(unit) for unit in (headed, self._sheet.unit) if unit}
        if len(units) != 1:
            cause = "has another unit than the sheet" if units else "gives no unit"
            raise InputError(f'{table.name}: the column "{channel.name}" {cause}. Check unit.')
        return self._from_base(self._kind.to_base(table.values(channel), units.pop()))

    def logged(self, log: Log, column: str) -> Recording:
        return Recording(log, Trace.of_valid(log.time, self.column(log, log.channel_named(column))))

    def text(self, typed: str) -> str:
        """With the unit's standard spelling."""
        number, unit = split_quantity(typed, self._kind.example)
        return f"{number} {self._kind.known_unit(unit)}"

    def _from_base(self, value: Floats) -> Floats:
        factor, offset = self._kind.factors[self.unit], self._kind.offsets.get(self.unit, 0)
        return value / float(factor) - float(offset)


@dataclass(frozen=True)
class _Level:
    """One step. A value is NaN if its window is empty."""

    reference: float
    reading: float
    source: str
    samples: int = 0
    window: tuple[float, float] | None = None

    def point(self, step: int, unit: str) -> Point:
        true, read = (v if math.isfinite(v) else None for v in (self.reference, self.reading))
        start, end = self.window or (None, None)
        return Point(
            step=step,
            gas="",
            reference=true,
            reading=read,
            unit=unit,
            samples=self.samples,
            start=start,
            end=end,
            typed=self.window is None,
        )


def judge(sheet: SensorSheet, run: Judgement) -> None:
    see = run.limits[f"{_GROUP}.see"]  # first, as it refuses a quantity that the rules lack
    measure = _Measure(sheet, run)
    levels = _from_table(sheet, measure, run) if sheet.table else _levels(sheet, measure, run)
    run.points += [level.point(number, measure.unit) for number, level in enumerate(levels, 1)]
    read = [one for one in levels if math.isfinite(one.reference) and math.isfinite(one.reading)]
    references, readings = [one.reference for one in read], [one.reading for one in read]
    line, top = judge_line(np.array(references), np.array(readings), measure.unit, _GROUP, run)
    if read:
        _check_coverage(sheet, measure, sorted(references), run)

    def residual(level: _Level) -> float:
        return 100 * (level.reading - line.slope * level.reference - line.intercept) / top

    headings = [f"{words} ({measure.unit})" for words in ("Reference", "Reading")]
    decimals = max(0, 5 - math.ceil(math.log10(top))) if math.isfinite(top) else 3
    rows = []
    for number, level in enumerate(levels, 1):
        values = (fixed(value, decimals) for value in (level.reference, level.reading))
        rows.append([str(number), level.source, *values, fixed(residual(level), 3)])
    run.table("Points", ["Step", "Window", *headings, "Residual (% max)"], rows)
    if math.isfinite(line.slope):
        residuals = [residual(level) for level in read]
        run.plots.append(residual_plot(headings[0], references, residuals, see.number))
    run.conditions["Expected in a test"] = " to ".join(
        map(measure.text, (sheet.lowest_expected, sheet.highest_expected))
    )
    run.conditions["Standard"] = sheet.standard or "not recorded"


def _levels(sheet: SensorSheet, measure: _Measure, run: Judgement) -> list[_Level]:
    windowed = {number: step for number, step in enumerate(sheet.step, 1) if step.reading is None}
    logged = _from_log(sheet, windowed, measure, run) if windowed else {}
    levels = []
    for number, step in enumerate(sheet.step, 1):
        place = f"step {number}"
        if (step.reference is None) != (number in logged and bool(sheet.reference_column)):
            raise InputError(
                f"{place}: give either its reference, or reference_column and a window."
            )
        if step.reading:
            level = _Level(math.nan, measure.typed(step.reading, place), "typed in")
        else:
            level = logged[number]
        if step.reference:
            level = replace(level, reference=measure.typed(step.reference, place))
        levels.append(level)
    return levels


def _from_table(sheet: SensorSheet, measure: _Measure, run: Judgement) -> list[_Level]:
    assert sheet.table
    table, *channels = columns_in(
        sheet.table, sheet, run, sheet.reference_column, sheet.column, sheet.quantity
    )
    rows = rows_in(table, *(measure.column(table, channel) for channel in channels))
    return [_Level(*pair, f"line {line}") for line, pair in rows.items()]


def _from_log(
    sheet: SensorSheet, steps: dict[int, SensorStep], measure: _Measure, run: Judgement
) -> dict[int, _Level]:
    """The means of the windows. A reference is NaN unless the standard is logged too."""
    if not (sheet.log and sheet.column):
        raise InputError("a window needs a log and the instrument's column. Give column and log.")
    log = run.log(sheet.log)
    instrument, standard = measure.logged(log, sheet.column), None
    run.conditions["Log"] = f'{sheet.log}, column "{sheet.column}"'
    if other := sheet.reference_column:
        if log.channel_named(other).label == log.channel_named(sheet.column).label:
            raise InputError("the instrument cannot be its own standard. Check reference_column.")
        standard = measure.logged(log, other)
        run.conditions["Log"] += f' against "{other}"'
    spans = [(n, *instrument.bounds(step, f"step {n}")) for n, step in steps.items()]
    for recording in filter(None, (instrument, standard)):
        check_windows(recording, spans, run.limits["window.length"], run)
    found = {}
    for number, start, end in spans:
        window = instrument.trace.window(start, end)
        reference = standard.trace.window(start, end).mean if standard else math.nan
        source = instrument.text(start, end)
        found[number] = _Level(reference, window.mean, source, len(window), (start, end))
    return found


def _check_coverage(
    sheet: SensorSheet, measure: _Measure, references: list[float], run: Judgement
) -> None:
    """`references` rise."""
    limits, first, last = run.limits, references[0], references[-1]
    low = measure.typed(sheet.lowest_expected, "lowest_expected")
    high = measure.typed(sheet.highest_expected, "highest_expected")
    if low >= high:
        run.unmet.append("lowest_expected is not below highest_expected. Check both.")
        return
    same = limits[f"{_GROUP}.same_reference"]
    near, levels = same.number * (last - first) / 100, [first]
    for reference in references:
        if last > first and not same.accepts(100 * (reference - levels[-1]) / (last - first)):
            levels.append(reference)
    require(limits[f"{_GROUP}.references"], len(levels), "The run has", "Add levels.", run)
    if compare(first - low, near) > 0 or compare(high - last, near) > 0:
        run.unmet.append(
            f"The references run from {format_number(first)} to {format_number(last)} {measure.unit}, and a test "
            f"from {format_number(low)} to {format_number(high)}. Add levels."
        )
    elif 2 * (high - low) < last - first:
        run.findings.append(
            "A test uses less than half of the span that was checked, so the limits are wide "
            "beside its values."
        )
    zero = limits.find(f"{_GROUP}.zero")
    top, nearest = max(map(abs, references)), min(map(abs, references))
    if zero and top and not zero.accepts(100 * nearest / top):
        run.unmet.append(f"No reference is zero, which {zero.source} needs. Add that point.")
    if len(levels) > 2 and abs(first) <= near and levels[1] <= low + near:
        del levels[0]  # no test lies between zero and the next level, as with an idle speed
    if len(levels) > 1:
        widest = 100 * max(b - a for a, b in pairwise(levels)) / (levels[-1] - levels[0])
        require(limits[f"{_GROUP}.spacing"], widest, "The widest gap is", "Add a level there.", run)


def guide(planner: Planner, target: Target) -> None:
    """The operator sets each level, and types what the standard and the instrument show."""
    limits, kinds = planner.limits(target), QUANTITIES[target.component]
    stated_unit = str(planner.stated(target).get("unit", ""))
    unit = next(filter(None, (kind.unit(stated_unit) for kind in kinds)), kinds[0].base)

    def asked(name: str, words: str, near: float) -> Question:
        return Question(key=name, words=words, unit=unit, near=near, least=-1e9)

    def step(where: str, near: float) -> DraftStep:
        stage = planner.ask(
            target,
            f"Set the {target.component} to {where}, and let it settle.",
            asked("reference", "The standard's mean over 30 s", near),
            asked("reading", "The instrument's mean over that time", near),
        )
        return DraftStep(stage=stage, gives="nothing")

    ends = planner.ask(
        target,
        f"Connect the standard for {target.component}.",
        asked("lowest_expected", "The lowest value in a test", 0),
        asked("highest_expected", "The highest value in a test", 100),
    )
    gaps = max(5, math.ceil(limits[f"{_GROUP}.references"].number)) - 1
    steps = [step("zero", 0)] if limits.find(f"{_GROUP}.zero") else []
    steps.append(step("the lowest value in a test, or a little below", 0))
    for share in (100 * level / gaps for level in range(1, gaps)):
        steps.append(step(f"about {share:.0f} % of the way from the lowest to the highest", share))
    steps.append(step("the highest value in a test, or a little above", 100))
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
