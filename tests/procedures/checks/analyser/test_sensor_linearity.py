import math

import numpy as np
import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import (
    R49,
    US,
    assert_condition,
    assert_criterion,
    both_rules,
    near,
)
from tests.sheets import evaluated, failed, figure, has_finding, invalid_for, window

FLOWS = [
    f"{what}-flow" for what in ("fuel", "air", "exhaust", "diluent", "diluted-exhaust", "sample")
]
UNITS = dict.fromkeys(FLOWS, "kg/h") | {
    "engine-speed": "rpm",
    "torque": "Nm",
    "gas-divider": "%",
    "temperature": "K",
    "pressure": "kPa",
    "pm-balance": "mg",
    "fuel-scale": "kg",
    "humidity": "g/kg",
    "dew-point": "K",
    "intake-dew-point": "K",
    "def-flow": "g/h",
    "def-scale": "g",
    "electrical-power": "kW",
    "current": "A",
    "voltage": "V",
    "aerosol-analyser": "1/cm3",
    "photoacoustic-analyser": "mg/m3",
}
# The slope's departure from 1, the intercept term and the SEE in per cent, and r².
SHARED = {
    "engine-speed": (0.02, 0.05, 2, 0.99),
    **dict.fromkeys(["torque", *FLOWS], (0.02, 1, 2, 0.99)),
    "gas-divider": (0.02, 0.5, 2, 0.99),
    **dict.fromkeys(["temperature", "pressure", "pm-balance"], (0.01, 1, 1, 0.998)),
}
TABLES = {
    R49: SHARED | dict.fromkeys(["humidity", "dew-point", "intake-dew-point"], (0.02, 2, 2, 0.95)),
    US: SHARED
    | {
        **dict.fromkeys(["fuel-scale", "def-scale"], (0.004, 0.3, 0.4, 0.999)),
        **dict.fromkeys(["def-flow", "electrical-power", "current", "voltage"], (0.02, 1, 2, 0.99)),
        "aerosol-analyser": (0.15, 5, 10, 0.95),
        "photoacoustic-analyser": (0.1, 5, 10, 0.98),
        "dew-point": (0.01, 1, 1, 0.998),
        "intake-dew-point": (0.01, 0.5, 0.5, 0.998),
    },
}
X = np.arange(11) * 10.0
# It sums to zero and is even about the middle, so it moves neither the slope nor the intercept.
SCATTER = np.array([0, 1, 0, -1, 0, 0, 0, -1, 0, 1, 0])


def sensor(
    folder, references=X, readings=None, quantity="torque", procedure="sensor-linearity", **keys
):
    unit = UNITS[quantity]
    pairs = zip(references, references if readings is None else readings, strict=True)
    usual = dict.fromkeys(["component", "technology", "full_scale"]) | {
        "quantity": quantity,
        "lowest_expected": f"{min(references):.15g} {unit}",
        "highest_expected": f"{max(references):.15g} {unit}",
        "step": [
            {"reference": f"{x:.15g} {unit}", "reading": f"{y:.15g} {unit}"} for x, y in pairs
        ],
    }
    return evaluated(folder, procedure, **usual | keys)


@pytest.mark.parametrize(
    ("rules", "quantity"), [(rules, quantity) for rules in TABLES for quantity in TABLES[rules]]
)
@pytest.mark.parametrize("name", ["slope", "intercept_term", "see", "r2"])
def test_each_limit_of_the_table(tmp_path, rules, quantity, name):
    slope, intercept, see, r2 = TABLES[rules][quantity]
    # With a scatter s the residuals' squares sum to 4 s², and those of X about its mean to 11000.
    readings, bounds = {
        "slope": (lambda a: a * X, [(">=", 1 - slope), ("<=", 1 + slope)]),
        "intercept_term": (lambda b: X - b, [("<=", intercept)]),
        "see": (lambda e: X + 1.5 * e * SCATTER, [("<=", see)]),
        "r2": (lambda r: X + math.sqrt(11_000 * (1 / r - 1) / 4) * SCATTER, [(">=", r2)]),
    }[name]
    for sign, bound in bounds:
        for value, passes in near(sign, bound):
            keys = {"rules": rules, "maximum": f"100 {UNITS[quantity]}"}
            result = sensor(tmp_path, X, readings(value), quantity, **keys)
            assert figure(result, name) == pytest.approx(value)
            assert (result.verdict != "invalid", name not in failed(result)) == (True, passes)


