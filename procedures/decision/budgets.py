"""An uncertainty budget for each criterion.

Each error source perturbs the evidence by its standard uncertainty, and the evidence is evaluated
again (GUM 5.1.3, note 2). So a procedure needs no sensitivity coefficients, and an error that
several points share moves them together.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from calib.decimals import FLOAT_NOISE
from calib.uncertainty import combined, coverage_factor
from procedures.evaluation.outcome import Outcome, UncertaintyComponent
from procedures.evidence.evidence import ErrorSource, Evidence, Perturbation
from procedures.result import Budget, Contribution

E = TypeVar("E", bound=Evidence)


def budgets(outcome: Outcome, evidence: E, evaluate: Callable[[E], Outcome]) -> dict[str, Budget]:
    """By the name of a criterion, or of each of its points. `evaluate` gave the outcome."""
    stated = {
        comparison.name: budget_of(comparison.uncertainty)
        for comparison in outcome.each_comparison()
        if comparison.uncertainty is not None
    }
    values = {name: value for name, value in _magnitudes(outcome).items() if name not in stated}
    if not outcome.has_uncertainty or not values:
        return stated
    if not evidence.error_sources:
        return stated | dict.fromkeys(values, Budget(unknown=("The inputs of this check",)))

    def changes(perturbation: Perturbation) -> dict[str, float]:
        return _changes(values, _magnitudes(evaluate(evidence.perturbed(perturbation))))

    components = _propagated(values, evidence.error_sources, changes)
    propagated = {name: budget_of(own) for name, own in components.items()}
    if evidence.hides_slow_noise:
        incomplete = {"is_complete": False}
        propagated = {name: one.model_copy(update=incomplete) for name, one in propagated.items()}
    return stated | propagated


def budget_of(components: Sequence[UncertaintyComponent]) -> Budget:
    """Combine independent components. Those with the same name are shown as one line."""
    unknown = []
    by_name: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for name, standard, dof in components:
        if standard is None or not math.isfinite(standard):
            unknown.append(name)
        elif standard:
            by_name[name].append((standard, dof))
    if unknown:
        return Budget(unknown=tuple(dict.fromkeys(unknown)))
    u, dof = combined([part for parts in by_name.values() for part in parts])
    k = coverage_factor(dof)
    lines = [Contribution(name=name, standard=combined(own)[0]) for name, own in by_name.items()]
    lines.sort(key=lambda line: -line.standard)
    return Budget(contributions=tuple(lines), standard=u, k=k, expanded=k * u)


def _propagated(
    names: Iterable[str],
    sources: Sequence[ErrorSource],
    changes: Callable[[Perturbation], dict[str, float]],
) -> dict[str, list[UncertaintyComponent]]:
    components: dict[str, list[UncertaintyComponent]] = {name: [] for name in names}
    for source_name, trial in _unknown_sources(sources).items():
        for name, change in changes(trial).items():
            if change:
                components[name].append(UncertaintyComponent(source_name, None))
    if all(components.values()):  # each depends on an unknown source, so none can get a U
        return components
    for source in sources:
        if not source.is_known or not any(source.perturbation.values()):
            continue
        # Take the larger direction: a worst case, or a figure near its optimum, is flat in one.
        up = changes(source.perturbation)
        down = changes({place: -change for place, change in source.perturbation.items()})
        for name, own in components.items():
            own.append(UncertaintyComponent(source.name, max(up[name], down[name]), source.dof))
    return components


def _magnitudes(outcome: Outcome) -> dict[str, float]:
    measured = (one for one in outcome.each_comparison() if math.isfinite(one.value))
    return {comparison.name: abs(float(comparison.value)) for comparison in measured}


def _changes(values: dict[str, float], perturbed: dict[str, float]) -> dict[str, float]:
    """Infinite for a value that the perturbation makes undefined."""
    changes = {}
    for name, value in values.items():
        change = abs(perturbed.get(name, math.inf) - value)
        changes[name] = change if change > FLOAT_NOISE * value else 0.0
    return changes


def _unknown_sources(sources: Sequence[ErrorSource]) -> dict[str, Perturbation]:
    """Those with the same name are tried together."""
    trials: dict[str, Perturbation] = {}
    for source in sources:
        if not source.is_known:
            trials[source.name] = {**trials.get(source.name, {}), **source.perturbation}
    return trials
