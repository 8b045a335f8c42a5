"""Watching one gas change until each channel's latest window can be trusted."""

import math
from dataclasses import dataclass

from calib.gases import STICKY
from calib.traces.settling import Settling
from calib.traces.trace import Trace
from calib.units import concentration_text, duration_text
from devices.live.bench_file import Waiting
from devices.live.gas import Gas
from procedures.guided.operator import Stopped
from procedures.guided.recorder import Recorder
from procedures.planning.plan import Watch

# Of a point's tolerance. A tenth is promised; the rest is for what the fit misses, which is more
# where a tail is long beside the window.
_BIAS, _STICKY_BIAS = 0.077, 0.057
_VISIBLE = 0.05  # of full scale: a smaller change cannot be told from noise or interference


def _allowed(gas: str, watch: Watch) -> float:
    return (_STICKY_BIAS if gas in STICKY else _BIAS) * watch.tolerance


@dataclass(frozen=True)
class State:
    arrived: bool
    clear_for: float
    """The seconds since the last channel's quick edge was spent."""
    settled: bool


class Watcher:
    def __init__(self, recorder: Recorder, components: list[str], waiting: Waiting) -> None:
        self._recorder, self._waiting = recorder, waiting
        self._settling = {
            gas: Settling(waiting.slowest_sticky_tail if gas in STICKY else waiting.slowest_tail)
            for gas in components
        }
        self._levels: dict[str, float] | None = None
        self._sizes: dict[str, float] = {}
        self._before: dict[str, float] = {}
        self._switched = self._unblind = 0.0
        self._sure = self._was_known = False

    def forget(self) -> None:
        """An unknown gas has flowed."""
        self._levels = None

    def changed(self, gas: Gas, before: dict[str, float], asked: float, *, sure: bool) -> None:
        """`before` holds the readings at `asked`. The time of a switch by hand is not `sure`."""
        self._switched, self._before, self._sure = asked, before, sure
        self._unblind, self._was_known = self._recorder.clock.now(), self._levels is not None
        for component, settling in self._settling.items():
            level = before[component] if self._levels is None else self._levels.get(component, 0.0)
            size = gas.contains.get(component, 0.0) - level
            self._sizes[component] = size if math.isfinite(size) else 0.0
            settling.change(asked, self._sizes[component], before[component], known=self._was_known)
        self._levels = gas.contains

    def delayed(self) -> None:
        """The gas is still being made."""
        self._unblind = self._recorder.clock.now()

    def readings(self) -> dict[str, float]:
        since = self._recorder.newest - 1
        return {gas: self._recorder.trace(gas, since).mean for gas in self._settling}

    def has_left(self, watch: dict[str, Watch]) -> bool:
        """Whether a purge has taken each channel most of the way to zero."""
        now = self.readings()
        return all(
            abs(now[gas]) < 0.25 * abs(self._before[gas]) + _VISIBLE * w.full_scale
            for gas, w in watch.items()
        )

    def state(self, watch: dict[str, Watch], seconds: float) -> State:
        ends = {gas: self._edge_end(gas, one) for gas, one in watch.items()}
        if None in ends.values():
            return State(False, 0.0, False)
        clear_for = self._recorder.newest - max(filter(None, ends.values()), default=0.0)
        settled = clear_for >= seconds and all(
            self._is_settled(gas, self._recorder.trace(gas, ends[gas] or 0.0), one, seconds)
            for gas, one in watch.items()
        )
        return State(True, max(0.0, clear_for), settled)

    def keep(self, watch: dict[str, Watch]) -> None:
        for gas in watch:
            self._settling[gas].keep()

    def _is_settled(self, gas: str, trace: Trace, watch: Watch, seconds: float) -> bool:
        allowed = _allowed(gas, watch)
        return len(trace) > 0 and self._settling[gas].bias(trace, seconds, allowed) <= allowed

    def _edge_end(self, gas: str, watch: Watch) -> float | None:
        settling, waited = self._settling[gas], self._recorder.clock.now() - self._unblind
        if abs(self._sizes[gas]) < _VISIBLE * watch.full_scale:
            return self._unblind + self._blind_wait()
        trace = self._recorder.trace(gas, self._switched)
        end = settling.edge_end(trace, _allowed(gas, watch))
        if end is not None or waited < self._waiting.longest_delay:
            return end
        # An analyser that reads far off must get its fail, but a gas that never came must not.
        if self._was_known and not settling.progress(trace) > 0.3:
            wanted = concentration_text((self._levels or {}).get(gas, 0.0), 4)
            raise Stopped(
                f"After {duration_text(round(waited))}, {gas} still reads "
                f"{concentration_text(self.readings()[gas], 4)} where {wanted} should flow. Check "
                "the cylinder, the valves and the units; for a long line, raise "
                "waiting.longest_delay."
            )
        return self._unblind + self._waiting.longest_delay

    def _blind_wait(self) -> float:
        """For a gas that leaves the reading where it was: by the slowest change seen so far."""
        seen = [s.delay + 6 * s.lag for s in self._settling.values() if s.delay is not None]
        if not seen:
            return self._waiting.longest_delay / 4
        return max(seen) if self._sure else min(1.5 * max(seen) + 5, self._waiting.longest_delay)
