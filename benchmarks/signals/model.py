"""An analyser as a chain: gas path, sensor, output electronics, logger.

Amounts are in ppm and times in seconds. A grid of TICK stands for continuous time.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]

TICK = 0.02


def lag(values: Floats, tau: float, period: float = TICK) -> Floats:
    """A first-order lag, settled at the first value."""
    if tau <= 0:
        return values
    keep = math.exp(-period / tau)
    return np.asarray(values[0] + lfilter([1 - keep], [1, -keep], values - values[0]))


def moving_mean(values: Floats, length: float, period: float = TICK) -> Floats:
    """The mean of the last `length` seconds, settled at the first value."""
    count = round(length / period)
    if count <= 1:
        return values
    sums = np.cumsum(np.concatenate([np.zeros(count), values - values[0]]))
    return np.asarray(values[0] + (sums[count:] - sums[:-count]) / count)


def ornstein_uhlenbeck(rng: Generator, count: int, tau: float, period: float) -> Floats:
    """A stationary process of unit variance."""
    keep = math.exp(-period / tau)
    kicks = rng.normal(size=count)
    kicks[1:] *= math.sqrt(1 - keep**2)
    return np.asarray(lfilter([1], [1, -keep], kicks))


@dataclass
class GasPath:
    """The line and cell. A share `tail` of each change is held back by adsorption on the walls."""

    dead_time: float = 0.0
    lags: tuple[float, ...] = ()
    tail: float = 0.0
    tail_tau: float = 0.0

    def carry(self, inlet: Floats) -> Floats:
        waiting = np.full(round(self.dead_time / TICK), inlet[0])
        gas = np.concatenate([waiting, inlet])[: len(inlet)]
        for tau in self.lags:
            gas = lag(gas, tau)
        if self.tail:
            gas = gas + self.tail * (lag(gas, self.tail_tau) - gas)
        return gas


@dataclass
class Sensor:
    """The measurement itself, before the output electronics."""

    full_scale: float
    rate: float = 1.0
    integrates: bool = False  # each update is the mean since the last one, not a point sample
    gain: float = 1.0
    offset: float = 0.0
    bow: float = 0.0  # the error at mid-range of a parabola through both ends
    top_error: float = 0.0  # the error at full scale of a bend near the top
    zero_drift: float = 0.0
    gain_drift: float = 0.0
    drifts_during: tuple[float, float] = (0.0, 1.0)
    cross: dict[str, float] = field(default_factory=dict)  # ppm read for each ppm of interferent
    white: float = 0.0  # SD of one update on zero gas
    noise_growth: float = 0.0  # noise at full scale is (1 + this) times that on zero gas
    wander: float = 0.0  # SD
    wander_tau: float | None = 100.0  # None gives 1/f noise
    spike: float = 0.0
    spikes_per_second: float = 0.0

    def respond(self, time: Floats, gas: Floats, others: dict[str, Floats]) -> Floats:
        """The reading, without noise, of the gas that is in the cell."""
        share = gas / self.full_scale
        aged = np.interp(time, self.drifts_during, (0.0, 1.0))
        reading = self.offset + self.gain * gas + aged * (self.zero_drift + self.gain_drift * gas)
        reading += 4 * self.bow * share * (1 - share)
        if self.top_error:
            reading += self.top_error * share**6
        for species, level in others.items():
            reading += self.cross.get(species, 0.0) * level
        return np.asarray(reading)

    def sample(self, grid: Floats, signal: Floats, times: Floats) -> Floats:
        if self.integrates:
            signal = moving_mean(signal, 1 / self.rate)
        return np.interp(times, grid, signal)

    def add_noise(self, rng: Generator, clean: Floats) -> Floats:
        count, period = len(clean), 1 / self.rate
        # Equal variances at time constants an equal factor apart add up to a 1/f spectrum.
        taus = [self.wander_tau] if self.wander_tau else [2.0 * 4**k for k in range(6)]
        slow = sum(ornstein_uhlenbeck(rng, count, tau, period) for tau in taus) / len(taus) ** 0.5
        noise = self.white * rng.normal(size=count) + self.wander * slow
        noise *= 1 + self.noise_growth * np.abs(clean) / self.full_scale
        struck = rng.random(count) < self.spikes_per_second * period
        return np.asarray(clean + noise + self.spike * struck * rng.choice([-1, 1], count))


@dataclass
class Output:
    """What the electronics do to the measurement. The defaults do nothing."""

    mean_over: float = 0.0
    filter_tau: float = 0.0
    hold: float = 0.0  # seconds between updates of the output, where that is slower than the sensor
    hold_is_mean: bool = False
    rezero_at: float | None = None
    dead_band: float = 0.0
    floor: float = -math.inf
    ceiling: float = math.inf
    digit: float = 0.0
    frozen_from: float | None = None
    dead_noise: float | None = None  # the SD of a dead channel; None for a live one

    def smooth(self, values: Floats, period: float) -> Floats:
        return lag(moving_mean(values, self.mean_over, period), self.filter_tau, period)

    def emit(self, rng: Generator, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The times and values of the output's updates."""
        period = float(times[1] - times[0])
        values = self.smooth(values, period)
        if self.rezero_at is not None:
            seen = values[(times >= self.rezero_at - 10) & (times < self.rezero_at)].mean()
            values = values - seen * (times >= self.rezero_at)
        if self.hold:
            if self.hold_is_mean:
                values = moving_mean(values, self.hold, period)
            every = round(self.hold / period)
            times, values = times[::every], values[::every]
        if self.dead_noise is not None:
            values = self.dead_noise * rng.normal(size=len(values))
        values = np.where(np.abs(values) < self.dead_band, 0.0, values)
        values = np.clip(values, self.floor, self.ceiling)
        if self.digit:
            values = np.round(values / self.digit) * self.digit
        if self.frozen_from is not None:
            last = int(np.searchsorted(times, self.frozen_from)) - 1
            values[last:] = values[last]
        return times, values


@dataclass
class Logger:
    """The recorder. With no rate of its own it writes one row for each update."""

    rate: float | None = None
    interpolates: bool = False
    jitter: float = 0.0  # the greatest error of a stamp, as a share of the period
    whole_seconds: bool = False
    dropped: float = 0.0  # the share of rows lost, at most 0.05
    paused: tuple[float, float] = (0.0, 0.0)

    def clock(self, rng: Generator, updates: Floats) -> tuple[Floats, Floats]:
        """When each row is read, and the stamp that it gets."""
        times = updates
        if self.rate:
            times = np.arange(updates[0] + rng.random() / self.rate, updates[-1], 1 / self.rate)
        period = times[1] - times[0]
        kept = (times <= self.paused[0]) | (times >= self.paused[1])
        if self.dropped:
            # Losses lie 16 rows apart or more, so that no window loses a tenth of its rows.
            gaps = 15 + rng.geometric(1 / (1 / self.dropped - 15), len(times))
            lost = np.cumsum(gaps)
            kept[lost[lost < len(times)]] = False
        times = times[kept]
        stamps = np.maximum(times + self.jitter * period * rng.uniform(-1, 1, len(times)), 0.0)
        return times, np.floor(stamps) if self.whole_seconds else stamps

    def read(self, times: Floats, updates: Floats, values: Floats) -> Floats:
        if self.interpolates:
            return np.interp(times, updates, values)
        return values[np.searchsorted(updates, times, side="right") - 1]
