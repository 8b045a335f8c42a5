import pytest

from tests.messages import refused
from tests.sheets import around, evaluated, figure, verdict


@pytest.mark.parametrize(
    ("component", "technology"),
    [("NO", "FTIR"), ("NO", "QCL-IR"), ("H2O", "QCL-IR"), ("NH3", "LDS")],
)
@pytest.mark.parametrize(("nominal", "passes"), around(0.5))
def test_limit(tmp_path, component, technology, nominal, passes):
    keys = {"component": component, "technology": technology, "nominal": f"{nominal} cm⁻¹"}
    result = evaluated(tmp_path, "resolution", **keys)
    assert (result.verdict, figure(result, "nominal")) == (verdict(passes), nominal)


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        ({"nominal": "0 cm-1"}, "value.not-positive", {"key": "nominal"}),
        ({"nominal": 0.5}, "quantity.no-unit", {"key": "nominal"}),
        ({"nominal": "0.5 nm"}, "unit.unknown", {"key": "nominal", "mentions": "wavenumber"}),
        (
            {"nominal": "0.5 cm-1", "technology": "CLD"},
            "rules.no-limit-for-channel",
            {"mentions": "resolution"},
        ),
    ],
)
def test_refusals(tmp_path, keys, code, expected):
    with refused(code, **expected):
        evaluated(tmp_path, "resolution", **keys)
