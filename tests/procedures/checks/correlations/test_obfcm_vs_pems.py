from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.combustion import ATOMS, Engine
from tests.messages import refused
from tests.procedures.calculations.cell import BASIS, blanked, checked, write_log
from tests.sheets import failed, figure, has_finding, invalid_for

ENGINE = Engine(seconds=600, rate=1)
FUEL, DISTANCE = "Total fuel consumed (lifetime) [kg]", "Total distance travelled (lifetime) [km]"
RATE = "Engine fuel rate [g/s]"


def device(engine=ENGINE, factor=1.0, km=10.0):
    used = np.append(0, np.cumsum(engine.fuel_flow)[:-1])
    return {
        RATE: engine.fuel_flow * factor,
        FUEL: 5000 + used * factor / 1000,
        DISTANCE: 900 + km * engine.time / engine.time[-1],
    }


def trip(folder, logged, **keys):
    usual = {"fuel": "diesel-B7", "basis": "wet", "humidity": "8 g/kg"}
    usual |= {"odometer": {"start": "1000 km", "end": "1010 km"}, "log": write_log(folder, logged)}
    return checked(folder, "obfcm-vs-pems", **usual | keys)


@pytest.mark.parametrize("basis", BASIS)
@pytest.mark.parametrize("fuel", ATOMS)
def test_the_fuel_comes_back_within_two_per_cent(tmp_path, fuel, basis):
    """The law's balance counts the intake's CO2, and takes the density at lambda 2."""
    engine = Engine(fuel, seconds=600, rate=1)
    logged = engine.columns(basis) | device(engine) | {"Lambda": engine.excess_air}
    result = trip(tmp_path, logged, fuel=fuel, basis=BASIS[basis])
    assert result.verdict == "pass"
    assert figure(result, "reference_fuel") == approx(engine.fuel_grams, rel=0.02)
    assert figure(result, "accumulated_engine_fuel") == approx(engine.fuel_grams)
    assert (figure(result, "slope"), figure(result, "r2")) == (
        approx(1, abs=0.025),
        approx(1, abs=1e-3),
    )


@pytest.mark.parametrize(
    ("factor", "km", "failing"),
    [
        (0.92, 10.49, set()),
        (1.13, 9.51, set()),
        (0.88, 10, {"fuel_accuracy"}),
        (1.18, 10, {"fuel_accuracy"}),
        (1, 10.51, {"distance_accuracy"}),
        (1, 9.49, {"distance_accuracy"}),
    ],
)
def test_the_bounds_are_uneven(tmp_path, factor, km, failing):
    result = trip(tmp_path, ENGINE.columns() | device(factor=factor, km=km))
    assert (failed(result), result.verdict) == (failing, "fail" if failing else "pass")
    assert figure(result, "fuel_accuracy") == approx(1 - factor, abs=0.012)
    assert figure(result, "distance_accuracy") == approx(1 - km / 10)


@pytest.mark.parametrize(
    ("heading", "change", "code", "facts"),
    [
        (FUEL, lambda kg: kg - 0.1 * (ENGINE.time > 300), "obfcm.counter-backwards", "301 s"),
        (DISTANCE, lambda km: km - 0.1 * (ENGINE.time > 300), "obfcm.counter-backwards", "301 s"),
        (FUEL, lambda kg: np.floor(kg * 5) / 5, "obfcm.fuel-counter-coarse", "200 g"),
        (FUEL, lambda kg: kg + 0.2 * (ENGINE.time > 300), "obfcm.fuel-counter-coarse", ()),
        (FUEL, lambda kg: blanked(kg, 580, 600), "obfcm.counter-incomplete", FUEL),
        (RATE, lambda rate: np.roll(rate, 6), "obfcm.rates-inconsistent", ()),
        (RATE, lambda rate: 0 * rate, "obfcm.rates-inconsistent", ()),
        ("CO2 [%]", lambda co2: blanked(co2, 50, 54), "exhaust.gap", "5 s"),
    ],
)
def test_invalid(tmp_path, heading, change, code, facts):
    logged = ENGINE.columns() | device()
    assert invalid_for(trip(tmp_path, logged | {heading: change(logged[heading])}), code, facts)


def test_a_counter_may_be_blank_in_between(tmp_path):
    logged = ENGINE.columns() | device()
    assert trip(tmp_path, logged | {FUEL: blanked(logged[FUEL], 100, 400)}).verdict == "pass"


def test_units_at_the_end_of_a_heading(tmp_path):
    logged = ENGINE.columns() | device()
    names = {
        "Exhaust flow [kg/h]": "tailpipe_flow_kg_h",
        RATE: "fuel_rate_g_s",
        FUEL: "fuel_total_kg",
        DISTANCE: "lifetime_distance_km",
    }
    result = trip(tmp_path, {names.get(name, name): values for name, values in logged.items()})
    assert figure(result, "fuel_accuracy") == approx(0, abs=0.012)


