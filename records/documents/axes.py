"""A plot's axes, for paper and screen alike."""

import math
from dataclasses import dataclass

from calib.decimals import format_number


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[float]
    start: float
    end: float

    @classmethod
    def around(
        cls, values: list[float], start: float, end: float, ticks: int, pad: float
    ) -> "Axis":
        low, high = min(values, default=0.0), max(values, default=1.0)
        reach = (high - low) * pad if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1.0
        low, high = low - reach, high + reach
        power = 10 ** math.floor(math.log10((high - low) / ticks))
        step = next(power * m for m in (1, 2, 5, 10) if (high - low) / (power * m) <= ticks)
        marks = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return cls(low, high, marks, start, end)

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return self.start + min(1.0, max(0.0, share)) * (self.end - self.start)


def tick_text(value: float) -> str:
    return format_number(value, 7).replace("-", "−")
