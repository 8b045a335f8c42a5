import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import assert_condition, assert_criterion, logged, step
from tests.sheets import evaluated, failed, figure, invalid_for


def steps(passage=98, level=800):
    return [step("bypass", level), step("dryer", level * passage / 100)]


def dryer(folder, **keys):
    usual = {"component": "NOx", "technology": "CLD", "dryer": "cooler", "step": steps()}
    usual |= {"expected_water": "10 %", "inlet_water": "12 %"}
    usual |= {"outlet_dew_point": "2 C", "outlet_pressure": "101.3 kPa"}
    return evaluated(folder, "dryer", **usual | keys)


def test_95_per_cent_of_the_no2_must_pass(tmp_path):
    assert_criterion(lambda x: dryer(tmp_path, step=steps(x)), ">=", 95)
    assert_condition(lambda x: dryer(tmp_path, step=steps(x)), "<=", 103, "dryer.implausible")


def test_a_dew_point_of_3_9_degrees_is_about_5_grams(tmp_path):
    result = dryer(tmp_path, outlet_dew_point="3.9 C", **logged(steps()))
    assert figure(result, "humidity") == pytest.approx(5, abs=0.03)


def test_a_cld_may_see_5_grams_of_water(tmp_path, monkeypatch):
    def at(grams):
        moles = grams / 18.01528
        water = 1e6 * moles / (moles + 1000 / 28.96559)
        monkeypatch.setattr(
            "procedures.checks.analyser.dryer.water_from_dew_point", lambda *_: water
        )
        return dryer(tmp_path)

    assert_criterion(at, "<=", 5)


def test_the_water_limit_applies_only_to_a_cld(tmp_path):
    assert failed(dryer(tmp_path, outlet_dew_point="6 C")) == {"humidity"}
    assert dryer(tmp_path, outlet_dew_point="6 C", technology="NDUV").verdict == "pass"


def test_the_load_reaches_what_is_expected(tmp_path):
    def run(percent):
        return dryer(tmp_path, inlet_water=f"{percent / 10} %")

    assert_condition(run, ">=", 100, "dryer.load-too-low", key="inlet_water")


def test_a_dryer_that_had_nothing_to_dry_was_not_tested(tmp_path):
    result = dryer(tmp_path, expected_water="10 ppm", inlet_water="12 ppm")
    assert invalid_for(result, "dryer.not-loaded", key="inlet_water")


@pytest.mark.parametrize("given", [steps(level=0), steps(level=-800), steps()[:1], steps()[1:]])
def test_what_is_invalid(tmp_path, given):
    assert dryer(tmp_path, step=given).verdict == "invalid"


def test_hectopascals_are_not_taken_for_kilopascals(tmp_path):
    with refused("dryer.implausible-pressure", key="outlet_pressure"):
        dryer(tmp_path, outlet_dew_point="20 C", outlet_pressure="1013 kPa")
