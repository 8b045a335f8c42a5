"""Noise: UN R49 Annex 4, 9.3.1.4 and A.9.4.2.7."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.decimals import shown, shown_beside
from calib.errors import InputError
from devices.keys.fields import ANY_CASE, key
from procedures.guided.plan import DraftStep
from procedures.guided.planner import Planner, Target
from procedures.judgement import Judgement
from procedures.metrology.inputs import resolution_of
from procedures.procedure import Procedure
from procedures.steps.display import Scale, fixed
from procedures.steps.readings import take_readings
from procedures.steps.sheet import PLATEAUS, ChannelSheet, Step
from procedures.steps.soundness import check_gas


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
    step: tuple[NoiseStep, ...] = key(
        f"Zero gas and span gas, each for 10 s or more. {PLATEAUS}", "", min_length=1
    )


def judge(sheet: NoiseSheet, run: Judgement) -> None:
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
    label = f"Peak to peak in {shown(period.number)} s"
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
    if wanted and math.isfinite(lowest) and not wanted.holds(lowest):
        run.findings.append(
            f"Taken as 3 SD of zero gas, the detection limit is "
            f"{shown_beside(lowest, wanted.number)} ppm; {wanted.source} asks for {wanted.text()}."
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
    tolerance = planner.limits(target)["noise.peak_to_peak"].number * target.full_scale / 100
    stages = {"zero": planner.zero(target, tolerance), "span": planner.on_span(target, tolerance)}
    planner.sheet(
        target, [DraftStep(stage=stage, keys={"gas": gas}) for gas, stage in stages.items()]
    )


PROCEDURE = Procedure(
    name="noise",
    title="Noise",
    summary="The widest swing in any 10 s is found, on zero gas and on span gas.",
    sheet=NoiseSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example="\n".join(f'[[step]]\ngas = "{gas}"\nfrom = ""\nto = ""\n' for gas in ("zero", "span")),
)
