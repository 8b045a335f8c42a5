"""Rise and response time: UN R49 Annex 4, 9.3.1.7, 9.3.5 and A.9.4.2, and 40 CFR 1065.308."""

import math
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from calib.decimals import compare, format_against, format_number
from calib.errors import InputError
from calib.traces.edges import Edge, end_of_creep, measure_edge
from calib.traces.trace import INSTANT, Trace
from calib.units import RATE
from calib.wording import counted
from devices.config.fields import Duration, FileName, key, positive
from procedures.evaluation.display import Scale, fixed, series
from procedures.evidence.recording import Recording
from procedures.evidence.traceability import Backing
from procedures.evidence.windows import check_windows
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.result import Mark, Plot, Point
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet, Window
from procedures.sheets.fields import Moment
from procedures.uncertainty.budgets import Part

_LONGEST_TAIL = 300.0  # s
_TIMES = {
    "delay": "Delay (t10 − t0)",
    "rise_time": "Rise time",
    "transformation_time": "Transformation time (t50 − t0)",
    "response_time": "Response time",
}


class ResponseStep(Window):
    start: Moment = key("A few seconds before the gas change.", '"10:00:50"', alias="from")
    end: Moment = key("At least 10 s after the signal has settled.", '"10:01:45"', alias="to")
    switch: Moment | None = key("When the gas changed at the probe's inlet.", '"10:01:00"', None)


class ResponseSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("test_rate",)

    log: FileName = key("The analyser's log, relative to this sheet.", '"run.csv"')
    switch_uncertainty: Duration | None = key(
        "Standard, of the time of the gas change.", '"0.1 s"', None
    )
    test_rate: Annotated[float, BeforeValidator(RATE.parse), AfterValidator(positive)] | None = key(
        "For 40 CFR 1065: of updating or recording in a test, if that is slower than this log.",
        '"1 Hz"',
        None,
    )
    step: tuple[ResponseStep, ...] = key(
        "One for each gas change, up or down: under R49 of 60 % of full scale or more; under 40 "
        "CFR 1065 seven each way.",
        "",
        min_length=1,
    )


@dataclass(frozen=True)
class Change:
    number: int
    window: Trace
    switch: float
    """NaN where the sheet gives none."""
    edge: Edge

    @property
    def times(self) -> dict[str, float]:
        edge, t0 = self.edge, self.switch
        spans = (edge.t10 - t0, edge.t90 - edge.t10, edge.t50 - t0, edge.t90 - t0)
        return dict(zip(_TIMES, spans, strict=True))


def judge(sheet: ResponseSheet, run: Judgement) -> None:
    recording = Recording.of_channel(sheet, sheet.log, run)
    spans = [(n, *recording.bounds(step, f"step {n}")) for n, step in enumerate(sheet.step, 1)]
    check_windows(recording, spans, None, run)
    backed_by = Backing(sheet, run).of_sheet()
    changes = []
    for step, (number, start, end) in zip(sheet.step, spans, strict=True):
        switch = None if step.switch is None else recording.seconds(step.switch, f"step {number}")
        if switch is not None and not start <= switch < end:
            raise InputError(f"step {number}: switch lies outside the window. Check the times.")
        window = recording.trace.window(start, end)
        edge = measure_edge(window, switch, run.limits["response.final_mean"].number)
        changes.append(Change(number, window, math.nan if switch is None else switch, edge))
        run.points.append(
            Point(
                step=number, gas="", samples=len(window), start=start, end=end, backed_by=backed_by
            )
        )
        if len(window) and (fault := _fault(changes[-1], sheet, run)):
            run.unmet.append(f"Step {number} {fault}")
        elif len(window) and not _by_cycles(run.limits):
            _check_tail(changes[-1], recording, end, run)

    (_judge_means if _by_cycles(run.limits) else _judge_worst)(sheet, changes, run)
    run.table(
        "Gas changes",
        [
            "Step",
            "Window",
            "Change (% FS)",
            "Delay (s)",
            "Rise (s)",
            "To t50 (s)",
            "Response (s)",
        ],
        (
            [
                str(change.number),
                recording.text(start, end),
                fixed(sheet.percent(change.edge.final - change.edge.initial), 1),
                *(fixed(seconds, 2) for seconds in change.times.values()),
            ]
            for change, (_, start, end) in zip(changes, spans, strict=True)
        ),
    )
    drawn = sorted((c for c in changes if len(c.window) > 1), key=_slowness, reverse=True)
    run.plots += [_plot(change, sheet) for change in sorted(drawn[:2], key=lambda c: c.number)]


