"""Comparing and printing floats as the decimal numbers that they represent."""

import math
from collections.abc import Sequence
from decimal import Decimal

# A relative difference far above float rounding errors, and far below any digit that is typed.
FLOAT_NOISE = 1e-11


def compare(value: float, bound: float) -> int:
    """-1, 0 or 1 if `value` is below, equal to or above `bound`. Neither may be NaN."""
    if math.isnan(value) or math.isnan(bound):
        raise ValueError("NaN has no order")
    if math.isclose(value, bound, rel_tol=FLOAT_NOISE):
        return 0
    return -1 if value < bound else 1


def format_number(value: float, digits: int = 4) -> str:
    """A number to `digits` significant digits, never rounding off whole units."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    if not 1e-7 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    whole_digits = math.floor(math.log10(abs(value))) + 1
    return f"{Decimal(f'{value:.{max(digits, whole_digits)}g}'):f}"


def digits_to_distinguish(value: float, bounds: Sequence[float], digits: int = 4) -> int:
    """The significant digits needed so that rounding changes no comparison with a bound."""
    while digits < 13 and any(
        compare(float(format_number(value, digits)), float(format_number(bound, digits)))
        != compare(value, bound)
        for bound in bounds
    ):
        digits += 1
    return digits


def format_against(value: float, *bounds: float, digits: int = 4) -> str:
    """`value` with enough digits to show whether it is below, equal to or above each bound."""
    return format_number(value, digits_to_distinguish(value, bounds, digits))


def uncertainty_decimals(uncertainty: float) -> int:
    """The decimal place of its second significant digit: 3 for 0.030, and -2 for 1600."""
    return 1 - int(f"{uncertainty:.1e}".partition("e")[2])


def two_digits(value: float) -> str:
    """Two significant digits, as GUM 7.2.6 gives an uncertainty: 0.030, 4.0 or 1600."""
    if not 1e-7 <= abs(value) < 1e12:
        return format_number(value, 2)
    decimals = uncertainty_decimals(value)
    return f"{round(value, decimals):.{max(decimals, 0)}f}"
