"""The on-board vehicle mass: Regulation (EU) 2025/2161, Annex I, 4.5 and Table 8."""

import numpy as np
import pytest
from pytest import approx

from tests.procedures.calculations.cell import checked
from tests.procedures.rules.regulations.test_r49_emission_tests import DIESEL, exact_log, near
from tests.sheets import failed, figure, has_finding, invalid_for, verdict

# The vehicle first moves at 300 s, so the three whole windows start at 1200, 1800 and 2400 s.
TIME = np.arange(0, 3300.0, 2)
RATE = np.resize([4.0, 6.0], len(TIME))


def weighed(folder, errors, actual=10_000, fuel_factor=1, **keys):
    """`errors` are those of the three windows, in kg. Outside them, the mass is far off."""
    by_period = np.array([9000, *np.broadcast_to(errors, 3), 9000])
    logged = {
        "Time [s]": TIME,
        "Exhaust flow [kg/s]": RATE / DIESEL,
        "CO2 [%]": 10,
        "Engine fuel rate [g/s]": RATE,
        "Lifetime fuel [g]": 5 * TIME * fuel_factor,
        "Lifetime distance [km]": np.interp(TIME, [300, TIME[-1]], [0, 50]),
        "Vehicle total mass [kg]": actual + by_period[np.digitize(TIME, [1200, 1800, 2400, 3000])],
    }
    usual = {"fuel": "diesel-B7", "basis": "wet", "water_injection": True}
    usual |= {"odometer": {"start": "0 km", "end": "50 km"}, "actual_mass": f"{actual} kg"}
    return checked(folder, "obfcm-vs-pems", log=exact_log(folder, logged), **usual | keys)


@pytest.mark.parametrize(
    ("fuel", "group", "actual", "limit"),
    [
        ("diesel-B7", 5, 10_000, 1500),
        ("diesel-B7", "1s", 10_000, 1500),
        ("diesel-B7", 12, 10_000, 2500),
        ("diesel-B7", "coach", 10_000, 1500),
        ("diesel-B7", 12, 30_000, 3000),
        ("diesel-B7", None, 30_000, 3000),
        ("CNG", 5, 10_000, 2500),
        ("CNG", 2, 10_000, 1500),
        ("CNG", "coach", 10_000, 2500),
    ],
)
def test_the_tolerances_of_table_8(tmp_path, fuel, group, actual, limit):
    for error, passes in near(limit):
        keys = {"fuel": fuel, "vehicle_group": group, "fuel_factor": 1.15 if fuel == "CNG" else 1}
        result = weighed(tmp_path, -error, actual, **keys)
        assert result.verdict == verdict(passes)
        assert failed(result) <= {"vehicle_mass_deviation"}


@pytest.mark.parametrize(("group", "deviation"), [(5, 1000 + 800), (2, 1000)])
def test_the_scatter_counts_only_in_the_first_set_of_groups(tmp_path, group, deviation):
    result = weighed(tmp_path, [200, 1000, 1800], vehicle_group=group)
    assert figure(result, "vehicle_mass_deviation") == approx(deviation)
    assert result.verdict == verdict(deviation <= 1500)


def test_the_group_is_needed_only_where_it_decides(tmp_path):
    assert weighed(tmp_path, 1500).verdict == "pass"
    assert invalid_for(weighed(tmp_path, 2000), "obfcm.group-decides", key="vehicle_group")
    assert weighed(tmp_path, 2000, fuel_factor=0.8).verdict == "fail"
    assert weighed(tmp_path, 2501).verdict == "fail"
    assert weighed(tmp_path, 5000, vehicle_group="other").verdict == "pass"


def test_a_window_without_a_mass_is_invalid(tmp_path):
    assert invalid_for(weighed(tmp_path, [0, np.nan, 0]), "obfcm.mass-incomplete")


def test_a_short_test_has_no_criterion_for_the_mass(tmp_path):
    result = weighed(tmp_path, 0, to=1700, odometer={"start": "0 km", "end": "23.3 km"})
    assert result.verdict == "pass"
    assert has_finding(result, "obfcm.mass-no-window")
