"""The sheet of a noise check, and the windows in which its peak-to-peak value is taken."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from calib.errors import InputError
from calib.messages import Finding, remark
from calib.signals.robust import block_means, running_median
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, key
from procedures.evidence.files import SheetFiles
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, take_readings
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import PerGas
from procedures.sheets.steps import PLATEAUS, NamedStep


class NoiseStep(NamedStep):
    gas: Annotated[Literal["zero", "span"], ANY_CASE] = key(
        'The gas that flowed: "zero" or "span".', '"zero"'
    )

    @model_validator(mode="after")
    def _is_logged(self) -> Self:
        if self.reading is not None:
            raise InputError(
                "A typed reading cannot show noise.",
                "Give a window of the log.",
                code="noise.typed-reading",
                key="reading",
            )
        return self


class NoiseSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("highest_expected",)

    highest_expected: PerGas | None = key(
        "For 40 CFR 1065: the peak concentration expected at the emission standard.",
        '"700 ppm"',
        None,
    )
    step: tuple[NoiseStep, ...] = key(
        "Zero gas and span gas, each for 10 s or more. For 40 CFR 1065: ten windows of 30 s on "
        f"zero gas, with span gas between them. {PLATEAUS}",
        "",
        min_length=1,
    )


def read_plateaus(sheet: NoiseSheet, files: SheetFiles, limits: LimitSet) -> Readings[NoiseStep]:
    """The clause limits any 10 s, so a window that is found covers the whole settled plateau.

    A window that the sheet gives stays as it is, with a finding if it leaves out more noise.
    """
    period = limits["noise.period"]
    readings = take_readings(sheet, sheet.step, files, limits, period)
    allowed = limits["noise.peak_to_peak"].number * sheet.full_scale / 100
    settled = [_settled_part(point, period.number, allowed) for point in readings.points]
    if all(step.start is None for step in sheet.step):
        steps = [
            step.model_copy(update={"start": start, "end": point.end})
            for step, point, (start, _) in zip(sheet.step, readings.points, settled, strict=True)
        ]
        return take_readings(sheet, steps, files, limits, period).with_conditions(
            readings.conditions
        )
    return readings.with_findings(
        finding
        for point, part in zip(readings.points, settled, strict=True)
        for finding in _check_outside(point, part, period.number, allowed)
    )


def _settled_part(
    point: MeasuredPoint[NoiseStep], seconds: float, allowed: float
) -> tuple[float, float]:
    """The window, extended over its steady stretch while the level changes little in `seconds`."""
    stretch = point.signal.stretch_of(point.start, point.end) if point.signal else None
    if not (point.signal and stretch and point.window):
        return point.start, point.end
    means = block_means(point.signal.trace.window(stretch.start, stretch.end), 1.0)
    level, lag = running_median(means.values, 5), max(1, round(seconds))
    moving = means.time[lag:][np.abs(level[lag:] - level[:-lag]) > allowed / 4]
    # The first and last seconds can have the end of a gas change, or the valve's pressure pulse.
    start = max([stretch.start + 3, *moving[moving <= point.start]])
    end = min([stretch.end - 3, *(moving[moving >= point.end] - seconds)])
    first = point.signal.trace.window(start, point.start).time
    return float(first[0]) if len(first) else point.start, max(point.end, float(end))


def _check_outside(
    point: MeasuredPoint[NoiseStep], part: tuple[float, float], seconds: float, allowed: float
) -> Iterator[Finding]:
    if not (point.recording and point.window):
        return
    whole = point.recording.trace.window(*part).peak_to_peak(seconds)
    if point.window.peak_to_peak(seconds) <= allowed < whole:
        yield remark(
            f"Outside the window, the same plateau has a peak-to-peak value of "
            f"{concentration_text(whole, 3)}, which is over the limit.",
            f"Find the cause, or widen the window to {point.recording.text(*part)}.",
            code="noise.higher-outside-window",
            step=point.number,
        )
