import numpy as np
import pytest
from pytest import approx

from tests.combustion import ATOMS, Engine
from tests.laboratory import Laboratory
from tests.messages import refused
from tests.procedures.calculations.cell import (
    BASIS,
    HEAVY_DUTY,
    LIGHT_DUTY,
    blanked,
    calculated,
    late,
    phase,
    raw,
)
from tests.sheets import figure, has_finding

CARBON_FUELS = [fuel for fuel, atoms in ATOMS.items() if atoms[0]]
GASES = ("CO2", "CO", "THC", "NOx")
DIESEL, HYDROGEN = Engine(), Engine("hydrogen")
TYPE_1A = {"fuel": "hydrogen", "dual_fuel": {"gas_energy_ratio": "92 %"}}
CUTTER = {"methane_efficiency": "1 %", "ethane_efficiency": "98 %", "calibration": "propane"}
WINDOWS = {
    "calculation": "windows",
    "reference_work": "1 kWh",
    "max_power": "300 kW",
    "emission_limits": {"NOx": "460 mg/kWh"},
}
STEADY = {"Time [s]": np.arange(200) / 2, "Exhaust flow [kg/s]": 0.1, "Power [kW]": 180}


def assert_masses(result, engine, tolerance, gases=GASES):
    for gas in gases:
        true = engine.grams(gas) * (HEAVY_DUTY if gas == "NOx" else 1)
        assert figure(result, f"{gas}_mass") == approx(true, rel=tolerance), gas


def bags(folder, engine, **keys):
    phases = [phase(engine, 0, 100, km=1), phase(engine, 100, 300, km=3)]
    for each in phases:
        del each["from"], each["to"]
        each["sample"]["H2"] = "0 ppm"
    return calculated(folder, "bags", humidity="8 g/kg", phase=phases, **keys)


@pytest.mark.parametrize("fuel", CARBON_FUELS)
def test_bags_return_the_masses_and_the_fuel(tmp_path, fuel):
    """Within 0.5 %. The dilution factor takes the exhaust as stoichiometric, so the model is."""
    engine = Engine(fuel, excess_air=(1.01, 1.01))
    result = bags(tmp_path, engine, fuel=fuel)
    for gas in GASES:
        true = engine.grams(gas) * (LIGHT_DUTY if gas == "NOx" else 1)
        assert 4 * figure(result, gas) == approx(true, rel=0.005), gas
    used = calculated(
        tmp_path,
        "consumption",
        fuel=fuel,
        density=None if fuel == "G20" else "800 g/l",
        emissions={gas: f"{figure(result, gas)} g/km" for gas in GASES[:3]},
    )
    grams = figure(used, "fuel_consumption") * (678.5 if fuel == "G20" else 800) * 4 / 100
    assert grams == approx(engine.fuel_grams, rel=0.005)


def test_hydrogen_bags_are_diluted_by_their_water(tmp_path):
    engine = Engine("hydrogen", excess_air=(1.01, 1.01))
    result = bags(tmp_path, engine, fuel="hydrogen")
    assert figure(result, "dilution_factor_1") == approx(12, rel=0.05)
    assert 4 * figure(result, "NOx") == approx(engine.grams("NOx") * LIGHT_DUTY, rel=0.005)


@pytest.mark.parametrize("basis", BASIS)
@pytest.mark.parametrize("fuel", CARBON_FUELS)
@pytest.mark.parametrize(("by_volume", "tolerance"), [(True, 0.007), (False, 0.01)])
def test_raw_exhaust_returns_the_masses(tmp_path, fuel, basis, by_volume, tolerance):
    """Table 5 weighs LPG's hydrocarbons 0.6 % high, and takes the exhaust's density at lambda 2."""
    engine = Engine(fuel)
    result = raw(
        tmp_path, engine.columns(basis, by_volume=by_volume), fuel=fuel, basis=BASIS[basis]
    )
    assert_masses(result, engine, tolerance)
    assert figure(result, "work") == approx(engine.power.sum() / 2 / 3600)


@pytest.mark.parametrize("equation", ["13", "14", "15", "15a"])
def test_each_dry_to_wet_equation(tmp_path, equation):
    result = raw(
        tmp_path,
        DIESEL.columns("dry", by_volume=True),
        basis=BASIS["dry"],
        dry_to_wet=equation,
        cooler_water="0.8 %" if equation == "14" else None,
    )
    assert_masses(result, DIESEL, 0.005)


@pytest.mark.parametrize("basis", BASIS)
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("air-and-fuel", 0.01),
        ("tracer", 0.005),
        ("air-and-lambda", 0.01),
        ("carbon-balance", 0.025),
    ],
)
def test_each_flow_method(tmp_path, method, tolerance, basis):
    """The recalled equation 33 lies 1.5 % under a balance of atoms."""
    logged = DIESEL.columns(basis) | {"Exhaust flow [kg/h]": None}
    result = raw(
        tmp_path, logged, basis=BASIS[basis], flow_method=method, tracer={"flow": "500 cm3/min"}
    )
    assert_masses(result, DIESEL, tolerance)


