"""Noise: UN R49 Annex 4, 9.3.1.4 and A.9.4.2.7, and 40 CFR 1065.305."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import stdev

from calib.decimals import format_against, format_number
from calib.messages import Finding, invalid, remark
from calib.performance import detection_limit, rms_noise, scatter_percent
from calib.traces.trace import Trace
from procedures.checks.analyser.noise_evidence import NoiseSheet, NoiseStep, read_plateaus
from procedures.display import Scale, fixed
from procedures.evaluation.outcome import Comparison, Outcome, UncertaintyComponent
from procedures.evaluation.repeats import REPEAT_REQUIREMENTS, check_repeats
from procedures.evaluation.validity import (
    GAS_REQUIREMENTS,
    check_zero_or_span,
)
from procedures.evidence.evidence import Limitation
from procedures.evidence.limitations import limitations_of_scatter
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import (
    READING_REQUIREMENTS,
    Readings,
    read_steps,
)
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure, by_method
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.steps import example_steps

_SHARED = READING_REQUIREMENTS | GAS_REQUIREMENTS
_R49 = _SHARED | Requirements(
    limits={"noise.peak_to_peak": "% FS", "noise.period": "s", "response.rise_time": "s"},
    optional_limits={"noise.detection_limit": "ppm"},
    interpretations={"water_noise_base": ("full-scale", "span-reading")},
)
_CFR = (
    _SHARED
    | REPEAT_REQUIREMENTS
    | Requirements(
        limits={
            "noise.rms": "% of peak",
            "noise.factor": "SD",
            "noise.repeats": "1",
            "response.mean_time": "s",
        }
    )
)


def evaluate_r49(sheet: NoiseSheet, readings: Readings[NoiseStep], limits: LimitSet) -> Outcome:
    """The peak-to-peak noise on zero and span gas (UN R49 Annex 4, 9.3.1.4 and A.9.4.2.7).

    Criterion: the largest (maximum - minimum) in any 10 s of any window, in % of full scale.
    The detection limit, 3 SD on zero gas in ppm, is reported and is not a criterion.
    Invalid without both gases, with a window under 10 s, or if a reading does not fit its gas.
    """
    period, outcome = limits["noise.period"], Outcome()
    outcome.findings += _check_both_gases(readings, period)
    for point in readings.points:
        outcome.findings += check_zero_or_span(point, sheet, limits)

    windows = [(point, point.window) for point in readings.points if point.window]
    ranges = [window.peak_to_peak(period.number) for _, window in windows]
    largest = max(ranges, default=math.nan)
    limit, base = _peak_to_peak_limit(sheet, readings, limits)
    uncertainty = None
    if math.isfinite(largest / base):
        point, window = windows[ranges.index(largest)]
        uncertainty = _range_uncertainty(largest, window, point.resolution(sheet.resolution), base)
    label = f"Peak to peak in {format_number(period.number)} s"
    outcome.add_figure("peak_to_peak", label, sheet.percent_fs(largest), "% FS")
    outcome.criteria.append(
        Comparison(
            "peak_to_peak",
            label,
            100 * largest / base,
            limit,
            uncertainty=uncertainty,
            limitations=_of_largest(sheet, windows, ranges, 100 / base, limits),
        )
    )

    zero_sds = [window.sd for point, window in windows if point.step.gas == "zero"]
    lowest = detection_limit(max(zero_sds, default=math.nan))
    outcome.add_figure("detection_limit", "Detection limit (3 SD of zero gas)", lowest, "ppm")
    outcome.findings += _check_detection_limit(lowest, limits)

    scale = Scale(sheet.full_scale)
    outcome.add_table(
        "Windows",
        ["Step", "Window", "Gas", *map(scale.heading, ("Mean", "SD")), "Peak to peak (% FS)"],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas,
                *map(scale.text, (point.reading, window.sd)),
                fixed(sheet.percent_fs(own), 3),
            ]
            for (point, window), own in zip(windows, ranges, strict=True)
        ),
    )
    return outcome


def evaluate_cfr(sheet: NoiseSheet, readings: Readings[NoiseStep], limits: LimitSet) -> Outcome:
    """The root-mean-square noise on zero gas (40 CFR 1065.305(d)).

    Criterion: 2 × sqrt(mean(SD²)) of the zero windows, in % of the peak expected at the standard.
    Its limit, in 1065.205, is recommended.
    Invalid with under 10 zero windows, with no other gas between two, or without
    highest_expected.
    """
    limit, factor, outcome = limits["noise.rms"], limits["noise.factor"].number, Outcome()
    for point in readings.points:
        outcome.findings += check_zero_or_span(point, sheet, limits)
    zeros = readings.on_gas("zero")
    windows = [point.window for point in zeros if point.window]
    peak = sheet.for_component(sheet.highest_expected) or math.nan
    outcome.findings += check_repeats(sheet, zeros, limits["noise.repeats"], limits)

    outcome.findings += _check_peak(sheet, peak, limit)

    rms = rms_noise([window.sd for window in windows])
    uncertainty = None
    if windows:
        digit = zeros[0].resolution(sheet.resolution)
        uncertainty = _rms_uncertainty(rms, windows, digit, scatter_percent(1, factor, peak))
    outcome.add_figure("rms", "Root mean square of the SDs", rms, "ppm")
    outcome.add_criterion(
        "noise",
        f"Noise ({format_number(factor)} rms)",
        scatter_percent(rms, factor, peak),
        limit,
        uncertainty=uncertainty,
        limitations=_of_rms(sheet, zeros, rms, scatter_percent(1, factor, peak), limits),
    )

    scale = Scale(sheet.full_scale)
    outcome.add_table(
        "Zero gas",
        ["Step", "Window", scale.heading("Mean"), scale.heading("SD")],
        (
            [str(p.number), p.window_text, scale.text(p.reading), scale.text(p.window.sd)]
            for p in zeros
            if p.window
        ),
    )
    return outcome


def _peak_to_peak_limit(
    sheet: NoiseSheet, readings: Readings[NoiseStep], limits: LimitSet
) -> tuple[Limit, float]:
    """The limit, and the concentration in ppm of which it is a percentage."""
    limit = limits["noise.peak_to_peak"]
    if sheet.component == "H2O" and limits.interpretation("water_noise_base") == "span-reading":
        spans = [point.reading for point in readings.on_gas("span") if point.reading > 0]
        return limit.up_to(limit.number, "% of span"), max(spans, default=math.nan)
    return limit, sheet.full_scale


def _check_both_gases(readings: Readings[NoiseStep], clause: Limit) -> Iterator[Finding]:
    for gas in ("zero", "span"):
        if not readings.on_gas(gas):
            yield invalid(
                f"No step is on {gas} gas; {clause.source} requires zero and span gas.",
                f"Add a step on {gas} gas.",
                code="step.gas-missing",
            )


def _check_detection_limit(ppm: float, limits: LimitSet) -> Iterator[Finding]:
    limit = limits.find("noise.detection_limit")
    if limit and math.isfinite(ppm) and not limit.accepts(ppm):
        yield remark(
            "The detection limit, taken as 3 SD of zero gas, is "
            f"{format_against(ppm, limit.number)} ppm; {limit.source} requires {limit.text()}.",
            "Compare it with the manufacturer's specification.",
            code="noise.detection-limit",
        )


def _of_largest(
    sheet: NoiseSheet,
    windows: Sequence[tuple[MeasuredPoint[NoiseStep], Trace]],
    ranges: Sequence[float],
    percent_per_ppm: float,
    limits: LimitSet,
) -> list[Limitation]:
    """The limitations of the window whose peak-to-peak value could be the highest."""
    longest_rise, largest = limits["response.rise_time"].number, max(ranges, default=0.0)
    worst: list[Limitation] = []
    for (point, _), own in zip(windows, ranges, strict=True):
        assert point.signal
        found = limitations_of_scatter(
            point.signal, point.interval, own, sheet.full_scale, longest_rise, is_range=True
        )
        # Another window must first make up its distance to the largest.
        reaching = [replace(one, high=max(0.0, one.high - (largest - own))) for one in found]
        worst = max(worst, reaching, key=lambda some: (sum(one.high for one in some), len(some)))
    return [one.scaled(percent_per_ppm) for one in worst]


def _of_rms(
    sheet: NoiseSheet,
    zeros: Sequence[MeasuredPoint[NoiseStep]],
    rms: float,
    percent_per_ppm: float,
    limits: LimitSet,
) -> list[Limitation]:
    """Each kind of limitation once, with its root mean square over the windows."""
    longest_rise = limits["response.mean_time"].number
    by_code = defaultdict(list)
    for point in zeros:
        if point.signal and point.window:
            for one in limitations_of_scatter(
                point.signal,
                point.interval,
                point.window.sd,
                sheet.full_scale,
                longest_rise,
                is_range=False,
            ):
                by_code[one.finding.code].append(one)
    found = []
    for some in by_code.values():
        high = math.sqrt(sum(one.high**2 for one in some) / len(zeros))
        low = max(-rms, sum(one.low for one in some) / len(zeros))
        found.append(replace(some[0], low=low, high=high).scaled(percent_per_ppm))
    return found


def _check_peak(sheet: NoiseSheet, peak: float, limit: Limit) -> Iterator[Finding]:
    if not peak <= sheet.full_scale:
        yield invalid(
            f"The limit of {limit.source} is a percentage of the peak expected in a test, which "
            "is missing or above full scale.",
            "Give highest_expected, within the range.",
            code="noise.peak-missing",
            key="highest_expected",
        )


def _range_uncertainty(
    peak_to_peak: float, window: Trace, digit: float | None, base: float
) -> list[UncertaintyComponent]:
    # The range of n normal samples scatters by 0.8 SD for n = 10, and by less for more.
    of_extremes = 0.8 * min(window.sd, peak_to_peak / 2)
    return [
        UncertaintyComponent(
            "Scatter of the extremes", 100 * of_extremes / base, max(2, len(window) - 1)
        ),
        UncertaintyComponent("Resolution", 100 * digit / math.sqrt(6) / base if digit else None),
    ]


def _rms_uncertainty(
    rms: float, windows: Sequence[Trace], digit: float | None, percent_per_ppm: float
) -> list[UncertaintyComponent]:
    dof = max(1, sum(len(window) - 1 for window in windows))
    scatter = 0.0
    if rms > 0 and len(windows) > 1:
        scatter = stdev(window.sd for window in windows) / math.sqrt(len(windows))
    of_scatter = percent_per_ppm * max(scatter, rms / math.sqrt(2 * dof))
    # Rounding can hide a noise that is smaller than one digit.
    of_digit = percent_per_ppm * (math.hypot(rms, digit / math.sqrt(12)) - rms) if digit else None
    return [
        UncertaintyComponent("Scatter of the SDs", of_scatter),
        UncertaintyComponent("Resolution", of_digit),
    ]


def guide_r49(planner: Planner, target: Target) -> None:
    """Zero gas and span gas."""
    planner.require_log()
    tolerance = planner.limits(target)["noise.peak_to_peak"].number * target.full_scale / 100
    stages = {
        "zero": planner.record_zero(target, tolerance),
        "span": planner.record_span(target, tolerance),
    }
    steps = [DraftStep(stage=stage, keys={"gas": gas}) for gas, stage in stages.items()]
    planner.add_sheet(target, steps)


def guide_cfr(planner: Planner, target: Target) -> None:
    """Zero gas after each repeat of the span gas."""
    planner.require_log()
    planner.stated_level(target, "highest_expected")
    limits = planner.limits(target)
    tolerance, steps = limits["noise.rms"].number * target.full_scale / 100, []
    for repeat in range(math.ceil(limits["noise.repeats"].number)):
        planner.record_span(target, tolerance, repeat)
        stage = planner.record_zero_after_span(target, tolerance, repeat)
        steps.append(DraftStep(stage=stage, keys={"gas": "zero"}))
    planner.add_sheet(target, steps)


PROCEDURE = Procedure(
    name="noise",
    title="Noise",
    summary="The peak-to-peak or root-mean-square noise of a steady signal is measured.",
    sheet=NoiseSheet,
    gather=read_steps,
    methods={
        "peak-to-peak": Method(evaluate_r49, _R49, gather=read_plateaus),
        "rms": Method(evaluate_cfr, _CFR),
    },
    guide=by_method({"peak-to-peak": guide_r49, "rms": guide_cfr}),
    usual_keys=("log",),
    example=example_steps(("zero", "span")),
)
