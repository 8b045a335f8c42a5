"""A comparison as a result prints it, with digits that never contradict its verdict."""

import math

from calib.decimals import (
    FLOAT_NOISE,
    compare,
    digits_to_distinguish,
    format_against,
    format_number,
    uncertainty_decimals,
)
from calib.wording import listed
from procedures.evaluation.outcome import Comparison
from procedures.result import Budget, Criterion
from procedures.rules.limit import with_unit


def criterion_of(comparison: Comparison, budget: Budget | None) -> Criterion:
    """With the verdict of simple acceptance."""
    limit = comparison.limit
    is_number = math.isfinite(comparison.value)
    margin = _margin(comparison) if is_number else None
    value_text, limit_text = _texts(comparison, budget)
    return Criterion(
        name=comparison.name,
        label=comparison.label,
        verdict="pass" if comparison.passes else "fail",
        holds=comparison.passes,
        value=comparison.value if is_number else None,
        unit=limit.unit,
        lower=-limit.number if comparison.either_sign else limit.lower,
        upper=limit.upper,
        strict=limit.is_strict,
        margin=margin,
        value_text=value_text,
        limit_text=limit_text,
        margin_text="" if margin is None else with_unit(format_number(margin, 3), limit.unit),
        clause=limit.clause,
        edition=limit.edition,
        provenance=limit.provenance,
        budget=budget,
    )


def range_end_text(end: float | None, comparison: Comparison) -> str:
    """One end of the range of a true value. It is None if the log does not bound it."""
    if end is None:
        return "not known"
    limit = comparison.limit
    bounds = [sign * bound for bound in limit.bounds for sign in (1, -1)]
    digits = 5 if limit.unit == "1" else 3
    return with_unit(format_against(round(end, 9), *bounds, digits=digits), limit.unit)


def _margin(comparison: Comparison) -> float:
    value, limit = comparison.compared_value, comparison.limit
    if any(compare(value, bound) == 0 for bound in limit.bounds):
        return 0.0
    above_lower = math.inf if limit.lower is None else value - limit.lower
    below_upper = math.inf if limit.upper is None else limit.upper - value
    return min(above_lower, below_upper)


def _texts(comparison: Comparison, budget: Budget | None) -> tuple[str, str]:
    """The value and the limit."""
    limit, value = comparison.limit, float(comparison.value)
    if comparison.words is not None:
        return ", ".join(comparison.words), listed(limit.one_of, "or")
    if not math.isfinite(value):
        return "not measured", limit.text(4, either_sign=comparison.either_sign)
    digits = _digits(comparison)
    # The SEE of a perfect line is only the rounding error of floats.
    is_float_noise = abs(value) < FLOAT_NOISE * min(map(abs, limit.bounds))
    number = format_number(0.0 if is_float_noise else value, digits)
    if budget and budget.expanded:
        number = _rounded_to_uncertainty(comparison, budget.expanded) or number
    return with_unit(number, limit.unit), limit.text(digits, either_sign=comparison.either_sign)


def _digits(comparison: Comparison) -> int:
    value, limit = comparison.compared_value, comparison.limit
    if limit.unit == "1":  # an r² of 0.99999 must not be printed as 1
        return digits_to_distinguish(value, limit.bounds, min(9, digits_to_distinguish(value, [1])))
    return digits_to_distinguish(value, limit.bounds)


def _rounded_to_uncertainty(comparison: Comparison, expanded: float) -> str | None:
    """To the last of U's two digits (GUM 7.2.6), or further if that would cross a bound."""
    value, limit = float(comparison.value), comparison.limit
    coarsest = uncertainty_decimals(expanded)
    for decimals in range(coarsest, 10):
        rounded = round(value, decimals) + 0.0
        printed = abs(rounded) if comparison.either_sign else rounded
        is_faithful = all(
            compare(printed, bound) == compare(comparison.compared_value, bound)
            for bound in limit.bounds
        )
        if is_faithful:
            return f"{rounded:.{max(decimals, 0)}f}"
    return None
