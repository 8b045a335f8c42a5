"""How far a reading may still be from its settled value.

The signal around the window is fitted as a level plus one or two exponential tails, weighted by
its white and slow noise. If a tail is significant, the bound is the largest remaining change over
all time constants that fit about equally well. A straight line fits the longest one. One short
window says little about the time constant, but all the gas changes of a log together do.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from calib.signals.robust import block_means, running_median
from calib.signals.wander import Wander
from calib.traces.trace import Trace

_TAUS = np.geomspace(1.5, 300, 61)  # s
# As indexes of _TAUS: each tail alone, and a fast with a slow one.
_SINGLE = np.arange(len(_TAUS))[:, None]
_PAIRS = np.array(
    [(fast, slow) for fast in range(0, 32, 4) for slow in range(fast + 12, len(_TAUS), 4)]
)
_BLOCK = 2.0  # s
_MOST_BLOCKS = 60
# Differences of chi-squared.
_SIGNIFICANT = 20.0
_EQUALLY_GOOD = 4.0
_RULED_OUT = 9.0


class _Fit(NamedTuple):
    chi_squared: float
    remaining: float
    """The settled level minus the fitted mean of the window."""
    tau: float
    """Of its slower tail, in s."""


class Tail(NamedTuple):
    """A significant tail, as its fits for all time constants."""

    fits: list[_Fit]
    scale: float
    """The factor by which the residuals exceed the expected noise; at least 1."""
    of_one: float
    """If `fits` have two tails, which can cancel: the remaining change by the best single one."""

    def remaining(self, slowest: float = math.inf) -> tuple[float, float]:
        """The range of (settled value - mean of the window).

        Tails above `slowest` seconds are left out, unless this signal needs one.
        """
        best, fits, margin = min(self.fits).chi_squared, self.fits, _EQUALLY_GOOD * self.scale
        faster = [fit for fit in fits if fit.tau <= slowest]
        if faster and min(faster).chi_squared <= best + margin:
            best, fits = min(faster).chi_squared, faster
        good = [one.remaining for one in fits if one.chi_squared <= best + margin]
        return min(0.0, self.of_one, *good), max(0.0, self.of_one, *good)

    def misfit(self) -> Array:
        """The lowest chi-squared for each time constant."""
        lowest = {fit.tau: fit.chi_squared for fit in sorted(self.fits, reverse=True)}
        taus = sorted(lowest)
        misfit: Array = np.interp(_TAUS, taus, [lowest[tau] / self.scale for tau in taus])
        return misfit


def slowest_tail(tails: Iterable[Tail]) -> float:
    """The longest time constant in s that these tails of one channel allow together."""
    misfit = sum((tail.misfit() for tail in tails), np.zeros(len(_TAUS)))
    return 1.2 * float(_TAUS[misfit <= misfit.min() + _RULED_OUT].max())


def seems_to_creep(window: Trace) -> bool:
    """Whether its slope is over twice its standard error. That alone is no proof of a tail."""
    blocks = block_means(window, 1.0)
    if len(blocks) < 5 or np.ptp(blocks.values) == 0:
        return False
    r_squared = float(np.corrcoef(blocks.time, blocks.values)[0, 1]) ** 2
    return r_squared * (len(blocks) - 2) > 4 * (1 - r_squared)


def find_tail(
    around: Trace, start: float, end: float, white: float, wander: Wander | None
) -> Tail | None:
    """For the window from `start` to `end`. None if no tail is seen.

    `around` contains the window, and no gas change. `white` is the SD of a 1 s mean.
    """
    if len(around) < 6 or np.ptp(around.values) == 0:
        return None
    seconds = max(_BLOCK, around.covered / _MOST_BLOCKS)
    blocks = block_means(around, seconds)
    in_window = around.window(start, end).time - blocks.time[0]
    if len(blocks) < 5 or not len(in_window):
        return None
    variance = max(white, 1e-6 * np.ptp(blocks.values)) ** 2 / seconds
    covariance = np.eye(len(blocks)) * variance
    if wander:
        covariance += wander.at_least(white).covariance(blocks.time)
    median = running_median(blocks.values, 5)  # it leaves a tail as it is, and removes a spike
    values = np.where((blocks.values - median) ** 2 > 64 * variance, median, blocks.values)
    decays = np.exp(-(blocks.time - blocks.time[0])[:, None] / _TAUS)
    # With the noise whitened and the level projected out, each fit is plain least squares.
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    level = whiten.sum(axis=1)
    whiten -= np.outer(level, level @ whiten) / (level @ level)
    y, tails = whiten @ (values - values.mean()), (whiten @ decays).T
    tails_in_window = np.exp(-in_window[:: 1 + len(in_window) // 200, None] / _TAUS).mean(axis=0)

    def fit(taus: NDArray[np.int_]) -> list[_Fit]:
        design = tails[taus]  # by fit, tail and block
        sizes = np.linalg.solve(design @ design.transpose(0, 2, 1), (design @ y)[..., None])[..., 0]
        chi_squared = ((y - (sizes[..., None] * design).sum(axis=1)) ** 2).sum(axis=1)
        remaining = -(sizes * tails_in_window[taus]).sum(axis=1)
        columns = (chi_squared.tolist(), remaining.tolist(), _TAUS[taus[:, -1]].tolist())
        return [_Fit(*one) for one in zip(*columns, strict=True)]

    fits, dof = fit(_SINGLE), len(blocks) - 3
    if not _is_better(fits, [_Fit(float(y @ y), 0.0, 0.0)], dof):
        return None
    of_one = 0.0
    if len(blocks) >= 10:
        with_two = fit(_PAIRS)
        if _is_better(with_two, fits, dof - 2):
            fits, dof, of_one = with_two, dof - 2, min(fits).remaining
    return Tail(fits, max(1.0, min(fits).chi_squared / dof), of_one)


def _is_better(fits: list[_Fit], simpler: list[_Fit], dof: int) -> bool:
    """The noise is scaled to what the best fit leaves, but not far below what was expected."""
    best = min(fits).chi_squared
    return min(simpler).chi_squared - best > _SIGNIFICANT * max(0.6, best / dof)
