"""The uncertainty, the table and the plots of a response check."""

import math

from procedures.checks.analyser.response_evidence import GasChange, GasChanges, ResponseSheet
from procedures.display import Scale, fixed, series
from procedures.evaluation.outcome import Outcome, UncertaintyComponent
from procedures.result import Mark, Plot


def time_uncertainty(
    change: GasChange, name: str, sheet: ResponseSheet
) -> list[UncertaintyComponent]:
    """Of the "rise_time" or the "response_time" of one gas change, in seconds."""
    edge, window = change.edge, change.window
    noise = window.window(window.time[-1] - 5, math.inf).sd
    # At t90, a first-order lag rises by a tenth of the step per time constant.
    slope = 0.1 * edge.size * math.log(9) / max(edge.t90 - edge.t10, 1e-6)
    crossings = 2 if name == "rise_time" else 1
    of_interpolation = window.period * math.sqrt(crossings / 48)
    components = [
        UncertaintyComponent("Noise on the edge", noise / slope),
        UncertaintyComponent("Interpolation between samples", of_interpolation),
    ]
    if name == "response_time":
        components.append(UncertaintyComponent("Time of the gas change", sheet.switch_uncertainty))
    return components


def show_changes(outcome: Outcome, sheet: ResponseSheet, evidence: GasChanges) -> None:
    """A table of all gas changes, and plots of the two slowest."""
    times = ["Delay (s)", "Rise (s)", "To t50 (s)", "To t90 (s)"]
    outcome.add_table(
        "Gas changes",
        ["Step", "Window", "Change (% FS)", *times],
        (
            [
                str(change.step),
                evidence.recording.text(change.interval.start, change.interval.end),
                fixed(sheet.percent_fs(change.edge.final - change.edge.initial), 1),
                *(fixed(seconds, 2) for seconds in change.times),
            ]
            for change in evidence.changes
        ),
    )
    drawable = [change for change in evidence.changes if len(change.window) > 1]
    slowest = sorted(drawable, key=lambda change: change.slowness, reverse=True)[:2]
    outcome.plots += [_plot(change, sheet) for change in sorted(slowest, key=lambda one: one.step)]


def _plot(change: GasChange, sheet: ResponseSheet) -> Plot:
    edge, scale = change.edge, Scale(sheet.full_scale)
    has_switch = math.isfinite(change.switch)
    origin = change.switch if has_switch else float(change.window.time[0])
    last = edge.t90 + max(5, 2 * (edge.t90 - origin)) if math.isfinite(edge.t90) else math.inf
    trace = change.window.window(origin - 3, last).thinned(500)
    times = {"t0": change.switch, "t10": edge.t10, "t50": edge.t50, "t90": edge.t90}
    levels = [edge.initial + part * (edge.final - edge.initial) for part in (0.1, 0.5, 0.9)]
    return Plot(
        title=f"Step response, step {change.step}",
        x_label=f"Time from the {'gas change' if has_switch else 'start of the window'} (s)",
        y_label=scale.heading(sheet.component),
        series=(
            series("", "line", trace.time - origin, trace.values / scale.factor),
            series(
                "10, 50 and 90 %",
                "points",
                [at - origin for at in (edge.t10, edge.t50, edge.t90)],
                [level / scale.factor for level in levels],
            ),
        ),
        marks=tuple(
            Mark(label=name, start=at - origin, end=at - origin)
            for name, at in times.items()
            if math.isfinite(at)
        ),
    )
