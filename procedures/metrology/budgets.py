"""An uncertainty budget for each judged figure.

Each input is nudged and the procedure is run again, so a procedure needs no formulas of its own
for this, and errors that points have in common are carried exactly.
"""

from collections.abc import Callable, Sequence

from calib.uncertainty import combined, coverage_factor
from procedures.judgement import Judgement
from procedures.metrology.inputs import Input
from procedures.result import Budget, Contribution

_NUDGE = 1e-3  # of a standard uncertainty

Part = tuple[str, float | None, float]
"""An input's name, its contribution (None if it is not known), and its degrees of freedom."""


def budget_of(parts: Sequence[Part]) -> Budget:
    if unknown := tuple(dict.fromkeys(name for name, size, _ in parts if size is None)):
        return Budget(unknown=unknown)
    sizes = [(name, size, freedom) for name, size, freedom in parts if size]
    u, freedom = combined([part[1:] for part in sizes])
    by_name = {
        name: combined([part[1:] for part in sizes if part[0] == name])[0] for name, *_ in sizes
    }
    k = coverage_factor(freedom)
    contributions = [Contribution(name=name, standard=size) for name, size in by_name.items()]
    return Budget(
        contributions=tuple(sorted(contributions, key=lambda c: -c.standard)),
        standard=u,
        k=k,
        expanded=k * u,
    )


def budgets(
    run: Judgement, nudged: Callable[[dict[tuple[int, str], float]], Judgement]
) -> dict[str, Budget]:
    """By criterion. `nudged` judges the run again with some amounts and readings moved."""
    found = {name: budget_of(parts) for name, parts in run.own_budgets.items()}
    values = {
        c.name: abs(c.value) for c in run.weighed if c.value is not None and c.name not in found
    }

    def effects(inputs: list[Input]) -> dict[str, float]:
        shifts: dict[tuple[int, str], float] = {}
        for one in inputs:
            for place, shift in one.shifts.items():
                shifts[place] = shifts.get(place, 0.0) + shift * _NUDGE
        moved = {c.name: abs(c.value) for c in nudged(shifts).weighed if c.value is not None}
        return {
            name: abs(moved.get(name, value) - value) / _NUDGE for name, value in values.items()
        }

    if not run.inputs:
        return found | {
            name: Budget(unknown=("The inputs of this check",)) for name in values if not run.stated
        }
    parts: dict[str, list[Part]] = {name: [] for name in values}
    for name in dict.fromkeys(one.name for one in run.inputs if not one.known):
        for criterion, effect in effects(
            [i for i in run.inputs if i.name == name and not i.known]
        ).items():
            parts[criterion] += [(name, None, 0.0)] * (effect > 1e-9 * values[criterion])
    if not all(parts.values()):
        for one in (one for one in run.inputs if one.known and any(one.shifts.values())):
            for criterion, effect in effects([one]).items():
                parts[criterion].append(
                    (one.name, effect if effect > 1e-9 * values[criterion] else 0.0, one.freedom)
                )
    return found | {name: budget_of(own) for name, own in parts.items()}
