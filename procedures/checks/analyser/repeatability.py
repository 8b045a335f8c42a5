"""Repeatability, or precision: UN R49 Annex 4, 9.3.1.3; 40 CFR 1065.305."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from calib.decimals import format_number
from calib.errors import InputError
from calib.traces.plateaus import find_plateaus, stretches
from calib.units import concentration_text
from devices.config.fields import PositiveLevel, key
from procedures.evaluation.display import Scale
from procedures.evidence.readings import open_recording, take_readings
from procedures.evidence.traceability import resolution_of, smallest_difference
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet, Step
from procedures.steps.repeats import check_one_gas, check_repeats
from procedures.uncertainty.budgets import Part


class RepeatabilitySheet(ChannelSheet):
    reference: PositiveLevel | None = key(
        "The gas that was repeated. With it and no steps, its plateaus are found in the log.",
        '"800 ppm"',
        None,
    )
    step: tuple[Step, ...] = key(
        "One for each of ten repeats or more, with another gas between them.", "", ()
    )

    @model_validator(mode="before")
    @classmethod
    def _has_no_dew_point(cls, table: object) -> object:
        keys = table if isinstance(table, dict) else {}
        if isinstance(keys.get("reference"), dict) or {"dew_point", "frost_point"} & keys.keys():
            raise InputError(
                "a dew or frost point belongs to each step. Without steps, give reference as the "
                'water that it stands for, like "15.8 %".'
            )
        return table

    @model_validator(mode="after")
    def _has_repeats(self) -> Self:
        if not self.step and self.reference is None:
            raise InputError('give reference = "800 ppm" and a log, or a [[step]] for each repeat.')
        return self


def judge(sheet: RepeatabilitySheet, run: Judgement) -> None:
    taken = take_readings(sheet, sheet.step or _found_in_log(sheet, run), run)
    factor, limit = run.limits["repeatability.factor"], run.limits["repeatability.repeatability"]
    check_repeats(sheet, taken, run.limits["repeatability.repeats"], run)
    check_one_gas(taken, sheet.reference, run)
    for point in taken:
        reference = sheet.reference if point.step.level is None else point.step.level
        check_gas(point.number, "span", point.reading, reference, sheet, run)

    readings = np.array([point.reading for point in taken if math.isfinite(point.reading)])
    mean = float(readings.mean()) if len(readings) else math.nan
    errors = np.array([p.reading - p.reference for p in taken if math.isfinite(p.reading)])
    # The two differ where the reference wanders, as a generator's does.
    of_errors = run.limits.method("repeatability") == "of-errors" and np.isfinite(errors).all()
    sd = float((errors if of_errors else readings).std(ddof=1)) if len(readings) > 1 else math.nan
    base = (
        sheet.full_scale if limit.unit == "% FS" else sheet.reference or taken[0].step.level or mean
    )
    per_ppm = 100 * factor.number / base if base > 0 else math.nan
    label = f"Repeatability ({format_number(factor.number)} SD)"
    run.judged_figure("repeatability", label, per_ppm * sd, limit)
    if len(readings) > 1 and math.isfinite(sd):
        digit = resolution_of(taken[0], sheet) or smallest_difference(readings)
        run.own_budgets["repeatability"] = _budget(sd, len(readings) - 1, digit, per_ppm)
    run.figure("mean", "Mean reading", mean, "ppm")
    run.figure("sd", "Standard deviation", sd, "ppm")
    if len(readings) > 1 and readings.min() == readings.max():
        run.findings.append(
            "All readings are the same, so they are too coarse to show any scatter."
        )
    scale = Scale(sheet.full_scale)
    run.table(
        "Repeats",
        ["Step", "Window", scale.heading("Reading"), scale.heading("From the mean")],
        (
            [str(p.number), p.source, scale.text(p.reading), scale.text(p.reading - mean)]
            for p in taken
        ),
    )


def _budget(sd: float, freedom: int, digit: float | None, per_ppm: float) -> list[Part]:
    """The readings' own scatter is in the figure. What is uncertain is an SD from so few.

    The true SD can lie much further above it than below, so U reaches the upper end of its
    chi-squared interval, taken by the formula of Wilson and Hilferty.
    """
    spread = 2 / (9 * freedom)
    root = 1 - spread - 2 * math.sqrt(spread)
    of_repeats = per_ppm * sd * (root**-1.5 - 1) / 2 if root > 0 else None
    of_digit = None
    if digit:
        rounding = digit / math.sqrt(12)
        # Rounding scatters the SD, and can hide a scatter that is smaller than a digit.
        hidden = math.hypot(sd, rounding) - sd
        of_digit = per_ppm * max(rounding / math.sqrt(freedom), hidden)
    return [("Number of repeats", of_repeats, math.inf), ("Resolution", of_digit, math.inf)]


def _found_in_log(sheet: RepeatabilitySheet, run: Judgement) -> list[Step]:
    """Every plateau above the purge gas: a repeat that reads badly is not left out."""
    assert sheet.reference is not None
    recording = open_recording(sheet, run, 1)
    trace, seconds = recording.trace, run.limits["window.length"].number
    plateaus = find_plateaus(trace)
    purge = min((trace.window(p.start, p.end).mean for p in plateaus), default=0.0)
    lowest = min(sheet.reference / 2, max(purge, 0) + 0.05 * sheet.full_scale)
    windows = [plateau.settled_end(trace, seconds) for plateau in plateaus]
    windows = [(start, end) for start, end in windows if trace.window(start, end).mean > lowest]
    for first, last in stretches(trace.values > sheet.reference / 2):
        start, end = float(trace.time[first]), float(trace.time[last - 1])
        if end - start >= seconds and not any(start < b and a < end for a, b in windows):
            run.unmet.append(
                f"The gas flowed from {recording.text(start, end)} without settling, and a repeat "
                "is not left out unseen. Repeat the run, or give each step its from and to."
            )
    steps = [Step.model_validate({"from": start, "to": end}) for start, end in windows]
    if not any(trace.window(start, end).mean > sheet.reference / 2 for start, end in windows):
        raise InputError(
            f"{recording.log.name} has no plateau near {concentration_text(sheet.reference)}. "
            "Check reference, or give each step its from and to."
        )
    run.conditions["Windows"] = "found in the log: the settled end of each plateau"
    return steps


def guide(planner: Planner, target: Target) -> None:
    limits = planner.limits(target)
    limit, level = (
        limits["repeatability.repeatability"],
        planner.span(target).contains[target.component],
    )
    tolerance = limit.number * (target.full_scale if limit.unit == "% FS" else level) / 100
    repeats = range(math.ceil(limits["repeatability.repeats"].number))
    steps = [
        DraftStep(stage=planner.on_span(target, tolerance, n), gives="nothing") for n in repeats
    ]
    planner.sheet(target, steps, {"reference": concentration_text(level)})


PROCEDURE = Procedure(
    name="repeatability",
    title="Repeatability",
    summary="One gas is measured ten times or more, with another gas in between.",
    sheet=RepeatabilitySheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "reference"),
    example='# [[step]]\n# from = "10:00:30"\n# to = "10:01:00"',
)
