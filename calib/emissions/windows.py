"""Moving averaging windows: UN R49 Annex 8, A.1.4, as a sister regulation has it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array, Floats

__all__ = ["Windows", "conformity_factor", "moving_windows"]


@dataclass(frozen=True)
class Windows:
    """Window i holds the samples from i up to, not including, `ends[i]`."""

    ends: NDArray[np.intp]

    def sums(self, amounts: Array) -> Array:
        """Of an amount for each sample, its total in each window."""
        running: Array = np.append(0.0, np.cumsum(amounts))
        return running[self.ends] - running[: len(self.ends)]


def moving_windows(amounts: Array, reference: float) -> Windows:
    """One from every sample, to the first at which work or CO2 reaches the reference.

    Two rising sequences are merged, which a stable sort does in linear time. Where negative
    samples make the total fall back, a window ends no sooner than the one before it.
    """
    running = np.append(0.0, np.cumsum(amounts))
    reached = np.maximum.accumulate(running)
    targets = np.maximum.accumulate(running[:-1] + reference * (1 - 1e-12))
    merged = np.argsort(np.concatenate([targets, reached]), kind="stable")
    ends = np.flatnonzero(merged < len(targets)) - np.arange(len(targets))
    return Windows(ends[ends < len(reached)])


def conformity_factor(
    grams: Floats, amount: Floats, limit_g_kwh: float, kwh_for_each: float = 1.0
) -> Floats:
    """A window's emission over the limit (recalled).

    `amount` is its work in kWh. By the CO2 method it is its CO2, and `kwh_for_each` is the
    reference work over the reference CO2.
    """
    return grams / (amount * kwh_for_each * limit_g_kwh)
