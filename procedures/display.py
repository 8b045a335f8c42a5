"""Numbers and curves, formatted for the tables and plots of a result."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from calib.units import CONCENTRATION, range_unit
from procedures.result import Plot, Series, Table


class Scale:
    """Concentrations in the unit of a range, all with the same number of decimals."""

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
    """With a fixed number of decimals and no negative zero. Empty if it is not finite."""
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else ""


def series(
    label: str,
    style: Literal["line", "points", "limit", "bars"],
    x: Iterable[float],
    y: Iterable[float],
) -> Series:
    """Without the points that are not finite, and rounded so that a stored result stays small."""
    pairs = [(a, b) for a, b in zip(x, y, strict=True) if math.isfinite(a) and math.isfinite(b)]
    return Series(
        label=label,
        style=style,
        x=tuple(round(float(a), 6) for a, _ in pairs),
        y=tuple(float(f"{b:.7g}") for _, b in pairs),
    )


def either_side(label: str, x: Sequence[float], y: Sequence[float]) -> tuple[Series, Series]:
    """The two lines of a ± limit."""
    return series(label, "limit", x, y), series("", "limit", x, [-value for value in y])


def residual_plot(x_label: str, x: Sequence[float], residuals: Sequence[float], see: float) -> Plot:
    """The residuals, and the limit of the SEE, are in per cent of the highest reference."""
    return Plot(
        title="Residuals from the fitted line",
        x_label=x_label,
        y_label="Residual (% max)",
        series=(
            series("Residual", "points", x, residuals),
            *either_side("Limit of the SEE", [min(x), max(x)], [see, see]),
        ),
    )


def table_of(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table without its empty columns."""
    cells = [tuple(row) for row in rows]
    kept = [index for index in range(len(columns)) if any(row[index] for row in cells)]
    return Table(
        title=title,
        columns=tuple(columns[index] for index in kept),
        rows=tuple(tuple(row[index] for index in kept) for row in cells),
    )
