"""The width of absorption lines in a spectrum."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Array

_OVERSAMPLING = 16
_MAX_CANDIDATES = 2000


@dataclass(frozen=True)
class AbsorptionLine:
    """One line, measured on a spline through the points of the spectrum."""

    centre: float
    """In cm⁻¹."""
    height: float
    """The absorbance above the baseline."""
    width: float
    """The full width at half maximum, in cm⁻¹."""


def isolated_lines(
    wavenumbers: Array, absorbance: Array, saturated: float, most: int = 20
) -> list[AbsorptionLine]:
    """The strongest isolated lines, at most `most`, in order of wavenumber.

    `wavenumbers` are in cm⁻¹ and rising. The baseline is the median absorbance. A line that is
    more than `saturated` above the baseline is ignored, because saturation widens a line.
    The method is non-regulatory.
    """
    from scipy.signal import find_peaks, peak_widths  # imported here because scipy is slow to load

    noise = 1.5 * float(np.median(np.abs(np.diff(absorbance))))
    least_prominence = max(8 * noise, 1e-3 * float(np.ptp(absorbance)), 1e-12)
    peaks, shape = find_peaks(absorbance, prominence=least_prominence, wlen=201)
    prominences = shape["prominences"]
    bases = shape["left_bases"], shape["right_bases"]
    widths_in_points = peak_widths(absorbance, peaks, 0.5, (prominences, *bases))[0]
    baseline = float(np.median(absorbance))

    lines: list[AbsorptionLine] = []
    for index in np.argsort(-prominences)[:_MAX_CANDIDATES]:
        peak, prominence = peaks[index], prominences[index]
        margin = round(3 * widths_in_points[index]) + 1
        height = float(absorbance[peak]) - baseline
        nearby = (np.abs(peaks - peak) <= margin) & (prominences > 0.15 * prominence)
        overlaps = prominence < 0.8 * height or nearby.sum() > 1
        is_at_an_end = not margin <= peak < len(absorbance) - margin
        if height > saturated or overlaps or is_at_an_end:
            continue
        if len(lines) == most or (lines and height < 0.25 * lines[0].height):
            break
        around = slice(peak - margin, peak + margin + 1)
        if line := _measure_line(wavenumbers[around], absorbance[around], baseline):
            lines.append(line)
    return sorted(lines, key=lambda line: line.centre)


def _measure_line(wavenumbers: Array, absorbance: Array, baseline: float) -> AbsorptionLine | None:
    """A spectrum has only two or three points across a line, so a cubic spline is used."""
    # Imported here because scipy is slow to load.
    from scipy.interpolate import CubicSpline
    from scipy.signal import peak_widths

    x = np.linspace(wavenumbers[0], wavenumbers[-1], (len(wavenumbers) - 1) * _OVERSAMPLING + 1)
    y = CubicSpline(wavenumbers, absorbance)(x)
    top = int(y.argmax())
    if not (0 < top < len(y) - 1 and y[top - 1] < y[top] > y[top + 1]):
        return None
    width = float(peak_widths(y, [top], 0.5)[0][0] * (x[1] - x[0]))
    return AbsorptionLine(float(x[top]), float(y[top]) - baseline, width)
