"""Repeatability, or precision: UN R49 Annex 4, 9.3.1.3, and 40 CFR 1065.305."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from calib.arrays import Array
from calib.decimals import format_number
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.performance import scatter_percent
from calib.traces.plateaus import find_plateaus, stretches
from calib.units import concentration_text
from devices.config.fields import PositiveLevel, key
from procedures.display import Scale
from procedures.evaluation.outcome import Outcome, UncertaintyComponent
from procedures.evaluation.repeats import REPEAT_REQUIREMENTS, check_one_gas, check_repeats
from procedures.evaluation.validity import (
    GAS_REQUIREMENTS,
    check_span_gas,
)
from procedures.evidence.files import SheetFiles
from procedures.evidence.limitations import NOT_SETTLED
from procedures.evidence.plateaus import FOUND_IN_LOG
from procedures.evidence.points import MeasuredPoint, smallest_difference
from procedures.evidence.readings import (
    READING_REQUIREMENTS,
    Readings,
    open_recording,
    take_readings,
)
from procedures.evidence.recording import Recording
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import Step

_SHARED = (
    READING_REQUIREMENTS
    | GAS_REQUIREMENTS
    | REPEAT_REQUIREMENTS
    | Requirements(limits={"repeatability.factor": "SD", "repeatability.repeats": "1"})
)
_R49 = _SHARED | Requirements(limits={"repeatability.repeatability": "% FS"})
_CFR = _SHARED | Requirements(limits={"repeatability.repeatability": "%"})
_SMALL_TAIL = 0.03  # of the reading


class RepeatabilitySheet(ChannelSheet):
    reference: PositiveLevel | None = key(
        "The concentration of the repeated gas. With no steps, its plateaus are found in the log.",
        '"800 ppm"',
        None,
    )
    step: tuple[Step, ...] = key(
        "One step for each of ten or more repeats, with another gas between them.", "", ()
    )

    @model_validator(mode="before")
    @classmethod
    def _has_no_dew_point(cls, table: object) -> object:
        keys = table if isinstance(table, dict) else {}
        if isinstance(keys.get("reference"), dict) or {"dew_point", "frost_point"} & keys.keys():
            raise InputError(
                "A dew or frost point can only be given in a step.",
                'Give it in each step, or give reference as a concentration, such as "15.8 %".',
                code="repeatability.dew-point-outside-step",
            )
        return table

    @model_validator(mode="after")
    def _has_repeats(self) -> Self:
        if not self.step and self.reference is None:
            raise InputError(
                "The sheet has neither steps nor a reference.",
                "Give reference and a log, or one step for each repeat.",
                code="repeatability.no-repeats",
                key="reference",
            )
        return self


def evaluate_r49(sheet: RepeatabilitySheet, repeats: Readings[Step], limits: LimitSet) -> Outcome:
    """The scatter of repeated readings of one gas (UN R49 Annex 4, 9.3.1.3).

    Criterion: 2.5 × the standard deviation of the readings, in % of full scale.
    Invalid with under 10 repeats, with different references, if a reading is not that of a span
    gas, or if the log shows no other gas between two repeats.
    """
    return _outcome(sheet, repeats, limits, _sd(_readings(repeats)), sheet.full_scale)


def evaluate_cfr(sheet: RepeatabilitySheet, repeats: Readings[Step], limits: LimitSet) -> Outcome:
    """The scatter of the errors of repeated readings (40 CFR 1065.305(d)).

    Criterion: 2 × the standard deviation of (reading - reference), in % of the reference. It
    differs from that of the readings if the reference varies, as a humidity generator's does.
    Without references, the readings and their mean are used. The conditions are as for R49.
    """
    readings = _readings(repeats)
    errors = np.array([p.reading - p.reference for p in repeats.points if math.isfinite(p.reading)])
    sd = _sd(errors if np.isfinite(errors).all() else readings)
    reference = sheet.reference or repeats.points[0].step.level or _mean(readings)
    return _outcome(sheet, repeats, limits, sd, reference if reference > 0 else math.nan)


def _outcome(
    sheet: RepeatabilitySheet, repeats: Readings[Step], limits: LimitSet, sd: float, base: float
) -> Outcome:
    """`base` is the concentration in ppm of which the criterion is a percentage."""
    points, readings, outcome = repeats.points, _readings(repeats), Outcome()
    outcome.findings += _check_conditions(sheet, repeats, limits)
    factor, mean = limits["repeatability.factor"].number, _mean(readings)
    uncertainty = None
    if math.isfinite(sd):
        digit = points[0].resolution(sheet.resolution) or smallest_difference(readings)
        uncertainty = _uncertainty(sd, len(readings) - 1, digit, scatter_percent(1, factor, base))
    outcome.add_criterion(
        "repeatability",
        f"Repeatability ({format_number(factor)} SD)",
        scatter_percent(sd, factor, base),
        limits["repeatability.repeatability"],
        uncertainty=uncertainty,
    )
    outcome.add_figure("mean", "Mean reading", mean, "ppm")
    outcome.add_figure("sd", "Standard deviation", sd, "ppm")
    scale = Scale(sheet.full_scale)
    outcome.add_table(
        "Repeats",
        ["Step", "Window", scale.heading("Reading"), scale.heading("Deviation from the mean")],
        (
            [str(p.number), p.window_text, scale.text(p.reading), scale.text(p.reading - mean)]
            for p in points
        ),
    )
    return outcome


def _check_conditions(
    sheet: RepeatabilitySheet, repeats: Readings[Step], limits: LimitSet
) -> Iterator[Finding]:
    yield from check_repeats(sheet, repeats.points, limits["repeatability.repeats"], limits)
    yield from check_one_gas(repeats.points, sheet.reference)
    for point in repeats.points:
        reference = sheet.reference if point.step.level is None else point.step.level
        yield from check_span_gas(point.number, point.reading, reference, sheet, limits)
    readings = _readings(repeats)
    is_typed = all(point.recording is None for point in repeats.points)
    if is_typed and len(readings) > 1 and readings.min() == readings.max():
        yield remark(
            "All readings are equal, so their resolution is too coarse to show any scatter.",
            "Record more digits, or give resolution.",
            code="repeatability.equal-readings",
        )


def _readings(repeats: Readings[Step]) -> Array:
    return np.array([point.reading for point in repeats.points if math.isfinite(point.reading)])


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan


def _sd(values: Array) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _uncertainty(
    sd: float, dof: int, digit: float | None, percent_per_ppm: float
) -> list[UncertaintyComponent]:
    """The scatter of the readings is the figure itself. What is uncertain is an SD from so few.

    The true SD can be much further above the estimate than below it. So U reaches the upper end
    of its chi-squared interval, by the approximation of Wilson and Hilferty.
    """
    spread = 2 / (9 * dof)
    root = 1 - spread - 2 * math.sqrt(spread)
    of_repeats = percent_per_ppm * sd * (root**-1.5 - 1) / 2 if root > 0 else None
    of_digit = None
    if digit:
        rounding = digit / math.sqrt(12)
        # Rounding adds scatter to the SD, and can hide a scatter that is smaller than one digit.
        hidden = math.hypot(sd, rounding) - sd
        of_digit = percent_per_ppm * max(rounding / math.sqrt(dof), hidden)
    return [
        UncertaintyComponent("Number of repeats", of_repeats),
        UncertaintyComponent("Resolution", of_digit),
    ]


def read_repeats(sheet: RepeatabilitySheet, files: SheetFiles, limits: LimitSet) -> Readings[Step]:
    """The readings. Each repeat has the same tail, so a small one does not change their scatter."""
    repeats = _take_repeats(sheet, files, limits)
    return repeats.with_points(_without_small_tail(point) for point in repeats.points)


def _without_small_tail(point: MeasuredPoint[Step]) -> MeasuredPoint[Step]:
    kept = tuple(
        one
        for one in point.limitations
        if one.finding.code != NOT_SETTLED or one.high - one.low > _SMALL_TAIL * point.reading
    )
    return replace(point, limitations=kept)


def _take_repeats(sheet: RepeatabilitySheet, files: SheetFiles, limits: LimitSet) -> Readings[Step]:
    """The sheet's steps, or else every plateau above the purge gas, however badly it reads."""
    if sheet.step:
        return take_readings(sheet, sheet.step, files, limits)
    assert sheet.reference is not None
    recording, seconds = open_recording(sheet, files), limits["window.length"].number
    trace, half = recording.trace, sheet.reference / 2
    plateaus = find_plateaus(trace)
    purge = min((trace.window(p.start, p.end).mean for p in plateaus), default=0.0)
    lowest = min(half, max(purge, 0) + 0.05 * sheet.full_scale)
    settled = [plateau.settled_end(trace, seconds) for plateau in plateaus]
    windows = [(start, end) for start, end in settled if trace.window(start, end).mean > lowest]
    if not any(trace.window(start, end).mean > half for start, end in windows):
        raise InputError(
            f"{recording.log.name} has no plateau near {concentration_text(sheet.reference)}.",
            "Check reference, or give each step its from and to.",
            code="repeatability.no-plateau",
            key="reference",
        )
    steps = [Step.model_validate({"from": start, "to": end}) for start, end in windows]
    repeats = take_readings(sheet, steps, files, limits).with_conditions(FOUND_IN_LOG)
    return repeats.with_findings(_check_none_left_out(recording, windows, half, seconds))


