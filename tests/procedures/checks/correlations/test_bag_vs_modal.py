import numpy as np
import pytest
from pytest import approx

from tests.combustion import Engine
from tests.procedures.calculations.cell import (
    BASIS,
    LIGHT_DUTY,
    blanked,
    checked,
    late,
    phase,
    write_log,
)
from tests.sheets import failed, figure, has_finding, invalid_for

ENGINE = Engine("petrol-E10", rate=1, excess_air=(1.01, 1.01))
LOGGED = ENGINE.columns(by_volume=True)


def one_test(
    folder, logged=LOGGED, engine=ENGINE, name="a.csv", spans=((0, 100), (100, 300)), **keys
):
    phases = [phase(engine, *span) for span in spans]
    return {"log": write_log(folder, logged, name), "humidity": "8 g/kg", "phase": phases, **keys}


def compared(folder, *tests, **keys):
    usual = {"fuel": "petrol-E10", "basis": "wet", "test": list(tests)}
    return checked(folder, "bag-vs-modal", **usual | keys)


def scaled(heading, factor):
    return LOGGED | {heading: LOGGED[heading] * factor}


@pytest.mark.parametrize("by_volume", [True, False])
@pytest.mark.parametrize("basis", BASIS)
@pytest.mark.parametrize("fuel", ["petrol-E10", "G20", "E85"])
def test_both_sides_return_the_masses_within_0_6_per_cent(tmp_path, fuel, basis, by_volume):
    engine = Engine(fuel, rate=1, excess_air=(1.01, 1.01))
    test = one_test(tmp_path, engine.columns(basis, by_volume=by_volume), engine)
    result = compared(tmp_path, test, fuel=fuel, basis=BASIS[basis])
    assert result.verdict == "pass"
    for gas in ("CO2", "CO", "THC", "NOx"):
        true = engine.grams(gas) / 4 * (LIGHT_DUTY if gas == "NOx" else 1)
        for side in ("bag", "modal"):
            assert figure(result, f"{gas}_{side}") == approx(true, rel=0.006), (gas, side)


@pytest.mark.parametrize(
    ("factor", "tolerance", "passes"),
    [
        (1.09, None, True),
        (1.11, None, False),
        (0.89, None, False),
        (1.11, {"NOx": "12 %"}, True),
        (1.09, {"NOx": "5 %"}, False),
        (1.11, {"NOx": ["12 %", "0 g/km"]}, True),
        (1.5, {"NOx": "5 % or 20 g/km"}, True),
        (1.5, {"NOx": "5 % or 2 mg/km"}, False),
    ],
)
def test_the_tolerance(tmp_path, factor, tolerance, passes):
    result = compared(
        tmp_path, one_test(tmp_path, scaled("NOx [ppm]", factor)), tolerance=tolerance
    )
    assert figure(result, "NOx_difference") == approx(100 * (factor - 1), abs=0.3)
    assert failed(result) == (set() if passes else {"NOx_difference"})
    assert result.verdict == ("pass" if passes else "fail")


def test_each_test_is_evaluated_though_their_mean_agrees(tmp_path):
    tests = [one_test(tmp_path, scaled("CO2 [%]", f), name=f"{f}.csv") for f in (1.03, 1.0, 0.97)]
    result = compared(tmp_path, *tests)
    assert figure(result, "CO2_difference") == approx(0, abs=0.1)
    assert failed(result) == {"CO2_difference_1", "CO2_difference_3"}


def test_phases_that_cancel_are_a_finding(tmp_path):
    logged = scaled("CO2 [%]", np.where(ENGINE.time < 100, 1.04, 0.98))
    result = compared(tmp_path, one_test(tmp_path, logged))
    assert result.verdict == "pass"
    assert has_finding(result, "bag-vs-modal.phase-differs", ["phase 1", "CO2"])


@pytest.mark.parametrize(("tolerance", "verdict"), [(None, "fail"), ({"NOx": "1 mg/km"}, "pass")])
def test_a_bag_near_zero_gives_an_absolute_difference(tmp_path, tolerance, verdict):
    test = one_test(tmp_path, LOGGED | {"NOx [ppm]": 0.01})
    for each in test["phase"]:
        each["sample"]["NOx"] = each["background"]["NOx"] = "0 ppm"
    result = compared(tmp_path, test, tolerance=tolerance)
    assert result.verdict == verdict
    assert "NOx_difference" not in result.figures
    grams = 1e-8 * ENGINE.total.sum() * 46.005 * LIGHT_DUTY
    assert figure(result, "NOx_absolute_difference") == approx(grams / 4, rel=0.005)


def test_the_sample_drawn_off_is_added_to_the_bags(tmp_path):
    test = one_test(tmp_path)
    without, drawn = (compared(tmp_path, test, sample_flow=flow) for flow in (None, "60 l/min"))
    grams = ENGINE.ppm("CO2").sum() / 1e6 * 44.009 / 22.414
    assert figure(drawn, "CO2_bag") - figure(without, "CO2_bag") == approx(grams / 4, rel=1e-3)


@pytest.mark.parametrize("delay", ["5 s", "find"])
def test_a_delay_is_taken_out(tmp_path, delay):
    logged = LOGGED | {"CO [ppm]": late(LOGGED["CO [ppm]"], 5)}
    result = compared(tmp_path, one_test(tmp_path, logged, delay={"CO": delay}))
    assert figure(result, "CO_modal") == approx(ENGINE.grams("CO") / 4, rel=0.003)


@pytest.mark.parametrize(("blanks", "verdict"), [(2, "pass"), (3, "invalid")])
@pytest.mark.parametrize("start", [40, 99])
def test_a_gap_over_3_s(tmp_path, start, blanks, verdict):
    logged = LOGGED | {"CO [ppm]": blanked(LOGGED["CO [ppm]"], start, start + blanks)}
    assert compared(tmp_path, one_test(tmp_path, logged)).verdict == verdict


def test_nothing_need_be_logged_between_phases(tmp_path):
    kept = (ENGINE.time < 100) | (ENGINE.time >= 200)
    logged = {heading: values[kept] for heading, values in LOGGED.items()}
    assert (
        compared(tmp_path, one_test(tmp_path, logged, spans=((0, 100), (200, 300)))).verdict
        == "pass"
    )


@pytest.mark.parametrize(
    ("keys", "code", "fact"),
    [
        ({"spans": ((0, 150), (100, 300))}, "bag-vs-modal.phases-overlap", "test 1"),
        ({"spans": ((0, 100), (100, 320))}, "exhaust.period-not-covered", "20 s"),
        ({"delay": {"THC": "40 s"}}, "delay.far-beyond-log", "40 s"),
        (
            {"logged": LOGGED | {"CO [ppm]": None, "CO_dry [ppm]": LOGGED["CO [ppm]"]}},
            "basis.contradicts-heading",
            "CO_dry",
        ),
    ],
)
def test_invalid(tmp_path, keys, code, fact):
    assert invalid_for(compared(tmp_path, one_test(tmp_path, **keys)), code, fact)


def test_a_gas_that_is_asked_for_cannot_be_left_out(tmp_path):
    whole, lacking = one_test(tmp_path), one_test(tmp_path)
    for each in lacking["phase"]:
        del each["sample"]["NOx"]
    assert invalid_for(compared(tmp_path, whole, lacking), "bag-vs-modal.test-lacks-gas", "NOx")
    assert invalid_for(
        compared(tmp_path, lacking, tolerance={"NOx": "5 %"}),
        "bag-vs-modal.tolerance-unused",
        key="tolerance.NOx",
    )
