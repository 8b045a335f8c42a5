import pytest

from tests.messages import refused
from tests.sheets import around, evaluated, figure, has_finding, held, invalid_for, verdict, window

STEPS = [{"gas": "zero", **window(0)}, {"gas": "span", **window(1)}]


def noise(folder, bumps=(), levels=(0, 800), step=STEPS, **keys):
    times, values = held(levels)
    for second, height in dict(bumps).items():
        values[second] += height
    return evaluated(folder, "noise", trace=(times, values), step=step, **keys)


@pytest.mark.parametrize("second", [20, 60])
@pytest.mark.parametrize(("component", "limit"), [("NO", 20), ("NH3", 20), ("H2O", 10)])
def test_limit_on_zero_and_on_span(tmp_path, second, component, limit):
    for height, passes in around(limit):
        result = noise(tmp_path, {second: height}, component=component)
        assert figure(result, "peak_to_peak") == pytest.approx(height / 10, rel=1e-8)
        assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("apart", "percent"), [(10, 3.0), (11, 1.5)])
def test_ten_seconds_include_both_ends(tmp_path, apart, percent):
    assert figure(noise(tmp_path, {15: 15, 15 + apart: -15}), "peak_to_peak") == percent


@pytest.mark.parametrize(("only", "missing"), [(STEPS[0], "span"), (STEPS[1], "zero")])
def test_zero_and_span_are_both_needed(tmp_path, only, missing):
    assert invalid_for(noise(tmp_path, step=[only]), "step.gas-missing", f"on {missing} gas")


@pytest.mark.parametrize(("length", "passes"), [(9, False), (10, True), (11, True)])
def test_a_window_covers_ten_seconds(tmp_path, length, passes):
    result = noise(tmp_path, step=[{"gas": "zero", **window(0, length=length)}, STEPS[1]])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("zero", "passes"), around(50))
def test_zero_gas_must_be_flowing(tmp_path, sign, zero, passes):
    assert noise(tmp_path, levels=(sign * zero, 800)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(
    ("span", "passes"), [(99.99, False), (100, True), (100.01, True), *around(1000)]
)
def test_span_gas_must_be_flowing(tmp_path, span, passes):
    assert noise(tmp_path, levels=(0, span)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("error", "passes"), around(80))
def test_span_gas_reads_near_its_reference(tmp_path, sign, error, passes):
    steps = [STEPS[0], {**STEPS[1], "reference": "800 ppm"}]
    result = noise(tmp_path, levels=(0, 800 + sign * error), step=steps)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("lowest", "passes"), around(2, strict=True))
def test_the_detection_limit_of_ammonia_is_a_finding(tmp_path, lowest, passes):
    # One sample of height h among 25 has a standard deviation of h / 5.
    steps = [{"gas": "zero", **window(0, length=25)}, STEPS[1]]
    result = noise(tmp_path, {20: 5 * lowest / 3}, step=steps, component="NH3")
    assert figure(result, "detection_limit") == pytest.approx(lowest, rel=1e-8)
    assert (result.verdict, has_finding(result, "noise.detection-limit")) == ("pass", not passes)


def test_a_typed_reading_is_refused(tmp_path):
    with refused("noise.typed-reading", step=1, key="reading"):
        evaluated(tmp_path, "noise", step=[{"gas": "zero", "reading": "0 ppm"}])
