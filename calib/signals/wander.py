"""Slow noise: the wander of a reading over minutes, which the scatter in a window does not show.

The block means of each steady stretch are modelled as a level, a straight line, a short settling
tail, white noise, and wander whose correlation decays as exp(-t / tau). The likelihood of each
size and tau is that of the residuals (restricted maximum likelihood). A stretch of a few minutes
cannot determine tau, so all values are averaged with their posterior probabilities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import Array, median
from calib.signals.robust import block_means, white_noise
from calib.traces.trace import Trace

_TAUS = np.array([15.0, 30, 60, 120, 240, 480, 960])  # s
_SIZES = np.geomspace(0.05, 500, 28)  # of the wander's SD, in SDs of a block's white noise
_WHITE = np.geomspace(0.25, 3, 8)  # of the white variance, relative to its first estimate
_MIDDLE = 2  # the index of the tau at which stretches are compared
_OUTLIER = 5.0
_FASTEST = 0.02  # variance / tau per s, in white variances of a 1 s mean
_BLOCK = 3.0  # s
_MOST_BLOCKS = 60
MOST_STRETCHES = 12
_SIGNIFICANT = 3.0  # the gain in log-likelihood over white noise alone


@dataclass(frozen=True)
class Wander:
    """The slow noise of a signal, in its unit."""

    variances: Array
    """For each tau, the expected variance times the probability of that tau."""
    is_seen: bool
    """False if white noise alone explains the log. `variances` is then what could be hidden."""
    longest_stretch: float
    """In s. Wander that is much slower than this cannot be seen."""
    calmest: float
    """The largest variance / tau, per s, that the calmest stretch allows."""

    @property
    def sd(self) -> float:
        return math.sqrt(float(self.variances.sum()))

    def at_least(self, white: float) -> "Wander":
        """Scaled down to what is surely wander. `white` is the SD of a 1 s mean.

        Tails and small gas changes inflate the estimate, and must not be excused by it.
        """
        rate = float((self.variances / _TAUS).sum())
        surely = min(rate, self.calmest, _FASTEST * white**2) if self.is_seen else 0.0
        return replace(self, variances=self.variances * surely / rate)

    def covariance(self, times: Array) -> Array:
        """Of the wander at these times in s."""
        apart = np.abs(times[:, None] - times[None, :])
        covariance: Array = np.exp(-apart[..., None] / _TAUS) @ self.variances
        return covariance


def estimate_wander(stretches: Sequence[Trace], digit: float) -> Wander | None:
    """From steady stretches of one signal. None if none is long enough, or none has any noise."""
    longest = sorted(stretches, key=lambda one: -one.covered)[:MOST_STRETCHES]
    usable = [one for one in longest if one.covered >= 8 * _BLOCK and np.ptp(one.values) > 0]
    pairs = [(one, block_means(one, max(_BLOCK, one.covered / _MOST_BLOCKS))) for one in usable]
    pairs = [(one, blocks) for one, blocks in pairs if len(blocks) >= 8]
    if not pairs:
        return None
    whites = [_white_of_blocks(one, blocks, digit) for one, blocks in pairs]
    variances = (_SIZES * float(median(np.array(whites)))) ** 2
    each = np.array(
        [
            _log_likelihood(blocks, np.append(0.0, variances), white**2 * _WHITE)
            for (_, blocks), white in zip(pairs, whites, strict=True)
        ]
    )
    # A stretch that moves far more than the calmest one shows exhaust or a gas change, not wander.
    at_middle = each[:, _MIDDLE, 1:]
    is_likely = at_middle >= each[:, _MIDDLE].max(axis=1, keepdims=True) - 2
    most = np.where(is_likely, variances, variances[0]).max(axis=1)
    least = np.where(is_likely, variances, most[:, None]).min(axis=1)
    is_wander = least <= _OUTLIER**2 * most.min()
    log_likelihood = each[is_wander].sum(axis=0)
    of_white, of_wander = log_likelihood[0, 0], log_likelihood[:, 1:]
    weights = np.exp(of_wander - of_wander.max())
    return Wander(
        variances=weights @ variances / weights.sum(),
        is_seen=bool(of_wander.max() - of_white > _SIGNIFICANT),
        longest_stretch=max(
            one.covered for (one, _), kept in zip(pairs, is_wander, strict=True) if kept
        ),
        calmest=float(most.min() / _TAUS[_MIDDLE]),
    )


def _white_of_blocks(stretch: Trace, blocks: Trace, digit: float) -> float:
    """A first estimate. That a quiet signal stays on one digit for long is not wander."""
    if np.ptp(stretch.values) < 2.5 * digit:
        return digit / 2
    every = max(1, round(1 / stretch.period)) if stretch.period else 1
    of_seconds = white_noise(stretch.values[::every])
    return max(min(white_noise(blocks.values), 2 * of_seconds), 1e-3 * digit)


def _log_likelihood(blocks: Trace, variances: Array, white_variances: Array) -> Array:
    """By tau and wander variance, averaged over the white variances."""
    time = blocks.time - blocks.time[0]
    trend = np.column_stack([np.ones(len(time)), time / time[-1], np.exp(-time / 10)])
    residual_basis = np.linalg.qr(trend, mode="complete")[0][:, trend.shape[1] :]
    correlations = np.exp(-np.abs(time[:, None] - time[None, :]) / _TAUS[:, None, None])
    eigenvalues, eigenvectors = np.linalg.eigh(residual_basis.T @ correlations @ residual_basis)
    squares = ((blocks.values - blocks.values.mean()) @ residual_basis @ eigenvectors) ** 2
    # The axes are tau, wander variance, white variance and component.
    wander = np.maximum(eigenvalues, 0)[:, None, None, :] * variances[None, :, None, None]
    total = wander + white_variances[None, None, :, None]
    each = -0.5 * (np.log(total) + squares[:, None, None, :] / total).sum(axis=-1)
    best = each.max(axis=-1)
    averaged: Array = best + np.log(np.exp(each - best[..., None]).mean(axis=-1))
    return averaged