@pytest.mark.parametrize("basis", BASIS)
def test_hydrogen_exhaust(tmp_path, basis):
    result = raw(tmp_path, HYDROGEN.columns(basis), basis=BASIS[basis], **TYPE_1A)
    assert_masses(result, HYDROGEN, 0.015, ["NOx"])
    assert not {"CO2_mass", "CH4_mass", "NMHC_mass"} & set(result.figures)


@pytest.mark.parametrize("delay", ["4 s", "find"])
def test_a_lagging_gas_is_aligned(tmp_path, delay):
    logged = DIESEL.columns(by_volume=True)
    logged["NOx [ppm]"] = late(logged["NOx [ppm]"], 8)
    result = raw(tmp_path, logged, delay={"NOx": delay})
    assert float(result.conditions["Delays"].split()[1]) == approx(4, abs=0.1)
    assert_masses(result, DIESEL, 0.003, ["NOx"])
    assert figure(raw(tmp_path, logged), "NOx_mass") < 0.995 * figure(result, "NOx_mass")


def test_the_stored_delay_is_the_transformation_time_less_the_flow_meters(tmp_path):
    laboratory, logged = Laboratory(tmp_path), DIESEL.columns()
    keys = {"analyser": "A1", "delay": {"NOx": "stored"}, "flow_delay": "1 s"}
    with refused("delay.not-stored", key="delay", mentions="NOx"):
        raw(tmp_path, logged, **keys)
    laboratory.store("response")  # switched at 20 s; the ramp from 22 to 24 s is half up at 23
    assert float(raw(tmp_path, logged, **keys).conditions["Delays"].split()[1]) == approx(
        2, abs=0.01
    )


def test_a_delay_is_not_found_in_a_flat_trace(tmp_path):
    with refused("delay.not-found", key="delay", mentions="NOx"):
        raw(tmp_path, DIESEL.columns() | {"NOx [ppm]": 50}, delay={"NOx": "find"})


@pytest.mark.parametrize(
    ("engine", "keys", "code", "clause"),
    [
        (
            HYDROGEN,
            {"fuel": "hydrogen", "basis": "dry", "dry_to_wet": "15"},
            "dry-to-wet.no-carbon",
            "8.1.1",
        ),
        (
            HYDROGEN,
            {**TYPE_1A, "basis": "dry", "dry_to_wet": "13"},
            "dry-to-wet.hydrogen-type-1a",
            "A.4.4.1.1",
        ),
        (
            HYDROGEN,
            {**TYPE_1A, "dual_fuel": {"gas_energy_ratio": "80 %"}},
            "dual-fuel.hydrogen-not-type-1a",
            "3.5.1",
        ),
        (
            HYDROGEN,
            {"fuel": "hydrogen", "flow_method": "carbon-balance"},
            "flow.balance-without-carbon",
            "A.1.3.2.1",
        ),
        (
            HYDROGEN,
            {"fuel": "hydrogen", "flow_method": "air-and-lambda"},
            "exhaust.column-missing",
            "A.1.1",
        ),
        (HYDROGEN, {**TYPE_1A, **WINDOWS, "method": "co2"}, "windows.co2-with-hydrogen", "A.1.4.1"),
        (
            HYDROGEN,
            {**TYPE_1A, **WINDOWS, "emission_limits": {"CH4": "1 g/kWh"}},
            "windows.methane-with-hydrogen",
            "A.1.1",
        ),
        *[
            (
                DIESEL,
                {"basis": "dry", "water_injection": True, "dry_to_wet": n},
                "dry-to-wet.water-injection",
                "8.1.1",
            )
            for n in ("13", "14", "15")
        ],
        (DIESEL, {"technology": "FTIR", "cutter": CUTTER}, "nmhc.cutter-with-infrared", "8.6.2"),
        (
            DIESEL,
            {"technology": {"CH4": "QCL-IR"}, "cutter": CUTTER},
            "nmhc.cutter-with-infrared",
            "8.6.2",
        ),
        (Engine(rate=1), {}, "exhaust.rate-too-low", "7.6.6"),
    ],
)
def test_the_amendment_refuses(tmp_path, engine, keys, code, clause):
    with refused(code, mentions=clause):
        raw(tmp_path, engine.columns(), **keys)


@pytest.mark.parametrize(
    ("keys", "code", "clause"),
    [
        (TYPE_1A, "bags.hydrogen-type-1a", "A.4.3.1"),
        ({"fuel": "G20", "bag_technology": "FTIR"}, "bags.infrared", "9.3.2"),
        ({"fuel": "G20", "bag_technology": "QCL-IR"}, "bags.infrared", "9.3.2"),
    ],
)
def test_the_amendment_refuses_bags(tmp_path, keys, code, clause):
    with refused(code, mentions=clause):
        bags(tmp_path, DIESEL, **keys)


