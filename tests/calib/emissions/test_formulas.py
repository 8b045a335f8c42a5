"""Small formulas, each against a value that follows from its definition."""

import math

import numpy as np
import pytest
from pytest import approx

from calib.emissions import bags, consumption, corrections, flows, masses, windows

UNEVEN = np.array([0.0, 1, 2, 5])  # the samples represent 1, 1, 3 and 1 s
MINUTES = np.arange(16) * 60.0


def test_differences_are_relative_to_their_reference():
    assert bags.modal_deviation(modal=150, bag=120) == approx(25)
    assert corrections.drift_effect(corrected=48, uncorrected=50) == approx(-4)
    assert consumption.obfcm_accuracy(reference=200, obfcm=230) == approx(-0.15)
    assert math.isnan(consumption.obfcm_accuracy(reference=0, obfcm=230))


def test_a_kilogram_of_dry_air_carries_its_humidity():
    assert corrections.dry_air_flow(wet_air=2.02, humidity_g_kg=10) == approx(2)
    assert corrections.fuel_to_dry_air_ratio(0.1, wet_air=2.02, humidity_g_kg=10) == approx(0.05)


def test_at_lambda_2_a_kilogram_of_fuel_takes_twice_its_air():
    assert flows.fuel_to_air_from_lambda(2.0, air_fuel_ratio=12.5) == approx(0.04)


def test_80_litres_at_1_25_grams_each_weigh_100_grams():
    assert flows.mass_flow_from_volume(80.0, 1.25) == approx(0.1)
    assert flows.volume_flow_from_mass(np.array([0.1]), 1.25) == approx([80])


def test_each_sample_counts_for_its_own_duration():
    values = np.array([10.0, 20, 40, 30])
    assert masses.integrated(UNEVEN, values) == approx(180)
    assert masses.mean_concentration(UNEVEN, values) == approx(30)


def test_120_kw_for_half_an_hour_are_60_kwh():
    assert masses.cycle_work(np.arange(0, 1800, 0.5), np.full(3600, 120.0)) == approx(60)
    assert masses.specific_emission(27.0, 60) == approx(0.45)
    assert windows.average_power_percent(60, np.array([1800.0]), 300) == approx([40])


def test_the_co2_of_fuel_and_urea_adds_up():
    assert consumption.total_co2(1800.0, 50.0) == 1850


@pytest.mark.parametrize(
    ("coolant", "minute"),
    [
        (18 + 4 * np.arange(16), 3),  # reaches 30 °C
        (10 + 0.75 * np.arange(16), 5),  # stays within ±2 K
        (10 + 1.0 * np.arange(16), 10),  # does neither
    ],
)
def test_the_evaluation_starts_at_the_first_of_three_events(coolant, minute):
    assert windows.evaluation_start(MINUTES + 1000, coolant) == minute


def test_an_engine_is_warm_from_70_degrees():
    assert windows.first_warm_sample(np.array([20, 69.9, 70, 65])) == 2
    assert windows.first_warm_sample(np.array([20, 69.9])) == 2


def test_the_90th_percentile_is_one_of_the_factors():
    assert windows.warm_conformity_factor(np.arange(20.0, 0, -1)) == 18
    assert windows.warm_conformity_factor(np.arange(1.0, 12)) == 10


def test_the_cold_start_weighs_14_per_cent():
    assert windows.final_conformity_factor(cold=3, warm=0.5) == approx(0.85)
