"""Rise and response time: UN R49 Annex 4, 9.3.1.7, 9.3.5 and A.9.4.2, and 40 CFR 1065.308."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from calib.decimals import compare, format_against, format_number
from calib.messages import Finding, invalid
from calib.traces.trace import INSTANT
from calib.wording import counted
from procedures.checks.analyser.response_evidence import (
    CHANGE_REQUIREMENTS,
    GasChange,
    GasChanges,
    ResponseSheet,
    nominal_rate,
    read_gas_changes,
)
from procedures.checks.analyser.response_range import time_limitations
from procedures.checks.analyser.response_report import show_changes, time_uncertainty
from procedures.evaluation.outcome import Comparison, Outcome, UncertaintyComponent
from procedures.evidence.evidence import Limitation
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure, by_method
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements

_SHARED = CHANGE_REQUIREMENTS | Requirements(
    limits={"response.step": "% FS", "response.creep": "% of the step", "gas.highest": "% FS"}
)
_R49 = _SHARED | Requirements(limits={"response.rise_time": "s", "response.response_time": "s"})
_CFR = _SHARED | Requirements(
    limits={
        "response.mean_time": "s",
        "response.frequency": "Hz",
        "response.product": "1",
        "response.cycles": "1",
    }
)
_LABELS = {
    "delay": "Delay (t10 − t0)",
    "rise_time": "Rise time",
    "transformation_time": "Transformation time (t50 − t0)",
    "response_time": "Response time",
}
_LIMITED = ("rise_time", "response_time")


def evaluate_r49(sheet: ResponseSheet, evidence: GasChanges, limits: LimitSet) -> Outcome:
    """Time the signal after a gas change at t0 (UN R49 Annex 4, 9.3.1.7, 9.3.5 and A.9.4.2).

    t10, t50 and t90 are interpolated between samples. Criteria, in s, each for the slowest step:
      rise time t90 - t10; response time t90 - t0, except through a non-methane cutter.
    Invalid if a step has no t0, or changes by under 60 % of full scale. Also invalid, by a
    non-regulatory guard, if its last two means of 5 s differ by over 1 % of the change.
    """
    outcome = Outcome()
    for change in evidence.changes:
        if len(change.window):
            fault = _check_change(change, sheet, limits, needs_switch=True)
            outcome.findings += filter(None, [fault])
    for name, label in _LABELS.items():
        seconds = [getattr(change.times, name) for change in evidence.changes]
        slowest = max(filter(math.isfinite, seconds), default=math.nan)
        limit = limits.find(f"response.{name}") if name in _LIMITED else None
        if limit:
            points = _each_change(name, sheet, evidence, limit)
            outcome.add_criterion(name, label, slowest, limit, points=points)
        else:
            outcome.add_figure(name, label, slowest, "s")
    show_changes(outcome, sheet, evidence)
    return outcome


def evaluate_cfr(sheet: ResponseSheet, evidence: GasChanges, limits: LimitSet) -> Outcome:
    """Time repeated rises and falls of the signal (40 CFR 1065.308).

    Criteria: the mean rise time and the mean fall time, t90 - t10 in s; and either the frequency
    of updating and recording in Hz, or the product of that frequency and each mean time.
    Invalid with under 7 changes in each direction, with a change under 20 % of full scale, or if
    the log is slower than the recording in a test. The guards are those of `evaluate_r49`.
    """
    outcome, update_rate = Outcome(), evidence.update_rate()
    for change in evidence.changes:
        if len(change.window):
            outcome.findings += filter(None, [_check_change(change, sheet, limits)])
    means, to_t50 = {}, []
    for direction, sign in (("rise", 1), ("fall", -1)):
        changes = [c for c in evidence.changes if sign * (c.edge.final - c.edge.initial) > 0]
        outcome.findings += _check_cycles(len(changes), direction, limits)
        seconds = [one.rise_time_between_updates(update_rate) for one in changes]
        mean = fmean(seconds or [math.nan])
        to_t50.append(fmean([one.times.transformation_time for one in changes] or [math.nan]))
        uncertainty, limitations = [], []
        if math.isfinite(mean):  # errors of interpolation need not average out, so as for one
            slowest = max(changes, key=lambda change: change.slowness)
            uncertainty = time_uncertainty(slowest, "rise_time", sheet)
            limitations = _limitations(changes, "rise_time", seconds, sheet, evidence)

        outcome.add_criterion(
            f"{direction}_time",
            f"Mean {direction} time",
            mean,
            limits["response.mean_time"],
            uncertainty=uncertainty or None,
            limitations=limitations,
        )
        means[direction] = outcome.criteria[-1]
    outcome.add_figure("transformation_time", _LABELS["transformation_time"], fmean(to_t50), "s")

    if sheet.test_rate is None:
        frequency = update_rate
        outcome.conditions["Recording in a test"] = "taken to be as fast as this log"
    else:
        frequency = min(update_rate, sheet.test_rate)
        outcome.conditions["Recording in a test"] = f"{format_number(sheet.test_rate)} Hz, typed in"
        outcome.findings += _check_log_rate(sheet.test_rate, evidence, limits)
    _add_frequency(outcome, frequency, means, limits)
    show_changes(outcome, sheet, evidence)
    return outcome


def _each_change(
    name: str, sheet: ResponseSheet, evidence: GasChanges, limit: Limit
) -> list[Comparison]:
    """Each gets its own budget, because a faster change may be the less certain one."""
    return [
        Comparison(
            f"{name} {change.step}",
            f"step {change.step}",
            getattr(change.times, name),
            limit,
            uncertainty=time_uncertainty(change, name, sheet),
            limitations=_limitations(
                [change], name, [getattr(change.times, name)], sheet, evidence
            ),
        )
        for change in evidence.changes
        if math.isfinite(getattr(change.times, name))
    ]


def _limitations(
    changes: Sequence[GasChange],
    name: str,
    seconds: Sequence[float],
    sheet: ResponseSheet,
    evidence: GasChanges,
) -> list[Limitation]:
    """Of the mean of these changes' times, `seconds`."""
    signal = evidence.recording.signal
    assert signal
    return [
        limitation.scaled(1 / len(changes))
        for change, printed in zip(changes, seconds, strict=True)
        if math.isfinite(change.times.rise_time)
        for limitation in time_limitations(change, name, printed, signal, sheet.full_scale)
    ]