def _by_cycles(limits: LimitSet) -> bool:
    return limits.method("response") == "mean-of-cycles"


def _judge_worst(sheet: ResponseSheet, changes: list[Change], run: Judgement) -> None:
    for name, label in _TIMES.items():
        worst = max(filter(math.isfinite, (c.times[name] for c in changes)), default=math.nan)
        run.figure(name, label, worst, "s")
        if name in ("rise_time", "response_time"):
            run.criterion(name, label, worst, run.limits[f"response.{name}"])
            _weigh(changes, name, sheet, run)


def _judge_means(sheet: ResponseSheet, changes: list[Change], run: Judgement) -> None:
    limits, updating = run.limits, _update_rate(changes)
    means, halfway = {}, []
    for way, sign in (("rise", 1), ("fall", -1)):
        own = [c for c in changes if sign * (c.edge.final - c.edge.initial) > 0]
        if not (cycles := limits["response.cycles"]).accepts(len(own)):
            run.unmet.append(
                f"The run has {counted(len(own), way)}; {cycles.source} needs "
                f"{format_number(cycles.number)}. Add cycles."
            )
        means[way] = fmean([_between_updates(c, updating) for c in own] or [math.nan])
        halfway.append(fmean([c.times["transformation_time"] for c in own] or [math.nan]))
        run.judged_figure(
            f"{way}_time", f"Mean {way} time", means[way], limits["response.mean_time"]
        )
        if own and math.isfinite(means[way]):
            # As for one change: the errors of interpolation need not average out.
            run.own_budgets[f"{way}_time"] = _budget(max(own, key=_slowness), "rise_time", sheet)
    run.figure("transformation_time", _TIMES["transformation_time"], fmean(halfway), "s")
    _judge_frequency(_rate_in_a_test(sheet, changes, updating, run), means, run)


def _judge_frequency(rate: float, means: dict[str, float], run: Judgement) -> None:
    """It is high enough in itself, or else for these edges."""
    run.figure("frequency", "Updating and recording", rate, "Hz")
    if (fast := run.limits["response.frequency"]).accepts(rate):
        run.criterion("frequency", "Updating and recording", rate, fast)
        run.own_budgets["frequency"] = []
        return
    for way, seconds in means.items():
        name, product = f"{way}_samples", run.limits["response.product"]
        run.judged_figure(name, f"Mean {way} time × frequency", seconds * rate, product)
        parts = run.own_budgets.get(f"{way}_time", [])
        run.own_budgets[name] = [(what, u and u * rate, freedom) for what, u, freedom in parts]


def _rate_in_a_test(
    sheet: ResponseSheet, changes: list[Change], updating: float, run: Judgement
) -> float:
    if sheet.test_rate is None:
        run.conditions["Recording in a test"] = "taken to be as fast as this log"
        return updating
    run.conditions["Recording in a test"] = f"{format_number(sheet.test_rate)} Hz, typed in"
    logged = min((_nominal(1 / c.window.period) for c in changes if c.window.period), default=0.0)
    if logged and compare(logged, sheet.test_rate) < 0:
        run.unmet.append(
            f"The log has {format_number(logged)} Hz, less than test_rate; "
            f"{run.limits['response.cycles'].source} needs at least that. Log faster."
        )
    return min(updating, sheet.test_rate)


def _nominal(hertz: float) -> float:
    """The clause means the nominal frequency, so a clock's jitter about a whole one is ignored."""
    return float(round(hertz)) if math.isclose(hertz, round(hertz), rel_tol=0.01) else hertz


