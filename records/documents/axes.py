"""A plot's axes, for the PDF and for the workbench."""

import math
from dataclasses import dataclass

from calib.decimals import format_number


@dataclass(frozen=True)
class Axis:
    """Maps the values from `low` to `high` onto the positions from `start` to `end`."""

    low: float
    high: float
    ticks: list[float]
    start: float
    end: float

    @classmethod
    def around(
        cls, values: list[float], start: float, end: float, ticks: int, pad: float
    ) -> "Axis":
        """An axis with at most about `ticks` round ticks. `pad` is the margin, as a fraction."""
        low, high = min(values, default=0.0), max(values, default=1.0)
        is_constant = high - low <= 1e-9 * abs(high)
        margin = (abs(high) / 10 or 1.0) if is_constant else (high - low) * pad
        low, high = low - margin, high + margin
        power = 10 ** math.floor(math.log10((high - low) / ticks))
        step = next(power * m for m in (1, 2, 5, 10) if (high - low) / (power * m) <= ticks)
        marks = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return cls(low, high, marks, start, end)

    def at(self, value: float) -> float:
        """The position of a value. A value outside the axis is drawn at its end."""
        fraction = (value - self.low) / (self.high - self.low)
        return self.start + min(1.0, max(0.0, fraction)) * (self.end - self.start)


def tick_text(value: float) -> str:
    """A tick's label, with a true minus sign."""
    return format_number(value, 7).replace("-", "−")
