"""UN R49's bounds on emission tests and correlations, with data whose figures are exact."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.messages import refused
from tests.procedures.calculations.cell import calculated, checked, raw
from tests.procedures.checks.correlations.test_end_to_end import applied, errors
from tests.procedures.checks.correlations.test_equivalency import REFERENCE, compared
from tests.sheets import around, failed, figure, has_finding, invalid_for, verdict

TIME = np.arange(200) / 2
STEADY = {"Time [s]": TIME, "Exhaust flow [kg/s]": 0.1, "Power [kW]": 180, "NOx [ppm]": 100}
# Grams of diesel in a kilogram of exhaust with 10 % of CO2: (EU) 2025/2161 and Table 5.
DIESEL = 1.165 * 0.273 * 0.001517 * 100_000
SECONDS = np.arange(40.0)
BURNT = np.tile([4.0, 6.0], 20)


def near(bound, **keys):
    return around(bound, by=1e-4, **keys)


def over(bound, *, strict=False):
    """Like `near`, for a lower bound."""
    return around(bound, strict=strict, by=-1e-4)


def exact_log(folder, columns):
    rows = np.column_stack(np.broadcast_arrays(*columns.values())).tolist()
    lines = [",".join(columns), *(",".join(map(repr, row)) for row in rows), ""]
    (folder / "exact.csv").write_text("\n".join(lines), encoding="utf-8")
    return "exact.csv"


def test_raw_exhaust_is_logged_at_2_hz_but_for_2_per_cent_of_jitter(tmp_path):
    for period in (0.5, 0.51):
        assert raw(tmp_path, STEADY | {"Time [s]": 2 * period * TIME}).figures
    with refused("exhaust.rate-too-low", mentions="2 Hz"):
        raw(tmp_path, STEADY | {"Time [s]": 2 * 0.5101 * TIME})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("on_a_test_bed", "limit"), [(True, 4), (False, 6)])
def test_how_far_a_drift_correction_may_move_a_result(tmp_path, sign, on_a_test_bed, limit):
    for moved, passes in near(limit):
        drift = {"span_gas": f"{100 + sign * moved} ppm", "zero": ["0 ppm"] * 2}
        drift["span"] = ["100 ppm"] * 2
        result = raw(tmp_path, STEADY, drift={"NOx": drift}, humidity_correction=on_a_test_bed)
        code = "drift-correction.too-large" if on_a_test_bed else "drift-correction.test-void"
        assert has_finding(result, code) != passes


@pytest.mark.parametrize(("flipped", "passes"), [(49, True), (50, True), (51, False)])
def test_a_delay_is_found_from_a_correlation_of_one_half(tmp_path, flipped, passes):
    # Of 200 highs and 200 lows, n of each are flipped, so that r = 1 - n / 100.
    order = np.random.default_rng(1).permutation(400)
    flow = np.where(order < 200, 1, -1)
    gas = np.where(order % 200 < flipped, -flow, flow)
    logged = STEADY | {"Time [s]": np.arange(400) / 2, "Exhaust flow [kg/s]": 0.1 + flow / 50}
    logged["NOx [ppm]"] = 100 + 20 * gas
    if passes:
        assert raw(tmp_path, logged, delay={"NOx": "find"}).figures
    else:
        with refused("delay.not-found", mentions="r = 0.49"):
            raw(tmp_path, logged, delay={"NOx": "find"})


def windows(folder, columns, **keys):
    usual = {"fuel": "diesel-B7", "basis": "wet", "reference_work": "1 kWh", "max_power": "300 kW"}
    usual |= {"emission_limits": {"NOx": "460 mg/kWh"}, "log": exact_log(folder, STEADY | columns)}
    return calculated(folder, "windows", **usual | keys)


@pytest.mark.parametrize("maximum", [300, 333, 287])
def test_a_work_window_exceeds_a_tenth_of_the_power(tmp_path, maximum):
    for level, passes in over(10, strict=True):
        keys = {"max_power": f"{maximum} kW", "reference_work": "0.1 kWh"}
        result = windows(tmp_path, {"Power [kW]": maximum * level / 100}, **keys)
        assert figure(result, "valid_share") == 100 * passes


@pytest.mark.parametrize(("maximum", "passes"), near(1800))
def test_a_co2_window_lasts_no_longer_than_at_a_tenth_of_the_power(tmp_path, maximum, passes):
    """18 % of CO2 makes 546.12 g in 20 s, as long as 1 kWh takes at 180 kW."""
    keys = {"method": "co2", "reference_co2": "546 g", "max_power": f"{maximum} kW"}
    assert figure(windows(tmp_path, {"CO2 [%]": 18}, **keys), "valid_share") == 100 * passes


@pytest.mark.parametrize(("valid", "passes"), [(99, False), (100, True), (101, True)])
def test_half_of_the_windows_are_valid(tmp_path, valid, passes):
    power = np.where(np.arange(200) < valid, 180, 20)  # each sample fills a window
    result = windows(tmp_path, {"Power [kW]": power}, reference_work="0.002 kWh")
    assert figure(result, "valid_share") == approx(valid / 2)
    assert has_finding(result, "windows.too-few-valid") != passes


@pytest.mark.parametrize(("factor", "passes"), near(1.5))
def test_the_conformity_factor(tmp_path, factor, passes):
    # A kWh takes 20 s, and so 2 kg of exhaust.
    result = windows(tmp_path, {"NOx [ppm]": factor * 0.46 / (0.001586 * 2)})
    assert has_finding(result, "windows.conformity-exceeded", "NOx") != passes


def bag_and_modal(folder, gas="CO", apart=0, km=1, **keys):
    """The bag contains 1 m³ of exhaust in 10, over a background of nothing."""
    bag = {"CO2": 10_000, "CO": 80, "THC": 10, "NOx": 10}
    logged = {"Time [s]": np.arange(100), "Exhaust flow [m3/min]": 0.6}
    logged |= {f"{g} [ppm]": ppm * (10 + apart / 10 * (g == gas)) for g, ppm in bag.items()}
    phase = {"from": 0, "to": 100, "distance": f"{km} km", "volume": "10 m3"}
    phase["sample"] = {g: f"{ppm} ppm" for g, ppm in bag.items()}
    phase["background"] = dict.fromkeys(bag, "0 ppm")
    test = {"log": exact_log(folder, logged), "humidity": "8 g/kg", "phase": [phase], **keys}
    return checked(folder, "bag-vs-modal", fuel="petrol-E10", basis="wet", test=[test])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("gas", "limit"), [("CO2", 1), ("CO", 30), ("THC", 20), ("NOx", 10)])
def test_bag_and_modal_agree_as_in_eur_25899(tmp_path, sign, gas, limit):
    for apart, passes in near(limit):
        result = bag_and_modal(tmp_path, gas, sign * apart)
        assert result.verdict == verdict(passes)
        assert failed(result) <= {f"{gas}_difference"}


@pytest.mark.parametrize(("gas", "grams", "limit"), [("CO", 1, 0.001), ("CO2", 196.4, 1)])
def test_a_bag_is_near_zero(tmp_path, gas, grams, limit):
    for per_km, passes in near(limit, strict=True):
        result = bag_and_modal(tmp_path, km=grams / per_km)
        assert has_finding(result, "bag-vs-modal.near-zero", key=f"tolerance.{gas}") == passes


@pytest.mark.parametrize(("delay", "passes"), near(30))
def test_a_last_value_is_held_for_30_s(tmp_path, delay, passes):
    result = bag_and_modal(tmp_path, delay={"CO": f"{delay} s"})
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "delay.beyond-log" if passes else "delay.far-beyond-log")


def trip(folder, burnt=BURNT, rate=BURNT, counted=200, km=10, columns=(), **keys):
    """40 s and 10 km. Water injection makes the calculated fuel rate that of the reference."""
    run = SECONDS / SECONDS[-1]
    logged = {
        "Time [s]": SECONDS,
        "Exhaust flow [kg/s]": burnt / DIESEL,
        "CO2 [%]": 10,
        "Engine fuel rate [g/s]": rate,
        "Lifetime fuel [g]": counted if np.ndim(counted) else counted * run,
        "Lifetime distance [km]": km * run,
    }
    keys |= {"log": exact_log(folder, logged | dict(columns)), "water_injection": True}
    keys["odometer"] = {"start": "0 km", "end": "10 km"}
    return checked(folder, "obfcm-vs-pems", fuel="diesel-B7", basis="wet", **keys)


@pytest.mark.parametrize(
    ("name", "true", "bound"),
    [("counted", 200, -0.15), ("counted", 200, 0.10), ("km", 10, -0.05), ("km", 10, 0.05)],
)
def test_the_accuracy_of_an_obfcm(tmp_path, name, true, bound):
    # With three decimals, the accuracy rounds to its bound until it is 0.0005 beyond.
    for beyond, passes in [(-0.001, True), (0, True), (0.00049, True), (0.0005, False)]:
        accuracy = bound + np.sign(bound) * beyond
        assert trip(tmp_path, **{name: true * (1 - accuracy)}).verdict == verdict(passes)


@pytest.mark.parametrize(("actual", "limit"), [(30_000, 3000), (10_000, 1500)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_vehicle_mass_is_within_a_tenth_or_1500_kg(tmp_path, actual, limit, sign):
    for error, passes in near(limit):
        columns = {"Vehicle total mass [kg]": actual + sign * error}
        result = trip(tmp_path, columns=columns, actual_mass=f"{actual} kg")
        assert has_finding(result, "obfcm.vehicle-mass-differs") != passes


@pytest.mark.parametrize(("r2", "passes"), over(0.9))
def test_the_fuel_rates_must_correlate(tmp_path, r2, passes):
    scatter = np.tile([1, 1, -1, -1], 10) * np.sqrt(1 / r2 - 1)
    assert trip(tmp_path, BURNT + scatter).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("slope", "passes"), [*over(0.9), *near(1.1)])
def test_their_slope_is_only_recommended(tmp_path, slope, passes):
    result = trip(tmp_path, rate=BURNT / slope)
    assert result.verdict == "pass"
    assert has_finding(result, "obfcm.slope-not-recommended") != passes


@pytest.mark.parametrize(("level", "counts"), over(15))
def test_fuel_rates_count_from_15_per_cent_of_the_highest(tmp_path, level, counts):
    rate = np.where(SECONDS == 1, 6 * level / 100, BURNT)
    assert invalid_for(trip(tmp_path, rate=rate), "obfcm.rates-inconsistent") == counts


@pytest.mark.parametrize(("step", "passes"), near(10))
def test_a_fuel_counter_steps_by_a_twentieth_at_most(tmp_path, step, passes):
    assert trip(tmp_path, counted=step * (SECONDS // 2)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("apart", "passes"), near(2))
def test_counter_and_rate_agree_to_2_per_cent_and_one_step(tmp_path, apart, passes):
    result = trip(tmp_path, counted=(200 + 2 * apart) * 39 / 38)
    assert has_finding(result, "obfcm.counter-differs-from-rate") != passes


@pytest.mark.parametrize(
    ("table", "f_quantile", "t_quantile", "degrees", "printed"),
    [("stricter", 0.90, 0.95, 6, (3.055, 1.943)), ("older", 0.95, 0.975, 12, (4.284, 2.179))],
)
def test_equivalence_lies_below_the_critical_values(
    tmp_path, table, f_quantile, t_quantile, degrees, printed
):
    rules = f'name = "own"\nbased_on = "un-r49"\nreadings.equivalency_table = "{table}"\n'
    (tmp_path / "own.toml").write_text(rules, encoding="utf-8")
    critical = stats.f.ppf(f_quantile, 6, 6), stats.t.ppf(t_quantile, degrees)
    assert critical == approx(printed, abs=5e-4)
    mean, error = REFERENCE.mean(), REFERENCE.std(ddof=1) * np.sqrt(2 / 7)
    for level, passes in near(1, strict=True):
        f, t = (level * value for value in critical)
        for candidate in (mean + (REFERENCE - mean) * np.sqrt(f), REFERENCE + t * error):
            assert compared(tmp_path, candidate, rules="own.toml").verdict == verdict(passes)


@pytest.mark.parametrize(
    ("gas", "fuel", "at_the_limit"),
    [  # The ppm that make the limit in 2 kg of exhaust a kWh, by Table 5.
        ("CO", "diesel-B7", 4.0 / 2 / 0.000966),
        ("THC", "diesel-B7", 0.16 / 2 / 0.000482),
        ("NOx", "diesel-B7", 0.46 / 2 / 0.001586),
        ("NH3", "diesel-B7", 10),
        ("CH4", "CNG", 0.5 / 2 / 0.000565),
        ("THC", "CNG", 0.16 / 2 / 0.000528),  # as NMHC
    ],
)
def test_errors_may_shift_a_result_by_4_per_cent_of_its_limit(tmp_path, gas, fuel, at_the_limit):
    logged = {"Time [s]": np.arange(100), "Exhaust flow [kg/s]": 0.1, "Power [kW]": 180}
    logged |= {"CH4 [ppm]": 1, f"{gas} [ppm]": 5}
    for level, passes in near(4):
        offset = at_the_limit * level / 100
        channel = errors(gas, linearity=[[f"{x} ppm", f"{x + offset} ppm"] for x in (0, 1000)])
        assert applied(tmp_path, channel, logged=logged, fuel=fuel).verdict == verdict(passes)


def drift_of(percent):
    return {"span_gas": f"{100 + percent} ppm", "zero": ["0 ppm"] * 2, "span": ["100 ppm"] * 2}


@pytest.mark.parametrize(("moved", "passes"), near(6))
def test_drift_voids_a_pems_test_in_every_evaluation(tmp_path, moved, passes):
    result = windows(tmp_path, {}, drift={"NOx": drift_of(moved)})
    assert has_finding(result, "drift-correction.test-void", "NOx") != passes
    result = trip(tmp_path, drift={"CO2": drift_of(moved)})
    assert invalid_for(result, "drift-correction.test-void", "CO2") != passes


@pytest.mark.parametrize(("idling", "cold"), [(40, 2), (60, None)])
def test_only_valid_windows_give_the_cold_conformity_factor(tmp_path, idling, cold):
    sample = np.arange(200)  # each fills a window
    columns = {
        "Power [kW]": np.where(sample < idling, 20, 180),
        "NOx [ppm]": np.where(sample < 60, 200, 100),
        "Coolant [C]": np.where(sample < 60, 40, 80),
    }
    result = windows(tmp_path, columns, reference_work="0.002 kWh")
    warm = 0.001586 * 100 * 2 / 0.46
    assert figure(result, "NOx_cf") == approx(warm * (0.14 * cold + 0.86 if cold else 1))
    assert has_finding(result, "windows.none-valid-and-cold") == (cold is None)
