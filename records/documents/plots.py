"""A result's plot descriptions, drawn as vectors."""

import math
import textwrap
from collections.abc import Callable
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
    figure = Drawing(width, _HEIGHT, initialFontName=REGULAR)

    def write(
        text: str, x: float, y: float, anchor: float = 0.5, font: str = REGULAR, to: Any = figure
    ) -> float:
        """`anchor` is the share of the text that lies left of x. Gives the right end."""
        runs = fonts.runs(formulas(text), font)
        size, colour = (7.5, INK) if font == BOLD else (_SIZE, GREY)
        x -= anchor * sum(stringWidth(run, name, size) for name, run in runs)
        for name, run in runs:
            to.add(String(x, y, run, fontName=name, fontSize=size, fillColor=colour))
            x += stringWidth(run, name, size)
        return x

    xs = [x for series in plot.series for x in series.x]
    ys = [y for series in plot.series for y in (*series.y, *[0.0] * (series.style == "bars"))]
    if plot.categories:
        across = Axis(-0.5, len(plot.categories) - 0.5, [], 42, width - 8)
    else:
        across = Axis.around(xs, 42, width - 8, round(width / 45), 0.025)
    up = Axis.around(ys, 26, _HEIGHT - 33, 6, 0.08)

    write(plot.title, 0, _HEIGHT - 11, 0, BOLD)
    _marks(figure, plot, across, up, write)
    for tick in up.ticks:
        figure.add(
            _line(across.start, up.at(tick), across.end, up.at(tick), RULE, 0.25 if tick else 0.6)
        )
        write(tick_text(tick), across.start - 3, up.at(tick) - 2.2, 1)
    for tick in across.ticks:
        figure.add(_line(across.at(tick), up.start, across.at(tick), up.start - 2, GREY, 0.4))
        write(tick_text(tick), across.at(tick), up.start - 9)
    letters = max(4, int((across.end - across.start) / max(1, len(plot.categories)) / 4))
    for index, name in enumerate(plot.categories):
        for row, words in enumerate(
            textwrap.wrap(name, letters, max_lines=3, break_long_words=False, placeholder="…")
        ):
            write(words, across.at(index), up.start - 9 - 7.5 * row)
    box = (across.start, up.start, across.end - across.start, up.end - up.start)
    figure.add(_rectangle(*box, fillColor=None, strokeColor=GREY, strokeWidth=0.4))
    write(plot.x_label, (across.start + across.end) / 2, 6)
    turned = Group(transform=(0, 1, -1, 0, 7, (up.start + up.end) / 2))
    write(plot.y_label, 0, 0, to=turned)
    figure.add(turned)

    legend, drawn = across.start, 0
    for series in plot.series:
        colour = RED if series.style == "limit" else _COLOURS[drawn % len(_COLOURS)]
        drawn += series.style != "limit"
        _draw(figure, series, across, up, colour)
        if series.label:
            sample = series.model_copy(
                update={"x": (0.5,) if series.style == "points" else (0, 1), "y": (0.5, 0.5)}
            )
            key = Axis(0, 1, [], legend, legend + 10), Axis(0, 1, [], _HEIGHT - 21, _HEIGHT - 17)
            _draw(figure, sample, *key, colour)
            legend = write(series.label, legend + 13, _HEIGHT - 21.3, 0) + 9
    return figure


def _rectangle(*box: float, **paint: Any) -> Rect:
    return Rect(*box, **paint)


def _line(x1: float, y1: float, x2: float, y2: float, colour: Color, width: float) -> Line:
    return Line(x1, y1, x2, y2, strokeColor=colour, strokeWidth=width)


def _marks(
    figure: Drawing, plot: Plot, across: Axis, up: Axis, write: Callable[..., float]
) -> None:
    free = -math.inf
    for mark in sorted(plot.marks, key=lambda mark: mark.start):
        left, right = across.at(mark.start), across.at(mark.end)
        if mark.start == mark.end:
            figure.add(_line(left, up.start, left, up.end, GREY, 0.3))
        else:
            box = (left, up.start, max(right - left, 0.8), up.end - up.start)
            figure.add(_rectangle(*box, fillColor=_WINDOW, strokeColor=None))
        half = stringWidth(mark.label, REGULAR, _SIZE) / 2
        centre = max((left + right) / 2, free + half + 3.5)
        if centre + half > across.end + 8:  # the drawing's right edge
            centre = max(across.end + 8 - half, free + half + 3.5)
        if centre - (left + right) / 2 < 3 * half + 2:  # else it would name its neighbour
            free = write(mark.label, centre, up.end + 2.5)


def _draw(figure: Drawing, series: Series, across: Axis, up: Axis, colour: Color) -> None:
    points = [(across.at(x), up.at(y)) for x, y in zip(series.x, series.y, strict=False)]
    if series.style == "points":
        for x, y in points:
            figure.add(
                Circle(x, y, 1.7 if len(points) < 100 else 0.7, fillColor=colour, strokeColor=None)
            )
    elif series.style == "bars":
        half, base = min(14.0, 0.3 * (across.at(0.5) - across.at(-0.5))), up.at(0)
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
