import csv

import pytest

from calib import humidity
from tests.messages import refused


def rows(shared, name):
    with (shared / "data" / "water" / name).open(encoding="utf-8", newline="") as file:
        found = list(csv.DictReader(file))
    assert found
    return found


def test_vapour_pressures_match_the_published_values(shared):
    over = {
        "liquid": humidity.vapour_pressure_over_water,
        "ice": humidity.vapour_pressure_over_ice,
    }
    for row in rows(shared, "water_vapour_pressure_published.csv"):
        # The formulations in use must meet their own check values; others differ a little.
        own = "SR1-86" in row["formulation"] or "sublimation" in row["formulation"]
        pascal = 1000 * over[row["over"]](float(row["T_K"]) - 273.15)
        assert pascal == pytest.approx(float(row["p_Pa"]), rel=2e-6 if own else 2e-4), row


def test_saturated_air_matches_coolprop(shared):
    for row in rows(shared, "water_enhancement_computed_coolprop.csv"):
        celsius, pascal = float(row["t_C"]), float(row["p_total_Pa"])
        factor = float(row["enhancement_factor"])
        water = 1e6 * factor * float(row["p_sat_iapws95_Pa"]) / pascal
        tried = humidity.enhancement_factor(celsius, pascal / 1000)
        assert tried == pytest.approx(factor, abs=6e-4), row
        tried = humidity.water_from_dew_point(celsius, pascal / 1000)
        assert tried == pytest.approx(water, rel=6e-4), row


def test_dew_and_frost_agree_at_the_triple_point():
    over_ice = humidity.water_from_frost_point(0.01, 100)
    assert over_ice == pytest.approx(humidity.water_from_dew_point(0.01, 100), rel=2e-4)


def test_ice_gives_less_water_than_supercooled_liquid():
    assert humidity.water_from_frost_point(-20, 100) < humidity.water_from_dew_point(-20, 100)


@pytest.mark.parametrize("celsius", [-20, 5, 60, 95])
def test_dew_point_of_is_the_inverse(celsius):
    water = humidity.water_from_dew_point(celsius, 98)
    assert humidity.dew_point_of(water, 98) == pytest.approx(celsius, abs=1e-5)


@pytest.mark.parametrize(
    ("convert", "celsius", "kpa", "code"),
    [
        (humidity.water_from_dew_point, 293.15, 100, "humidity.dew-point-out-of-range"),
        (humidity.water_from_frost_point, 12, 100, "humidity.frost-point-out-of-range"),
        (humidity.water_from_dew_point, 20, 1.013, "humidity.pressure-out-of-range"),
        (humidity.water_from_dew_point, 99, 90, "humidity.pressure-out-of-range"),
    ],
)
def test_impossible_states_are_refused(convert, celsius, kpa, code):
    with refused(code):
        convert(celsius, kpa)