@both_rules
@pytest.mark.parametrize(("quantity", "fewest"), [("torque", 10), ("pressure", 3)])
def test_the_number_of_levels(tmp_path, rules, quantity, fewest):
    def run(count):
        return sensor(tmp_path, np.linspace(0, 100, count), None, quantity, rules=rules)

    assert run(fewest).verdict == "pass"
    assert invalid_for(run(fewest - 1), "linearity.too-few-references", f" {fewest - 1} levels")


@both_rules
def test_levels_half_a_per_cent_apart_are_one(tmp_path, rules):
    assert_condition(
        lambda x: sensor(tmp_path, [0, x, *X[3:]], rules=rules),
        ">",
        0.5,
        "linearity.too-few-references",
        " 9 levels",
    )


@both_rules
def test_the_widest_gap(tmp_path, rules):
    assert_condition(
        lambda x: sensor(tmp_path, [0, *np.linspace(x, 100, 9)], rules=rules),
        "<=",
        34,
        "linearity.gap",
    )
    assert_condition(
        lambda x: sensor(tmp_path, [0, x, 100], None, "pressure", rules=rules),
        "<=",
        67,
        "linearity.gap",
    )


def test_r49_needs_a_zero(tmp_path):
    assert_condition(lambda x: sensor(tmp_path, [x, *X[1:]]), "<=", 0.5, "linearity.no-zero")
    assert sensor(tmp_path, X[1:], rules=US).verdict == "pass"


def test_nothing_is_needed_between_zero_and_idle(tmp_path):
    speeds = [0, *np.linspace(800, 2000, 9)]
    assert (
        sensor(tmp_path, speeds, None, "engine-speed", lowest_expected="800 rpm").verdict == "pass"
    )
    assert invalid_for(sensor(tmp_path, speeds, None, "engine-speed"), "linearity.gap")


def test_the_levels_cover_a_test(tmp_path):
    assert invalid_for(sensor(tmp_path, highest_expected="101 Nm"), "linearity.range-not-covered")
    assert invalid_for(sensor(tmp_path, lowest_expected="-1 Nm"), "linearity.range-not-covered")
    no_range = sensor(tmp_path, lowest_expected="100 Nm")
    assert invalid_for(no_range, "sensor-linearity.expected-range", key="lowest_expected")
    assert has_finding(
        sensor(tmp_path, highest_expected="20 Nm"), "sensor-linearity.range-too-wide"
    )


def test_the_intercept_term_is_taken_nearest_zero(tmp_path):
    torques = X * 10 - 200
    result = sensor(tmp_path, torques, 1.01 * torques + 4)
    assert figure(result, "intercept_term") == pytest.approx(100 * 4 / 800)


def test_temperatures_are_evaluated_in_kelvin(tmp_path):
    steps = [{"reference": f"{x} C", "reading": f"{1.8 * (x + 2) + 32} F"} for x in (0, 50, 100)]
    ends = {"lowest_expected": "0 C", "highest_expected": "100 C"}
    result = sensor(tmp_path, quantity="temperature", step=steps, **ends)
    assert figure(result, "intercept_term") == pytest.approx(100 * 2 / 373.15)
    assert result.verdict == "pass"
    assert has_finding(result, "rules.interpretation-decides", ["°C", "would fail"])


def test_linearity_with_a_quantity_is_this_check(tmp_path):
    result = sensor(tmp_path, procedure="linearity")
    assert (result.procedure, result.subject.components) == ("sensor-linearity", ("torque",))


def test_a_dead_sensor_or_standard_does_not_pass(tmp_path):
    assert sensor(tmp_path, X, 0 * X).verdict == "fail"
    assert sensor(tmp_path, 0 * X, highest_expected="100 Nm").verdict == "invalid"


def from_log(folder, heading="Meter (kg/h),Standard (g/s)", length=30, **keys):
    rows = (f"{t},{1.01 * X[t // 40]},{X[t // 40] / 3.6}" for t in range(440))
    usual = {"text": "\n".join([f"Time (s),{heading}", *rows, ""])}
    usual |= dict(zip(("column", "reference_column"), heading.split(","), strict=True))
    usual |= {"step": [window(index, length=length) for index in range(11)]}
    return sensor(folder, quantity="fuel-flow", **usual | keys)


def test_both_instruments_from_a_log(tmp_path):
    result = from_log(tmp_path)
    assert (result.verdict, figure(result, "slope")) == ("pass", pytest.approx(1.01))
    assert invalid_for(from_log(tmp_path, length=20), "window.too-short", " 20 s", step=1)
    assert invalid_for(from_log(tmp_path, step=[window(20)]), "window.empty", step=1)


