"""Changing the gas during a run, with controlled valves or with the operator's help."""

import math

from devices.live.gas import ZERO, Gas
from procedures.guided.context import WAIT_REMEDY, RunContext
from procedures.guided.operator import Stopped
from procedures.planning.plan import Stage

_COUNTDOWN = 10  # s from the operator's confirmation to a timed manual change
_PURGE = 3.0  # s on zero gas after the reading has fallen


class GasSwitcher:
    """Switches the gas, and tells the watcher what to expect.

    A returned switch time is never later than the true one, so that a response time cannot
    appear shorter than it is.
    """

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._bench, self._watcher, self._clock = context.bench, context.watcher, context.clock
        self._flowing: Gas | None = None
        self._last_manual_switch: str | None = None

    def switch(self, stage: Stage, gas: Gas, *, at_probe: bool = False) -> float:
        """Switch to a gas. Returns the time of the switch."""
        self._await_readings(stage)
        requested, readings_before = self._clock.now(), self._watcher.readings()
        preparations = self._bench.prepare(gas)
        manual = self._bench.manual_switch(gas, at_probe=at_probe)
        if manual:
            # The controlled valves first open the path for the gas that the operator connects.
            self._bench.switch(gas, at_probe=at_probe)
            self._context.instruct(self._manual_instructions(gas, preparations, manual))
        else:
            # A valve must not open before its cylinder is connected.
            self._context.instruct(preparations)
            self._bench.switch(gas, at_probe=at_probe)
        self._note_change(gas, manual, readings_before, requested, prepared=bool(preparations))
        self._await_generator(stage, gas)
        return requested

    def switch_timed(self, stage: Stage) -> float:
        """Switch to the stage's gas at the probe, for a response time. Returns the switch time."""
        gas = stage.gas
        self._await_readings(stage)
        preparations = self._bench.prepare(gas)
        manual = self._bench.manual_switch(gas, at_probe=True)
        self._context.instruct(preparations)
        self._await_generator(stage, gas)
        if manual:
            self._count_down(stage)
        requested, readings_before = self._clock.now(), self._watcher.readings()
        if manual:
            self._context.operator.warn(f"NOW: {manual}")
        self._bench.switch(gas, at_probe=True)
        self._note_change(gas, manual, readings_before, requested, prepared=bool(preparations))
        self._await_generator(stage, gas)
        return requested

    def purge(self, stage: Stage) -> None:
        """Let zero gas flow until the readings have fallen. They need not settle."""
        context = self._context
        if self._bench.manual_switch(ZERO, at_probe=False):
            context.operator.warn("First purge with zero gas, until the reading has fallen.")
        self.switch(stage, ZERO)
        if self._bench.analyser is None:
            return
        began, purged_since = self._clock.now(), math.inf
        while self._clock.now() < purged_since + _PURGE:
            if context.timed_out(began):
                raise Stopped(
                    f"The reading has not fallen after {context.timeout_text} on zero gas.",
                    WAIT_REMEDY,
                    code="run.purge-timeout",
                    step=stage.number,
                )
            context.wait_second(stage, "purging")
            if self._watcher.is_purged(stage.watch):
                purged_since = min(purged_since, self._clock.now())
            else:
                purged_since = math.inf

    def select_sample_gas(self) -> None:
        """Shut off the calibration gases. What the analyser then receives is unknown."""
        self._bench.select_sample_gas()
        self._flowing = None
        self._watcher.forget_gas()

    def forget_connections(self) -> None:
        """Give every instruction again, because the last ones may not have been carried out."""
        self._bench.forget_connections()
        self._flowing = None

    def _manual_instructions(self, gas: Gas, preparations: list[str], manual: str) -> list[str]:
        """If only the level changes, as with a manual divider, the gas is already connected."""
        is_connected = (
            bool(gas.contains) and self._flowing is not None and manual == self._last_manual_switch
        )
        return preparations if is_connected else [*preparations, manual]

    def _count_down(self, stage: Stage) -> None:
        self._context.instruct(
            [
                "This gas change is timed. Get ready, but do NOT switch the valve yet. "
                f"The signal to switch comes {_COUNTDOWN} s after you continue."
            ]
        )
        # A valve that is switched too early shows in the log, and so cannot improve the result.
        for second in range(_COUNTDOWN):
            self._context.wait_second(stage, "waiting", second / _COUNTDOWN)

    def _note_change(
        self,
        gas: Gas,
        manual: str | None,
        readings_before: dict[str, float],
        requested: float,
        *,
        prepared: bool,
    ) -> None:
        if gas.made or (self._flowing and self._flowing.made):
            self._watcher.forget_gas()  # the level of a manually connected gas is an estimate
        self._flowing, self._last_manual_switch = gas, manual
        automatic = not (prepared or manual)
        self._watcher.gas_changed(gas, readings_before, requested, automatic=automatic)

    def _await_readings(self, stage: Stage) -> None:
        """A change can only be detected from a valid reading before it."""
        if self._bench.analyser is None:
            return
        while any(math.isnan(self._watcher.readings()[gas]) for gas in stage.watch):
            self._context.recorder.record_second(stage.watch)

    def _await_generator(self, stage: Stage, gas: Gas) -> None:
        context, began = self._context, self._clock.now()
        while not self._bench.generator_is_ready(gas):
            if context.timed_out(began):
                raise Stopped(
                    f"The generator has not reached its dew point within {context.timeout_text}.",
                    WAIT_REMEDY,
                    code="run.generator-timeout",
                    step=stage.number,
                )
            context.wait_second(stage, "waiting for the gas")
            self._watcher.gas_delayed()