def test_litres_need_a_density(tmp_path):
    own = device()
    litres = {"Lifetime fuel [l]": own[FUEL] / 0.8, "Engine fuel rate [l/h]": own[RATE] * 4.5}
    logged = ENGINE.columns() | own | litres | {FUEL: None, RATE: None}
    with refused("fuel.density-missing", key="fuel_density"):
        trip(tmp_path, logged)
    result = trip(tmp_path, logged, fuel_density="0.8 kg/l")
    assert figure(result, "obfcm_fuel") == approx(ENGINE.fuel_flow[:-1].sum(), rel=1e-5)
    assert figure(result, "accumulated_engine_fuel") == approx(ENGINE.fuel_grams)


@pytest.mark.parametrize("offset", [None, "37 s"])
def test_a_second_file_with_another_clock_and_rate(tmp_path, offset):
    time = np.arange(0, 680, 0.4)
    second = {name: np.interp(time - 37, ENGINE.time, values) for name, values in device().items()}
    name = write_log(tmp_path, second | {"Time [s]": time + 5000}, "device.csv")
    result = trip(tmp_path, ENGINE.columns() | {RATE: None}, obfcm_log=name, obfcm_offset=offset)
    assert result.verdict == "pass"
    assert figure(result, "obfcm_offset") == approx(37, abs=0.1)
    assert figure(result, "obfcm_fuel") == approx(ENGINE.fuel_flow[:-1].sum(), rel=1e-3)


def test_a_second_file_must_cover_the_trip(tmp_path):
    second = {name: values[:500] for name, values in (device() | {"Time [s]": ENGINE.time}).items()}
    result = trip(tmp_path, ENGINE.columns(), obfcm_log=write_log(tmp_path, second, "device.csv"))
    assert invalid_for(result, "obfcm.trip-not-covered", "100 s", file="device.csv")


@pytest.mark.parametrize(
    "keys", [{"fuel": "hydrogen"}, {"fuel": "CNG", "dual_fuel": {"gas_energy_ratio": "60 %"}}]
)
def test_no_plain_carbon_balance_and_no_voltage_replaces_lambda(tmp_path, keys):
    with refused("exhaust.column-wrong-unit", key="columns.lambda", mentions="A.1.3.2.1"):
        trip(tmp_path, ENGINE.columns() | device() | {"Lambda sensor [V]": 2.0}, **keys)


def test_a_named_counter_without_values_is_refused(tmp_path):
    with refused("exhaust.column-empty", key="columns.fuel_counter"):
        trip(tmp_path, ENGINE.columns() | device() | {FUEL: np.nan}, columns={"fuel_counter": FUEL})


def test_the_values_of_annex_8(tmp_path):
    more = {"OBFCM vehicle fuel rate [g/s]": 4.0, "Vehicle total mass [kg]": 30_000}
    result = trip(tmp_path, ENGINE.columns() | device() | more, actual_mass="26 t")
    expected = {
        "lifetime_fuel_kg_start": 5000,
        "lifetime_distance_km_end": 910,
        "accumulated_vehicle_fuel": 2400,
        "vehicle_mass": 30_000,
        "vehicle_mass_error": 4000,
    }
    assert {name: figure(result, name) for name in expected} == approx(expected)
    assert has_finding(result, "obfcm.vehicle-mass-differs", "4000 kg")


@pytest.mark.parametrize(
    ("fuel", "registered", "under_surveillance"),
    [
        ("diesel-B7", None, True),
        ("diesel-B7", date(2029, 5, 28), True),
        ("diesel-B7", date(2029, 5, 29), False),
        ("hydrogen", date(2030, 1, 1), True),
    ],
)
def test_when_the_accuracy_is_only_under_surveillance(
    tmp_path, fuel, registered, under_surveillance
):
    engine = Engine(fuel, seconds=600, rate=1)
    logged = engine.columns() | device(engine, factor=0.8) | {"Lambda": engine.excess_air}
    result = trip(tmp_path, logged, fuel=fuel, first_registration=registered)
    assert failed(result) == {"fuel_accuracy"}
    assert has_finding(result, "obfcm.surveillance-only") == under_surveillance


def test_dual_fuel_has_no_legal_bounds_for_the_fuel(tmp_path):
    engine = Engine("hydrogen", seconds=600, rate=1)
    logged = engine.columns() | device(engine) | {"Lambda": engine.excess_air}
    result = trip(tmp_path, logged, fuel="hydrogen", dual_fuel={"gas_energy_ratio": "95 %"})
    assert [criterion.provenance for criterion in result.criteria] == ["laboratory", "read"]
    assert has_finding(result, "obfcm.dual-fuel-bounds")


def test_a_fuel_meter_may_be_the_reference(tmp_path):
    logged = ENGINE.columns() | device() | {"Coriolis [kg/h]": 3.6 * (2 + ENGINE.time / 100)}
    result = trip(tmp_path, logged, columns={"fuel_meter": "Coriolis [kg/h]"})
    assert figure(result, "reference_fuel") == approx(2 * 599 + 599**2 / 200)
    with refused("obfcm.meter-is-engine-rate", key="columns.fuel_meter"):
        trip(tmp_path, logged, columns={"fuel_meter": RATE})
