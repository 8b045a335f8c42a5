import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import assert_condition, assert_criterion, logged, step
from tests.sheets import evaluated, figure, invalid_for


def steps(error=0.5, span=21, low=5, high=10, propane=350, zero=0, gain=1):
    def blend(gas, oxygen, loss=0):
        return step(gas, gain * propane * (1 - loss / 100), propane, oxygen=f"{oxygen:.12g} %")

    blends = [blend("span", span), blend("test", low, error), blend("test", high)]
    return [step("zero", 0), *blends, step("zero", zero)]


def oxygen(folder, **keys):
    fid = {"component": "THC", "technology": "FID", "full_scale": "500 ppm"}
    usual = fid | {"ignition": "compression", "step": steps()}
    return evaluated(folder, "oxygen-interference", **usual | keys)


@pytest.mark.parametrize(("sign", "bound"), [("<", 1.5), (">", -1.5)])
def test_the_interference_stays_under_its_limit(tmp_path, sign, bound):
    assert_criterion(lambda x: oxygen(tmp_path, step=steps(x)), sign, bound)


@pytest.mark.parametrize(
    ("name", "least", "most", "code", "expected"),
    [
        ("span", 20, 22, "oxygen-interference.span-oxygen", {"step": 2}),
        ("low", 4, 6, "oxygen-interference.blend-missing", {"mentions": "4 to 6"}),
        ("high", 9, 11, "oxygen-interference.blend-missing", {"mentions": "9 to 11"}),
        ("propane", 275, 425, "oxygen-interference.propane", {}),
        ("zero", -5, 5, "oxygen-interference.zero-drift", {}),  # 1 % of full scale
    ],
)
def test_conditions(tmp_path, name, least, most, code, expected):
    for sign, bound in ((">=", least), ("<=", most)):
        assert_condition(
            lambda x: oxygen(tmp_path, step=steps(**{name: x})), sign, bound, code, **expected
        )


def test_positive_ignition_spans_without_oxygen(tmp_path):
    assert_condition(
        lambda x: oxygen(tmp_path, step=steps(span=x), ignition="positive"),
        "<=",
        1,
        "oxygen-interference.span-oxygen",
        step=2,
    )


def test_the_gases_are_in_the_upper_half(tmp_path):
    assert_condition(
        lambda x: oxygen(tmp_path, step=steps(propane=6 * x), full_scale="600 ppm"),
        ">=",
        50,
        "oxygen-interference.level",
    )


def test_the_span_gas_corrects_the_gain(tmp_path):
    result = oxygen(tmp_path, **logged(steps(1.2, gain=1.03)))
    assert (result.verdict, figure(result, "step_3")) == ("pass", pytest.approx(1.2))


@pytest.mark.parametrize("absent", range(5))
def test_each_step_is_needed(tmp_path, absent):
    rest = [one for index, one in enumerate(steps()) if index != absent]
    assert oxygen(tmp_path, step=rest).verdict == "invalid"


def test_the_log_must_end_on_zero_gas_whatever_the_sheet_lists(tmp_path):
    first, span, low, high, last = steps()
    keys = logged([first, span, low, last, high])
    keys["step"][3:] = keys["step"][:2:-1]
    assert invalid_for(oxygen(tmp_path, **keys), "oxygen-interference.zero-missing")


def test_a_reading_beyond_the_range_may_be_clipped(tmp_path):
    result = oxygen(tmp_path, step=steps(-1, propane=400), full_scale="400 ppm")
    assert invalid_for(result, "gas.over-range", step=3)


def test_a_blend_states_its_oxygen(tmp_path):
    with refused("oxygen-interference.oxygen-missing", step=1, key="oxygen"):
        oxygen(tmp_path, step=[step("span", 350, 350)])
