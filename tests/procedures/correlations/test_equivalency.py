import numpy as np
import pytest
from pytest import approx
from scipy import stats

from spanzero import InputError
from tests.procedures.calculations.cell import checked
from tests.sheets import failed, figure, invalid_for, says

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
    assert says(result, "would pass") == bool(failing), "the older table is wider"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reference": REFERENCE[:6], "candidate": CANDIDATE[:6]}, "5.1.1"),
        ({"reference": REFERENCE[:1], "candidate": CANDIDATE[:1]}, "5.1.1"),
        ({"reference_technology": "NDUV"}, "9.3.2.6"),
        ({"candidate": REFERENCE}, "very same"),
        ({"candidate": [414] * 7}, "no scatter"),
    ],
)
def test_invalid(tmp_path, keys, words):
    assert invalid_for(compared(tmp_path, **keys), words)


def test_results_come_in_pairs(tmp_path):
    with pytest.raises(InputError, match="7 results and candidate 6"):
        compared(tmp_path, CANDIDATE[:6])
