"""A result's plot descriptions, drawn as vectors."""

import math
import textwrap
from itertools import cycle
from typing import Any

from reportlab.graphics.shapes import Circle, Drawing, Group, Line, PolyLine, Rect, String
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth

from procedures.result import Plot, Series
from records.documents.axes import Axis, tick_text
from records.documents.fonts import BOLD, REGULAR, Fonts, formulas
from records.documents.page import GREY, INK, NAVY, RED, RULE

_HEIGHT = 54 * mm
_SIZE = 6.5
_WINDOW = HexColor("#d9e6f4")
_COLOURS = [NAVY, *map(HexColor, ("#d9730d", "#2a8c82", "#7b4fa3", "#6b7280", "#b8960c"))]


def drawing(plot: Plot, fonts: Fonts, width: float) -> Drawing:
    """A plot with its title, axes, marks and legend. `width` is in points."""
    chart = _Chart(plot, fonts, width)
    chart.write(plot.title, 0, _HEIGHT - 11, anchor=0, font=BOLD)
    chart.draw_marks()
    chart.draw_axes()
    chart.draw_series()
    return chart.figure


class _Chart:
    def __init__(self, plot: Plot, fonts: Fonts, width: float) -> None:
        self.figure = Drawing(width, _HEIGHT, initialFontName=REGULAR)
        self._plot = plot
        self._fonts = fonts
        xs = [x for series in plot.series for x in series.x]
        ys = [y for series in plot.series for y in series.y]
        if any(series.style == "bars" for series in plot.series):
            ys.append(0.0)
        if plot.categories:
            self._x_axis = Axis(-0.5, len(plot.categories) - 0.5, [], 42, width - 8)
        else:
            self._x_axis = Axis.around(xs, 42, width - 8, round(width / 45), 0.025)
        self._y_axis = Axis.around(ys, 26, _HEIGHT - 33, 6, 0.08)

    def write(
        self,
        text: str,
        x: float,
        y: float,
        anchor: float = 0.5,
        font: str = REGULAR,
        group: Group | None = None,
    ) -> float:
        """`anchor` is the fraction of the text that is left of x. Returns the text's right end."""
        runs = self._fonts.runs(formulas(text), font)
        size, colour = (7.5, INK) if font == BOLD else (_SIZE, GREY)
        target = self.figure if group is None else group
        x -= anchor * sum(stringWidth(run, name, size) for name, run in runs)
        for name, run in runs:
            target.add(String(x, y, run, fontName=name, fontSize=size, fillColor=colour))
            x += stringWidth(run, name, size)
        return x

    def draw_marks(self) -> None:
        x_axis, y_axis = self._x_axis, self._y_axis
        last_label_end = -math.inf
        for mark in sorted(self._plot.marks, key=lambda mark: mark.start):
            left, right = x_axis.at(mark.start), x_axis.at(mark.end)
            if mark.start == mark.end:
                self.figure.add(_line(left, y_axis.start, left, y_axis.end, GREY, 0.3))
            else:
                box = (left, y_axis.start, max(right - left, 0.8), y_axis.end - y_axis.start)
                self.figure.add(_rectangle(*box, fillColor=_WINDOW, strokeColor=None))
            middle, half = (left + right) / 2, stringWidth(mark.label, REGULAR, _SIZE) / 2
            # The label stays inside the drawing, unless it would overlap the previous label.
            centre = max(min(middle, x_axis.end + 8 - half), last_label_end + half + 3.5)
            if centre - middle < 3 * half + 2:  # further away, it would seem to name the next mark
                last_label_end = self.write(mark.label, centre, y_axis.end + 2.5)

    def draw_axes(self) -> None:
        x_axis, y_axis = self._x_axis, self._y_axis
        for tick in y_axis.ticks:
            y = y_axis.at(tick)
            self.figure.add(_line(x_axis.start, y, x_axis.end, y, RULE, 0.25 if tick else 0.6))
            self.write(tick_text(tick), x_axis.start - 3, y - 2.2, anchor=1)
        for tick in x_axis.ticks:
            x = x_axis.at(tick)
            self.figure.add(_line(x, y_axis.start, x, y_axis.start - 2, GREY, 0.4))
            self.write(tick_text(tick), x, y_axis.start - 9)
        self._draw_categories()
        box = (x_axis.start, y_axis.start, x_axis.end - x_axis.start, y_axis.end - y_axis.start)
        self.figure.add(_rectangle(*box, fillColor=None, strokeColor=GREY, strokeWidth=0.4))
        self.write(self._plot.x_label, (x_axis.start + x_axis.end) / 2, 6)
        rotated = Group(transform=(0, 1, -1, 0, 7, (y_axis.start + y_axis.end) / 2))
        self.write(self._plot.y_label, 0, 0, group=rotated)
        self.figure.add(rotated)

    def _draw_categories(self) -> None:
        x_axis, categories = self._x_axis, self._plot.categories
        letters = max(4, int((x_axis.end - x_axis.start) / max(1, len(categories)) / 4))
        for index, name in enumerate(categories):
            lines = textwrap.wrap(
                name, letters, max_lines=3, break_long_words=False, placeholder="…"
            )
            for row, line in enumerate(lines):
                self.write(line, x_axis.at(index), self._y_axis.start - 9 - 7.5 * row)

    def draw_series(self) -> None:
        colours = cycle(_COLOURS)
        legend_x = self._x_axis.start
        for series in self._plot.series:
            colour = RED if series.style == "limit" else next(colours)
            _draw(self.figure, series, self._x_axis, self._y_axis, colour)
            if series.label:
                legend_x = self._draw_legend_entry(series, colour, legend_x) + 9

    def _draw_legend_entry(self, series: Series, colour: Color, left: float) -> float:
        """Returns the entry's right end."""
        xs = (0.5,) if series.style == "points" else (0, 1)
        sample = series.model_copy(update={"x": xs, "y": (0.5, 0.5)})
        x_axis, y_axis = Axis(0, 1, [], left, left + 10), Axis(0, 1, [], _HEIGHT - 21, _HEIGHT - 17)
        _draw(self.figure, sample, x_axis, y_axis, colour)
        return self.write(series.label, left + 13, _HEIGHT - 21.3, anchor=0)


def _rectangle(*box: float, **paint: Any) -> Rect:
    return Rect(*box, **paint)


def _line(x1: float, y1: float, x2: float, y2: float, colour: Color, width: float) -> Line:
    return Line(x1, y1, x2, y2, strokeColor=colour, strokeWidth=width)


def _draw(figure: Drawing, series: Series, x_axis: Axis, y_axis: Axis, colour: Color) -> None:
    points = [(x_axis.at(x), y_axis.at(y)) for x, y in zip(series.x, series.y, strict=False)]
    if series.style == "points":
        for x, y in points:
            figure.add(
                Circle(x, y, 1.7 if len(points) < 100 else 0.7, fillColor=colour, strokeColor=None)
            )
    elif series.style == "bars":
        half, base = min(14.0, 0.3 * (x_axis.at(0.5) - x_axis.at(-0.5))), y_axis.at(0)
        for x, y in points:
            figure.add(
                _rectangle(
                    x - half,
                    min(y, base),
                    2 * half,
                    max(abs(y - base), 0.4),
                    fillColor=colour,
                    strokeColor=None,
                )
            )
    elif len(points) > 1:
        dashes = [3, 2] if series.style == "limit" else []
        flat = [value for point in points for value in point]
        figure.add(
            PolyLine(
                flat, strokeColor=colour, strokeWidth=0.7, strokeDashArray=dashes, strokeLineJoin=1
            )
        )
