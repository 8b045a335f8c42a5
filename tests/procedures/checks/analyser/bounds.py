"""Testing a limit from both sides, and the steps of the checks that name their gases."""

import operator

import pytest

from tests.sheets import held, invalid_for, ppm, window

R49, US = "un-r49", "40cfr1065"
both_rules = pytest.mark.parametrize("rules", [R49, US])
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge, ">": operator.gt}


def near(sign, bound):
    """Just under, on and just over a bound, each with whether `value sign bound` is true."""
    by = 1e-6 * (abs(bound) or 1)
    return [(value, _COMPARISONS[sign](value, bound)) for value in (bound - by, bound, bound + by)]


def assert_criterion(result_at, sign, bound):
    """Inside the bound the run passes. Outside, it fails."""
    for value, passes in near(sign, bound):
        result = result_at(value)
        assert result.verdict == ("pass" if passes else "fail"), (value, result.unmet)


def assert_condition(result_at, sign, bound, code, mentions=(), **place):
    """Inside the bound the run is valid. Outside, it is invalid with this finding."""
    for value, passes in near(sign, bound):
        result = result_at(value)
        if passes:
            assert result.verdict != "invalid", (value, result.unmet)
        else:
            assert invalid_for(result, code, mentions, **place), (value, result.finding_details)


def step(gas, reading, reference=None, **keys):
    known = {} if reference is None else {"reference": ppm(reference)}
    return {"gas": gas, "reading": ppm(reading), **known, **keys}


def logged(steps):
    """The keys of a sheet that takes the same readings from a log."""
    readings = [float(one["reading"].split()[0]) for one in steps]
    windows = [
        {key: value for key, value in one.items() if key != "reading"} | window(index)
        for index, one in enumerate(steps)
    ]
    return {"trace": held(readings), "step": windows}
