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


class ChannelModel(Model):
    """Times are in seconds. Shares are in per cent: of full scale, or of the reading for a gain."""

    full_scale: PositiveLevel = key("", '"1000 ppm"')
    dead_time: Annotated[float, Field(ge=0)] = 2.5
    lag: Annotated[float, Field(gt=0)] = 0.6
    tail: Annotated[float, Field(ge=0, le=50)] = 0.0
    """The share of a step that follows slowly, as water does from the walls."""
    tail_time: Annotated[float, Field(gt=0)] = 20.0
    noise: Annotated[float, Field(ge=0)] = 0.02
    """The standard deviation of one sample."""
    ripple: float = 0.0
    """Peak to peak, with a period of 4 s."""
    scatter: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of the gain from one gas change to the next."""
    gain: float = 0.0
    offset: float = 0.0
    curvature: float = 0.0
    """The bow at half of full scale."""
    zero_drift: float = 0.0
    span_drift: float = 0.0
    """Both for each hour."""
    cross: Annotated[dict[str, float], by_name(gas_name)] = {}  # noqa: RUF012
    """The ppm read for each per cent of another gas."""
    response: dict[str, float] = {}  # noqa: RUF012
    """An FID's factor for a cylinder, by its `use`."""

    def steady(self, gas: dict[str, float]) -> float:
        """The final reading without noise or drift, for `gas` with its own component as "own"."""
        x = gas.get("own", 0.0) / self.full_scale
        share = x * (100 + self.gain) + self.offset + 4 * self.curvature * x * (1 - x)
        others = sum(effect * gas.get(name, 0.0) / 1e4 for name, effect in self.cross.items())
        return share * self.full_scale / 100 + others

    def remaining(self, seconds: float) -> float:
        """The share of a step that is still to come, this long after the gas change."""
        t, tail = max(0.0, seconds - self.dead_time), self.tail / 100
        return (1 - tail) * math.exp(-t / self.lag) + tail * math.exp(-t / self.tail_time)


class Fault(Model):
    kind: FaultKind = key("", '"silence"')
    at: Duration = key("", '"2 min"')
    lasts: Duration = 5.0


class AnalyserModel(Model):
    channels: Annotated[dict[str, ChannelModel], by_name(component_name)] = key(
        "", '{ NO = { full_scale = "1000 ppm" } }', min_length=1
    )
    seed: int = 0
    faults: tuple[Fault, ...] = ()


class _Channel:
    def __init__(self, model: ChannelModel) -> None:
        self.model = model
        self.target = self.quick = self.slow = model.steady({})
        self.time = 0.0
        self.on_the_way: deque[tuple[float, float]] = deque()

    def at(self, time: float) -> float:
        while self.on_the_way and self.on_the_way[0][0] <= time:
            arrival, target = self.on_the_way.popleft()
            self._advance(arrival)
            self.target = target
        self._advance(time)
        model, hours = self.model, time / 3600
        value = self.quick + model.tail / 100 * (self.slow - self.quick)
        wander = model.zero_drift * hours + model.ripple / 2 * math.sin(math.pi * time / 2)
        return value * (1 + model.span_drift * hours / 100) + wander * model.full_scale / 100

    def _advance(self, time: float) -> None:
        passed, self.time = max(0.0, time - self.time), max(time, self.time)
        self.quick += (self.target - self.quick) * -math.expm1(-passed / self.model.lag)
        self.slow += (self.target - self.slow) * -math.expm1(-passed / self.model.tail_time)


class Plant:
    """An analyser on zero gas at time 0."""

    def __init__(self, model: AnalyserModel) -> None:
        self.model = model
        self._random = Random(model.seed)
        self._channels = {name: _Channel(channel) for name, channel in model.channels.items()}
        self._gas: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self.changes: list[tuple[float, dict[str, float]]] = []
        """Each gas change, with the true final readings: what a benchmark compares with."""

    def flow(self, gas: dict[str, float], time: float) -> None:
        if gas == self._gas:
            return
        self._gas, finals = gas, {}
        for name, channel in self._channels.items():
            own = gas.get(name, 0.0) * (1 + self._random.gauss(0, channel.model.scatter) / 100)
            finals[name] = channel.model.steady(gas | {"own": own})
            channel.on_the_way.append((time + channel.model.dead_time, finals[name]))
        self.changes.append((time, finals))

    def read(self, time: float) -> dict[str, float]:
        if not (self._last and self.has("freeze", time)):
            self._last = {
                name: c.at(time) + self._random.gauss(0, c.model.noise) * c.model.full_scale / 100
                for name, c in self._channels.items()
            }
        return dict.fromkeys(self._last, math.nan) if self.has("invalid", time) else self._last

    def has(self, kind: FaultKind, time: float) -> bool:
        return any(f.kind == kind and 0 <= time - f.at < f.lasts for f in self.model.faults)
