"""A plot description, laid out for an SVG. Positions are in the SVG's pixels."""

from dataclasses import dataclass
from typing import NamedTuple

from procedures.result import Plot
from records.documents.axes import Axis, tick_text

_COLOURS = 6  # as many as style.css defines
_CHARACTER_WIDTH = 7.2
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 12, 20, 42  # the margins around the frame


@dataclass(frozen=True)
class PlacedSeries:
    """A series with its points in pixels, and the number of its colour."""

    label: str
    style: str
    colour: int
    points: list[tuple[float, float]]

    @property
    def path(self) -> str:
        """The points as a polyline takes them."""
        return " ".join(f"{x},{y}" for x, y in self.points)


class PlacedMark(NamedTuple):
    """A shaded band. Its label is left out if it would overlap the one before."""

    label: str
    left: float
    width: float
    shows_label: bool


@dataclass(frozen=True)
class Chart:
    """What the `svg` macro draws."""

    plot: Plot
    width: int
    height: int
    x_axis: Axis
    y_axis: Axis

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        categories = enumerate(self.plot.categories)
        ticks = [*categories, *((tick, tick_text(tick)) for tick in self.x_axis.ticks)]
        return [(round(self.x_axis.at(value), 1), text) for value, text in ticks]

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        return [(round(self.y_axis.at(tick), 1), tick_text(tick)) for tick in self.y_axis.ticks]

    @property
    def series(self) -> list[PlacedSeries]:
        placed: list[PlacedSeries] = []
        for series in self.plot.series:
            points = [
                (round(self.x_axis.at(x), 1), round(self.y_axis.at(y), 1))
                for x, y in zip(series.x, series.y, strict=True)
            ]
            colour = sum(earlier.style != "limit" for earlier in placed) % _COLOURS
            placed.append(PlacedSeries(series.label, series.style, colour, points))
        return placed

    @property
    def marks(self) -> list[PlacedMark]:
        placed, last_label_end = [], 0.0
        for mark in sorted(self.plot.marks, key=lambda mark: mark.start):
            left, right = self.x_axis.at(mark.start), self.x_axis.at(mark.end)
            middle, half_label = (left + right) / 2, _CHARACTER_WIDTH * len(mark.label) / 2
            shows_label = middle - half_label > last_label_end
            if shows_label:
                last_label_end = middle + half_label
            width = max(1, round(right - left, 1))
            placed.append(PlacedMark(mark.label, round(left, 1), width, shows_label))
        return placed


def chart_of(plot: Plot, width: int = 560, height: int = 260) -> Chart:
    """Choose axes that contain every point, and also zero if there are bars."""
    xs = [x for series in plot.series for x in series.x]
    ys = [y for series in plot.series for y in series.y]
    if any(series.style == "bars" for series in plot.series):
        ys.append(0.0)
    if plot.categories:
        x_axis = Axis(-0.5, len(plot.categories) - 0.5, [], _LEFT, width - _RIGHT)
    else:
        x_axis = Axis.around(xs, _LEFT, width - _RIGHT, width // 80, 0.02)
    return Chart(plot, width, height, x_axis, Axis.around(ys, height - _BOTTOM, _TOP, 6, 0.08))
