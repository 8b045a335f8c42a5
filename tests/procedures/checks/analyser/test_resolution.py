import pytest

from spanzero import InputError
from tests.sheets import around, figure, judged, verdict


@pytest.mark.parametrize(
    ("component", "technology"),
    [("NO", "FTIR"), ("NO", "QCL-IR"), ("H2O", "QCL-IR"), ("NH3", "LDS")],
)
@pytest.mark.parametrize(("nominal", "holds"), around(0.5))
def test_limit(tmp_path, component, technology, nominal, holds):
    keys = {"component": component, "technology": technology, "nominal": f"{nominal} cm⁻¹"}
    result = judged(tmp_path, "resolution", **keys)
    assert (result.verdict, figure(result, "nominal")) == (verdict(holds), nominal)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"nominal": "0 cm-1"}, "above zero"),
        ({"nominal": 0.5}, "has no unit"),
        ({"nominal": "0.5 nm"}, "not a unit of wavenumber"),
        ({"nominal": "0.5 cm-1", "technology": "CLD"}, "defines no resolution check"),
    ],
)
def test_refusals(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        judged(tmp_path, "resolution", **keys)