def _add_frequency(
    outcome: Outcome,
    hertz: float,
    means: Mapping[str, Comparison],
    limits: LimitSet,
) -> None:
    """1065.308(c)(2) if the frequency is high enough by itself, and else (c)(1)."""
    label, high_enough = "Frequency of updating and recording", limits["response.frequency"]
    if high_enough.accepts(hertz):
        outcome.add_criterion("frequency", label, hertz, high_enough, uncertainty=())
        return
    outcome.add_figure("frequency", label, hertz, "Hz")
    for direction, mean in means.items():
        outcome.add_criterion(
            f"{direction}_samples",
            f"Mean {direction} time × frequency",
            mean.value * hertz,
            limits["response.product"],
            uncertainty=[
                UncertaintyComponent(name, u and u * hertz, dof)
                for name, u, dof in mean.uncertainty or ()
            ],
            limitations=[one.scaled(hertz) for one in mean.limitations or ()],
        )


def _check_cycles(count: int, direction: str, limits: LimitSet) -> Iterator[Finding]:
    fewest = limits["response.cycles"]
    if not fewest.accepts(count):
        yield invalid(
            f"The run has {counted(count, direction)}; {fewest.source} requires "
            f"{format_number(fewest.number)}.",
            "Add cycles.",
            code="response.too-few-cycles",
        )


