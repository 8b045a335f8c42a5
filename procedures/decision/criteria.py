"""A comparison as a result prints it, with digits that never contradict its verdict."""

import math

from calib.decimals import FLOAT_NOISE, compare, digits_to_distinguish, format_number, two_digits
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
    if budget and budget.expanded:  # a value is printed to at least the decimals of its U
        decimals = min(9, _decimals(two_digits(budget.expanded)))
        if _decimals(number) < decimals and "e" not in number:
            number = f"{round(value, decimals) + 0.0:.{decimals}f}"
    return with_unit(number, limit.unit), limit.text(digits, either_sign=comparison.either_sign)


def _digits(comparison: Comparison) -> int:
    value, limit = comparison.compared_value, comparison.limit
    if limit.unit == "1":  # an r² of 0.99999 must not be printed as 1
        return digits_to_distinguish(value, limit.bounds, min(9, digits_to_distinguish(value, [1])))
    return digits_to_distinguish(value, limit.bounds)


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])
