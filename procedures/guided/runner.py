"""Carrying out the stages of a plan at the bench, and noting each one in the journal.

To record a gas, `switching` changes to it, `measuring` waits for a usable window (or `typed` asks
for the reading), and `delivery` gives the reference value.
"""

import math
from datetime import datetime
from typing import Any

from devices.live.bench import Bench, Delivered
from devices.live.driver import Humidity
from procedures.guided.context import RunContext
from procedures.guided.delivery import reference_fields
from procedures.guided.journal import Attempt, Event, Journal, finished
from procedures.guided.measuring import Window, WindowFinder
from procedures.guided.operator import Live, Operator, RepeatLast, Stopped
from procedures.guided.switching import GasSwitcher
from procedures.guided.typed import TypedValues
from procedures.planning.plan import Plan, Stage
from procedures.rules.ruleset import RuleSet


class Runner:
    """Runs a new or a resumed plan. The bench must be opened and under control."""

    def __init__(
        self, plan: Plan, bench: Bench, journal: Journal, operator: Operator, rules: RuleSet
    ) -> None:
        self._plan, self._bench, self._journal, self._operator = plan, bench, journal, operator
        self._clock = bench.clock
        self._context = RunContext(bench, journal, operator)
        self._switcher = GasSwitcher(self._context)
        self._finder = WindowFinder(self._context, rules)
        self._typed = TypedValues(self._context)
        self._settled_stage: Stage | None = None  # the last stage, if its gas is still flowing

    def run(self) -> None:
        """Carry out each unfinished stage in order. Raises Stopped or DeviceError."""
        while True:
            done = finished(self._journal.attempts)
            remaining = [stage for stage in self._plan.stages if stage.number not in done]
            try:
                if not remaining:
                    if self._context.attended:
                        self._operator.last_chance()
                    return
                self._carry_out(remaining[0])
            except RepeatLast:
                self._repeat_last(list(done.values()))

    def _repeat_last(self, done: list[Attempt]) -> None:
        self._switcher.forget_connections()
        measured = [attempt for attempt in done if attempt.readings or attempt.answers]
        if measured:
            last = max(measured, key=lambda attempt: (attempt.at, attempt.stage))
            self._note("again", last.stage)

    def _carry_out(self, stage: Stage) -> None:
        self._context.recorder.stage = stage.number
        self._operator.begin(stage)
        self._note("begun", stage.number)
        if stage.kind == "record":
            self._operator.point(stage, self._record(stage))
            return
        if stage.kind == "confirm":
            self._context.confirm(stage.words)
        else:
            self._switcher.select_sample_gas()
            if stage.kind == "ask":
                self._context.instruct([stage.words])
            elif stage.since is None:
                self._await_emission_test()
            else:
                self._wait(stage, finished(self._journal.attempts)[stage.since].at)
        self._settled_stage = None
        self._note("finished", stage.number, answers=self._typed.answers(stage.questions))

    def _await_emission_test(self) -> None:
        # On a virtual clock too, the test must end later than the last window.
        self._context.recorder.record_second()
        self._context.instruct(
            ["Switch to sample gas and run the emission test. Continue as soon as it has ended."]
        )

    def _wait(self, stage: Stage, since: datetime) -> None:
        if self._bench.file.valves.manual:
            self._operator.warn("Close the span gas valve. No gas is required during the wait.")
        while (elapsed := (self._now() - since).total_seconds()) < stage.seconds:
            self._context.recorder.record_second()
            self._operator.watch(Live(stage, "waiting", elapsed / stage.seconds, {}))

    def _record(self, stage: Stage) -> Attempt:
        ranges = {component: watch.full_scale for component, watch in stage.watch.items()}
        self._context.instruct(self._bench.select_ranges(ranges, self._plan.several_ranges))
        switch_time = self._switch(stage)
        if self._bench.analyser:
            window = self._finder.wait_for_window(stage, stage.gas)
            measurement, reports = self._logged_fields(stage, window, switch_time), window.reports
        else:
            readings = {gas: self._typed.reading(stage, gas) for gas in stage.watch}
            measurement, reports = {"readings": readings}, [self._report_once(stage)]
        self._settled_stage = stage
        answers = self._typed.answers(stage.questions)
        dew_point = stage.gas.dew_point
        if dew_point is not None and not any(report.humidity for report in reports):
            reports = [Delivered(humidity=Humidity(self._typed.dew_point(dew_point)))]
        reference = reference_fields(stage.gas, reports, self._bench.file)
        return self._note("finished", stage.number, answers=answers, **measurement, **reference)

    def _switch(self, stage: Stage) -> float:
        """Carry out the stage's lead-in, and switch to its gas. Returns the time of the switch."""
        settled_on_origin = self._is_settled_on_origin(stage)
        self._settled_stage = None
        if stage.lead_in == "timed":
            if not settled_on_origin:
                self._switcher.switch(stage, stage.origin, at_probe=True)
                self._finder.wait_for_window(stage, stage.origin)
            return self._switcher.switch_timed(stage)
        if stage.lead_in == "purge":
            self._switcher.purge(stage)
        return self._switcher.switch(stage, stage.gas, at_probe=self._is_origin_of_next(stage))

    def _is_settled_on_origin(self, stage: Stage) -> bool:
        last = self._settled_stage
        return last is not None and last.gas == stage.origin and last.number == stage.number - 1

    def _is_origin_of_next(self, stage: Stage) -> bool:
        """True if a timed change follows from this gas, which must then enter at the probe too."""
        if stage.number == len(self._plan.stages):
            return False
        following = self._plan.stages[stage.number]  # the numbers start at 1
        return following.lead_in == "timed" and following.origin == stage.gas

    def _logged_fields(self, stage: Stage, window: Window, switch_time: float) -> dict[str, Any]:
        """The fields of an Attempt that come from the log."""
        timed = stage.lead_in == "timed"
        return {
            "readings": {gas: self._finder.trace(gas, window).mean for gas in stage.watch},
            "witnessed": bool(self._finder.witness_traces(stage, window)),
            "by_hand": timed and bool(self._bench.manual_switch(stage.gas, at_probe=True)),
            "switch": self._clock.at(switch_time),
            "start": self._clock.at(window.start),
            "at": self._clock.at(window.end),
        }

    def _report_once(self, stage: Stage) -> Delivered:
        """A typed reading has no window, so the references are read once, after it."""
        report = self._bench.delivered(stage.gas)
        if math.isnan(report.fraction):
            raise Stopped(
                "The divider delivers too little gas.",
                "Check the pressure of the cylinders.",
                code="run.divider-flow-low",
                step=stage.number,
            )
        return report

    def _note(self, event: Event, stage: int, **fields: Any) -> Attempt:
        fields.setdefault("at", self._now())
        attempt = Attempt(event=event, stage=stage, **fields)
        self._journal.note(attempt)
        return attempt

    def _now(self) -> datetime:
        return self._clock.at(self._clock.now())
