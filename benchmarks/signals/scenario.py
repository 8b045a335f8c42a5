"""A check on the bench: the analyser, the gases in their order, and the signals that result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from .model import TICK, Floats, GasPath, Logger, Output, Sensor

T = TypeVar("T")

PERCENT = 10_000.0
US_RULES = "40cfr1065"

# Component: its ranges in ppm, and a technology other than FTIR.
ANALYSERS = {
    "NO": ((100, 500, 1000, 3000), "CLD"),
    "CO": ((200, 1000, 5000), "NDIR"),
    "CO2": ((5 * PERCENT, 20 * PERCENT), "NDIR"),
    "NH3": ((50, 100, 500), "FTIR"),
    "H2O": ((20 * PERCENT, 30 * PERCENT), "FTIR"),
}


@dataclass
class Fill:
    """One gas at the inlet."""

    start: int
    end: int
    level: float
    others: dict[str, float] = field(default_factory=dict)
    error: float = 0.0  # how differently the analyser reads this fill from others of the same gas


@dataclass
class Step:
    """A window of the sheet, on one fill."""

    start: int
    end: int
    fill: Fill
    keys: dict[str, str] = field(default_factory=dict)


@dataclass
class Scenario:
    rng: Generator
    procedure: str
    component: str
    technology: str
    rules: str
    path: GasPath
    other_path: GasPath  # that of the interferents
    sensor: Sensor
    output: Output = field(default_factory=Output)
    logger: Logger = field(default_factory=Logger)

    # The operator's choices. They take effect when the gases are laid out.
    span: float = 0.0
    levels: list[float] = field(default_factory=list)  # for linearity and accuracy
    wait: tuple[int, int] = (30, 60)  # from a gas change to its window
    wait_after_test: tuple[int, int] | None = None
    linger: tuple[int, int] = (1, 10)  # from a window to the next gas change
    purges: bool = False  # zero gas flows between the steps
    scatter: float = 0.0  # SD of the error of a fill
    rises_only: bool = False
    expected: dict[str, float] = field(default_factory=dict)
    zero_step: bool = False

    logs_interferents: bool = False
    delivered: dict[str, float] = field(default_factory=dict)  # share of the typed level that came
    logs_set_point: bool = False
    reference_uncertainty: float = 0.0

    fills: list[Fill] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    test: tuple[int, int] = (0, 0)  # the emission test within a drift check

    @property
    def full_scale(self) -> float:
        return self.sensor.full_scale

    @property
    def now(self) -> int:
        return self.fills[-1].end if self.fills else 0

    @property
    def rise_limit(self) -> float:
        return 5.0 if self.component == "NH3" else 2.5

    @property
    def stake(self) -> float:
        """The tightest limit of the check, in ppm. Noise and faults are sized by it."""
        percent, water = self.full_scale / 100, self.component == "H2O"
        match self.procedure:
            case "linearity":
                return 0.005 * self.span
            case "accuracy":
                return 2.0 if self.component == "NH3" else 0.3 * percent
            case "repeatability" if self.rules == US_RULES:
                return 0.01 * self.span
            case "repeatability":
                return percent if self.full_scale >= 155 else 2 * percent
            case "noise":
                return percent if water else 2 * percent
            case "drift":
                return 2 * percent if water or self.component == "NH3" else percent
            case "interference":
                return 400.0 if water else max(0.02 * self.span, 2.0)
        return percent

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """A draw that is uniform in the logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def seconds(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def pick(self, *options: T) -> T:
        return _pick(self.rng, options)


Habits = dict[str, tuple[Callable[[Scenario], None], tuple[str, ...]]]


def _pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def round_digit(most: float, leads: tuple[int, ...] = (1, 2, 5)) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not over `most`."""
    power = 10.0 ** math.floor(math.log10(most) + 1e-9)
    return max(lead * power for lead in leads if lead * power <= most * (1 + 1e-6))


def ordinary(rng: Generator, procedure: str, component: str | None = None) -> Scenario:
    """A good analyser with no habits, and no gases laid out yet."""
    component = component or _pick(rng, list(ANALYSERS))
    ranges, technology = ANALYSERS[component]
    if procedure == "interference" or rng.random() < 0.75:
        technology = "FTIR"
    us = procedure in ("linearity", "repeatability") and rng.random() < 0.2
    sensor = Sensor(float(_pick(rng, ranges)))
    rules = US_RULES if us else "un-r49"
    s = Scenario(rng, procedure, component, technology, rules, GasPath(), GasPath(), sensor)

    s.span = s.pick(0.8, 0.85, 0.9, 0.95) * s.full_scale
    s.purges = s.chance(0.25)
    tau = s.between(0.04, 0.2) * s.rise_limit
    s.path = GasPath(s.between(0.5, 3.5), s.pick((tau,), (tau, tau * s.between(0.2, 0.8))))
    s.other_path = GasPath(s.path.dead_time, (s.between(0.3, 2.0),))

    sensor.rate = s.pick(1, 1, 1, 2, 5, 10 if procedure in ("noise", "response") else 1)
    sensor.integrates = s.chance(0.5)
    sensor.gain = 1 + s.between(-0.003, 0.003)
    sensor.offset = s.between(-0.1, 0.1) * s.stake
    sensor.bow = s.between(-0.05, 0.05) * min(s.stake, 0.005 * s.full_scale)
    sensor.white = s.spread(0.01, 0.06) * s.stake
    sensor.noise_growth = s.pick(0.0, s.between(0.0, 1.0))
    s.output.digit = round_digit(sensor.white / s.pick(2, 20), leads=(1,))

    if procedure == "interference":
        s.expected = {"CO2": s.pick(12, 13, 14) * PERCENT, "H2O": s.pick(12, 13, 14) * PERCENT}
        if component in ("NO", "NH3", "CO2") and s.chance(0.4):
            s.expected["CO"] = 4000.0
        s.expected.pop(component, None)
        sensor.cross = {
            species: s.between(-0.05, 0.05) * s.stake / level
            for species, level in s.expected.items()
        }
        s.zero_step, s.logs_interferents = s.chance(0.5), s.chance(0.5)
    return s


@dataclass
class Signals:
    updates: Floats  # the times of the sensor's updates
    measured: Floats  # its values, before the output electronics
    stamps: Floats
    logged: Floats
    set_point: Floats
    others: dict[str, Floats]


def record(s: Scenario) -> Signals:
    """Run the gases through the analyser and the logger."""
    rng, sensor = s.rng, s.sensor
    ticks = [round((fill.end - fill.start) / TICK) for fill in s.fills]
    grid = np.arange(sum(ticks), dtype=float) * TICK
    gas = s.path.carry(np.repeat([fill.level + fill.error for fill in s.fills], ticks))
    others = {
        species: s.delivered.get(species, 1.0)
        * s.other_path.carry(np.repeat([fill.others.get(species, 0.0) for fill in s.fills], ticks))
        for species in s.expected
    }

    updates = np.arange(rng.random() / sensor.rate, s.now, 1 / sensor.rate)
    clean = sensor.sample(grid, sensor.respond(grid, gas, others), updates)
    measured = sensor.add_noise(rng, clean)
    emitted = s.output.emit(rng, updates, measured)

    times, stamps = s.logger.clock(rng, updates)
    flowing = np.searchsorted([fill.start for fill in s.fills], times, side="right") - 1
    logged_others = {}
    if s.logs_interferents:
        for species, level in others.items():
            seen = sensor.sample(grid, level, updates) * (1 + s.between(-0.004, 0.004))
            seen += 3e-4 * s.expected[species] * rng.normal(size=len(seen))
            logged_others[species] = s.logger.read(times, updates, seen)
    set_point = np.array([fill.level for fill in s.fills])[flowing]
    logged = s.logger.read(times, *emitted)
    return Signals(updates, measured, stamps, logged, set_point, logged_others)
