import math
from itertools import combinations

import numpy as np
import pytest
from GTC import exp, set_correlation, type_b, ureal
from scipy import stats

from spanzero import InputError
from tests.procedures.evidence.certificates import (
    blends,
    budget,
    checked,
    cylinder,
    divider,
    hygrometer,
    lines,
    naming,
)
from tests.sheets import failed, has_finding, held, ppm, typed, window

READINGS = [0.4, 101, 199, 302, 401, 499, 603, 700, 802, 903, 1001]
ZERO = 0.1 / math.sqrt(3)  # anywhere up to the legal 0.1 ppm of NO


@pytest.mark.parametrize("correlation", [None, 0, 0.8, 1])
def test_a_line_behind_one_cylinder_agrees_with_gtc(tmp_path, correlation):
    stated = {} if correlation is None else {"correlation": correlation}
    keys = naming(cylinder(), divider(**stated))
    result = checked(tmp_path, "linearity", step=blends(READINGS), **keys)
    gas, zero = ureal(1000, 4), ureal(0, ZERO)
    settings = [ureal(1, 0.0025, independent=False) for _ in range(10)]
    for pair in combinations(settings, 2):
        set_correlation(stated.get("correlation", 0.5), *pair)
    x = [gas * n / 10 * ratio + zero * (1 - n / 10) for n, ratio in enumerate([*settings, 1])]
    intercept, slope = type_b.line_fit(x, [ureal(y, 0.3) for y in READINGS]).a_b
    assert budget(result, "slope").expanded == pytest.approx(2 * slope.u, rel=0.006)
    term = 100 * (x[0] * (slope - 1) + intercept) / x[-1]
    assert budget(result, "intercept_term").standard == pytest.approx(term.u, rel=0.006)
    # Eleven points do not average the cylinder's 0.4 % down, and it does not bend the line.
    assert lines(result, "slope")["Cylinder NO-17"] == pytest.approx(0.004, rel=0.01)
    assert "Cylinder NO-17" not in lines(result, "r2")


@pytest.mark.parametrize("correlation", [-0.01, 1.01])
def test_a_correlation_is_from_0_to_1(tmp_path, correlation):
    keys = naming(cylinder(), divider(correlation=correlation))
    with pytest.raises(InputError) as raised:
        checked(tmp_path, "linearity", step=blends(READINGS), **keys)
    assert raised.value.place.key.endswith("correlation")


def test_a_perfect_analyser_passes_a_guard_band_on_the_gas_that_spanned_it(tmp_path):
    """The slope may be 1 % off, and so may a legal gas."""
    keys = naming(cylinder(uncertainty="1 % of value"), divider())
    keys |= {"step": blends(range(0, 1001, 100)), "decision_rule": "guard-band"}
    assert failed(checked(tmp_path, "linearity", **keys)) == {"slope"}
    result = checked(tmp_path, "linearity", spanned_with="no-17", **keys)
    assert result.verdict == "pass"
    assert "Cylinder NO-17" not in lines(result, "slope")
    assert not has_finding(result, "reference.span-cylinder-unused")


def test_the_error_of_another_span_cylinder_does_not_cancel(tmp_path):
    keys = naming(cylinder(), divider()) | {"spanned_with": "NO-18"}
    result = checked(tmp_path, "linearity", step=blends(READINGS), **keys)
    assert lines(result, "slope")["Cylinder NO-17"] == pytest.approx(0.004, rel=0.01)
    assert has_finding(result, "reference.span-cylinder-unused", "NO-18", key="spanned_with")


def test_the_zero_gas_is_in_each_blend(tmp_path):
    step = [{"share": "10 %", "reading": "100 ppm"}]
    result = checked(
        tmp_path, "accuracy", step=step, resolution="1 ppm", **naming(cylinder(), divider())
    )
    assert lines(result, "worst_error") == pytest.approx(
        {
            "Cylinder NO-17": 0.4,
            "Divider DIV-1": 0.25,
            "Zero gas, taken to be of legal purity": 0.9 * ZERO,
            "Typed reading": 0.3,
            "Resolution": 1 / math.sqrt(12),
        }
    )


@pytest.mark.parametrize(
    ("kind", "celsius", "magnus"),
    [("dew_point", 40, (0.61094, 17.625, 243.04)), ("frost_point", -10, (0.61121, 22.587, 273.86))],
)
def test_dew_point_and_pressure_agree_with_gtc(tmp_path, kind, celsius, magnus):
    point, pressure = ureal(celsius, 0.1), ureal(100, 0.15)
    water = 1.0045e6 * magnus[0] * exp(magnus[1] * point / (magnus[2] + point)) / pressure
    step = [{kind: f"{celsius} C", "pressure": "100 kPa", "reading": ppm(water.x)}]
    channel = {"component": "H2O", "full_scale": "10 %"}
    result = checked(tmp_path, "accuracy", step=step, **channel, **naming(hygrometer()))
    assert budget(result, "worst_error").standard == pytest.approx(water.u, rel=0.01)
    assert lines(result, "worst_error")["Pressure by MBW-1"] == pytest.approx(
        0.0015 * water.x, rel=0.01
    )


