import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import (
    R49,
    US,
    assert_condition,
    assert_criterion,
    both_rules,
    logged,
    step,
)
from tests.sheets import evaluated, figure, invalid_for


def by_flow(folder, leak="0.03 l/min", **keys):
    keys = {"method": "flow", "sample_flow": "10 l/min", "leak_flow": leak} | keys
    return evaluated(folder, "leak", **keys)


def by_pressure(folder, start=80, end=80.1, seconds=60, litres=2, **keys):
    pressures = {"start_pressure": f"{start:.12g} kPa", "end_pressure": f"{end:.12g} kPa"}
    line = {"duration": f"{seconds:.12g} s", "volume": f"{litres} l", "sample_flow": "10 l/min"}
    return evaluated(folder, "leak", method="pressure", **pressures, **line, **keys)


def by_span(folder, percent, port=800, **keys):
    steps = [step("probe", 8 * percent, 800), *([step("port", port)] if port else [])]
    return evaluated(folder, "leak", **{"method": "span", "step": steps, **keys})


@pytest.mark.parametrize(("rules", "sign"), [(R49, "<="), (US, "<")])
def test_the_leak_may_be_half_a_per_cent(tmp_path, rules, sign):
    assert_criterion(lambda x: by_flow(tmp_path, f"{x / 10:.12g} l/min", rules=rules), sign, 0.5)


def test_the_flows_may_have_different_units(tmp_path):
    assert figure(by_flow(tmp_path, "30 cm3/min"), "leak") == pytest.approx(0.3)


def test_r49_allows_the_rise_of_its_formula(tmp_path):
    # 80 kPa / 2 l * 0.005 * 10 l/min = 2 kPa/min
    assert_criterion(lambda rise: by_pressure(tmp_path, end=80 + rise), "<=", 2)


def test_the_us_rise_is_an_amount_of_gas(tmp_path):
    # The inputs of the example in 1065.644, by the gas law; the flow is at 20 °C and 101.325 kPa.
    leak = 0.002 * (50_600 - 25_300) / (8.314472 * 293.15 * 70)
    flow = 101_325 * 0.010 / 60 / (8.314472 * 293.15)
    result = by_pressure(tmp_path, 25.3, 50.6, 70, rules=US)
    assert figure(result, "leak") == pytest.approx(100 * leak / flow)
    assert result.verdict == "fail"


@pytest.mark.parametrize(("rules", "vacuum"), [(R49, 80), (US, 85)])
def test_conditions_of_a_vacuum(tmp_path, rules, vacuum):
    def run(**keys):
        return by_pressure(tmp_path, rules=rules, pressure_resolution="0.01 kPa", **keys)

    assert_condition(
        lambda x: run(start=x, end=x), "<=", vacuum, "leak.too-little-vacuum", key="start_pressure"
    )
    assert_condition(lambda x: run(seconds=x), ">=", 30, "leak.too-short", key="duration")
    assert_condition(lambda x: run(end=80 + x), ">=", 0, "leak.pressure-fell", key="end_pressure")
    assert_condition(
        lambda x: run(end=x, seconds=3600), "<=", 90, "leak.line-filled", key="end_pressure"
    )


@pytest.mark.parametrize(("rules", "steps", "kpa"), [(R49, 2, 80), (US, 10, 101.325)])
def test_the_gauge_must_be_able_to_show_the_leak(tmp_path, rules, steps, kpa):
    # In a minute, 0.5 % of 10 l/min raises the pressure in 2 l by 2.5 %.
    def run(moves_by):
        resolution = f"{0.025 * kpa / moves_by:.14g} kPa"
        return by_pressure(tmp_path, end=80, pressure_resolution=resolution, rules=rules)

    assert_condition(run, ">=", steps, "leak.gauge-too-coarse", key="duration")


@pytest.mark.parametrize(
    ("start", "end", "passes"),
    [
        ("70 kPa", "70 kPa", False),
        ("70.0 kPa", "70.0 kPa", True),
        ("70 kPa", "70.1 kPa", True),
        ("700 mbar", "700 mbar", True),
        ("0.7 bar", "0.70 bar", False),
    ],
)
def test_the_typed_digits_give_the_resolution(tmp_path, start, end, passes):
    line = {"duration": "1 min", "volume": "2 l", "sample_flow": "10 l/min", "rules": US}
    keys = {"method": "pressure", "start_pressure": start, "end_pressure": end}
    result = evaluated(tmp_path, "leak", **keys, **line)
    # Ten steps of 1 kPa take 10 / 2.533 min.
    assert (
        result.verdict == "pass"
        if passes
        else invalid_for(result, "leak.gauge-too-coarse", "237 s")
    )


def test_a_coarse_gauge_still_shows_a_gross_leak(tmp_path):
    assert by_pressure(tmp_path, end=84, rules=US).verdict == "fail"
    assert invalid_for(by_pressure(tmp_path, end=83, rules=US), "leak.gauge-too-coarse")


def test_a_line_that_fills_at_once_fails(tmp_path):
    assert by_pressure(tmp_path, end=101).verdict == "fail"


@pytest.mark.parametrize(
    ("rules", "sign", "least", "most"), [(R49, ">", 99, 102), (US, ">=", 99.5, 100.5)]
)
def test_span_gas_at_the_probe(tmp_path, rules, sign, least, most):
    assert_criterion(lambda x: by_span(tmp_path, x, rules=rules), sign, least)
    assert_condition(lambda x: by_span(tmp_path, x, rules=rules), "<=", most, "leak.reads-high")


@both_rules
def test_an_analyser_that_reads_high_hides_no_leak(tmp_path, rules):
    assert by_span(tmp_path, 100, port=816, rules=rules).verdict == "fail"


def test_only_the_us_rules_need_the_port(tmp_path):
    assert by_span(tmp_path, 100, port=None).verdict == "pass"
    assert invalid_for(by_span(tmp_path, 100, port=None, rules=US), "step.gas-missing", '"port"')


def test_from_a_log(tmp_path):
    keys = logged([step("port", 800), step("probe", 798, 800)])
    assert figure(by_span(tmp_path, 0, **keys), "recovered") == pytest.approx(99.75)


@both_rules
def test_readings_of_zero_are_invalid(tmp_path, rules):
    steps = [step("probe", 0, 800), step("port", 0)]
    assert by_span(tmp_path, 0, step=steps, rules=rules).verdict == "invalid"


def test_typed_flows_have_no_uncertainty_for_a_guard_band(tmp_path):
    result = by_flow(tmp_path, decision_rule="guard-band")
    assert invalid_for(result, "decision.no-uncertainty", key="decision_rule")


@pytest.mark.parametrize(
    ("keys", "code", "key"),
    [
        ({"leak_flow": "-0.1 l/min"}, "value.negative", "leak_flow"),
        ({"leak_flow": "0.1 kPa"}, "unit.unknown", "leak_flow"),
        ({"leak_flow": None}, "leak.value-missing", "leak_flow"),
        ({"sample_flow": "0 l/min"}, "value.not-positive", "sample_flow"),
        ({"end_pressure": "99 kPa"}, "leak.value-unused", "method"),
        ({"component": None}, "sheet.no-channel", "components"),
    ],
)
def test_what_is_refused(tmp_path, keys, code, key):
    with refused(code, key=key):
        by_flow(tmp_path, **keys)


def test_the_probe_and_the_port_get_one_gas(tmp_path):
    with refused("leak.different-gases", key="step"):
        by_span(tmp_path, 0, step=[step("probe", 790, 810), step("port", 790, 790)], rules=US)
