"""The sheet of a sensor's linearity check, and its levels in the unit of the fitted line."""

import math
import re
from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from calib.arrays import Array, Floats
from calib.errors import InputError, located
from calib.messages import Finding
from calib.sensors import QUANTITIES, kind_of, quantity_name
from calib.traces.trace import Trace
from calib.units import TEMPERATURE, split_quantity
from devices.config.fields import FileName, Line, key, positive
from devices.logs.log import Log
from devices.logs.table import Channel
from devices.logs.table import Table as FileTable
from procedures.evidence.evidence import Evidence
from procedures.evidence.files import SheetFiles
from procedures.evidence.point_table import PointTable
from procedures.evidence.points import finite_or_none
from procedures.evidence.recording import Interval, Recording
from procedures.evidence.windows import WINDOW_REQUIREMENTS, check_windows
from procedures.result import Point
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.sheet import LoggedSheet
from procedures.sheets.steps import Window
from procedures.subject import Subject

SENSOR_REQUIREMENTS = WINDOW_REQUIREMENTS | Requirements(
    interpretations={"temperature_scale": ("kelvin", "celsius")}
)


class SensorStep(Window):
    reference: Line | None = key(
        "The value of the reference standard, unless it is logged.", '"500 Nm"', None
    )
    reading: Line | None = key("A typed reading, in place of a window.", '"501.2 Nm"', None)

    @model_validator(mode="after")
    def _has_one_reading(self) -> Self:
        if (self.reading is None) == (self.start is None):
            raise InputError(
                "The step must have either a window or a typed reading.",
                "Give from and to, or reading, but not both.",
                code="step.window-or-reading",
            )
        return self


class SensorSheet(LoggedSheet):
    quantity: Annotated[Line, AfterValidator(quantity_name)] = key(
        f"What the instrument measures: {', '.join(QUANTITIES)}.", '"torque"'
    )
    lowest_expected: Line = key("The lowest value expected in a test.", '"0 Nm"')
    highest_expected: Line = key(
        "The highest value expected in a test. The figures are in its unit; a temperature is in K.",
        '"2000 Nm"',
    )
    maximum: Line | None = key(
        'For 40 CFR 1065: the "max" of 1065.307(e)(3), to which the intercept term and the SEE '
        "refer. For torque, it is the peak torque of the weakest engine to be tested.",
        '"800 Nm"',
        None,
    )
    standard: Line | None = key("The reference standard and its certificate.", '"..."', None)
    log: FileName | None = key(
        "The instrument's log file. It is not needed if all readings are typed.", '"run.csv"', None
    )
    table: FileName | None = key(
        "In place of steps: a CSV or Excel table with a reference and a reading in each row.",
        '"points.xlsx"',
        None,
    )
    column: str | None = key(
        "The heading of the instrument's column in the log or table.", '"Torque (Nm)"', None
    )
    reference_column: str | None = key(
        "The heading of the reference standard's column, if it is logged.", '"Lever (Nm)"', None
    )
    unit: Line | None = key("The unit of the columns, if the file does not state it.", '"Nm"', None)
    step: tuple[SensorStep, ...] = key("One step for each level.", "", ())

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if bool(self.step) == bool(self.table) or (self.table and self.log):
            raise InputError(
                "The levels are missing, or are given in more than one way.",
                "Give them either as steps, or in a table with no log.",
                code="sheet.levels-not-given-once",
                key="step",
            )
        return self

    def files(self) -> list[str]:
        return list(filter(None, [self.log, self.table]))

    def subject(self) -> Subject:
        return Subject(components=(self.quantity,))


@dataclass(frozen=True)
class SensorLevel:
    """One step. A value is NaN if its window is empty."""

    reference: float
    reading: float
    window_text: str
    samples: int = 0
    interval: Interval | None = None


@dataclass(frozen=True, kw_only=True)
class SensorLevels(Evidence):
    """All values are in `unit`."""

    unit: str
    lowest_expected: float
    highest_expected: float
    maximum: float | None = None
    """The "max" that the sheet states."""
    levels: tuple[SensorLevel, ...] = ()

    def result_points(self) -> tuple[Point, ...]:
        return tuple(
            Point(
                step=number,
                gas="",
                reference=finite_or_none(level.reference),
                reading=finite_or_none(level.reading),
                unit=self.unit,
                samples=level.samples,
                start=level.interval.start if level.interval else None,
                end=level.interval.end if level.interval else None,
                typed=level.interval is None,
            )
            for number, level in enumerate(self.levels, 1)
        )


