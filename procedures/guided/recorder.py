"""Polling the analyser, logging each sample, and keeping the valid values in memory."""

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
from devices.live.driver import Sample
from procedures.guided.journal import Journal
from procedures.guided.operator import Stopped

T = TypeVar("T")


class Recorder:
    """Samples are recorded only while one of its methods runs. Times are on the bench's clock."""

    def __init__(self, bench: Bench, journal: Journal) -> None:
        self._bench, self._journal, self.clock = bench, journal, bench.clock
        self._times = {component: array("d") for component in journal.components}
        self._values = {component: array("d") for component in journal.components}
        self._period = 1 / bench.file.analyser.rate
        self._next_poll = self._timeout_start = self.clock.now()
        self._fault = ""
        self.newest = -math.inf
        """The time of the latest sample, valid or not."""
        self.stage = 0
        """The number of the current stage, for the log and for errors."""

    def trace(self, component: str, since: float) -> Trace:
        """The valid values of one channel from this time on."""
        first = bisect_left(self._times[component], since - 1e-6)
        return Trace(
            np.array(self._times[component][first:]), np.array(self._values[component][first:])
        )

    def record_second(self, required: Collection[str] = ()) -> None:
        """Raises Stopped if a `required` channel has had no valid value for the sample timeout."""
        end = self.clock.now() + 1 - self._period / 2
        while self.clock.now() < end:
            self._poll()
        now, timeout = self.clock.now(), self._bench.file.analyser.sample_timeout
        if not required:
            self._timeout_start = now
        for component in required:
            last_valid = max([self._timeout_start, *self._times[component][-1:]])
            if now - last_valid > timeout:
                raise self._timeout_error(component, now, timeout)

    def record_during(self, prompt: Callable[[], T]) -> T:
        """Continue recording while a prompt waits for the operator in another thread."""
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
        self._timeout_start = self.clock.now()
        return answer.result()

    def _poll(self) -> None:
        self._next_poll = max(self._next_poll + self._period, self.clock.now())
        self.clock.sleep(self._next_poll - self.clock.now())
        analyser = self._bench.analyser
        samples = analyser.read() if analyser and self._times else []
        now = self.clock.now()
        for sample in samples:
            time = round(now - sample.age, 3)
            if time > max(self.newest, 0):
                self._add(time, sample)

    def _add(self, time: float, sample: Sample) -> None:
        self.newest, self._fault = time, sample.fault
        self._journal.sample(self.clock.at(time), sample, self.stage)
        if sample.fault:
            return
        for component, times in self._times.items():
            value = sample.values.get(component, math.nan)
            if math.isfinite(value):
                times.append(time)
                self._values[component].append(value)

    def _timeout_error(self, component: str, now: float, timeout: float) -> Stopped:
        duration = f"{format_number(timeout)} s"
        if self.newest < now - timeout:
            return Stopped(
                f"The analyser has given no new sample for {duration}. It sends nothing, or it "
                "repeats its last values.",
                "Check that the analyser is measuring and logging. If its resolution is so coarse "
                "that readings really repeat, give repeats_are_fresh = true in the bench file.",
                code="run.no-new-sample",
                step=self.stage,
            )
        if self._fault:
            return Stopped(
                f'The analyser reports "{self._fault}", and has given no valid value for '
                f"{duration}.",
                "Clear the fault as the analyser's manual describes.",
                code="run.analyser-fault",
                step=self.stage,
            )
        return Stopped(
            f"The analyser has given no valid {component} value for {duration}.",
            "Check the analyser's range and state, and the unit and byte order in the bench file.",
            code="run.no-valid-value",
            step=self.stage,
        )
