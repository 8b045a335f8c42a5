"""A step with its reading."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from calib.arrays import Array
from calib.signals.signal import Signal
from calib.traces.trace import Trace
from procedures.evidence.evidence import READING, Limitation, Perturbation
from procedures.evidence.recording import Interval, Recording
from procedures.result import Point
from procedures.sheets.steps import Step

S_co = TypeVar("S_co", bound=Step, covariant=True)


@dataclass(frozen=True)
class MeasuredPoint(Generic[S_co]):
    """Concentrations are in ppm, and times in seconds from the log's first row."""

    number: int
    step: S_co
    reading: float
    """The mean of the window, or the typed reading. NaN if the window is empty.

    It is a numpy float, so that a division by zero gives no figure and no exception.
    """
    recording: Recording | None = None
    """None for a typed reading."""
    start: float = math.nan
    end: float = math.nan
    traceable_to: tuple[str, ...] = ()
    """The IDs of its references."""
    limitations: tuple[Limitation, ...] = ()
    """What the log cannot show of the reading."""

    @property
    def reference(self) -> float:
        """NaN if the step gives none."""
        return math.nan if self.step.level is None else self.step.level

    @cached_property
    def window(self) -> Trace | None:
        return self.recording.trace.window(self.start, self.end) if self.recording else None

    @property
    def interval(self) -> Interval:
        return Interval(self.number, self.start, self.end)

    @property
    def signal(self) -> Signal | None:
        return self.recording.signal if self.recording else None

    @property
    def window_text(self) -> str:
        return self.recording.text(self.start, self.end) if self.recording else "typed in"

    def resolution(self, stated: float | None) -> float | None:
        """The value of the last digit: from the signal, or as the sheet states it."""
        return self.signal.digit if self.signal else stated

    def perturbed(self, perturbation: Perturbation, component: str) -> Self:
        amounts = {
            gas: ppm + perturbation.get((self.number, gas), 0.0)
            for gas, ppm in self.step.amounts(component).items()
        }
        reading = self.reading + perturbation.get((self.number, READING), 0.0)
        return replace(self, step=self.step.with_amounts(amounts, component), reading=reading)

    def result_point(self) -> Point:
        window = self.window
        return Point(
            step=self.number,
            gas=self.step.gas_name,
            reference=self.step.level,
            reading=finite_or_none(self.reading),
            sd=finite_or_none(window.sd) if window else None,
            samples=len(window) if window else 0,
            start=finite_or_none(self.start),
            end=finite_or_none(self.end),
            typed=window is None,
            backed_by=self.traceable_to,
        )


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def smallest_difference(values: Array) -> float | None:
    """An upper bound for the last digit of these values. None if they are all equal."""
    differences = np.diff(np.sort(values))  # np.unique would take longer to load than to run
    differences = differences[differences > 0]
    return float(differences.min()) if len(differences) else None
