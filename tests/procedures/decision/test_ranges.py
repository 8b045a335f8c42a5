"""A criterion passes if its whole range passes, fails if it all fails, and is else undecided."""

import numpy as np
import pytest

from tests.laboratory import drift_step
from tests.procedures.evidence.certificates import checked
from tests.sheets import (
    evaluated,
    figure,
    has_finding,
    invalid_for,
    lagged,
    ppm,
    typed,
    window,
)


def drift(folder, zero, span=0, resolution="2 ppm", **keys):
    """The limit is "under 10 ppm". Each reading is ±1 ppm, so a drift is ±2 ppm."""
    step = [
        drift_step("zero", "before", 0, 0),
        drift_step("span", "before", 60, 800),
        drift_step("zero", "after", 3600, zero),
        drift_step("span", "after", 3660, 800 + span),
    ]
    return checked(folder, "drift", step=step, test_end=3000, resolution=resolution, **keys)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("change", "verdict"),
    [(7.9999, "pass"), (8, "invalid"), (10, "invalid"), (11.9999, "invalid"), (12, "fail")],
)
def test_the_whole_range_decides(tmp_path, sign, change, verdict):
    result = drift(tmp_path, sign * change)
    assert result.verdict == verdict
    assert figure(result, "zero_drift") == pytest.approx(sign * change / 10)
    ends = [(sign * change + off) / 10 for off in (-2, 2)]
    assert result.criteria[0].possible_range == pytest.approx(ends)
    assert has_finding(result, "criterion.undecided") == (verdict == "invalid")


def test_an_undecided_criterion_gives_its_range_its_cause_and_the_remedy(tmp_path):
    result = drift(tmp_path, 9)
    assert invalid_for(result, "criterion.undecided", ["0.7 % FS", "1.1 % FS"])
    remedies = {finding.code: finding.remedy for finding in result.finding_details}
    assert remedies["criterion.undecided"] == remedies["signal.rounded"]


def test_a_sure_fail_beside_an_undecided_criterion_is_a_fail(tmp_path):
    result = drift(tmp_path, 9, span=30)
    assert result.verdict == "fail"
    assert [criterion.verdict for criterion in result.criteria] == ["invalid", "fail"]
    assert not any(finding.invalidates for finding in result.finding_details)


def test_a_range_around_zero_that_exceeds_both_limits_is_no_fail(tmp_path):
    assert drift(tmp_path, 0, resolution="20 ppm").verdict == "invalid"


@pytest.mark.parametrize(("resolution", "verdict"), [(0.09, "pass"), (0.11, "invalid")])
def test_a_range_under_a_hundredth_of_the_limit_is_ignored(tmp_path, resolution, verdict):
    assert drift(tmp_path, 9.99, resolution=ppm(resolution)).verdict == verdict


@pytest.mark.parametrize(
    ("change", "guard_band", "four_way"),
    [
        (6.1, "pass", "pass"),
        (6.3, "invalid", "conditional-pass"),
        (7.9, "invalid", "conditional-pass"),
        (8.1, "invalid", "invalid"),
        (10.1, "invalid", "invalid"),
        (10.2, "fail", "invalid"),
        (11.9, "fail", "invalid"),
        (12.1, "fail", "conditional-fail"),
        (13.8, "fail", "conditional-fail"),
        (13.9, "fail", "fail"),
    ],
)
def test_the_guard_band_applies_to_both_ends(tmp_path, change, guard_band, four_way):
    """U = 2 sqrt(2 (0.3² + 2² / 12)) = 1.84 ppm."""
    rules = ("guard-band", "four-way")
    verdicts = [drift(tmp_path, change, decision_rule=rule).verdict for rule in rules]
    assert verdicts == [guard_band, four_way]


def test_a_point_that_is_not_the_worst_can_be_undecided(tmp_path):
    # 2.2 ± 1 ppm of 3 ppm, beside 15 ± 1 ppm of 18.3 ppm.
    step = typed([0, 900], [2.2, 915])
    result = evaluated(tmp_path, "accuracy", step=step, resolution="2 ppm")
    assert figure(result, "worst_error") == 15
    assert invalid_for(result, "criterion.undecided", step=1)


def logged(folder, procedure, references, trace, **keys):
    step = [{"reference": ppm(level), **window(n, 60)} for n, level in enumerate(references)]
    return evaluated(folder, procedure, trace=trace, step=step, **keys)


@pytest.mark.parametrize(("offset", "passes"), [(0, True), (-2, True), (-6, False), (-30, False)])
def test_a_flat_zero_passes_linearity_but_does_not_hide_an_offset(tmp_path, offset, passes):
    """The intercept may be 5 ppm. With the clipped 0, an offset of -6 ppm gives -4.1 ppm."""
    references = np.arange(0, 1001, 100)
    times, values = lagged(references + offset)
    values[:61] = 0
    result = logged(tmp_path, "linearity", references, (times, values))
    assert (result.verdict == "pass") == passes
    assert result.signals[0].low_rail == 0


def test_a_saturated_reading_does_not_pass_by_equalling_its_reference(tmp_path):
    times, values = lagged([0, 1100])
    result = logged(tmp_path, "accuracy", [0, 1000], (times, np.minimum(values, 1000)))
    assert invalid_for(result, "criterion.undecided", step=2)
    assert has_finding(result, "signal.saturated", "1000 ppm", step=2)
    assert logged(tmp_path, "accuracy", [0, 1000], lagged([0, 1000])).verdict == "pass"


@pytest.mark.parametrize(("seconds", "verdict"), [(3, "pass"), (4, "invalid"), (30, "invalid")])
def test_a_tenth_of_a_window_may_be_frozen(tmp_path, seconds, verdict):
    times, values = lagged([0, 400, 800])
    values[80 : 90 + seconds] = 400
    result = logged(tmp_path, "accuracy", [0, 400, 800], (times, values))
    assert result.verdict == verdict
    assert has_finding(result, "signal.frozen", step=2) == (verdict == "invalid")


@pytest.mark.parametrize(
    ("final", "tail", "verdict"), [(803, 3, "pass"), (830, 60, "invalid"), (880, 30, "fail")]
)
def test_settling_is_compared_with_the_limit_at_stake(tmp_path, final, tail, verdict):
    """The tolerance is 16 ppm, and a third of the tail is still missing in the window."""
    times, values = lagged([0, final], sd=0.05)
    values[61:] -= tail * np.exp(-(times[61:] - 60) / 40)
    result = logged(tmp_path, "accuracy", [0, 800], (times, values.round(2)))
    assert result.verdict == verdict
    assert verdict != "invalid" or has_finding(result, "signal.not-settled", step=2)


def test_a_set_point_is_no_reading(tmp_path):
    references = np.arange(0, 1001, 100)
    for tau in (0.001, 0.8):
        result = logged(tmp_path, "linearity", references, lagged(references, tau=tau, sd=0))
        assert invalid_for(result, "signal.set-point", key="column")
