"""The four criteria of a linearity verification, for any instrument."""

import math
from collections.abc import Sequence

from calib.arrays import Array
from calib.regression import Line, fit_line
from procedures.evaluation.display import either_side, series
from procedures.judgement import Judgement
from procedures.result import Plot


def judge_line(x: Array, y: Array, unit: str, group: str, run: Judgement) -> tuple[Line, float]:
    """By the limits of `group`. Also gives "max", the size of the reference furthest from zero."""
    line, sizes = fit_line(x, y), abs(x)
    lowest, top = (float(x[sizes.argmin()]), float(sizes.max())) if x.any() else (math.nan,) * 2
    offset = 100 * abs(lowest * (line.slope - 1) + line.intercept) / top

    def judged(name: str, label: str, value: float) -> None:
        run.judged_figure(name, label, value, run.limits[f"{group}.{name}"])

    judged("slope", "Slope", line.slope)
    run.figure("intercept", "Intercept", line.intercept, unit)
    judged("intercept_term", "Intercept term", offset)
    judged("see", "Standard error (SEE)", 100 * line.see / top)
    judged("r2", "r²", line.r2)
    return line, top


def residual_plot(x_label: str, x: Sequence[float], residuals: Sequence[float], see: float) -> Plot:
    return Plot(
        title="Residuals from the fitted line",
        x_label=x_label,
        y_label="Residual (% max)",
        series=(
            series("Residual", "points", x, residuals),
            *either_side("Limit of the SEE", [min(x), max(x)], [see, see]),
        ),
    )