def test_a_logged_reading_against_a_typed_reference(tmp_path):
    steps = [window(index) | {"reference": f"{x} kg/h"} for index, x in enumerate(X)]
    result = from_log(tmp_path, step=steps, reference_column=None)
    assert figure(result, "slope") == pytest.approx(1.01)


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        (
            {"reference_column": "Meter (kg/h)"},
            "sensor-linearity.own-standard",
            {"key": "reference_column"},
        ),
        (
            {"reference_column": None},
            "sensor-linearity.reference-not-given-once",
            {"step": 1, "key": "reference"},
        ),
        (
            {"heading": "Meter,Standard"},
            "sensor-linearity.column-unit",
            {"key": "unit", "mentions": "no unit"},
        ),
        (
            {"heading": "Meter (l/h),Standard (kg/h)"},
            "unit.unknown",
            {"mentions": ["l/h", "mass flow"]},
        ),
        ({"column": None}, "sheet.log-missing", {"key": "column"}),
    ],
)
def test_what_is_refused_of_a_log(tmp_path, keys, code, expected):
    with refused(code, **expected):
        from_log(tmp_path, **keys)


@pytest.mark.parametrize(("rules", "quantity"), [(R49, "fuel-scale"), (US, "humidity")])
def test_a_quantity_that_the_rules_lack_is_refused(tmp_path, rules, quantity):
    with refused("rules.no-limit-for-channel", mentions="sensor-linearity"):
        sensor(tmp_path, quantity=quantity, rules=rules)


def test_a_table_replaces_the_steps(tmp_path):
    rows = (f"{100 * n},{101 * n / 1.3558179483}" for n in range(11))
    text = "\n".join(["Reference (Nm),Torque (lb-ft)", *rows, ""])
    (tmp_path / "points.csv").write_text(text, encoding="utf-8")
    keys = dict.fromkeys(("component", "technology", "full_scale"))
    keys |= {"lowest_expected": "0 Nm", "highest_expected": "1000 Nm"}
    result = evaluated(tmp_path, "linearity", quantity="torque", table="points.csv", **keys)
    assert (result.verdict, figure(result, "slope")) == ("pass", pytest.approx(1.01))


@pytest.mark.parametrize(
    "quantity",
    [
        "torque",
        "fuel-flow",
        "air-flow",
        "exhaust-flow",
        "def-flow",
        "pm-balance",
        "electrical-power",
        "current",
        "voltage",
    ],
)
def test_the_us_limits_refer_to_the_weakest_engine(tmp_path, quantity):
    def run(offset, **keys):
        return sensor(tmp_path, X, X + offset, quantity, rules=US, **keys)

    assert_criterion(lambda x: run(x, maximum=f"40 {UNITS[quantity]}"), "<=", 0.4)
    assert_condition(run, "<=", 0.25, "sensor-linearity.maximum-decides", key="maximum")
    assert has_finding(run(0.2), "sensor-linearity.maximum-assumed", f"20 {UNITS[quantity]}")
    assert run(1.1).verdict == "fail"


@pytest.mark.parametrize("quantity", ["fuel-scale", "def-scale"])
def test_the_see_of_a_scale_refers_to_the_stated_maximum(tmp_path, quantity):
    def run(see):
        keys = {"rules": US, "maximum": f"50 {UNITS[quantity]}"}
        return sensor(tmp_path, X, X + 1.5 * see * SCATTER, quantity, **keys)

    assert_criterion(run, "<=", 0.2)


@pytest.mark.parametrize(("rules", "quantity"), [(R49, "torque"), (US, "pressure")])
def test_elsewhere_a_stated_maximum_changes_nothing(tmp_path, rules, quantity):
    result = sensor(tmp_path, X, X + 2, quantity, rules=rules, maximum=f"900 {UNITS[quantity]}")
    assert failed(result) == {"intercept_term"}


def test_an_implausible_maximum(tmp_path):
    result = sensor(tmp_path, rules=US, maximum="101 Nm")
    assert has_finding(result, "sensor-linearity.maximum-above-expected")
    with refused("value.not-positive", key="maximum"):
        sensor(tmp_path, rules=US, maximum="-5 Nm")


@pytest.mark.parametrize(
    "quantity", ["electrical-power", "current", "voltage", "photoacoustic-analyser"]
)
def test_three_levels_suffice_for_electrical_and_photoacoustic_meters(tmp_path, quantity):
    assert sensor(tmp_path, [0, 50, 100], None, quantity, rules=US).verdict == "pass"
    assert sensor(tmp_path, [0, 100], None, quantity, rules=US).verdict == "invalid"