class _Converter:
    """Converts typed and logged values to the unit in which the line is fitted."""

    def __init__(self, sheet: SensorSheet, limits: LimitSet) -> None:
        self._sheet_unit = sheet.unit
        with located(key="highest_expected"):
            typed_unit = split_quantity(sheet.highest_expected, "2000 Nm")[1]
            self._kind = kind_of(sheet.quantity, typed_unit)
            self.unit = self._kind.known_unit(typed_unit)
        if self._kind is TEMPERATURE:
            self.unit = "K" if limits.interpretation("temperature_scale") == "kelvin" else "°C"

    def typed(self, text: str, key: str, step: int | None = None) -> float:
        with located(step=step, key=key):
            return self._from_base(self._kind.parse(text))

    def column(self, table: FileTable, channel: Channel) -> Array:
        in_brackets = map(self._kind.unit, re.findall(r"[\[(](.+?)[\])]", channel.name))
        in_heading = channel.unit or next(filter(None, in_brackets), None)
        units = {self._kind.known_unit(unit) for unit in (in_heading, self._sheet_unit) if unit}
        if len(units) != 1:
            problem = "has another unit than the sheet gives" if units else "has no unit"
            raise InputError(
                f'The column "{channel.name}" of {table.name} {problem}.',
                "Check unit.",
                code="sensor-linearity.column-unit",
                key="unit",
            )
        return self._from_base(self._kind.to_base(table.values(channel), units.pop()))

    def recording(self, log: Log, column: str) -> Recording:
        values = self.column(log, log.channel_named(column))
        return Recording(log, Trace.of_valid(log.time, values))

    def text(self, typed: str) -> str:
        """With the standard spelling of its unit."""
        number, unit = split_quantity(typed, self._kind.example)
        return f"{number} {self._kind.known_unit(unit)}"

    def _from_base(self, value: Floats) -> Floats:
        factor, offset = self._kind.factors[self.unit], self._kind.offsets.get(self.unit, 0)
        return value / float(factor) - float(offset)


def read_sensor_levels(sheet: SensorSheet, files: SheetFiles, limits: LimitSet) -> SensorLevels:
    """From the sheet's table, or from its steps."""
    convert = _Converter(sheet, limits)
    ends = (sheet.lowest_expected, sheet.highest_expected)
    evidence = SensorLevels(
        unit=convert.unit,
        lowest_expected=convert.typed(sheet.lowest_expected, "lowest_expected"),
        highest_expected=convert.typed(sheet.highest_expected, "highest_expected"),
        maximum=convert.typed(sheet.maximum, "maximum") if sheet.maximum else None,
    )
    if sheet.maximum:
        with located(key="maximum"):
            positive(float(split_quantity(sheet.maximum, "800 Nm")[0]))
    if sheet.table:
        evidence = _with_table(evidence, sheet, files.table(sheet.table), convert)
    else:
        if any(step.reading is None for step in sheet.step):
            evidence = _with_windows(evidence, sheet, files, convert, limits)
        evidence = _with_typed_values(evidence, sheet, convert)
    return evidence.with_conditions(
        {
            "Expected in a test": " to ".join(map(convert.text, ends)),
            "Standard": sheet.standard or "not recorded",
        }
    )


def _with_table(
    evidence: SensorLevels, sheet: SensorSheet, table: FileTable, convert: _Converter
) -> SensorLevels:
    points = PointTable.of(table, sheet.reference_column, sheet.column, sheet.quantity)
    rows = points.rows(
        convert.column(table, points.reference), convert.column(table, points.reading)
    )
    levels = tuple(SensorLevel(*pair, f"line {line}") for line, pair in rows.items())
    return replace(evidence, levels=levels, files=(table,), conditions=points.conditions)


def _with_windows(
    evidence: SensorLevels,
    sheet: SensorSheet,
    files: SheetFiles,
    convert: _Converter,
    limits: LimitSet,
) -> SensorLevels:
    """The means of the windows. A reference is NaN unless the standard is logged too."""
    if not (sheet.log and sheet.column):
        raise InputError(
            "A window needs a log and the instrument's column in it.",
            "Give log and column.",
            code="sheet.log-missing",
            key="column" if sheet.log else "log",
        )
    log = files.log(sheet.log)
    instrument, standard = convert.recording(log, sheet.column), None
    source = f'{sheet.log}, column "{sheet.column}"'
    if sheet.reference_column:
        if log.channel_named(sheet.reference_column).label == log.channel_named(sheet.column).label:
            raise InputError(
                "The instrument cannot be its own reference standard.",
                "Check reference_column.",
                code="sensor-linearity.own-standard",
                key="reference_column",
            )
        standard = convert.recording(log, sheet.reference_column)
        source += f' against "{sheet.reference_column}"'
    intervals = [
        instrument.interval(number, step)
        for number, step in enumerate(sheet.step, 1)
        if step.reading is None
    ]
    findings: list[Finding] = []
    for recording in filter(None, (instrument, standard)):
        findings += check_windows(recording, intervals, limits["window.length"], limits)
    levels = []
    for interval in intervals:
        _, start, end = interval
        window = instrument.trace.window(start, end)
        reference = standard.trace.window(start, end).mean if standard else math.nan
        text = instrument.text(start, end)
        levels.append(SensorLevel(reference, window.mean, text, len(window), interval))
    return replace(
        evidence,
        levels=tuple(levels),
        files=(log,),
        findings=tuple(findings),
        conditions={"Log": source},
    )


def _with_typed_values(
    evidence: SensorLevels, sheet: SensorSheet, convert: _Converter
) -> SensorLevels:
    """Completes the logged levels with their typed references, and adds the typed readings."""
    logged = {level.interval.step: level for level in evidence.levels if level.interval}
    levels = []
    for number, step in enumerate(sheet.step, 1):
        has_logged_reference = number in logged and bool(sheet.reference_column)
        if (step.reference is not None) == has_logged_reference:
            raise InputError(
                "The step must have either a typed or a logged reference.",
                "Give reference, or else reference_column and a window.",
                code="sensor-linearity.reference-not-given-once",
                step=number,
                key="reference",
            )
        if step.reading:
            reading = convert.typed(step.reading, "reading", number)
            level = SensorLevel(math.nan, reading, "typed in")
        else:
            level = logged[number]
        if step.reference:
            level = replace(level, reference=convert.typed(step.reference, "reference", number))
        levels.append(level)
    return replace(evidence, levels=tuple(levels))
