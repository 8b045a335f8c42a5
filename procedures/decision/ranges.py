"""The range in which each criterion's true value lies, given what the log cannot show.

The evidence is evaluated again with each reading moved to the ends of its range. So a procedure
needs no guards of its own against a clipped, frozen, rounded or unsettled signal.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from calib.messages import Finding
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.evidence import READING, Evidence, Limitation

E = TypeVar("E", bound=Evidence)

_SMALL = 1e-3  # of a range: the step from which a sensitivity is taken
_NEGLIGIBLE = 0.01  # of the limit
_UNBOUNDED = 20  # times the limit


Shifts = Mapping[int, float]
"""Changes of the readings in ppm, by step."""


@dataclass(frozen=True)
class ValueRange:
    """It always contains the printed value."""

    low: float
    high: float
    causes: tuple[Finding, ...]
    """The limitations that widen it, the largest first."""
    notable: tuple[Finding, ...]
    """Those that deserve a finding even if the criterion is decided."""

    def bounded(self, comparison: Comparison) -> tuple[float | None, float | None]:
        """The ends, or None for one so far away that the log says nothing about it."""
        reach = _UNBOUNDED * comparison.limit.tolerance
        return (
            self.low if comparison.value - self.low < reach else None,
            self.high if self.high - comparison.value < reach else None,
        )


def ranges(
    outcome: Outcome, evidence: E, evaluate: Callable[[E], Outcome]
) -> dict[str, ValueRange]:
    """By the name of a criterion or of its points, where the log leaves any doubt."""
    measured = [one for one in outcome.each_comparison() if math.isfinite(one.value)]
    found = {
        one.name: _of_stated(one, one.limitations)
        for one in measured
        if one.limitations is not None
    }
    propagated = {one.name: one for one in measured if one.limitations is None}
    by_step = evidence.limitations()
    if propagated and by_step:

        def values(shifts: Shifts) -> dict[str, float]:
            moved = evaluate(evidence.perturbed({(s, READING): ppm for s, ppm in shifts.items()}))
            by_name = {one.name: one for one in moved.each_comparison()}
            return {name: _on_scale_of(one, by_name.get(name)) for name, one in propagated.items()}

        found |= _propagated(propagated, by_step, values)
    return {name: one for name, one in found.items() if one.causes or one.notable}


def _of_stated(comparison: Comparison, limitations: Sequence[Limitation]) -> ValueRange:
    low = comparison.value + sum(one.low for one in limitations)
    high = comparison.value + sum(one.high for one in limitations)
    return _range(comparison, low, high, [(one.high - one.low, one) for one in limitations])


def _propagated(
    comparisons: Mapping[str, Comparison],
    by_step: Mapping[int, Sequence[Limitation]],
    values: Callable[[Shifts], dict[str, float]],
) -> dict[str, ValueRange]:
    ends = {
        step: (sum(one.low for one in own), sum(one.high for one in own))
        for step, own in by_step.items()
    }
    # The change of each value if one reading goes to one end, in the linear approximation.
    changes: dict[str, dict[int, list[float]]] = {name: defaultdict(list) for name in comparisons}
    for step, pair in ends.items():
        for end in pair:
            moved = values({step: _SMALL * end}) if end else {}
            for name, comparison in comparisons.items():
                change = moved.get(name, comparison.value) - comparison.value
                changes[name][step].append(change / _SMALL)
    found, at_corners = {}, {}
    for name, comparison in comparisons.items():
        own = changes[name]
        tried = [
            comparison.value + sum(pick(0, *pair) for pair in own.values()) for pick in (min, max)
        ]
        for corner in _corners(ends, own):
            if corner not in at_corners:
                at_corners[corner] = values(dict(corner))
            tried.append(at_corners[corner][name])
        if not all(map(math.isfinite, [*tried, *(sum(pair) for pair in own.values())])):
            tried = [-math.inf, math.inf]
        effects = list(_effects(by_step, ends, own))
        found[name] = _range(comparison, min(tried), max(tried), effects)
    return found


def _corners(
    ends: Mapping[int, tuple[float, float]], changes: Mapping[int, Sequence[float]]
) -> Iterator[tuple[tuple[int, float], ...]]:
    """The ends that lower and that raise a value, and the two zigzags that raise a scatter."""
    relevant = [step for step in ends if any(changes[step])]
    for pick in (min, max):
        yield tuple(
            (step, pick(zip(changes[step], ends[step], strict=True))[1]) for step in relevant
        )
    for phase in (0, 1):
        yield tuple((step, pair[(n + phase) % 2]) for n, (step, pair) in enumerate(ends.items()))


def _effects(
    by_step: Mapping[int, Sequence[Limitation]],
    ends: Mapping[int, tuple[float, float]],
    changes: Mapping[int, Sequence[float]],
) -> Iterator[tuple[float, Limitation]]:
    """Each limitation, with its part in the change that its step causes."""
    for step, limitations in by_step.items():
        width = ends[step][1] - ends[step][0]
        change = sum(abs(one) if math.isfinite(one) else math.inf for one in changes[step])
        for one in limitations:
            yield change * (one.high - one.low) / width if one.high > one.low else 0.0, one


def _on_scale_of(original: Comparison, moved: Comparison | None) -> float:
    """A limit can depend on the readings, so the value is scaled to the original limit."""
    if moved is None:
        return math.nan
    if moved.limit.bounds == original.limit.bounds:
        return float(moved.value)
    return float(moved.value * original.limit.number / moved.limit.number)


def _range(
    comparison: Comparison, low: float, high: float, effects: list[tuple[float, Limitation]]
) -> ValueRange:
    value, scale = float(comparison.value), comparison.limit.tolerance
    low = low if value - low > _NEGLIGIBLE * scale else value
    high = high if high - value > _NEGLIGIBLE * scale else value
    effects.sort(key=lambda effect: -effect[0])
    causes = (
        [one.finding for size, one in effects if size >= effects[0][0] / 3] if low < high else []
    )
    notable = [one.finding for _, one in effects if one.is_notable]
    return ValueRange(
        float(low), float(high), tuple(dict.fromkeys(causes)), tuple(dict.fromkeys(notable))
    )
