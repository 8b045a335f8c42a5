import numpy as np
import pytest
from pytest import approx

import spanzero
from tests.laboratory import Laboratory, days_ago
from tests.messages import refused
from tests.procedures.calculations.cell import checked, write, write_log
from tests.sheets import failed, figure, invalid_for

# 100 s at 0.1 kg/s make 5 kWh, so that 1 ppm of NOx is 0.001586 * 10 / 5 g/kWh.
PER_PPM = 0.003172
STEADY = {"Time [s]": np.arange(100), "Exhaust flow [kg/s]": 0.1, "Power [kW]": 180}
STEADY |= {"NOx [ppm]": 100, "CO2 [%]": 6, "H2O [%]": 7}


def errors(component="NOx", slope=1.0, top=1000, **changes):
    table = {
        "component": component,
        "full_scale": f"{top} ppm",
        "linearity": [["0 ppm", "0 ppm"], [f"{top} ppm", f"{top * slope} ppm"]],
        "interference": [],
        "drift": {"zero": "0 ppm", "span": "0 ppm", "span_gas": "800 ppm", "interval": "1 h"},
        "lag": "1 ms",
        "noise": "0 ppm",
    }
    return {key: value for key, value in (table | changes).items() if value is not None}


def own_test(folder, logged=STEADY):
    log = write_log(folder, logged)
    return {"log": log, "fuel": "diesel-B7", "basis": "wet", "humidity_correction": False}


def applied(folder, *channels, logged=STEADY, **keys):
    return checked(folder, "end-to-end", error=list(channels), **own_test(folder, logged) | keys)


@pytest.mark.parametrize(
    ("source", "keys", "ppm"),
    [
        ("linearity", {"slope": 0.98}, -2),
        ("interference", {"interference": [{"at": {"H2O": "14 %"}, "reads": "3 ppm"}]}, 1.5),
        ("interference", {"interference": [{"at": {"NH3": "9 ppm"}, "reads": "3 ppm"}]}, 3),
        (
            "drift",
            {
                "drift": {
                    "zero": "1 ppm",
                    "span": "9 ppm",
                    "span_gas": "800 ppm",
                    "interval": "99 s",
                }
            },
            1,
        ),
        ("noise", {"noise": "5 ppm"}, 1),
    ],
)
def test_each_error_alone(tmp_path, source, keys, ppm):
    result = applied(tmp_path, errors(**keys))
    assert figure(result, "NOx_result") == approx(100 * PER_PPM)
    assert figure(result, f"NOx_from_{source}") == approx(ppm * PER_PPM)
    assert figure(result, "NOx_shift_of_result") == approx(ppm)
    assert figure(result, "NOx_shift_of_limit") == approx(100 * ppm * PER_PPM / 0.46)
    assert result.tables[0].rows[0][-1] == source


def test_a_lag_loses_what_swings_with_the_flow(tmp_path):
    """A first-order lag passes a sine as 1 / (1 + iw tau); aligning turns it by w tau ln 2."""
    time, w, tau = np.arange(6000) / 10, 2 * np.pi / 10, 2.0
    wave = 1 + 0.5 * np.sin(w * time)
    logged = STEADY | {"Time [s]": time, "Exhaust flow [kg/s]": 0.1 * wave, "NOx [ppm]": 100 * wave}
    result = applied(tmp_path, errors(lag=f"{tau * np.log(9)} s"), logged=logged)
    kept = (np.exp(1j * w * tau * np.log(2)) / (1 + 1j * w * tau)).real
    assert figure(result, "NOx_shift_of_result") == approx(100 * (kept - 1) / 9, rel=0.02)


@pytest.mark.parametrize(
    ("slope", "keys", "verdict"),
    [
        (1.057, {}, "pass"),  # 4 % of the limit is 5.8 % of this result
        (1.059, {}, "fail"),
        (0.941, {}, "fail"),
        (1.059, {"tolerance": "5 %"}, "pass"),
        (1.041, {"emission_limits": {"NOx": "200 mg/kWh"}}, "fail"),
    ],
)
def test_the_larger_of_result_and_limit_is_the_base(tmp_path, slope, keys, verdict):
    assert applied(tmp_path, errors(slope=slope), **keys).verdict == verdict


@pytest.mark.parametrize(
    ("channel", "code", "fact"),
    [
        (errors(lag=None), "end-to-end.result-missing", "response"),
        (errors(top=50), "end-to-end.over-range", "50 ppm"),
        (errors("N2O"), "end-to-end.no-emission-limit", "N2O"),
    ],
)
def test_invalid(tmp_path, channel, code, fact):
    assert invalid_for(applied(tmp_path, channel, logged=STEADY | {"N2O [ppm]": 5}), code, fact)


@pytest.mark.parametrize("engine", ["diesel", "CNG", "hydrogen"])
def test_a_gain_error_moves_any_synthetic_test_by_itself(tmp_path, engine):
    result = checked(tmp_path, "end-to-end", synthetic=engine, error=[errors(slope=1.02)])
    assert figure(result, "NOx_shift_of_result") == approx(2, abs=0.01)


def test_the_thc_error_of_a_gas_engine_is_evaluated_as_nmhc(tmp_path):
    logged = STEADY | {"THC [ppm]": 400, "CH4 [ppm]": 350}
    channels = errors("THC", 1.03), errors("CH4", 0.99)
    result = applied(tmp_path, *channels, logged=logged, fuel="CNG")
    assert figure(result, "NMHC_shift_of_result") == approx(100 * (12 + 3.5) / 50)
    assert failed(result) == {"NMHC_shift"}


def test_the_intake_co2_of_a_hydrogen_engine_is_not_evaluated(tmp_path):
    channels = [errors(), errors("CO2", 1.1)]
    result = checked(tmp_path, "end-to-end", synthetic="hydrogen", error=channels)
    assert [(c.name, c.verdict) for c in result.criteria] == [("NOx_shift", "pass")]


def test_a_synthetic_test_takes_no_other_fuel(tmp_path):
    with refused("end-to-end.fuel-with-synthetic", key="fuel"):
        checked(tmp_path, "end-to-end", synthetic="diesel", fuel="CNG", error=[errors()])


def test_from_the_register_and_re_evaluated(tmp_path):
    laboratory = Laboratory(tmp_path)
    laboratory.examine()
    keys = {"procedure": "end-to-end", "analyser": "A1", "date": days_ago(1)}
    stored = spanzero.check(write(tmp_path, keys | own_test(tmp_path)))
    result = stored.result
    assert result.verdict == "pass"
    # Slope 1.002; half of each interferent's level; 1.125 ppm an hour, over a mean of 49.5 s.
    for source, ppm in {
        "linearity": 0.2,
        "interference": 2.5,
        "drift": 1.125 * 49.5 / 3600,
    }.items():
        assert figure(result, f"NOx_from_{source}") == approx(ppm * PER_PPM, rel=1e-3), source
    laboratory.store_linearity(days_ago(0, hour=0), slope=1.08)
    assert spanzero.rejudge(stored.number).agrees_with(result)
    later = spanzero.check(write(tmp_path, keys | own_test(tmp_path)), store=False).result
    assert later.verdict == "fail", "a failed linearity is applied too"


def test_no_is_used_as_nox_in_a_log_without_no2(tmp_path):
    logged = {name.replace("NOx", "NO"): values for name, values in STEADY.items()}
    result = applied(tmp_path, errors("NO", slope=0.9), logged=logged)
    assert (result.verdict, figure(result, "NOx_shift_of_result")) == ("fail", approx(-10))
