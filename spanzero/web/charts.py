"""A plot description, laid out for an SVG."""

from dataclasses import dataclass

from procedures.result import Plot
from records.documents.axes import Axis, tick_text


@dataclass(frozen=True)
class Drawn:
    label: str
    style: str
    colour: int
    points: list[tuple[float, float]]

    @property
    def path(self) -> str:
        return " ".join(f"{x},{y}" for x, y in self.points)


@dataclass(frozen=True)
class Chart:
    plot: Plot
    width: int
    height: int
    across: Axis
    up: Axis

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        named = enumerate(self.plot.categories)
        ticks = [*named, *((tick, tick_text(tick)) for tick in self.across.ticks)]
        return [(round(self.across.at(value), 1), text) for value, text in ticks]

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        return [(round(self.up.at(tick), 1), tick_text(tick)) for tick in self.up.ticks]

    @property
    def series(self) -> list[Drawn]:
        drawn: list[Drawn] = []
        for series in self.plot.series:
            points = [
                (round(self.across.at(x), 1), round(self.up.at(y), 1))
                for x, y in zip(series.x, series.y, strict=True)
            ]
            colour = sum(other.style != "limit" for other in drawn) % 6
            drawn.append(Drawn(series.label, series.style, colour, points))
        return drawn

    @property
    def marks(self) -> list[tuple[str, float, float, bool]]:
        """Each with its left edge, its width, and whether its label has room."""
        placed, free = [], 0.0
        for mark in sorted(self.plot.marks, key=lambda mark: mark.start):
            left, right = self.across.at(mark.start), self.across.at(mark.end)
            middle, half = (left + right) / 2, 3.6 * len(mark.label)
            placed.append(
                (mark.label, round(left, 1), max(1, round(right - left, 1)), middle - half > free)
            )
            free = middle + half if placed[-1][3] else free
        return placed


def chart_of(plot: Plot, width: int = 560, height: int = 260) -> Chart:
    xs = [x for series in plot.series for x in series.x]
    ys = [y for series in plot.series for y in (*series.y, *[0.0] * (series.style == "bars"))]
    if plot.categories:
        across = Axis(-0.5, len(plot.categories) - 0.5, [], 68, width - 12)
    else:
        across = Axis.around(xs, 68, width - 12, width // 80, 0.02)
    return Chart(plot, width, height, across, Axis.around(ys, height - 42, 20, 6, 0.08))
