"""An uncertainty budget for each judged figure.

Each input is moved by its standard uncertainty and the procedure is run again (GUM 5.1.3, note 2).
So a procedure needs no formulas of its own for this, and an error that points share moves them all.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from calib.decimals import FLOAT_NOISE
from calib.uncertainty import combined, coverage_factor
from procedures.evidence.traceability import Shifts
from procedures.judgement import Judgement
from procedures.result import Budget, Contribution

Part = tuple[str, float | None, float]
"""An input's name, its contribution (None if it is not known), and its degrees of freedom."""


def budget_of(parts: Sequence[Part]) -> Budget:
    unknown = []
    by_name: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for name, size, freedom in parts:
        if size is None or not math.isfinite(size):
            unknown.append(name)
        elif size:
            by_name[name].append((size, freedom))
    if unknown:
        return Budget(unknown=tuple(dict.fromkeys(unknown)))
    u, freedom = combined([part for own in by_name.values() for part in own])
    k = coverage_factor(freedom)
    lines = [Contribution(name=name, standard=combined(own)[0]) for name, own in by_name.items()]
    lines.sort(key=lambda line: -line.standard)
    return Budget(contributions=tuple(lines), standard=u, k=k, expanded=k * u)


def budgets(run: Judgement, nudged: Callable[[Shifts], Judgement]) -> dict[str, Budget]:
    """By criterion. `nudged` judges the run again with some amounts and readings moved."""
    found = {name: budget_of(parts) for name, parts in run.own_budgets.items()}
    values = {name: value for name, value in _magnitudes(run).items() if name not in found}
    if run.stated or not values:
        return found
    if not run.inputs:
        return found | dict.fromkeys(values, Budget(unknown=("The inputs of this check",)))

    def changes(shifts: Shifts) -> dict[str, float]:
        """Infinite for a figure that is lost by the move."""
        moved = _magnitudes(nudged(shifts))
        sizes = {name: abs(moved.get(name, math.inf) - value) for name, value in values.items()}
        return {
            name: size if size > FLOAT_NOISE * values[name] else 0.0 for name, size in sizes.items()
        }

    parts: dict[str, list[Part]] = {name: [] for name in values}
    for name, shifts in _unknown_inputs(run).items():
        for criterion, change in changes(shifts).items():
            if change:
                parts[criterion].append((name, None, math.inf))
    # Where each figure hangs on an unknown input already, the known ones cannot give a U.
    if not all(parts.values()):
        for one in run.inputs:
            if not (one.known and any(one.shifts.values())):
                continue
            # The larger of the two ways: a worst case, or a figure near its best, is flat on one.
            up = changes(one.shifts)
            down = changes({place: -shift for place, shift in one.shifts.items()})
            for criterion, own in parts.items():
                own.append((one.name, max(up[criterion], down[criterion]), one.freedom))
    return found | {name: budget_of(own) for name, own in parts.items()}


def _magnitudes(run: Judgement) -> dict[str, float]:
    return {c.name: abs(c.value) for c in run.weighed if c.value is not None}


def _unknown_inputs(run: Judgement) -> dict[str, Shifts]:
    """Those of one name are tried together."""
    unknown: dict[str, Shifts] = defaultdict(dict)
    for one in run.inputs:
        if not one.known:
            unknown[one.name] |= one.shifts
    return unknown
