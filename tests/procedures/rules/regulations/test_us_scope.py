"""The calculations of 40 CFR 1065, what it refuses, and a laboratory's file based on it."""

import pytest
import tomli_w

import spanzero
from procedures.catalogue import procedure_named
from procedures.rulebook import packaged
from tests.messages import refused
from tests.sheets import evaluated, figure, has_finding, typed

US = "40cfr1065"


def calculated(folder, calculation, rules=US, **keys):
    table = {"calculation": calculation, "rules": rules, **keys}
    (folder / "c.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    return spanzero.calc(folder / "c.toml")


@pytest.mark.parametrize(
    ("keys", "printed", "digit"),
    [
        ({"dew_point": "9.5 C"}, 1e6 * 1.186581 / 99.98, 0.01),
        ({"temperature": "20 C", "relative_humidity": "50.77 %"}, 11_868, 1),
        ({"dew_point": "39.5 C"}, 71_843.6, 0.1),  # in 1065.750(a)(6)
        ({"frost_point": "-15.4 C"}, 1e6 * 0.159145 / 99.98, 0.01),  # a recalled example
    ],
)
def test_the_worked_examples_of_water(tmp_path, keys, printed, digit):
    result = calculated(tmp_path, "water", pressure="99.98 kPa", **keys)
    assert figure(result, "water") == pytest.approx(printed, abs=0.6 * digit)


def test_the_dew_point_of_a_relative_humidity(tmp_path):
    keys = {"pressure": "100 kPa", "temperature": "20 C", "relative_humidity": "39.61 %"}
    result = calculated(tmp_path, "water", **keys)
    assert figure(result, "water") == pytest.approx(9257.17, abs=0.005)
    assert figure(result, "dew_point") == pytest.approx(279.00 - 273.15, abs=0.005)


def test_r49_adds_the_enhancement_factor(tmp_path):
    result = calculated(tmp_path, "water", "un-r49", pressure="99.98 kPa", dew_point="9.5 C")
    assert figure(result, "water") == pytest.approx(11_868 * 1.004, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({}, "water.not-one-input"),
        ({"temperature": "20 C"}, "water.not-one-input"),
        ({"dew_point": "5 C", "frost_point": "-5 C"}, "water.not-one-input"),
        ({"dew_point": "5 C", "relative_humidity": "50 %"}, "water.not-one-input"),
        ({"frost_point": "5 C"}, "humidity.frost-point-out-of-range"),
        ({"dew_point": "100 C"}, "humidity.pressure-out-of-range"),
    ],
)
def test_water_that_is_unclear_or_impossible_is_refused(tmp_path, keys, code):
    with refused(code):
        calculated(tmp_path, "water", pressure="99.98 kPa", **keys)


def test_a_steps_dew_point_follows_the_rules(tmp_path):
    step = {"dew_point": "9.5 C", "pressure": "99.98 kPa", "reading": "1.2 %"}
    result = evaluated(
        tmp_path, "accuracy", rules=US, component="H2O", full_scale="2 %", step=[step]
    )
    assert result.points[0].reference == pytest.approx(11_868, abs=0.5)
    assert "1065.645" in result.conditions["Vapour pressure"]


def test_the_worked_example_of_drift_correction(tmp_path):
    keys = {"zero": ["0.6 ppm", "-5.2 ppm"], "span": ["1800.5 ppm", "1695.8 ppm"]}
    keys |= {"span_gas": "1800 ppm", "reading": "435.5 ppm"}
    result = calculated(tmp_path, "drift-correction", **keys)
    assert figure(result, "corrected") == pytest.approx(450.2, abs=0.05)


def test_r49s_calculations_and_checks_are_refused(tmp_path):
    with refused("rules.calculation-not-defined", mentions=[US, "nox-humidity"]):
        calculated(tmp_path, "nox-humidity", humidity="8 g/kg")
    with refused("rules.check-not-defined", mentions=[US, "resolution"]):
        evaluated(tmp_path, "resolution", rules=US, nominal="0.5 cm-1")


def test_each_scheduled_check_has_limits_and_only_part_1065_is_cited():
    rules = packaged(US)
    assert {procedure_named(check).name for check in rules.schedule} <= rules.limits.keys()
    groups = [*rules.limits.values(), rules.schedule]
    for entry in (entry for group in groups for found in group.values() for entry in found):
        assert entry.provenance == "ours" or entry.clause.startswith("40 CFR 1065."), entry


def test_a_laboratorys_file_keeps_the_methods_the_refusals_and_the_legal_verdict(tmp_path):
    limits = {"accuracy": {"of_reference": [{"at_most": 5.0, "unit": "%"}]}}
    own = tomli_w.dumps({"name": "cell-2", "based_on": US, "limits": limits})
    (tmp_path / "own.toml").write_text(own, encoding="utf-8")
    result = evaluated(tmp_path, "accuracy", rules="own.toml", step=typed([500] * 10, [515] * 10))
    assert (result.verdict, result.standing, result.regulation) == ("pass", "fail", US)
    assert has_finding(result, "rules.legal-verdict-differs", US)
    with refused("rules.check-not-defined", mentions=["cell-2", "resolution"]):
        evaluated(tmp_path, "resolution", rules="own.toml", nominal="0.5 cm-1")
    with refused("rules.calculation-not-defined", mentions=["cell-2", "nox-humidity"]):
        calculated(tmp_path, "nox-humidity", "own.toml", humidity="8 g/kg")
