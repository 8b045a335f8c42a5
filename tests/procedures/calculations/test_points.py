import tomllib

import pytest
from pytest import approx

from procedures.catalogue import all_calculations
from procedures.template import template
from spanzero import calc
from tests.combustion import Engine
from tests.messages import refused
from tests.procedures.calculations.cell import calculated
from tests.sheets import figure

CUTTER = {"methane_efficiency": "1 %", "ethane_efficiency": "98 %", "calibration": "propane"}
AIR = {"fuel": "diesel-B7", "humidity": "8 g/kg"}


@pytest.mark.parametrize(("name", "calculation"), all_calculations().items())
def test_a_template_parses_and_is_refused_while_blank(tmp_path, name, calculation):
    text = template(calculation)
    assert tomllib.loads(text)["calculation"] == name
    (tmp_path / "blank.toml").write_text(text, encoding="utf-8")
    # Each key of nox-humidity is optional, so the calculation itself misses them.
    with refused("calculation.value-missing" if name == "nox-humidity" else "key.missing"):
        calc(tmp_path / "blank.toml")


def test_one_operating_point_of_the_balance_of_atoms(tmp_path):
    engine = Engine(excess_air=(1.6, 1.6))
    now = {heading: float(values[0]) for heading, values in engine.columns("dry").items()}
    keys = AIR | {
        "air_flow": f"{now['Air flow [g/s]']} g/s",
        "fuel_flow": f"{now['Engine fuel rate [g/s]']} g/s",
        "co2": f"{now['CO2 [%]']} %",
        "co": f"{now['CO [ppm]']} ppm",
    }
    flows = calculated(tmp_path, "exhaust-flow", **keys)
    assert figure(flows, "lambda") == approx(1.6, rel=0.01)
    for name, tolerance in {
        "air_and_fuel": 1e-9,
        "air_and_lambda": 1e-3,
        "carbon_balance": 0.02,
    }.items():
        assert 3600 * figure(flows, f"by_{name}") == approx(
            now["Exhaust flow [kg/h]"], rel=tolerance
        )
    true = engine.ppm("CO2")[0] / engine.ppm("CO2", "dry")[0]
    for equation in ("13", "15", "15a"):
        wet = calculated(
            tmp_path, "dry-to-wet", equation=equation, h2o=f"{now['H2O [%]']} %", **keys
        )
        assert figure(wet, "dry_to_wet") == approx(true, rel=0.003), equation


@pytest.mark.parametrize(
    ("name", "keys", "code", "fact"),
    [
        ("dry-to-wet", {"fuel": "hydrogen", "equation": "15"}, "dry-to-wet.no-carbon", "8.1.1"),
        (
            "dry-to-wet",
            {**AIR, "equation": "13", "water_injection": True},
            "dry-to-wet.water-injection",
            "8.1.1",
        ),
        (
            "nmhc",
            {"thc": "9 ppm", "ch4": "1 ppm", "technology": "FTIR", "cutter": CUTTER},
            "nmhc.cutter-with-infrared",
            "8.6.2",
        ),
        ("fuel", {"fuel": {"CH4": 0.7, "H2": 0.294}}, "fuel.fractions-not-whole", "0.994"),
        ("fuel", {"fuel": {"CH4": 0.9, "C2H6": 0.1}}, "fuel.unknown-blend-gas", "C2H6"),
        (
            "consumption",
            {"fuel": "hydrogen", "emissions": dict.fromkeys(("THC", "CO", "CO2"), "1 g/km")},
            "fuel.no-carbon",
            "hydrogen",
        ),
    ],
)
def test_refusals(tmp_path, name, keys, code, fact):
    with refused(code, mentions=fact):
        calculated(tmp_path, name, **keys)


def test_the_legal_formula_for_a_blend_gives_more(tmp_path):
    emissions = {"THC": "0.03 g/km", "CO": "0.2 g/km", "CO2": "120 g/km"}
    general, legal = (
        calculated(
            tmp_path, "consumption", fuel={"CH4": 0.7, "H2": 0.3}, emissions=emissions, formula=f
        )
        for f in ("general", "legal-h2ng")
    )
    # 32.867 g of carbon a km, with the density, carbon share and heating value printed for F4.
    assert figure(general, "fuel_consumption") == approx(3.2867 / 0.5005 / 0.710, rel=1e-3)
    assert figure(general, "energy_consumption") == approx(
        3.2867 / 0.5005 / 0.71 * 26.8192, rel=1e-3
    )
    assert figure(legal, "fuel_consumption") / figure(general, "fuel_consumption") == approx(
        1.036, abs=1e-3
    )


def test_all_the_carbon_of_a_clean_dual_fuel_test_becomes_co2(tmp_path):
    """Ten moles of CH2 less one of CO, and a mole of urea."""
    keys = {"fuel_mass": "140.268 g", "thc_mass": "0 g", "co_mass": "28.011 g"}
    urea = {"urea_mass": "120.112 g", "urea_concentration": "50 %"}
    result = calculated(tmp_path, "dual-fuel-co2", alpha=2, **keys, **urea)
    assert (figure(result, "co2_fuel"), figure(result, "co2_total")) == approx((9 * 44.01, 440.1))
