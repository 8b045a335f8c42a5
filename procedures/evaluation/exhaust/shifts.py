"""How far an analyser's errors shift the result of a test. This model is non-regulatory."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from calib.arrays import Array
from calib.emissions.alignment import advanced, lagged
from calib.emissions.masses import durations, specific_emission
from procedures.evaluation.exhaust.raw import RawTest
from procedures.sheets.exhaust.analyser_errors import CHECK_OF_SOURCE, ChannelErrors

_SIGNED_SOURCES = ("lag", "linearity", "interference", "drift")  # in the order of application


@dataclass(frozen=True)
class Shift:
    """The effect of the errors on one pollutant. All values are in g/kWh."""

    pollutant: str
    true: float
    """The result without errors."""
    limit: float | None
    by_source: Mapping[str, float]
    """The shift from each source of error alone."""
    total: float
    """All signed errors together, plus two standard deviations of the noise in their direction."""
    running: Array
    """The shift from the signed errors, up to each sample."""

    @property
    def base(self) -> float:
        """The larger of the result and its limit, to which the tolerance refers."""
        return max(abs(self.true), self.limit or 0.0)

    @property
    def base_name(self) -> str:
        return "limit" if self.limit and self.limit > abs(self.true) else "result"

    @property
    def largest_source(self) -> str:
        return max(self.by_source, key=lambda source: abs(self.by_source[source]))


def shift_of(
    pollutant: str,
    weights: Mapping[str, float],
    channels: Mapping[str, ChannelErrors],
    test: RawTest,
    work: float,
    limit: float | None,
) -> Shift:
    """`weights` has each gas whose error enters the pollutant. `work` is in kWh."""

    def error(sources: Iterable[str]) -> Array:
        """In ppm of the pollutant."""
        total = np.zeros(len(test.time))
        for gas, weight in weights.items():
            reading = test.gases[gas]
            for source in sources:
                reading = _with_error(reading, source, channels[gas], test)
            total += weight * (reading - test.gases[gas])
        return total

    by_source = {
        source: specific_emission(test.mass(pollutant, error([source])), work)
        for source in CHECK_OF_SOURCE
    }
    sd = math.hypot(*(weight * (channels[gas].noise or 0.0) for gas, weight in weights.items()))
    grams_per_ppm = test.rate(pollutant, np.ones(len(test.time))) * durations(test.time)
    by_source["noise"] = 2 * sd * float(np.linalg.norm(grams_per_ppm)) / work
    running = np.cumsum(grams_per_ppm * error(_SIGNED_SOURCES)) / work
    total = float(running[-1]) + math.copysign(by_source["noise"], running[-1])
    true = specific_emission(test.mass(pollutant), work)
    return Shift(pollutant, true, limit, by_source, total, running)


def percent_of(amount: float, base: float | None) -> float:
    """In % of the base's magnitude. NaN without a base."""
    return 100 * amount / abs(base) if base else math.nan


def _with_error(ppm: Array, source: str, errors: ChannelErrors, test: RawTest) -> Array:
    """The trace as it would be read with one error. Noise has no sign, and is not applied."""
    time, drift = test.time, errors.drift
    if source == "linearity" and errors.linearity:
        references, readings = np.array(sorted(errors.linearity)).T
        # Above the highest reference, the relative error stays the same.
        scale = np.maximum(1, ppm / references[-1]) if references[-1] else 1
        deviation: Array = np.interp(ppm, references, readings - references) * scale
        return ppm + deviation
    if source == "interference":
        return ppm + _interference(ppm, errors, test)
    if source == "drift" and drift:
        per_interval = drift.zero + (drift.span - drift.zero) * ppm / drift.span_gas
        return ppm + per_interval * (time - float(time[0])) / drift.interval
    if source == "lag" and errors.lag:
        time_constant = errors.lag / math.log(9)
        t50 = time_constant * math.log(2)  # time alignment removes this part of the lag
        return advanced(time, lagged(time, ppm, time_constant), t50)
    return ppm


def _interference(ppm: Array, errors: ChannelErrors, test: RawTest) -> Array:
    """In proportion to each interfering gas. One that is not logged stays at its tested level."""
    total = np.zeros(len(ppm))
    for effect in errors.effects_for(test.fuel.name):
        ratios = [test.gases.get(gas, level + 0 * ppm) / level for gas, level in effect.at.items()]
        total += effect.reads * np.mean(ratios, axis=0)
    return total