def _update_rate(changes: list[Change]) -> float:
    """A logger that is faster than the analyser repeats each value, which shows on the edges.

    It takes the mean interval: 4 Hz logged at 5 Hz has the median of 5 Hz.
    """
    intervals: list[float] = []
    for window, edge in ((c.window, c.edge) for c in changes if c.edge.t10 < c.edge.t90):
        is_new = np.diff(window.values) != 0
        updated, values = window.time[1:][is_new], window.values[1:][is_new]
        first, last = np.searchsorted(updated, [edge.t10, edge.t90])
        # The tail tells too, for as long as each value must differ from the one before.
        while last + 1 < len(updated) and abs(values[last + 1] - values[last]) > 0.005 * edge.size:
            if updated[last + 1] - updated[last] > edge.t90 - edge.t10:
                break
            last += 1
        intervals.extend(np.diff(updated[first : max(last + 1, first + 2)]))
    return _nominal(1 / fmean(intervals)) if intervals else math.nan


def _between_updates(change: Change, rate: float) -> float:
    """t90 − t10, interpolated between updates. Repeated values would round it to whole ones."""
    edge, window = change.edge, change.window
    if not (edge.t10 < edge.t90 and rate * window.period < 0.9):
        return edge.t90 - edge.t10
    crossed = np.array([edge.t10, edge.t90])
    seen = window.time[np.searchsorted(window.time, crossed - INSTANT)]
    t10, t90 = seen - (seen - crossed) / (rate * window.period)
    return float(t90 - t10)


def _weigh(changes: list[Change], name: str, sheet: ResponseSheet, run: Judgement) -> None:
    """Each change gets a budget, for a quicker one may be the less certain."""
    each, limit = run.aside(), run.limits[f"response.{name}"]
    for change in changes:
        if math.isfinite(seconds := change.times[name]):
            own_name = f"{name} {change.number}"
            each.criterion(own_name, f"step {change.number}", seconds, limit)
            run.own_budgets[own_name] = _budget(change, name, sheet)
    if each.criteria:
        run.each_point[name] = each.criteria


def _budget(change: Change, name: str, sheet: ResponseSheet) -> list[Part]:
    edge, window = change.edge, change.window
    noise = window.window(window.time[-1] - 5, math.inf).sd
    # At 90 %, a first-order lag still climbs by a tenth of the step in its time constant.
    slope = 0.1 * edge.size * math.log(9) / max(edge.t90 - edge.t10, 1e-6)
    crossings = 2 if name == "rise_time" else 1
    parts: list[Part] = [
        ("Noise on the edge", noise / slope, math.inf),
        ("Interpolation between samples", window.period * math.sqrt(crossings / 48), math.inf),
    ]
    if name == "response_time":
        parts.append(("Time of the gas change", sheet.switch_uncertainty, math.inf))
    return parts


def _slowness(change: Change) -> float:
    return math.inf if math.isnan(rise := change.times["rise_time"]) else rise


def _fault(change: Change, sheet: ChannelSheet, run: Judgement) -> str | None:
    edge, window = change.edge, change.window
    least, creep = run.limits["response.step"], run.limits["response.creep"]
    if math.isnan(change.switch) and not _by_cycles(run.limits):
        return "has no switch, so its response time is not known. Give the time of the gas change."
    if math.isnan(edge.size):
        return "has no valid samples before the switch, or too few after it. Widen the window."
    if not least.accepts(size := sheet.percent(edge.size)):
        return (
            f"changes by {format_against(size, least.number)} % of full scale; {least.source} needs "
            f"{format_number(least.number)} %. Use a stronger gas, and let the window hold one change."
        )
    if not run.limits["gas.highest"].accepts(sheet.percent(max(edge.initial, edge.final))):
        return "reads far over full scale. Check full_scale, and the unit of the log."
    if not creep.accepts(moved := 100 * abs(edge.creep) / edge.size):
        by = f": its last two means differ by {format_against(moved, creep.number)} % of the change"
        return f"has not settled{by * math.isfinite(moved)}. Record for longer."
    if edge.t10 < change.switch - INSTANT or math.isnan(edge.t90 - edge.t10):
        return "was already changing at its switch, or never holds a level. Check the times."
    before, after = window.time[window.time <= edge.t10], window.time[window.time >= edge.t90]
    around = window.window(before[-1], after[0] + 2 * INSTANT)
    if len(around) < 3 or around.longest_gap > max(
        1.5 * window.period, run.limits["response.edge_gap"].number
    ):
        return (
            "lacks samples on its edge, so its times would be guesses. Log faster, and repeat it."
        )
    return None


