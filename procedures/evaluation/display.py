"""The tables and plots that the analyser checks share."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from calib.traces.trace import Trace
from calib.units import CONCENTRATION, range_unit
from procedures.result import Mark, Plot, Series
from procedures.sheets.channel import ChannelSheet


class Scale:
    """Concentrations in the unit of a range, to the same decimals throughout."""

    def __init__(self, full_scale: float) -> None:
        unit = range_unit(full_scale)
        self.factor = CONCENTRATION.to_base(1.0, unit)
        self.unit = "% vol" if unit == "%" else unit
        self._decimals = min(9, max(0, 5 - math.ceil(math.log10(full_scale / self.factor))))

    def text(self, ppm: float | None) -> str:
        return "" if ppm is None else fixed(ppm / self.factor, self._decimals)

    def heading(self, words: str) -> str:
        return f"{words} ({self.unit})"


def fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else ""


def series(
    label: str,
    style: Literal["line", "points", "limit", "bars"],
    x: Iterable[float],
    y: Iterable[float],
) -> Series:
    pairs = [(a, b) for a, b in zip(x, y, strict=True) if math.isfinite(a) and math.isfinite(b)]
    return Series(
        label=label,
        style=style,
        x=tuple(round(float(a), 6) for a, _ in pairs),
        y=tuple(float(f"{b:.7g}") for _, b in pairs),
    )


def either_side(label: str, x: Sequence[float], y: Sequence[float]) -> tuple[Series, Series]:
    return series(label, "limit", x, y), series("", "limit", x, [-value for value in y])


def trace_plot(
    sheet: ChannelSheet, trace: Trace, spans: Sequence[tuple[int, float, float]]
) -> list[Plot]:
    first, last = min(span[1] for span in spans), max(span[2] for span in spans)
    margin = max(30.0, (last - first) / 20)
    shown = trace.window(first - margin, last + margin).thinned(700)
    if len(shown) < 2:
        return []
    scale = Scale(sheet.full_scale)
    return [
        Plot(
            title="The trace and its windows",
            x_label="Time from the log's first row (s)",
            y_label=scale.heading(sheet.component),
            series=(series("", "line", shown.time, shown.values / scale.factor),),
            marks=tuple(Mark(label=str(n), start=start, end=end) for n, start, end in spans),
        )
    ]
