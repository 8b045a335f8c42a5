import pytest

from calib import efficiencies
from calib.sensors import channel_name, kind_of
from tests.messages import refused


def test_the_two_terms_of_the_example_in_1065_675():
    water = efficiencies.water_quench(1739.6, 1800.0, 0.030, 0.030)
    co2 = efficiencies.scaled_co2_quench(1515.2, 3001.6, co2=2.98, co2_span=6.1, expected_co2=3.2)
    assert water == pytest.approx(0.36655, abs=5e-6)
    assert co2 == pytest.approx(1.4020171, abs=5e-8)


def test_the_other_formulas_by_balance():
    # Of 500 ppm of NO2, 20 stay unconverted.
    assert efficiencies.converter_efficiency(a=690, b=710, c=700, d=200) == pytest.approx(96)
    assert efficiencies.cutter_efficiency(through=4, bypass=400) == pytest.approx(99)
    # A gain of 1.1, and 1 % less in the test gas.
    assert efficiencies.oxygen_interference(326.7, 300, 440, 400) == pytest.approx(1)
    # 1 kPa in 2 l is 0.02 l at 100 kPa.
    assert efficiencies.decay_leak(1, 2, 4, 100) == pytest.approx(0.5)


def test_co2_quench_is_the_loss_against_the_diluted_gas():
    # A quarter of the blend is CO2 gas, so 600 ppm of NO are left. 588 ppm is 2 % less.
    assert efficiencies.co2_quench(588, 800, co2_share=0.25) == pytest.approx(2)


def test_a_response_factor_is_relative_to_propane():
    assert efficiencies.response_factor(880, 800) == pytest.approx(1.1)
    assert efficiencies.response_factor(880, 800, propane_factor=1.25) == pytest.approx(0.88)


@pytest.mark.parametrize(("reading", "error"), [(448.8, 2), (440, 0), (435.6, -1)])
def test_a_dividers_error_excludes_the_analysers_gain(reading, error):
    # With a gain of 1.1, a true 408, 400 and 396 ppm give these readings.
    found = efficiencies.divider_error(reading, 400, standard_reading=330, standard_reference=300)
    assert found == pytest.approx(error)


def test_recovery_is_the_percentage_that_arrives():
    assert efficiencies.recovery(760, true_value=800) == pytest.approx(95)


def test_a_leak_is_a_percentage_of_the_flow_in_use():
    assert efficiencies.flow_leak(0.03, sample_flow=10) == pytest.approx(0.3)


@pytest.mark.parametrize(("water", "grams"), [(0, 0), (0.2, 155.49), (0.5, 621.95)])
def test_the_humidity_ratio_is_per_kg_of_dry_air(water, grams):
    # Equal amounts of water and air weigh 18.015 g and 28.966 g. At 0.2, they are as 1 to 4.
    assert efficiencies.humidity_ratio(water) == pytest.approx(grams, abs=0.01)


def test_a_channel_is_a_gas_or_a_quantity():
    assert [channel_name(typed) for typed in ("Fuel flow", "speed", "nox")] == [
        "fuel-flow",
        "engine-speed",
        "NOx",
    ]
    with refused("component.unknown", mentions='"torque"'):
        channel_name("torqe")
    with refused("unit.unknown", mentions=["kPa", "torque"]):
        kind_of("torque", "kPa")
