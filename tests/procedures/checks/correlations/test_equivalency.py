import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.messages import refused
from tests.procedures.calculations.cell import checked
from tests.sheets import failed, figure, has_finding, invalid_for

REFERENCE = np.array([410, 425, 398, 417, 405, 431, 412.0])
CANDIDATE = np.array([414, 421, 403, 423, 404, 436, 409.0])


def compared(folder, candidate=CANDIDATE, reference=REFERENCE, **keys):
    table = {"component": "NOx", "technology": "FTIR", "reference_technology": "CLD"} | keys
    table["reference"] = [f"{x} mg/kWh" for x in reference]
    return checked(
        folder, "equivalency", candidate=[f"{x / 1000} g/kWh" for x in candidate], **table
    )


def test_the_statistics_are_scipys(tmp_path):
    result = compared(tmp_path)
    assert result.verdict == "pass"
    assert figure(result, "t") == approx(stats.ttest_ind(CANDIDATE, REFERENCE, equal_var=False)[0])
    assert figure(result, "f") == approx(stats.tvar(CANDIDATE) / stats.tvar(REFERENCE))


@pytest.mark.parametrize(
    ("f", "t", "failing"),
    [(3.05, 0, set()), (3.06, 0, {"f"}), (1 / 3.06, 0, {"f"}), (1, 1.94, set()), (1, -1.95, {"t"})],
)
def test_either_side_of_the_critical_values(tmp_path, f, t, failing):
    mean, error = REFERENCE.mean(), REFERENCE.std(ddof=1) * np.sqrt(2 / 7)
    result = compared(tmp_path, mean + (REFERENCE - mean) * np.sqrt(f) + t * error)
    assert (failed(result), result.verdict) == (failing, "fail" if failing else "pass")
    # The older table of critical values is wider.
    assert has_finding(result, "rules.interpretation-decides", "would pass") == bool(failing)


@pytest.mark.parametrize(
    ("keys", "code", "mentions"),
    [
        (
            {"reference": REFERENCE[:6], "candidate": CANDIDATE[:6]},
            "equivalency.too-few-pairs",
            "5.1.1",
        ),
        (
            {"reference": REFERENCE[:1], "candidate": CANDIDATE[:1]},
            "equivalency.too-few-pairs",
            "5.1.1",
        ),
        ({"reference_technology": "NDUV"}, "equivalency.wrong-reference-system", "9.3.2.6"),
        ({"candidate": REFERENCE}, "equivalency.identical", ()),
        ({"candidate": [414] * 7}, "equivalency.no-scatter", "candidate"),
    ],
)
def test_invalid(tmp_path, keys, code, mentions):
    assert invalid_for(compared(tmp_path, **keys), code, mentions)


def test_results_come_in_pairs(tmp_path):
    with refused("equivalency.unpaired", key="candidate", mentions=["7 results", " 6"]):
        compared(tmp_path, CANDIDATE[:6])


@pytest.mark.parametrize("extra", [[600], [250], [600, 605], [700, 3000]])
def test_outliers_are_excluded_and_hide_no_bias(tmp_path, extra):
    biased = np.append(CANDIDATE + 15, extra)
    result = compared(tmp_path, biased, np.append(REFERENCE, extra))
    assert result.verdict == "fail"
    assert figure(result, "t") == approx(stats.ttest_ind(CANDIDATE + 15, REFERENCE)[0])
    assert has_finding(result, "equivalency.outlier", key="reference.8")


def test_one_systems_outlier_excludes_the_pair(tmp_path):
    result = compared(tmp_path, np.append(CANDIDATE, 600), np.append(REFERENCE, 420))
    assert (result.verdict, figure(result, "reference_mean")) == ("pass", approx(0.414))


def test_seven_pairs_must_remain(tmp_path):
    result = compared(tmp_path, np.append(CANDIDATE[:6], 900))
    assert invalid_for(result, "equivalency.too-few-pairs", "is 6")