def _check_log_rate(test_rate: float, evidence: GasChanges, limits: LimitSet) -> Iterator[Finding]:
    periods = [change.window.period for change in evidence.changes if change.window.period]
    logged = min((nominal_rate(1 / period) for period in periods), default=0.0)
    if logged and compare(logged, test_rate) < 0:
        yield invalid(
            f"The log has {format_number(logged)} Hz; {limits['response.cycles'].source} requires "
            "at least the rate of a test, test_rate.",
            "Log at a higher rate.",
            code="response.log-slower-than-test",
            key="test_rate",
        )


def _check_change(
    change: GasChange, sheet: ResponseSheet, limits: LimitSet, *, needs_switch: bool = False
) -> Finding | None:
    """The first reason why the times of a gas change cannot be used."""
    edge, step = change.edge, change.step
    smallest, creep = limits["response.step"], limits["response.creep"]
    if needs_switch and math.isnan(change.switch):
        cause = "The time of the gas change is missing, so the response time is not known."
        return invalid(
            cause, "Give switch.", code="response.switch-missing", step=step, key="switch"
        )
    if math.isnan(edge.size):
        cause = "The window has no valid samples before the gas change, or too few after it."
        return invalid(cause, "Widen the window.", code="response.no-baseline", step=step)
    size = sheet.percent_fs(edge.size)
    if not smallest.accepts(size):
        return invalid(
            f"The signal changes by {format_against(size, smallest.number)} % of full scale; "
            f"{smallest.source} requires {format_number(smallest.number)} %.",
            "Use a gas with a higher concentration, and let the window contain one gas change.",
            code="response.change-too-small",
            step=step,
        )
    if not limits["gas.highest"].accepts(sheet.percent_fs(max(edge.initial, edge.final))):
        cause, remedy = (
            "The reading is far above full scale.",
            "Check full_scale and the log's unit.",
        )
        return invalid(cause, remedy, code="gas.far-above-range", step=step)
    moved = 100 * abs(edge.creep) / edge.size
    if not creep.accepts(moved):
        cause = "The signal has not settled."
        if math.isfinite(moved):
            difference = format_against(moved, creep.number)
            cause += f" Its last two means differ by {difference} % of the change."
        return invalid(cause, "Record for longer.", code="response.not-settled", step=step)
    if edge.t10 < change.switch - INSTANT or math.isnan(change.times.rise_time):
        cause = (
            "The signal was already changing at the gas change, or never reaches a steady level."
        )
        return invalid(cause, "Check the times.", code="response.no-clear-edge", step=step)
    return None


def guide_r49(planner: Planner, target: Target) -> None:
    """One timed change from zero gas to span gas."""
    tolerance = _prepare(planner, target)
    stage = planner.record_span(target, tolerance, timed=True)
    planner.add_sheet(target, [DraftStep(stage=stage, gives="edge")])


def guide_cfr(planner: Planner, target: Target) -> None:
    """Timed cycles from zero gas to span gas and back."""
    tolerance, stages = _prepare(planner, target), []
    for cycle in range(math.ceil(planner.limits(target)["response.cycles"].number)):
        stages.append(planner.record_span(target, tolerance, cycle, timed=True))
        stages.append(planner.record_zero_after_span(target, tolerance, cycle, timed=True))
    planner.add_sheet(target, [DraftStep(stage=stage, gives="edge") for stage in stages])


def _prepare(planner: Planner, target: Target) -> float:
    """Plans the zero gas. Gives the tolerance in ppm to which both levels must settle."""
    planner.require_log()
    planner.span_gas(target, planner.limits(target)["response.step"].number + 2)
    tolerance = 0.01 * target.full_scale
    planner.record_zero(target, tolerance)
    return tolerance


PROCEDURE = Procedure(
    name="response",
    title="Rise and response time",
    summary="The times t10, t50 and t90 are measured after a change of gas at the probe's inlet.",
    sheet=ResponseSheet,
    gather=read_gas_changes,
    methods={
        "worst-change": Method(evaluate_r49, _R49),
        "mean-of-cycles": Method(evaluate_cfr, _CFR),
    },
    guide=by_method({"worst-change": guide_r49, "mean-of-cycles": guide_cfr}),
    example='[[step]]\nfrom = ""\nswitch = ""\nto = ""',
)
