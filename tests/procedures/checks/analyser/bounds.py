"""Trying a bound from both sides, for the checks whose steps are named gases."""

import pytest

from tests.sheets import held, invalid_for, ppm, window

R49, US = "un-r49", "40cfr1065"
both_rules = pytest.mark.parametrize("rules", [R49, US])


def near(sign, bound):
    """Just under, on and just over a bound, each with whether `value sign bound` holds."""
    by = 1e-6 * (abs(bound) or 1)
    holding = {"<": "tff", "<=": "ttf", ">=": "ftt", ">": "fft"}[sign]
    return zip((bound - by, bound, bound + by), (mark == "t" for mark in holding), strict=True)


def assert_criterion(result_at, sign, bound):
    for value, holds in near(sign, bound):
        result = result_at(value)
        assert result.verdict == ("pass" if holds else "fail"), (value, result.unmet)


def assert_condition(result_at, sign, bound, words):
    """Inside the bound the run is valid. Outside, it is invalid for these words."""
    for value, holds in near(sign, bound):
        result = result_at(value)
        assert result.verdict != "invalid" if holds else invalid_for(result, words), (
            value,
            result.unmet,
        )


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
