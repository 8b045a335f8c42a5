"""Noise: UN R49 Annex 4, 9.3.1.4 and A.9.4.2.7, and 40 CFR 1065.305."""

import math
from statistics import fmean, stdev
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from calib.decimals import format_against, format_number
from calib.errors import InputError
from devices.config.fields import ANY_CASE, key
from procedures.evaluation.display import Scale, fixed
from procedures.evidence.readings import take_readings
from procedures.evidence.traceability import resolution_of
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.sheets.channel import PLATEAUS, ChannelSheet, Step
from procedures.sheets.fields import PerGas
from procedures.steps.repeats import check_repeats


class NoiseStep(Step):
    gas: Annotated[Literal["zero", "span"], ANY_CASE] = key('"zero" or "span".', '"zero"')

    @model_validator(mode="after")
    def _is_logged(self) -> Self:
        if self.reading is not None:
            raise InputError("one typed reading shows no noise. Give a window of the log.")
        return self

    @property
    def gas_name(self) -> str:
        return self.gas


class NoiseSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("highest_expected",)

    highest_expected: PerGas | None = key(
        "For 40 CFR 1065: the peak expected at the standard.", '"700 ppm"', None
    )
    step: tuple[NoiseStep, ...] = key(
        "Zero gas and span gas, each for 10 s or more; for 40 CFR 1065, ten times 30 s of zero "
        f"gas with span gas between. {PLATEAUS}",
        "",
        min_length=1,
    )


def judge(sheet: NoiseSheet, run: Judgement) -> None:
    (_judge_rms if run.limits.method("noise") == "rms" else _judge_swing)(sheet, run)


def _judge_rms(sheet: NoiseSheet, run: Judgement) -> None:
    limit, factor = run.limits["noise.rms"], run.limits["noise.factor"].number
    taken = take_readings(sheet, sheet.step, run)
    for point in taken:
        check_gas(point.number, point.step.gas, point.reading, point.step.level, sheet, run)
    zeros = [point for point in taken if point.step.gas == "zero"]
    check_repeats(sheet, zeros, run.limits["noise.repeats"], run)
    windows = [window for point in zeros if (window := point.window)]
    rms = math.sqrt(fmean(window.sd**2 for window in windows)) if windows else math.nan
    # Unlike the swing, this figure rests on zero gas alone, where many analysers cut off.
    if windows and sheet.resolution is None and all(np.ptp(w.values) == 0 for w in windows):
        run.unmet.append(
            "The signal never changes on zero gas, so it may be cut off at zero. Log negative "
            "values and more digits, or give resolution if it is only rounded."
        )
    peak = sheet.own(sheet.highest_expected)
    if not peak or peak > sheet.full_scale:
        run.unmet.append(
            f"{limit.source} is a share of the peak expected. Give highest_expected, within the "
            "range."
        )
    per_ppm, label = 100 * factor / (peak or math.nan), f"Noise ({format_number(factor)} rms)"
    run.figure("rms", "Root mean square of the SDs", rms, "ppm")
    run.judged_figure("noise", label, per_ppm * rms, limit)
    if windows:
        freedom, digit = max(1, sum(len(w) - 1 for w in windows)), resolution_of(zeros[0], sheet)
        hidden = digit and math.hypot(rms, digit / math.sqrt(12)) - rms
        scatter = (
            stdev(w.sd for w in windows) / math.sqrt(len(windows)) if rms > 0 and windows[1:] else 0
        )
        run.own_budgets["noise"] = [
            ("Scatter of the SDs", per_ppm * max(scatter, rms / math.sqrt(2 * freedom)), math.inf),
            ("Resolution", hidden and per_ppm * hidden, math.inf),
        ]
    scale = Scale(sheet.full_scale)
    run.table(
        "Zero gas",
        ["Step", "Window", scale.heading("Mean"), scale.heading("SD")],
        (
            [str(p.number), p.source, scale.text(p.reading), scale.text(p.window.sd)]
            for p in zeros
            if p.window
        ),
    )


