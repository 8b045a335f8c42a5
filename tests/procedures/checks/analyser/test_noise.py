import pytest

from spanzero import InputError
from tests.sheets import around, figure, held, invalid_for, judged, says, verdict, window

STEPS = [{"gas": "zero", **window(0)}, {"gas": "span", **window(1)}]


def noise(folder, bumps=(), levels=(0, 800), step=STEPS, **keys):
    times, values = held(levels)
    for second, height in dict(bumps).items():
        values[second] += height
    return judged(folder, "noise", trace=(times, values), step=step, **keys)


@pytest.mark.parametrize("second", [20, 60])
@pytest.mark.parametrize(("component", "limit"), [("NO", 20), ("NH3", 20), ("H2O", 10)])
def test_limit_on_zero_and_on_span(tmp_path, second, component, limit):
    for height, holds in around(limit):
        result = noise(tmp_path, {second: height}, component=component)
        assert figure(result, "peak_to_peak") == pytest.approx(height / 10, rel=1e-8)
        assert result.verdict == verdict(holds)


@pytest.mark.parametrize(("apart", "share"), [(10, 3.0), (11, 1.5)])
def test_ten_seconds_include_both_ends(tmp_path, apart, share):
    assert figure(noise(tmp_path, {15: 15, 15 + apart: -15}), "peak_to_peak") == share


@pytest.mark.parametrize("only", STEPS)
def test_zero_and_span_are_both_needed(tmp_path, only):
    assert invalid_for(noise(tmp_path, step=[only]), "needs zero and span")


@pytest.mark.parametrize(("length", "holds"), [(9, False), (10, True), (11, True)])
def test_a_window_covers_ten_seconds(tmp_path, length, holds):
    result = noise(tmp_path, step=[{"gas": "zero", **window(0, length=length)}, STEPS[1]])
    assert result.verdict == verdict(holds, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("zero", "holds"), around(50))
def test_zero_gas_must_be_flowing(tmp_path, sign, zero, holds):
    assert noise(tmp_path, levels=(sign * zero, 800)).verdict == verdict(holds, "invalid")


@pytest.mark.parametrize(
    ("span", "holds"), [(99.99, False), (100, True), (100.01, True), *around(1000)]
)
def test_span_gas_must_be_flowing(tmp_path, span, holds):
    assert noise(tmp_path, levels=(0, span)).verdict == verdict(holds, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("error", "holds"), around(80))
def test_span_gas_reads_near_its_reference(tmp_path, sign, error, holds):
    steps = [STEPS[0], {**STEPS[1], "reference": "800 ppm"}]
    result = noise(tmp_path, levels=(0, 800 + sign * error), step=steps)
    assert result.verdict == verdict(holds, "invalid")


@pytest.mark.parametrize(("lowest", "holds"), around(2, strict=True))
def test_the_detection_limit_of_ammonia_is_a_finding(tmp_path, lowest, holds):
    # One sample of height h among 25 has a standard deviation of h / 5.
    steps = [{"gas": "zero", **window(0, length=25)}, STEPS[1]]
    result = noise(tmp_path, {20: 5 * lowest / 3}, step=steps, component="NH3")
    assert figure(result, "detection_limit") == pytest.approx(lowest, rel=1e-8)
    assert (result.verdict, says(result, "detection limit")) == ("pass", not holds)


def test_a_typed_reading_is_refused(tmp_path):
    with pytest.raises(InputError, match="shows no noise"):
        judged(tmp_path, "noise", step=[{"gas": "zero", "reading": "0 ppm"}])
