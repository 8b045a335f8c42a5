"""Polling the analyser, writing each sample down, and keeping the recent ones at hand."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Callable, Collection
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

import numpy as np

from calib.decimals import format_number
from calib.traces.trace import Trace
from devices.live.bench import Bench
from procedures.guided.journal import Journal
from procedures.guided.operator import Stopped

T = TypeVar("T")


class Recorder:
    def __init__(self, bench: Bench, journal: Journal, components: list[str]) -> None:
        self._bench, self._journal, self.clock = bench, journal, bench.clock
        self._times = {gas: array("d") for gas in components}
        self._values = {gas: array("d") for gas in components}
        self._period = 1 / bench.file.analyser.rate
        self._due = self._expected_since = self.clock.now()
        self.newest = -math.inf
        self._fault, self.stage = "", 0

    def trace(self, component: str, since: float) -> Trace:
        first = bisect_left(self._times[component], since - 1e-6)
        return Trace(
            np.array(self._times[component][first:]), np.array(self._values[component][first:])
        )

    def second(self, needed: Collection[str] = ()) -> None:
        """Record for a second. Stops the run if a `needed` channel has long given nothing valid."""
        end = self.clock.now() + 1 - self._period / 2
        while self.clock.now() < end:
            self._poll()
        now, patience = self.clock.now(), self._bench.file.analyser.patience
        if not needed:
            self._expected_since = now
        for gas in needed:
            if now - max([self._expected_since, *self._times[gas][-1:]]) > patience:
                raise Stopped(f"For {format_number(patience)} s {self._lack(gas, now - patience)}")

    def during(self, prompt: Callable[[], T]) -> T:
        """Go on recording while the operator is asked."""
        if not (self.clock.real and self._bench.analyser):
            return prompt()
        answer: Future[T] = Future()

        def ask() -> None:
            try:
                answer.set_result(prompt())
            except BaseException as error:
                answer.set_exception(error)

        asking = Thread(target=ask, daemon=True)
        asking.start()
        while asking.is_alive():
            self._poll()
        self._expected_since = self.clock.now()
        return answer.result()

    def _poll(self) -> None:
        self._due = max(self._due + self._period, self.clock.now())
        self.clock.sleep(self._due - self.clock.now())
        analyser = self._bench.analyser
        samples = analyser.read() if analyser and self._times else []
        now = self.clock.now()
        for sample in samples:
            time = round(now - sample.age, 3)
            if time <= max(self.newest, 0):
                continue
            self.newest, self._fault = time, sample.fault
            self._journal.sample(self.clock.at(time), sample, self.stage)
            for gas, times in self._times.items():
                if not sample.fault and math.isfinite(value := sample.values.get(gas, math.nan)):
                    times.append(time)
                    self._values[gas].append(value)

    def _lack(self, gas: str, since: float) -> str:
        if self.newest < since:
            return (
                "the analyser has given no fresh sample: it is silent, or repeats its last values. "
                "Check that it measures and logs. If its readings are so coarse that they truly "
                "repeat, give repeats_are_fresh = true in the bench file."
            )
        if self._fault:
            return f"the analyser has reported a {self._fault}. Clear it; its manual says how."
        return (
            f"the analyser has given no valid {gas} value. Check its range and its state, and the "
            "unit and byte order in the bench file."
        )
