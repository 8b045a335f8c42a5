"""Moving averaging windows: UN R49 Annex 8, A.1.4, as read in a related regulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array, Floats

__all__ = ["Windows", "conformity_factor", "moving_windows"]


@dataclass(frozen=True)
class Windows:
    """Window i contains the samples from i up to, but not including, `ends[i]`."""

    ends: NDArray[np.intp]
    """For each window, the index of the first sample after it."""

    def sums(self, amounts: Array) -> Array:
        """The total in each window of an amount per sample, in the unit of that amount."""
        running: Array = np.append(0.0, np.cumsum(amounts))
        return running[self.ends] - running[: len(self.ends)]


def moving_windows(amounts: Array, reference: float) -> Windows:
    """A window from each sample to the first at which the work or CO2 reaches the reference.

    t2 is the first time with W(t2) - W(t1) >= W_ref; UN R49 Annex 8, A.1.4 (from a related
    regulation). `amounts` has the work in kWh or the CO2 in g of each sample, and `reference` has
    the same unit. If negative samples make the total fall, a window ends no earlier than the one
    before it.
    """
    running = np.append(0.0, np.cumsum(amounts))
    reached = np.maximum.accumulate(running)
    targets = np.maximum.accumulate(running[:-1] + reference * (1 - 1e-12))
    # A stable sort merges the two rising sequences in linear time.
    merged = np.argsort(np.concatenate([targets, reached]), kind="stable")
    ends = np.flatnonzero(merged < len(targets)) - np.arange(len(targets))
    return Windows(ends[ends < len(reached)])


def conformity_factor(
    grams: Floats, amount: Floats, limit_g_kwh: float, kwh_for_each: float = 1.0
) -> Floats:
    """A window's specific emission over the emission limit, a pure number.

    CF = m / (W L); UN R49 Annex 8, A.1.4 (recalled). The mass m is in g, and the limit L in g/kWh.
    By the work method, `amount` is the window's work W in kWh. By the CO2 method, it is the
    window's CO2 in g, and `kwh_for_each` is the reference work over the reference CO2, in kWh/g.
    """
    return grams / (amount * kwh_for_each * limit_g_kwh)


def average_power_percent(work_kwh: Array | float, seconds: Array, max_power_kw: float) -> Array:
    """The average power of each window, in % of the engine's maximum power.

    100 W 3600 / t / P_max; UN R49 Annex 8, A.1.4.2 (from a related regulation).
    W is in kWh, the window's duration t in s, and P_max in kW.
    """
    return 100 * work_kwh * 3600 / seconds / max_power_kw


def evaluation_start(time: Array, coolant_celsius: Array) -> int:
    """The index of the first sample that is evaluated.

    The evaluation starts when the coolant reaches 30 °C, or has been stable within ±2 K for 5 min,
    and after 10 min at the latest; UN R49 Annex 8, Appendix 1 (from a related regulation).
    `time` is in s.
    """
    elapsed = time - time[0]
    latest = int(np.argmax((coolant_celsius >= 30) | (elapsed >= 600) | (elapsed == elapsed[-1])))
    for index in range(int(np.searchsorted(elapsed, 300)), latest):
        five_minutes_before = np.searchsorted(elapsed, elapsed[index] - 300)
        if np.ptp(coolant_celsius[five_minutes_before : index + 1]) <= 4:
            return index
    return latest


def first_warm_sample(coolant_celsius: Array) -> int:
    """The index at which the coolant reaches 70 °C, and the engine counts as warm.

    UN R49 Annex 8, Appendix 1 (from a related regulation).
    It is the number of samples if the engine never becomes warm.
    """
    is_warm = coolant_celsius >= 70
    return int(np.argmax(is_warm)) if is_warm.any() else len(is_warm)


def warm_conformity_factor(factors: Array) -> float:
    """The 90th cumulative percentile of the valid warm windows' conformity factors.

    UN R49 Annex 8, A.1.4 (from a related regulation). No rule for interpolation is known, so the
    result is one of the factors. All are pure numbers.
    """
    return float(np.percentile(factors, 90, method="inverted_cdf"))


def final_conformity_factor(cold: float, warm: float) -> float:
    """The conformity factor of a test with a cold start. All three are pure numbers.

    CF = 0.14 CF_cold + 0.86 CF_warm; UN R49 Annex 8, A.1.4 (recalled).
    CF_cold is the highest factor of the valid windows that start with a cold engine.
    """
    return 0.14 * cold + 0.86 * warm
