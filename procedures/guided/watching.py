"""Following each channel's response to a gas change, until its latest window has settled."""

import math
from dataclasses import dataclass

from calib.gases import STICKY
from calib.traces.settling import Settling
from calib.units import concentration_text, duration_text
from devices.live.bench_file import Waiting
from devices.live.gas import Gas
from procedures.guided.operator import Stopped
from procedures.guided.recorder import Recorder
from procedures.planning.plan import Watch

# The settling error that is allowed, as a fraction of a point's tolerance. The aim is a tenth.
# The rest is a margin for the error of the fit, which is larger if the tail is long.
_BIAS, _STICKY_BIAS = 0.077, 0.057
_VISIBLE = 0.05  # of full scale; noise or interference could cause a smaller change
_PURGED = 0.25  # of the reading before a purge
_LEAST_RESPONSE = 0.3  # of the expected change; less means that the gas has not arrived


@dataclass(frozen=True)
class State:
    """How far the channels of a stage have settled."""

    arrived: bool
    """The fast part of the response is over on every channel."""
    seconds_since_edge: float
    settled: bool


class Watcher:
    """Follows all logged channels through a run. Each gas change improves its tail estimates."""

    def __init__(self, recorder: Recorder, components: list[str], waiting: Waiting) -> None:
        self._recorder, self._waiting = recorder, waiting
        self._settling = {
            gas: Settling(waiting.slowest_sticky_tail if gas in STICKY else waiting.slowest_tail)
            for gas in components
        }
        self._levels: dict[str, float] | None = None  # of the flowing gas, if it is known
        self._expected_changes: dict[str, float] = {}
        self._readings_before: dict[str, float] = {}
        self._earliest_switch = self._latest_switch = 0.0
        self._automatic = self._previous_gas_known = False

    def forget_gas(self) -> None:
        """Call this when a gas of unknown concentration flows."""
        self._levels = None

    def gas_changed(
        self, gas: Gas, readings_before: dict[str, float], requested: float, *, automatic: bool
    ) -> None:
        """Call this after a switch, which happened between the time `requested` and now."""
        self._earliest_switch, self._latest_switch = requested, self._recorder.clock.now()
        self._readings_before, self._automatic = readings_before, automatic
        self._previous_gas_known = self._levels is not None
        for component, settling in self._settling.items():
            reading = readings_before[component]
            previous = reading if self._levels is None else self._levels.get(component, 0.0)
            change = gas.contains.get(component, 0.0) - previous
            if not math.isfinite(change):
                change = 0.0
            self._expected_changes[component] = change
            settling.change(requested, change, reading, known=self._previous_gas_known)
        self._levels = gas.contains

    def gas_delayed(self) -> None:
        """Call this while the generator has not reached its set point."""
        self._latest_switch = self._recorder.clock.now()

    def readings(self) -> dict[str, float]:
        """Each channel's mean over the last second, or NaN without a valid value."""
        since = self._recorder.newest - 1
        return {gas: self._recorder.trace(gas, since).mean for gas in self._settling}

    def is_purged(self, channels: dict[str, Watch]) -> bool:
        """True if each reading has fallen most of the way to zero since the last gas change."""
        now, before = self.readings(), self._readings_before
        return all(
            abs(now[gas]) < _PURGED * abs(before[gas]) + _VISIBLE * watch.full_scale
            for gas, watch in channels.items()
        )

    def state(self, channels: dict[str, Watch], seconds: float) -> State:
        """For a window of this length that ends now. Raises Stopped if the gas does not arrive."""
        found = {gas: self._edge_end(gas, watch) for gas, watch in channels.items()}
        edge_ends = {gas: end for gas, end in found.items() if end is not None}
        if len(edge_ends) < len(channels):
            return State(arrived=False, seconds_since_edge=0.0, settled=False)
        since_edge = self._recorder.newest - max(edge_ends.values(), default=0.0)
        settled = since_edge >= seconds and all(
            self._is_settled(gas, watch, edge_ends[gas], seconds) for gas, watch in channels.items()
        )
        return State(arrived=True, seconds_since_edge=max(0.0, since_edge), settled=settled)

    def learn_tails(self, channels: dict[str, Watch]) -> None:
        """Call this once a window is accepted, so that its data help with later gas changes."""
        for gas in channels:
            self._settling[gas].keep()

    def _is_settled(self, gas: str, watch: Watch, edge_end: float, seconds: float) -> bool:
        trace, allowed = self._recorder.trace(gas, edge_end), _allowed_bias(gas, watch)
        return len(trace) > 0 and self._settling[gas].bias(trace, seconds, allowed) <= allowed

    def _edge_end(self, gas: str, watch: Watch) -> float | None:
        """The time at which the fast part of the response ends, or None if it is not known yet."""
        if abs(self._expected_changes[gas]) < _VISIBLE * watch.full_scale:
            return self._latest_switch + self._assumed_delay()
        settling, waited = self._settling[gas], self._recorder.clock.now() - self._latest_switch
        trace = self._recorder.trace(gas, self._earliest_switch)
        end = settling.edge_end(trace, _allowed_bias(gas, watch))
        if end is not None or waited < self._waiting.longest_delay:
            return end
        # An analyser with a large error must fail the check, but a missing gas must not fail it.
        if self._previous_gas_known and not settling.progress(trace) > _LEAST_RESPONSE:
            reading = concentration_text(self.readings()[gas], 4)
            expected = concentration_text((self._levels or {}).get(gas, 0.0), 4)
            raise Stopped(
                f"After {duration_text(round(waited))}, the {gas} channel still reads {reading}, "
                f"but the gas should contain {expected}.",
                "Check the cylinder, the valves and the units. For a long sample line, increase "
                "waiting.longest_delay in the bench file.",
                code="run.gas-not-arrived",
                step=self._recorder.stage,
            )
        return self._latest_switch + self._waiting.longest_delay

    def _assumed_delay(self) -> float:
        """For a gas that does not change the reading: based on the slowest response so far."""
        responses = [
            settling.delay + 6 * settling.lag
            for settling in self._settling.values()
            if settling.delay is not None
        ]
        if not responses:
            return self._waiting.longest_delay / 4
        if self._automatic:
            return max(responses)
        return min(1.5 * max(responses) + 5, self._waiting.longest_delay)


def _allowed_bias(gas: str, watch: Watch) -> float:
    return (_STICKY_BIAS if gas in STICKY else _BIAS) * watch.tolerance
