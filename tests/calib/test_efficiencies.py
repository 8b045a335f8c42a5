import pytest

from calib import efficiencies
from calib.errors import InputError
from calib.sensors import channel_name, kind_of


def test_the_two_terms_of_the_example_in_1065_675():
    water = efficiencies.water_quench(1739.6, 1800.0, 0.030, 0.030)
    co2 = efficiencies.co2_quench(1515.2, 3001.6, 2.98 / 6.1) * 3.2 / 2.98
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


def test_a_channel_is_a_gas_or_a_quantity():
    assert [channel_name(typed) for typed in ("Fuel flow", "speed", "nox")] == [
        "fuel-flow",
        "engine-speed",
        "NOx",
    ]
    with pytest.raises(InputError, match="torque"):
        channel_name("torqe")
    with pytest.raises(InputError, match="not a unit of torque"):
        kind_of("torque", "kPa")
