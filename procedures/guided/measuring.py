"""Waiting for the first window of a gas that can be used as a measured point."""

import math
from dataclasses import dataclass

from calib.signals.timing import logging_period
from calib.traces.trace import Trace
from devices.live.bench import Delivered
from devices.live.gas import Gas
from procedures.evidence.windows import check_rate, window_fault
from procedures.guided.context import WAIT_REMEDY, RunContext
from procedures.guided.delivery import is_steady
from procedures.guided.operator import Activity, Stopped
from procedures.planning.plan import Stage
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject

_INVALID_WINDOWS = 3  # window lengths for which invalid data is tolerated
_WITNESS_LEAD = 2  # s before the window, by which an interfering gas must have fully arrived


@dataclass(frozen=True)
class Window:
    """A period on the run's clock, without its end, and what the references reported during it."""

    start: float
    end: float
    reports: list[Delivered]


class WindowFinder:
    """Accepts a window only if the evaluation will accept it too."""

    def __init__(self, context: RunContext, rules: RuleSet) -> None:
        self._context, self._rules = context, rules
        self._bench, self._recorder, self._clock = context.bench, context.recorder, context.clock

    def wait_for_window(self, stage: Stage, gas: Gas) -> Window:
        """Record the flowing gas until the latest window meets four conditions, or raise Stopped.

        The readings have settled, the window has enough valid samples, each witness channel
        detects the interfering gas, and the reference is steady.
        """
        context, began = self._context, self._clock.now()
        reports: list[tuple[float, Delivered]] = []
        activity: Activity = "waiting for the gas"
        progress, first_invalid, reference_was_unsteady = 0.0, math.inf, False
        while not context.timed_out(began):
            context.wait_second(stage, activity, progress)
            state = context.watcher.state(stage.watch, stage.seconds)
            progress = min(1.0, state.seconds_since_edge / stage.seconds)
            if state.arrived:  # before that, a chilled mirror may still be adjusting from dry gas
                reports.append((self._clock.now(), self._bench.delivered(gas)))
                activity = "recording" if progress < 1 else "settling"
            if not state.settled:
                continue
            window = self._latest_window(stage, reports)
            error = self._data_error(stage, window)
            if error:
                first_invalid = min(first_invalid, self._clock.now())
                if self._clock.now() - first_invalid > _INVALID_WINDOWS * stage.seconds:
                    raise error
            elif gas != stage.gas or self._witnesses_agree(stage, window, began):
                if is_steady(gas, window.reports, stage.watch, self._bench.file):
                    context.watcher.learn_tails(stage.watch)
                    return window
                reference_was_unsteady = True
        raise self._timeout_error(stage, reference_was_unsteady=reference_was_unsteady)

    def trace(self, component: str, window: Window, lead: float = 0.0) -> Trace:
        """One channel's values in the window, and in the `lead` seconds before it."""
        start = window.start - lead
        return self._recorder.trace(component, start).window(start, window.end)

    def witness_traces(self, stage: Stage, window: Window) -> dict[str, Trace]:
        """The values of each logged channel that can detect the stage's interfering gas."""
        logged = [gas for gas in stage.witness if gas in self._context.journal.components]
        traces = {gas: self.trace(gas, window, _WITNESS_LEAD) for gas in logged}
        return {gas: trace for gas, trace in traces.items() if len(trace)}

    def _latest_window(self, stage: Stage, reports: list[tuple[float, Delivered]]) -> Window:
        start = min(self._window_start(component, stage.seconds) for component in stage.watch)
        during = [report for time, report in reports if time >= start] or [reports[-1][1]]
        return Window(start, self._recorder.newest + 0.001, during)

    def _window_start(self, component: str, seconds: float) -> float:
        """The time of the latest sample from which the channel's data cover these seconds."""
        newest = self._recorder.newest
        trace = self._recorder.trace(component, newest - seconds - 2)
        early_enough = trace.time[trace.time <= trace.time[-1:] + trace.period - seconds + 1e-6]
        return float(early_enough[-1]) if len(early_enough) else newest - seconds

    def _data_error(self, stage: Stage, window: Window) -> Stopped | None:
        for component in stage.watch:
            limits = LimitSet(self._rules, Subject(components=(component,)))
            trace = self.trace(component, window)
            recent = self.trace(component, window, lead=60)
            fault = window_fault(recent, window.start, window.end, limits["window.length"], limits)
            rates = check_rate(logging_period(recent.time), limits)
            fault = fault or next((finding for finding in rates if finding.invalidates), None)
            if fault:
                return Stopped(
                    f"No window of the {component} signal was valid. {fault.cause}",
                    "Check the analyser's sample rate and its connection, and resume the run.",
                    code="run.no-valid-window",
                    step=stage.number,
                )
            if trace.values.min() == trace.values.max() and not self._bench.repeats_are_fresh:
                return Stopped(
                    f"The {component} reading does not change at all, so the channel may be "
                    "frozen.",
                    "Check the channel. If its resolution is so coarse that readings really "
                    "repeat, give repeats_are_fresh = true in the bench file.",
                    code="run.channel-frozen",
                    step=stage.number,
                )
        return None

    def _witnesses_agree(self, stage: Stage, window: Window, began: float) -> bool:
        """False while a witness channel does not detect the gas. Raises Stopped if that lasts."""
        traces = self.witness_traces(stage, window)
        too_low = [gas for gas, trace in traces.items() if trace.values.min() < stage.witness[gas]]
        timeout = self._bench.file.waiting.longest_delay + 2 * stage.seconds
        if too_low and self._clock.now() - began > timeout:
            raise Stopped(
                f"The {too_low[0]} channel does not detect {stage.gas.name}, so this gas may not "
                "be flowing.",
                "Check the cylinder and the valves.",
                code="run.interferent-not-detected",
                step=stage.number,
            )
        return not too_low

    def _timeout_error(self, stage: Stage, *, reference_was_unsteady: bool) -> Stopped:
        timeout = self._context.timeout_text
        if reference_was_unsteady:
            return Stopped(
                f"The divider or the humidity reference has not become steady within {timeout}.",
                WAIT_REMEDY,
                code="run.reference-unsteady",
                step=stage.number,
            )
        return Stopped(
            f"The signal has not settled within {timeout}.",
            WAIT_REMEDY,
            code="run.not-settled",
            step=stage.number,
        )
