"""The physics of a simulated analyser."""

import math
from collections import deque
from random import Random
from typing import Annotated, Literal

from pydantic import Field

from calib.gases import component_name, gas_name
from devices.config.fields import Duration, PositiveLevel, by_name, key
from devices.config.model import Model

FaultKind = Literal[
    "invalid", "alarm", "freeze", "silence", "half-frame", "garbage", "late", "drop", "busy"
]

_NotNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]


class ChannelModel(Model):
    """One channel: a dead time, a fast and a slow first-order response, and its errors."""

    full_scale: PositiveLevel = key("The full scale of the channel.", '"1000 ppm"')
    dead_time: _NotNegative = key("The delay before the reading responds, in s.", "2.5", 2.5)
    lag: _Positive = key("The time constant of the fast part of the response, in s.", "0.6", 0.6)
    tail: Annotated[float, Field(ge=0, le=50)] = key(
        "The slow part of the response, as from adsorption, in % of the step.", "2", 0.0
    )
    tail_time: _Positive = key("The time constant of the slow part, in s.", "20", 20.0)
    noise: _NotNegative = key(
        "The standard deviation of one sample, in % of full scale.", "0.02", 0.02
    )
    ripple: float = key(
        "A sine wave with a period of 4 s, peak to peak, in % of full scale.", "0.5", 0.0
    )
    scatter: _NotNegative = key(
        "The standard deviation of the gain between gas changes, in % of the reading.", "0.05", 0.0
    )
    gain: float = key("The gain error, in % of the reading.", "0.2", 0.0)
    offset: float = key("The zero error, in % of full scale.", "0.03", 0.0)
    curvature: float = key(
        "The non-linearity at half of full scale, in % of full scale.", "-0.08", 0.0
    )
    zero_drift: float = key("The zero drift, in % of full scale per hour.", "0.03", 0.0)
    span_drift: float = key("The span drift, in % of the reading per hour.", "-0.1", 0.0)
    cross: Annotated[dict[str, float], by_name(gas_name)] = key(
        "The cross-sensitivity to each other gas, in ppm per % of that gas.", "{ CO2 = 0.2 }", {}
    )
    response: dict[str, float] = key(
        "An FID's response factor for the cylinders with each use.", "{ methane = 1.07 }", {}
    )

    def steady(self, ppm: float = 0.0, gas: dict[str, float] | None = None) -> float:
        """The final reading without noise or drift, for `ppm` of the component within `gas`."""
        x = ppm / self.full_scale
        percent = x * (100 + self.gain) + self.offset + 4 * self.curvature * x * (1 - x)
        interference = sum(
            effect * (gas or {}).get(name, 0.0) / 1e4 for name, effect in self.cross.items()
        )
        return percent * self.full_scale / 100 + interference

    def remaining(self, seconds: float) -> float:
        """The fraction of a step that is still missing, this long after the gas change."""
        t, tail = max(0.0, seconds - self.dead_time), self.tail / 100
        return (1 - tail) * math.exp(-t / self.lag) + tail * math.exp(-t / self.tail_time)


class Fault(Model):
    """A fault of the analyser or of its link, for a limited time."""

    kind: FaultKind = key("The type of fault.", '"silence"')
    at: Duration = key("The time from the start of the simulation to the fault.", '"2 min"')
    lasts: Duration = key("The duration of the fault.", '"5 s"', 5.0)


class AnalyserModel(Model):
    """The keys of a simulated analyser, in a bench file or a model file."""

    channels: Annotated[dict[str, ChannelModel], by_name(component_name)] = key(
        "The model of each component's channel.",
        '{ NO = { full_scale = "1000 ppm" } }',
        min_length=1,
    )
    seed: int = key("The seed of the random noise. The same seed gives the same run.", "1", 0)
    faults: tuple[Fault, ...] = key(
        "The faults that occur during the simulation.", '[{ kind = "silence", at = "2 min" }]', ()
    )


class _Channel:
    """The state of one channel. The time must not go backwards."""

    def __init__(self, model: ChannelModel) -> None:
        self.model = model
        self.target = self.fast = self.slow = model.steady()
        self.time = 0.0
        self.pending: deque[tuple[float, float]] = deque()
        """The gases that are still in the sample line: each arrival time and final reading."""

    def value_at(self, time: float) -> float:
        """The reading without noise."""
        while self.pending and self.pending[0][0] <= time:
            arrival, target = self.pending.popleft()
            self._advance(arrival)
            self.target = target
        self._advance(time)
        model, hours = self.model, time / 3600
        value = self.fast + model.tail / 100 * (self.slow - self.fast)
        zero_shift = model.zero_drift * hours + model.ripple / 2 * math.sin(math.pi * time / 2)
        return value * (1 + model.span_drift * hours / 100) + zero_shift * model.full_scale / 100

    def _advance(self, time: float) -> None:
        elapsed, self.time = max(0.0, time - self.time), max(time, self.time)
        self.fast += (self.target - self.fast) * -math.expm1(-elapsed / self.model.lag)
        self.slow += (self.target - self.slow) * -math.expm1(-elapsed / self.model.tail_time)


class Plant:
    """The simulated analyser in operation. It starts on zero gas at time 0."""

    def __init__(self, model: AnalyserModel) -> None:
        self.model = model
        self._random = Random(model.seed)
        self._channels = {name: _Channel(channel) for name, channel in model.channels.items()}
        self._gas: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self.changes: list[tuple[float, dict[str, float]]] = []
        """The time of each gas change with the true final readings, for the benchmarks."""

    def flow(self, gas: dict[str, float], time: float) -> None:
        """Switch to a gas with these concentrations in ppm."""
        if gas == self._gas:
            return
        self._gas, finals = gas, {}
        for name, channel in self._channels.items():
            ppm = gas.get(name, 0.0) * (1 + self._random.gauss(0, channel.model.scatter) / 100)
            finals[name] = channel.model.steady(ppm, gas)
            channel.pending.append((time + channel.model.dead_time, finals[name]))
        self.changes.append((time, finals))

    def read(self, time: float) -> dict[str, float]:
        """The reading of each channel in ppm, with noise and faults."""
        if not (self._last and self.has("freeze", time)):
            self._last = {
                name: channel.value_at(time) + self._noise(channel.model)
                for name, channel in self._channels.items()
            }
        return dict.fromkeys(self._last, math.nan) if self.has("invalid", time) else self._last

    def has(self, kind: FaultKind, time: float) -> bool:
        """True while a fault of this type is active."""
        return any(
            fault.kind == kind and 0 <= time - fault.at < fault.lasts for fault in self.model.faults
        )

    def _noise(self, model: ChannelModel) -> float:
        return self._random.gauss(0, model.noise) * model.full_scale / 100