def test_an_interference_agrees_with_gtc(tmp_path):
    step = [
        {"gas": "span", "reading": "1000 ppm"},
        {"gas": "interferent", "cylinder": "CO2-1", "reading": "8 ppm"},
    ]
    source = [cylinder(), cylinder("CO2-1", "CO2", "16 %")]
    keys = {"cylinder": "NO-17", "source": source, "expected": {"CO2": "12 %"}}
    result = checked(tmp_path, "interference", step=step, **keys)
    effect = ureal(8, 0.3) * 12 / ureal(16, 0.064)
    assert budget(result, "combined").standard == pytest.approx(effect.u, rel=1e-3)


def test_what_is_stated_of_typed_readings_does_not_replace_a_windows_scatter(tmp_path):
    times, values = held([1000], dither=False)
    values += 5 * (-1) ** times
    step = [{"share": "100 %", **window(0)}]
    result = checked(tmp_path, "accuracy", trace=(times, values), step=step, **naming(cylinder()))
    assert lines(result, "worst_error") == pytest.approx(
        {"Cylinder NO-17": 4, "Scatter of the mean": 5 / 29**0.5, "Resolution": 10 / 12**0.5}
    )


def test_a_typed_uncertainty_does_not_replace_the_certificates(tmp_path):
    step = [{"share": "100 %", "reading": "1000 ppm", "reference_uncertainty": "0.4 ppm"}]
    result = checked(tmp_path, "accuracy", step=step, **naming(cylinder()))
    assert budget(result, "worst_error").standard == pytest.approx(math.hypot(4, 0.4, 0.3))


@pytest.mark.parametrize(
    ("keys", "unknown"),
    [
        (naming(cylinder(uncertainty=None), divider()), "Cylinder NO-17"),
        (naming(cylinder()), "Divider"),
        (naming(cylinder(), divider()) | {"reading_uncertainty": None}, "Typed reading"),
        ({"step": typed(range(0, 1001, 100), READINGS)}, "Reference gas"),
    ],
)
def test_an_unknown_input_is_named_and_gives_no_u(tmp_path, keys, unknown):
    result = checked(tmp_path, "linearity", **{"step": blends(READINGS), **keys})
    assert result.verdict == "pass"
    assert (budget(result, "slope").unknown, budget(result, "slope").expanded) == ((unknown,), None)
    assert unknown[1:] in result.without_uncertainty()[0]


def test_a_perfect_line_is_not_certain(tmp_path):
    levels = range(0, 1001, 100)
    result = checked(tmp_path, "linearity", step=typed(levels, levels), reading_uncertainty=None)
    assert [criterion.uncertainty_text for criterion in result.criteria] == [""] * 4


def test_a_signal_that_never_moves_does_not_show_its_resolution(tmp_path):
    keys = {"trace": held([1000], dither=False), "step": [{"share": "100 %", **window(0)}]}
    result = checked(tmp_path, "accuracy", **keys, **naming(cylinder()))
    assert budget(result, "worst_error").unknown == ("Resolution",)


def test_half_a_humidity_certificate_gives_no_u(tmp_path):
    step = [{"dew_point": "40 C", "pressure": "100 kPa", "reading": "7.4 %"}]
    keys = {"component": "H2O", "full_scale": "10 %"} | naming(hygrometer(pressure_uncertainty=""))
    result = checked(tmp_path, "accuracy", step=step, **keys)
    assert budget(result, "worst_error").unknown == ("Pressure by MBW-1",)
    assert has_finding(result, "reference.no-uncertainty", ["MBW-1", "pressure"])


def test_the_u_of_repeatability_reaches_the_top_of_the_chi_squared_interval(tmp_path):
    readings = 800 + np.random.default_rng(1).normal(size=10)
    step = [{"reading": ppm(reading)} for reading in readings]
    [criterion] = checked(tmp_path, "repeatability", step=step, resolution="1e-6 ppm").criteria
    top = criterion.value * math.sqrt(9 / stats.chi2.ppf(stats.norm.cdf(-2), 9))
    assert criterion.value + criterion.budget.expanded == pytest.approx(top, rel=0.01)


def test_a_coarse_digit_can_hide_the_scatter_of_repeats(tmp_path):
    step = [{"reading": "800 ppm"}] * 10
    coarse = checked(tmp_path, "repeatability", step=step, resolution="10 ppm")
    assert budget(coarse, "repeatability").standard == pytest.approx(2.5 / math.sqrt(12))
    assert budget(checked(tmp_path, "repeatability", step=step), "repeatability").expanded is None


def test_noise_has_the_scatter_of_a_range(tmp_path):
    times, values = held([0, 800], dither=False)
    step = [{"gas": "zero", **window(0)}, {"gas": "span", **window(1)}]
    result = checked(tmp_path, "noise", trace=(times, values + (-1) ** times), step=step)
    # The control-chart constant d3 is 0.797 for ten samples.
    assert lines(result, "peak_to_peak") == pytest.approx(
        {"Scatter of the extremes": 0.0797, "Resolution": 0.2 / math.sqrt(6)}, rel=0.01
    )


def test_a_response_time_needs_the_uncertainty_of_its_switch(tmp_path):
    times = np.arange(600) / 10
    keys = {
        "trace": (times, np.clip(400 * (times - 22), 0, 800)),
        "step": [{"from": 10, "switch": 20, "to": 60}],
    }
    result = checked(tmp_path, "response", **keys)
    assert budget(result, "response_time").unknown == ("Time of the gas change",)
    assert budget(result, "rise_time").expanded > 0
    result = checked(tmp_path, "response", switch_uncertainty="0.2 s", **keys)
    assert lines(result, "response_time")["Time of the gas change"] == 0.2
