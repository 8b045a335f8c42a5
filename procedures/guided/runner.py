"""Taking a plan through its stages at the bench."""

import math
from collections.abc import Callable
from statistics import fmean
from typing import Any, TypeVar

from calib.errors import InputError
from calib.traces.trace import Trace
from calib.units import TEMPERATURE, duration_text
from devices.live.bench import Bench, Delivered
from devices.live.driver import Humidity
from devices.live.gas import ZERO, Gas
from procedures.evidence.windows import window_fault
from procedures.guided.journal import Attempt, Journal, finished
from procedures.guided.operator import Live, Operator, RepeatLast, Stopped
from procedures.guided.recorder import Recorder
from procedures.guided.typed import Typing
from procedures.guided.watching import Watcher
from procedures.planning.plan import Plan, Stage
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject

T = TypeVar("T")

_CUE = 10  # s from the operator's Enter to a timed change by hand
_PURGE = 3.0  # s on zero gas once the reading has come down


class Runner:
    def __init__(
        self, plan: Plan, bench: Bench, journal: Journal, operator: Operator, rules: RuleSet
    ) -> None:
        self._plan, self._bench, self._journal, self._operator = plan, bench, journal, operator
        self._rules, self._clock = rules, bench.clock
        self._logged = logged = journal.components
        self._recorder = Recorder(bench, journal, logged)
        self._watcher = Watcher(self._recorder, logged, bench.file.waiting)
        self._flowing: Gas | None = None
        self._settled_on: Stage | None = None
        self._way: str | None = None
        self._attended = False
        made_up = bench.file.analyser.driver == "simulated"
        self._typing = Typing(operator, self._prompt, made_up=made_up)

    def run(self) -> None:
        """Do each stage that is not finished, in order."""
        while True:
            done = finished(self._journal.attempts)
            stage = next((stage for stage in self._plan.stages if stage.number not in done), None)
            try:
                if stage:
                    self._do(stage)
                    continue
                if self._attended:
                    self._operator.last_chance()
                return
            except RepeatLast:
                self._bench.forget_connections()
                self._flowing = None
                recorded = [
                    attempt for attempt in done.values() if attempt.readings or attempt.answers
                ]
                if recorded:
                    last = max(recorded, key=lambda attempt: (attempt.at, attempt.stage))
                    self._note("again", last.stage)

    def _note(self, event: Any, stage: int, **details: Any) -> Attempt:
        details.setdefault("at", self._clock.at(self._clock.now()))
        self._journal.note(attempt := Attempt(event=event, stage=stage, **details))
        return attempt

    def _prompt(self, prompt: Callable[[], T]) -> T:
        self._attended = True
        return self._recorder.during(prompt)

    def _do(self, stage: Stage) -> None:
        self._recorder.stage = stage.number
        self._operator.begin(stage)
        self._note("begun", stage.number)
        if stage.kind == "record":
            self._operator.point(stage, self._record(stage))
            return
        if stage.kind == "confirm":
            self._recorder.during(lambda: self._operator.confirm(stage.words))
        elif stage.kind == "ask":
            self._bench.sample_gas()
            self._flowing = None
            self._watcher.forget()
            self._prompt(lambda: self._operator.instruct([stage.words]))
        else:
            self._test(stage)
        self._settled_on = None
        self._note("finished", stage.number, answers=self._typing.answers(stage.questions))

    def _test(self, stage: Stage) -> None:
        self._bench.sample_gas()
        self._flowing = None
        self._watcher.forget()
        if stage.since is None:
            words = "Switch to sample gas and run the emission test. Go on as soon as it has ended."
            self._recorder.second()  # so that the test ends after the last window, on any clock
            self._prompt(lambda: self._operator.instruct([words]))
            return
        if self._bench.file.valves.manual:
            self._operator.warn("Close the span gas; none is needed during the wait.")
        since = finished(self._journal.attempts)[stage.since].at
        while (
            passed := (self._clock.at(self._clock.now()) - since).total_seconds()
        ) < stage.seconds:
            self._recorder.second()
            self._operator.watch(Live(stage, "waiting", passed / stage.seconds, {}))

    def _record(self, stage: Stage) -> Attempt:
        ranges = {gas: watch.full_scale for gas, watch in stage.watch.items()}
        if chores := self._bench.select_ranges(ranges, self._plan.several_ranges):
            self._prompt(lambda: self._operator.instruct(chores))
        logged = self._bench.analyser is not None
        timed = stage.lead_in == "timed"
        if stage.lead_in == "purge":
            self._purge(stage)
        elif timed and not self._is_settled_on_origin(stage):
            self._supply(stage, stage.origin, at_probe=True)
            self._settle(stage, stage.origin)
        switch = self._supply(
            stage, stage.gas, at_probe=timed or self._leads_into_timed(stage), timed=timed
        )
        if logged:
            start, end, references = self._settle(stage, stage.gas)
            readings = {
                gas: self._recorder.trace(gas, start).window(start, end).mean for gas in stage.watch
            }
            times: dict[str, Any] = {
                "witnessed": bool(self._witnesses(stage, start, end)),
                "by_hand": timed and bool(self._bench.by_hand(stage.gas, at_probe=True)),
                "switch": self._clock.at(switch),
                "start": self._clock.at(start),
                "at": self._clock.at(end),
            }
        else:
            readings = {gas: self._typing.reading(stage, gas) for gas in stage.watch}
            times, references = {}, [self._bench.delivered(stage.gas)]
            if math.isnan(references[0].share):
                raise Stopped("The divider delivers too little gas. Check the cylinders' pressure.")
        self._settled_on = stage
        return self._note(
            "finished",
            stage.number,
            readings=readings,
            answers=self._typing.answers(stage.questions),
            **times,
            **self._reference(stage.gas, references),
        )

    def _is_settled_on_origin(self, stage: Stage) -> bool:
        last = self._settled_on
        return last is not None and last.gas == stage.origin and last.number == stage.number - 1

    def _leads_into_timed(self, stage: Stage) -> bool:
        following = self._plan.stages[stage.number : stage.number + 1]
        return any(one.lead_in == "timed" and one.origin == stage.gas for one in following)

    def _supply(
        self, stage: Stage, gas: Gas, *, at_probe: bool = False, timed: bool = False
    ) -> float:
        """Gives the time of the switch, which is never later than the true one."""
        bench, recorder = self._bench, self._recorder
        self._settled_on = None
        while bench.analyser and any(math.isnan(self._watcher.readings()[g]) for g in stage.watch):
            recorder.second(stage.watch)
        asked, before = self._clock.now(), self._watcher.readings()
        chores, by_hand = bench.prepare(gas), bench.by_hand(gas, at_probe=at_probe)
        if timed:
            if chores:
                self._prompt(lambda: self._operator.instruct(chores))
            self._await_generator(stage, gas)
            if by_hand:
                ready = (
                    f"This change is timed. Do NOT turn the valve until told, in {_CUE} s. Get "
                    "ready."
                )
                self._prompt(lambda: self._operator.instruct([ready]))
                # Gas that was let in too early shows meanwhile, and so cannot help.
                for second in range(_CUE):
                    self._tick(stage, "waiting", second / _CUE, self._clock.now(), "")
            asked, before = self._clock.now(), self._watcher.readings()
            if by_hand:
                self._operator.warn(f"NOW: {by_hand}")
            bench.switch(gas, at_probe=at_probe)
        elif chores or by_hand:
            # Nothing is opened before its cylinder is connected, and the way is open for a hand.
            if chores and not by_hand:
                self._prompt(lambda: self._operator.instruct(chores))
            bench.switch(gas, at_probe=at_probe)
            same_way = bool(gas.contains) and self._flowing is not None and by_hand == self._way
            if by_hand and (chores or not same_way):
                words = chores if same_way else [*chores, by_hand]
                self._prompt(lambda: self._operator.instruct(words))
        else:
            bench.switch(gas, at_probe=at_probe)
        if gas.made or (self._flowing and self._flowing.made):
            self._watcher.forget()  # what such a gas holds is only a guess
        self._flowing, self._way = gas, by_hand
        self._watcher.changed(gas, before, asked, sure=not (chores or by_hand))
        self._await_generator(stage, gas)
        return asked

    def _await_generator(self, stage: Stage, gas: Gas) -> None:
        began = self._clock.now()
        while not self._bench.generator_is_ready(gas):
            self._tick(
                stage,
                "waiting for the gas",
                0.0,
                began,
                "The generator has not reached its dew point",
            )
            self._watcher.delayed()

    def _purge(self, stage: Stage) -> None:
        if self._bench.by_hand(ZERO, at_probe=False):
            self._operator.warn("First a short purge, until the reading has come down.")
        self._supply(stage, ZERO)
        if self._bench.analyser is None:
            return
        began, left = self._clock.now(), math.inf
        while self._clock.now() < left + _PURGE:
            self._tick(stage, "purging", 0.0, began, "Zero gas has not brought the reading down")
            left = min(left, self._clock.now()) if self._watcher.has_left(stage.watch) else math.inf

    def _settle(self, stage: Stage, gas: Gas) -> tuple[float, float, list[Delivered]]:
        """The first window that is sound and settled, with what the references said during it."""
        began, seconds = self._clock.now(), stage.seconds
        references: list[tuple[float, Delivered]] = []
        doing: Any = "waiting for the gas"
        progress, trouble, unsound_since = 0.0, "The signal has not settled", math.inf
        while True:
            self._tick(stage, doing, progress, began, trouble)
            state = self._watcher.state(stage.watch, seconds)
            if state.arrived:  # before that, a mirror may still be coming up from dry gas
                references.append((self._clock.now(), self._bench.delivered(gas)))
            progress = min(1.0, state.clear_for / seconds)
            doing = ("recording" if progress < 1 else "settling") if state.arrived else doing
            if not state.settled:
                continue
            end = self._recorder.newest + 0.001  # a window leaves out its end
            start = min(self._window_start(component, seconds) for component in stage.watch)
            during = [found for time, found in references if time >= start] or [references[-1][1]]
            if fault := self._unsound(stage, start, end):
                unsound_since = min(unsound_since, self._clock.now())
                if self._clock.now() - unsound_since > 3 * seconds:
                    raise Stopped(f"Each window of the signal {fault}")
            elif gas == stage.gas and (absent := self._absent(stage, start, end)):
                if self._clock.now() - began > self._bench.file.waiting.longest_delay + 2 * seconds:
                    raise Stopped(
                        f"The {absent} channel does not show {gas.name}, so it may not be flowing. "
                        "Check the cylinder and the valves."
                    )
            elif not self._is_steady(stage, gas, during):
                trouble = "The divider or the humidity reference has not become steady"
            else:
                self._watcher.keep(stage.watch)
                return start, end, during

    def _witnesses(self, stage: Stage, start: float, end: float) -> dict[str, Trace]:
        """From a little before the window, so that the gas had come in full by then."""
        traces = {
            gas: self._recorder.trace(gas, start - 2).window(start - 2, end)
            for gas in stage.witness
            if gas in self._logged
        }
        return {gas: trace for gas, trace in traces.items() if len(trace)}

    def _absent(self, stage: Stage, start: float, end: float) -> str | None:
        traces = self._witnesses(stage, start, end)
        return next(
            (gas for gas, trace in traces.items() if trace.values.min() < stage.witness[gas]), None
        )

    def _window_start(self, component: str, seconds: float) -> float:
        trace = self._recorder.trace(component, self._recorder.newest - seconds - 2)
        early = trace.time[trace.time <= trace.time[-1:] + trace.period - seconds + 1e-6]
        return float(early[-1]) if len(early) else self._recorder.newest - seconds

    def _unsound(self, stage: Stage, start: float, end: float) -> str | None:
        for gas in stage.watch:
            limits = LimitSet(self._rules, Subject(components=(gas,)))
            window = self._recorder.trace(gas, start).window(start, end)
            if fault := window_fault(window, limits["window.length"], limits):
                return fault
            if window.values.min() == window.values.max() and not self._bench.repeats_are_fresh:
                return (
                    f"holds one and the same {gas} value, so that channel may be frozen. If it is "
                    "only coarse, give repeats_are_fresh = true in the bench file."
                )
        return None

    def _is_steady(self, stage: Stage, gas: Gas, during: list[Delivered]) -> bool:
        """The mean is the reference, so a wobble is allowed up to the point's tolerance."""
        amounts = [self._amounts(gas, found) for found in during]
        for component, watch in stage.watch.items():
            levels = [found.get(component, 0.0) for found in amounts]
            if not all(map(math.isfinite, levels)) or max(levels) - min(levels) > watch.tolerance:
                return False
        return all(math.isfinite(found.share) for found in during)

    def _amounts(self, gas: Gas, found: Delivered) -> dict[str, float]:
        if found.humidity and (generator := self._bench.file.generator):
            try:
                return {"H2O": found.humidity.water(generator.pressure)}
            except InputError:  # the mirror is not there yet
                return {"H2O": math.nan}
        return {name: ppm * found.share / gas.share for name, ppm in gas.contains.items()}

    def _reference(self, gas: Gas, during: list[Delivered]) -> dict[str, Any]:
        generator = self._bench.file.generator
        if gas.dew_point is None or generator is None:
            share = fmean(found.share for found in during)
            return {"delivered": self._amounts(gas, Delivered(share)), "share": share}
        read = [found.humidity for found in during if found.humidity]
        read = [found for found in read if found.over_ice == read[-1].over_ice]
        lowest, highest = max(-40, gas.dew_point - 3), min(99, gas.dew_point + 3)
        while not read:
            celsius = self._typing.quantity(
                "The dew point delivered, over water", TEMPERATURE, "°C"
            )
            if lowest <= celsius <= highest:
                read = [Humidity(celsius)]
            else:
                self._operator.warn(
                    f"Not taken: that is far from the {gas.dew_point:g} °C that was set."
                )
        mean = Humidity(
            round(fmean(found.celsius for found in read), 4),
            round(fmean(found.pressure or generator.pressure for found in read), 4),
            read[-1].over_ice,
        )
        point = "frost_point" if mean.over_ice else "dew_point"
        return {
            "delivered": self._amounts(gas, Delivered(humidity=mean)),
            "humidity": {point: mean.celsius, "pressure": mean.pressure or generator.pressure},
        }

    def _tick(self, stage: Stage, doing: Any, progress: float, began: float, trouble: str) -> None:
        longest = self._bench.file.waiting.longest_wait
        if self._clock.now() - began > longest:
            raise Stopped(
                f"{trouble} in {duration_text(longest)}. Look for a leak, a cold spot or an empty "
                "cylinder, or raise waiting.longest_wait in the bench file."
            )
        watched = stage.watch if self._bench.analyser else {}
        self._recorder.second(watched)
        since = self._clock.now() - 120
        self._operator.watch(
            Live(stage, doing, progress, {gas: self._recorder.trace(gas, since) for gas in watched})
        )