def _check_tail(change: Change, recording: Recording, end: float, run: Judgement) -> None:
    """A slow tail looks settled in a short window. The log may show where it really ends."""
    mean_over, whole = run.limits["response.final_mean"].number, recording.trace
    jump = run.limits["response.creep"].number * change.edge.size / 100
    later = end_of_creep(whole, end, min(end + _LONGEST_TAIL, whole.time[-1]), mean_over, jump)
    window = whole.window(change.window.time[0], later)
    longer = replace(change, window=window, edge=measure_edge(window, change.switch, mean_over))
    for name in ("rise_time", "response_time"):
        limit, seconds = run.limits[f"response.{name}"], longer.times[name]
        if (
            limit.accepts(change.times[name])
            and math.isfinite(seconds)
            and not limit.accepts(seconds)
        ):
            run.unmet.append(
                f"Step {change.number} has not settled: the log creeps on after the window, and "
                f"by its end the {_TIMES[name].lower()} is {format_against(seconds, limit.number)} "
                f"s. Widen the window to {recording.text(change.window.time[0], later)}."
            )
            return


def _plot(change: Change, sheet: ChannelSheet) -> Plot:
    edge, scale = change.edge, Scale(sheet.full_scale)
    known = math.isfinite(change.switch)
    origin = change.switch if known else float(change.window.time[0])
    last = edge.t90 + max(5, 2 * (edge.t90 - origin)) if math.isfinite(edge.t90) else math.inf
    trace = change.window.window(origin - 3, last).thinned(500)
    times = {"t0": change.switch, "t10": edge.t10, "t50": edge.t50, "t90": edge.t90}
    crossings = [edge.initial + share * (edge.final - edge.initial) for share in (0.1, 0.5, 0.9)]
    return Plot(
        title=f"Step response, step {change.number}",
        x_label=f"Time from the {'gas change' if known else 'start of the window'} (s)",
        y_label=scale.heading(sheet.component),
        series=(
            series("", "line", trace.time - origin, trace.values / scale.factor),
            series(
                "10, 50 and 90 %",
                "points",
                [at - origin for at in (edge.t10, edge.t50, edge.t90)],
                [level / scale.factor for level in crossings],
            ),
        ),
        marks=tuple(
            Mark(label=name, start=at - origin, end=at - origin)
            for name, at in times.items()
            if math.isfinite(at)
        ),
    )


def guide(planner: Planner, target: Target) -> None:
    planner.needs_a_log()
    planner.span(target, planner.limits(target)["response.step"].number + 2)
    tolerance = 0.01 * target.full_scale  # of the two levels between which the times are taken
    planner.zero(target, tolerance)
    stages = [planner.on_span(target, tolerance, timed=True)]
    if _by_cycles(limits := planner.limits(target)):
        stages.append(planner.after_span(target, tolerance, 0, timed=True))
        for cycle in range(1, math.ceil(limits["response.cycles"].number)):
            stages.append(planner.on_span(target, tolerance, cycle, timed=True))
            stages.append(planner.after_span(target, tolerance, cycle, timed=True))
    planner.sheet(target, [DraftStep(stage=stage, gives="edge") for stage in stages])


PROCEDURE = Procedure(
    name="response",
    title="Rise and response time",
    summary="The signal is timed from a change of gas at the probe's inlet.",
    sheet=ResponseSheet,
    judge=judge,
    guide=guide,
    example='[[step]]\nfrom = ""\nswitch = ""\nto = ""',
)