@pytest.mark.parametrize("slow", ["NO [ppm]", "Air flow [g/s]"])
def test_every_column_in_the_sum_needs_2_hz(tmp_path, slow):
    logged = DIESEL.columns() | {"NOx [ppm]": None, "NO [ppm]": 90, "NO2 [ppm]": 10}
    logged[slow] = np.where(DIESEL.time % 1, np.nan, logged[slow])
    with refused("exhaust.rate-too-low", mentions=[slow, "2 Hz"]):
        raw(tmp_path, logged, flow_method="air-and-fuel")


def test_pems_data_needs_no_humidity_and_keeps_negative_samples(tmp_path):
    logged = STEADY | {"Time [s]": np.arange(200), "NOx [ppm]": np.tile([30, -10], 100)}
    result = raw(tmp_path, logged, humidity_correction=False, humidity=None, ignition=None)
    assert figure(result, "NOx_mass") == approx(0.001586 * 10 * 0.1 * 200)


def test_a_gap_is_a_finding(tmp_path):
    logged = STEADY | {"CO [ppm]": blanked(np.full(200, 100.0), 50, 60)}
    result = raw(tmp_path, logged)
    assert has_finding(result, "exhaust.gap", "5.5 s", file="test.csv")
    assert figure(result, "CO_mass") == approx(0.000966 * 100 * 0.1 * 100)


def test_hydrocarbons_of_a_dual_fuel_engine_are_those_of_the_gas(tmp_path):
    logged = STEADY | {"CO [ppm]": 100, "THC [ppm]": 100}
    result = raw(tmp_path, logged, fuel="CNG", dual_fuel={"gas_energy_ratio": "8 %"})
    assert (figure(result, "CO_mass"), figure(result, "THC_mass")) == approx((0.966, 0.565))


def test_drift_is_corrected_or_refused_but_never_ignored(tmp_path):
    drift = {"span_gas": "100 ppm", "zero": ["0 ppm"] * 2, "span": ["100 ppm", "60 ppm"]}
    result = raw(tmp_path, STEADY | {"NOx [ppm]": 80}, drift={"NOx": drift})
    assert figure(result, "NOx_drift_effect") == approx(25)
    assert has_finding(result, "drift-correction.too-large", "25 %")
    with refused("exhaust.column-missing", key="columns.NOx"):
        raw(tmp_path, STEADY | {"NO [ppm]": 70, "NO2 [ppm]": 10}, drift={"NOx": drift})


def test_columns_of_other_names_and_units(tmp_path):
    logged = STEADY | {"Exhaust flow [kg/s]": None, "EFM": 360, "Bench 2": 0.01}
    logged["Rated power [kW]"] = 300
    named = {
        "exhaust_flow": {"name": "EFM", "unit": "kg/h"},
        "CO": {"name": "Bench 2", "unit": "%"},
    }
    result = raw(tmp_path, logged, columns=named)
    assert figure(result, "CO_specific") == approx(0.966 / 5)
    with refused("exhaust.column-wrong-unit", key="columns.exhaust_flow", mentions="kg/h"):
        raw(tmp_path, logged | {"EFM": None, "Exhaust flow [lb/h]": 800, "CO [ppm]": 1})


@pytest.mark.parametrize("keys", [{}, {"method": "co2", "reference_co2": "546.12 g"}])
def test_the_conformity_factor_of_a_steady_run(tmp_path, keys):
    """1 kWh takes 20 s, in which 18 % of CO2 makes 546.12 g."""
    result = raw(tmp_path, STEADY | {"NOx [ppm]": 100, "CO2 [%]": 18}, **WINDOWS, **keys)
    assert figure(result, "NOx_cf") == approx(0.001586 * 100 * 0.1 * 20 / 0.46)
    assert (figure(result, "windows"), figure(result, "valid_share")) == (161, 100)


def test_cold_windows_weigh_14_per_cent(tmp_path):
    cold = STEADY["Time [s]"] < 30
    logged = STEADY | {"NOx [ppm]": np.where(cold, 500, 100), "Coolant [C]": np.where(cold, 40, 80)}
    warm = 0.001586 * 100 * 0.1 * 20 / 0.46
    assert figure(raw(tmp_path, logged, **WINDOWS), "NOx_cf") == approx((0.14 * 5 + 0.86) * warm)


def test_windows_at_low_power_void_the_test(tmp_path):
    result = raw(tmp_path, STEADY | {"NOx [ppm]": 1}, **WINDOWS | {"max_power": "2000 kW"})
    assert has_finding(result, "windows.too-few-valid")
    assert "NOx_cf" not in result.figures


def test_masses_and_works_are_weighted_not_their_ratios(tmp_path):
    cold, hot = ({"work": f"{w} kWh", "masses": {"NOx": f"{m} g"}} for w, m in ((20, 50), (40, 10)))
    result = calculated(tmp_path, "weighting", cold=cold, hot=hot)
    assert figure(result, "NOx_specific") == approx(15.6 / 37.2)
