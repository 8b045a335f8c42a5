"""The evidence of a check at known concentrations: linearity, accuracy and calibration."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.units import concentration_text
from devices.logs.headings import named_gases
from procedures.evidence.files import SheetFiles
from procedures.evidence.point_table import PointTable
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import READING_REQUIREMENTS, Readings, take_readings
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.levels import LevelsSheet, LevelStep

LEVEL_REQUIREMENTS = READING_REQUIREMENTS | Requirements(limits={"gas.highest": "% FS"})

Levels = Readings[LevelStep]

_HIDES_A_READING = ("signal.clipped", "signal.frozen")
_NEAREST_LEVELS = 5


def read_levels(sheet: LevelsSheet, files: SheetFiles, limits: LimitSet) -> Levels:
    """From the sheet's steps, from its list of references, or from its table."""
    if sheet.table:
        levels = _from_table(sheet, sheet.table, files, limits)
    else:
        levels = take_readings(sheet, sheet.step or sheet.references, files, limits)
    levels = levels.with_points(_bounded_by_other_levels(point, levels) for point in levels.points)
    return levels.with_findings(_check_within_range(sheet, levels, limits))


def is_zero_gas(reference: float, limits: LimitSet) -> bool:
    """Any reference within the purity of zero gas counts as zero."""
    return limits["gas.zero_purity"].accepts(reference)


def _bounded_by_other_levels(
    point: MeasuredPoint[LevelStep], levels: Levels
) -> MeasuredPoint[LevelStep]:
    """A reading that is held at the lower rail or at 0 is still on the curve of the others."""
    signal, window = point.signal, point.window
    if not (signal and window) or point.reading > max(signal.low_rail or 0.0, 0.0) + (
        signal.digit or 0.0
    ):
        return point
    hidden = [one for one in point.limitations if one.finding.code in _HIDES_A_READING]
    higher = sorted(
        (other.reference, other.reading)
        for other in levels.points
        if other.reference > point.reference and not _is_hidden(other)
    )
    x, y = np.array(higher[:_NEAREST_LEVELS]).reshape(-1, 2).T
    degree = min(2, len(set(x)) - 1)
    if not hidden or degree < 1:
        return point
    expected = float(np.polyfit((x - point.reference) / x[-1], y, degree)[-1])
    error = min(max(expected - point.reading, hidden[0].low), hidden[0].high)
    narrowed = replace(hidden[0], low=min(0.0, error), high=max(0.0, error))
    others = [one for one in point.limitations if one not in hidden]
    return replace(point, limitations=(narrowed, *others))


def _is_hidden(point: MeasuredPoint[LevelStep]) -> bool:
    codes = {one.finding.code for one in point.limitations}
    return not math.isfinite(point.reading) or not codes.isdisjoint(_HIDES_A_READING)


def _from_table(sheet: LevelsSheet, name: str, files: SheetFiles, limits: LimitSet) -> Levels:
    points = PointTable.of(files.table(name), sheet.reference_column, sheet.column, sheet.component)
    columns = (points.reference, points.reading)
    # The sheet's unit fills in for a column that has none. If both have one, it must agree.
    fills_in = not all(column.unit for column in columns)
    references, readings = (
        points.table.concentrations(column, None if fills_in and column.unit else sheet.unit)
        for column in columns
    )
    steps = []
    for line, (reference, reading) in points.rows(references, readings).items():
        if not 0 <= reference <= 1e6:
            raise InputError(
                "The reference is negative or over 100 %.",
                "Check the value and its unit.",
                code="table.impossible-reference",
                file=name,
                line=line,
            )
        keys = {"reference": f"{reference:.13g} ppm", "reading": f"{reading:.13g} ppm"}
        steps.append(LevelStep.model_validate(keys))
    levels = take_readings(sheet, steps, files, limits)
    return replace(
        levels,
        files=(points.table,),
        findings=(*_check_heading(points, sheet.component), *levels.findings),
        conditions={**points.conditions, **levels.conditions},
    )


def _check_heading(points: PointTable, component: str) -> Iterator[Finding]:
    gases = named_gases(points.reference.name)
    if gases and component not in gases:
        yield remark(
            f'The heading of the reference column "{points.reference.name}" does not name '
            f"{component}.",
            "Check that it is the right column.",
            code="table.reference-of-other-gas",
            key="reference_column",
        )


def _check_within_range(sheet: LevelsSheet, levels: Levels, limits: LimitSet) -> Iterator[Finding]:
    highest = limits["gas.highest"]
    for point in levels.points:
        if not highest.accepts(sheet.percent_fs(point.reference)):
            yield invalid(
                f"The reference, {concentration_text(point.reference)}, is far above the full "
                f"scale of {concentration_text(sheet.full_scale)}.",
                "Check its unit and full_scale.",
                code="gas.far-above-range",
                step=point.number,
                key="reference",
            )
