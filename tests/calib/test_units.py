import pytest
from scipy import constants

from calib.gases import component_name, gas_name
from calib.units import CONCENTRATION, DURATION, PRESSURE, TEMPERATURE, WAVENUMBER
from tests.messages import refused


@pytest.mark.parametrize(
    ("typed", "ppm"),
    [
        ("3.03 %", 30_300),
        ("3,03 Vol.-%", 30_300),
        ("0.4 mmol/mol", 400),
        ("0.4 mmol mol⁻¹", 400),
        ("5 µmol/mol", 5),
        ("1 200 ppmC", 1200),
        ("−1.5ppm", -1.5),
        ("300 ppb", 0.3),
        ("1e-3 mol/mol", 1000),
    ],
)
def test_concentrations_are_scaled_in_decimal(typed, ppm):
    assert CONCENTRATION.parse(typed) == ppm


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (PRESSURE, "1 atm", constants.atm / 1000),
        (PRESSURE, "1 torr", constants.torr / 1000),
        (PRESSURE, "1 psia", constants.psi / 1000),
        (PRESSURE, "1000 mbar", constants.bar / 1000),
        (TEMPERATURE, "300 K", constants.convert_temperature(300, "K", "C")),
        (TEMPERATURE, "70 °F", constants.convert_temperature(70, "F", "C")),
        (TEMPERATURE, "20 ℃", 20),
        (DURATION, "1.5 h", 5400),
        (WAVENUMBER, "0.5 1/cm", 0.5),
    ],
)
def test_other_kinds(kind, typed, value):
    assert kind.parse(typed) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("500", "quantity.no-unit"),
        ("1,500 ppm", "quantity.ambiguous-comma"),
        ("1.2.3 ppm", "quantity.several-separators"),
        ("5 ppt", "unit.unknown"),
        ("5 mg/m3", "unit.unknown"),
        ("5 % FS", "unit.unknown"),
        ("nan ppm", "quantity.not-a-number"),
        ("1e999 ppm", "quantity.too-large"),
    ],
)
def test_nothing_is_guessed(typed, code):
    with refused(code):
        CONCENTRATION.parse(typed)


@pytest.mark.parametrize(
    ("typed", "name"), [("H₂O", "H2O"), ("NOX", "NOx"), ("ammonia", "NH3"), ("CH2O", "HCHO")]
)
def test_components_have_one_spelling(typed, name):
    assert component_name(typed) == name


def test_any_gas_can_interfere_but_not_be_checked():
    assert gas_name("c2h4") == "C2H4"
    with refused("component.unknown", mentions="C2H4"):
        component_name("C2H4")