def _check_none_left_out(
    recording: Recording, windows: Sequence[tuple[float, float]], level: float, seconds: float
) -> Iterator[Finding]:
    """Each time that the signal stayed above `level` for `seconds` must have its window."""
    trace = recording.trace
    for first, last in stretches(trace.values > level):
        start, end = float(trace.time[first]), float(trace.time[last - 1])
        has_window = any(start < to and since < end for since, to in windows)
        if end - start >= seconds and not has_window:
            yield invalid(
                f"The gas flowed from {recording.text(start, end)}, but the signal did not settle. "
                "No repeat may be left out.",
                "Repeat the run, or give each step its from and to.",
                code="repeatability.unsettled-repeat",
            )


def guide(planner: Planner, target: Target) -> None:
    """Repeats of the span gas, with zero gas between them."""
    limits, level = planner.limits(target), planner.span_gas(target).contains[target.component]
    limit = limits["repeatability.repeatability"]
    tolerance = limit.number * (target.full_scale if limit.unit == "% FS" else level) / 100
    repeats = range(math.ceil(limits["repeatability.repeats"].number))
    steps = [
        DraftStep(stage=planner.record_span(target, tolerance, n), gives="nothing") for n in repeats
    ]
    planner.add_sheet(target, steps, {"reference": concentration_text(level)})


PROCEDURE = Procedure(
    name="repeatability",
    title="Repeatability",
    summary="One gas is measured ten or more times, with another gas in between.",
    sheet=RepeatabilitySheet,
    gather=read_repeats,
    methods={"of-readings": Method(evaluate_r49, _R49), "of-errors": Method(evaluate_cfr, _CFR)},
    guide=guide,
    usual_keys=("log", "reference"),
    example='# [[step]]\n# from = "10:00:30"\n# to = "10:01:00"',
)
