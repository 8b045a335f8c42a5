"""The formulas of an analyser's accuracy, repeatability, noise, drift and response."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

__all__ = [
    "ResponseTimes",
    "accuracy_tolerance",
    "detection_limit",
    "drift",
    "drift_effect",
    "relative_error",
    "response_times",
    "rms_noise",
    "scatter_percent",
]


def accuracy_tolerance(
    reading: float, full_scale: float, of_reading: float, of_full_scale: float, floor: float
) -> float:
    """The largest of the terms of a tolerance, in ppm.

    max(`of_reading` % of |reading|, `of_full_scale` % of full scale, `floor`). The reading, the
    full scale and the floor are in ppm. UN R49 Annex 4, A.9.4.2.2 gives the first two terms for
    H2O. The rule for other gases (9.3.1.2) and the floor for NH3 (Appendix 7) were read in related
    regulations.
    """
    return max(max(of_reading * abs(reading), of_full_scale * full_scale) / 100, floor)


def relative_error(error: float, reference: float) -> float:
    """error / reference, in per cent. Both are in the same unit.

    40 CFR 1065.305(d)(9)(i) defines the error. Its recommended limits are in 1065.205, Table 1.
    """
    return 100 * error / reference


def scatter_percent(sd: float, factor: float, base: float) -> float:
    """factor × SD / base, in per cent. The SD and the base are in the same unit.

    Repeatability is 2.5 SD of full scale in UN R49 Annex 4, 9.3.1.3 (read in a related
    regulation). In 40 CFR 1065.305(d)(9), repeatability is 2 SD and noise is 2 × `rms_noise`.
    """
    return 100 * factor / base * sd


def rms_noise(sds: Sequence[float]) -> float:
    """sqrt(mean(SD²)) over the windows on zero gas, in their unit; 40 CFR 1065.305(d)(9)(iii)."""
    return math.sqrt(fmean(sd**2 for sd in sds)) if sds else math.nan


def detection_limit(zero_sd: float) -> float:
    """3 SD of the samples on zero gas, in their unit.

    UN R49 Annex 4, A.9.4.2.1 is reserved and gives no definition; this is the usual convention.
    """
    return 3 * zero_sd


def drift(before: float, after: float, full_scale: float) -> float:
    """(after - before) / full scale, in per cent.

    The source is UN R49 Annex 4, A.9.3.4.1 for H2O, and 7.8.4 (recalled) for other gases.
    `before` and `after` are readings of the same gas. All three are in the same unit.
    """
    return 100 * (after - before) / full_scale


def drift_effect(correction: float, uncorrected: float, at_standard: float) -> float:
    """correction / max(|uncorrected|, at_standard), in per cent; 40 CFR 1065.550(b)(3).

    `correction` is the drift-corrected result minus the uncorrected one. `at_standard` is the
    result that would just meet the emission standard, or 0. All three are in the same unit.
    The standard may be used only under (b)(3)(i)(A) and (C).
    """
    return 100 * correction / max(abs(uncorrected), at_standard)


class ResponseTimes(NamedTuple):
    """The times of one gas change, in seconds."""

    delay: float
    """t10 - t0."""
    rise_time: float
    """t90 - t10."""
    transformation_time: float
    """t50 - t0."""
    response_time: float
    """t90 - t0."""


def response_times(t0: float, t10: float, t50: float, t90: float) -> ResponseTimes:
    """The four times of UN R49 Annex 4, 3.1 and 9.3.5 (read in a related regulation).

    t0 is the time of the gas change. t10, t50 and t90 are the times at which the signal reaches
    10, 50 and 90 % of its final change. All are in seconds. A.9.4.2.5 and A.9.4.2.6 limit the
    response time and the rise time of an H2O analyser, but do not define them.
    """
    return ResponseTimes(t10 - t0, t90 - t10, t50 - t0, t90 - t0)
