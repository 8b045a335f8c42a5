"""The width of absorption lines in a spectrum."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Array

_FINER = 16


@dataclass(frozen=True)
class AbsorptionLine:
    """In cm⁻¹ and absorbance."""

    centre: float
    height: float
    width: float


def isolated_lines(
    wavenumbers: Array, absorbance: Array, saturated: float, most: int = 20
) -> list[AbsorptionLine]:
    """The strongest lines that stand alone and below `saturated`, with their width at half height.

    A spectrum has only two or three points across a line, so a cubic spline is laid through them.
    """
    from scipy.interpolate import CubicSpline
    from scipy.signal import find_peaks, peak_widths

    noise = 1.5 * float(np.median(np.abs(np.diff(absorbance))))
    peaks, shape = find_peaks(
        absorbance, prominence=max(8 * noise, 1e-3 * float(np.ptp(absorbance)), 1e-12), wlen=201
    )
    baseline = float(np.median(absorbance))
    lines: list[AbsorptionLine] = []
    rough = peak_widths(
        absorbance, peaks, 0.5, (shape["prominences"], shape["left_bases"], shape["right_bases"])
    )[0]
    for index in np.argsort(-shape["prominences"])[:2000]:
        peak, rise, reach = peaks[index], shape["prominences"][index], round(3 * rough[index]) + 1
        height = float(absorbance[peak]) - baseline
        near = (np.abs(peaks - peak) <= reach) & (shape["prominences"] > 0.15 * rise)
        if (
            height > saturated
            or rise < 0.8 * height
            or near.sum() > 1
            or not reach <= peak < len(absorbance) - reach
        ):
            continue
        if len(lines) == most or (lines and height < 0.25 * lines[0].height):
            break
        part = slice(peak - reach, peak + reach + 1)
        x = np.linspace(wavenumbers[part][0], wavenumbers[part][-1], 2 * reach * _FINER + 1)
        y = CubicSpline(wavenumbers[part], absorbance[part])(x)
        top = int(y.argmax())
        if 0 < top < len(y) - 1 and y[top - 1] < y[top] > y[top + 1]:
            lines.append(
                AbsorptionLine(
                    float(x[top]),
                    float(y[top]) - baseline,
                    float(peak_widths(y, [top], 0.5)[0][0] * (x[1] - x[0])),
                )
            )
    return sorted(lines, key=lambda line: line.centre)