def _judge_swing(sheet: NoiseSheet, run: Judgement) -> None:
    period, limit = run.limits["noise.period"], run.limits["noise.peak_to_peak"]
    taken = take_readings(sheet, sheet.step, run, length=period)
    for gas in ("zero", "span"):
        if all(point.step.gas != gas for point in taken):
            run.unmet.append(
                f"No step is on {gas} gas; {period.source} needs zero and span. Add one."
            )
    for point in taken:
        check_gas(point.number, point.step.gas, point.reading, point.step.level, sheet, run)

    windows = [(point, window) for point in taken if (window := point.window)]
    swings = [window.peak_to_peak(period.number) for _, window in windows]
    swing = max(swings, default=math.nan)
    label = f"Peak to peak in {format_number(period.number)} s"
    run.figure("peak_to_peak", label, sheet.percent(swing), "% FS")
    spans = [
        point.reading for point, _ in windows if point.step.gas == "span" and point.reading > 0
    ]
    if sheet.component == "H2O" and run.limits.reading("water_noise_base") == "span-reading":
        base = max(spans, default=math.nan)
        limit = limit.up_to(limit.number, "% of span")
    else:
        base = sheet.full_scale
    run.criterion("peak_to_peak", label, 100 * swing / base, limit)

    if math.isfinite(swing / base):
        point, window = windows[swings.index(swing)]
        digit = resolution_of(point, sheet)
        # The range of n normal samples scatters by 0.8 SD for n = 10, and by less for more.
        chance = 0.8 * min(window.sd, swing / 2)
        run.own_budgets["peak_to_peak"] = [
            ("Chance of the extremes", 100 * chance / base, max(2, len(window) - 1)),
            ("Resolution", 100 * digit / math.sqrt(6) / base if digit else None, math.inf),
        ]
    lowest = 3 * max((w.sd for point, w in windows if point.step.gas == "zero"), default=math.nan)
    run.figure("detection_limit", "Detection limit (3 SD of zero gas)", lowest, "ppm")
    wanted = run.limits.find("noise.detection_limit")
    if wanted and math.isfinite(lowest) and not wanted.accepts(lowest):
        run.findings.append(
            f"Taken as 3 SD of zero gas, the detection limit is "
            f"{format_against(lowest, wanted.number)} ppm; {wanted.source} asks for {wanted.text()}."
        )
    scale = Scale(sheet.full_scale)
    run.table(
        "Windows",
        [
            "Step",
            "Window",
            "Gas",
            scale.heading("Mean"),
            scale.heading("SD"),
            "Peak to peak (% FS)",
        ],
        (
            [
                str(point.number),
                point.source,
                point.step.gas,
                scale.text(point.reading),
                scale.text(window.sd),
                fixed(sheet.percent(swing), 3),
            ]
            for (point, window), swing in zip(windows, swings, strict=True)
        ),
    )


def guide(planner: Planner, target: Target) -> None:
    planner.needs_a_log()
    if (limits := planner.limits(target)).method("noise") == "rms":
        planner.needs_stated(target, "highest_expected")
        tolerance, steps = limits["noise.rms"].number * target.full_scale / 100, []
        for repeat in range(math.ceil(limits["noise.repeats"].number)):
            planner.on_span(target, tolerance, repeat)
            stage = planner.after_span(target, tolerance, repeat)
            steps.append(DraftStep(stage=stage, keys={"gas": "zero"}))
        planner.sheet(target, steps)
        return
    tolerance = planner.limits(target)["noise.peak_to_peak"].number * target.full_scale / 100
    stages = {"zero": planner.zero(target, tolerance), "span": planner.on_span(target, tolerance)}
    planner.sheet(
        target, [DraftStep(stage=stage, keys={"gas": gas}) for gas, stage in stages.items()]
    )


PROCEDURE = Procedure(
    name="noise",
    title="Noise",
    summary="The swing or the scatter of a steady signal is measured.",
    sheet=NoiseSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example="\n".join(f'[[step]]\ngas = "{gas}"\nfrom = ""\nto = ""\n' for gas in ("zero", "span")),
)
