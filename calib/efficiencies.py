"""The formulas of the checks on CLD and FID analysers, gas dividers and sample lines.

Readings and references are in any one unit, unless an argument says otherwise.
"""

__all__ = [
    "co2_quench",
    "converter_efficiency",
    "cutter_efficiency",
    "decay_leak",
    "divider_error",
    "flow_leak",
    "humidity_ratio",
    "oxygen_interference",
    "recovery",
    "response_factor",
    "scaled_co2_quench",
    "water_quench",
]

_WATER_TO_AIR = 18.01528 / 28.96559  # the ratio of their molar masses


def converter_efficiency(a: float, b: float, c: float, d: float) -> float:
    """E = (1 + (a - b) / (c - d)), in per cent; UN R49 Annex 4, 9.3.6 (recalled), 40 CFR 1065.378.

    In NOx mode, a is read with the ozonator on and b with it off. In NO mode, c is read with it
    off and d with it on.
    """
    return 100 * (1 + (a - b) / (c - d))


def co2_quench(no_diluted: float, no_undiluted: float, co2_share: float) -> float:
    """E = 1 - C A / (D A - D B), in per cent; UN R49 Annex 4, 9.3.9.2.1 (recalled).

    C is the NO reading of the blend, and D that of the undiluted NO gas. `co2_share` is B / A: the
    CO2 in the blend, as a fraction of that in its cylinder. A loss of signal is positive.
    """
    return 100 * (1 - no_diluted / (no_undiluted * (1 - co2_share)))


def scaled_co2_quench(
    no_diluted: float, no_undiluted: float, co2: float, co2_span: float, expected_co2: float
) -> float:
    """`co2_quench` × expected CO2 / CO2 in the blend, in per cent.

    With the opposite sign, it is the second term of 40 CFR 1065.675(d) (recalled; it reproduces
    the example there). `co2` is that in the blend and `co2_span` that in its cylinder; the three
    CO2 values are in the same unit.
    """
    return co2_quench(no_diluted, no_undiluted, co2 / co2_span) * (expected_co2 / co2)


def water_quench(no_wet: float, no_dry: float, water: float, expected_water: float) -> float:
    """E = ((De - C) / De) (Hm / H), in per cent; UN R49 Annex 4, 9.3.9.2.2 (recalled).

    C is the NO reading of the wet gas, and De = D (1 - H) is that of the dry gas, diluted by the
    water. H is the water in the wet gas and Hm that expected in a test, both in mol/mol. With the
    opposite sign, it is the first term of 40 CFR 1065.675(d), and reproduces the example there.
    """
    return 100 * (1 - no_wet / (no_dry * (1 - water))) * expected_water / water


def oxygen_interference(
    reading: float, reference: float, span_reading: float, span_reference: float
) -> float:
    """E = (c_ref - c) / c_ref, in per cent; UN R49 Annex 4, 9.3.7.3 (recalled).

    c is the reading of the test gas, corrected by span reference / span reading.
    """
    return 100 * (1 - reading * span_reference / span_reading / reference)


def response_factor(reading: float, reference: float, propane_factor: float = 1.0) -> float:
    """r = (reading / reference) / r_propane; UN R49 Annex 4, 9.3.7.2 (recalled).

    It is an FID's response to a hydrocarbon, as a pure number. Both values are in ppmC.
    """
    return reading / reference / propane_factor


def cutter_efficiency(through: float, bypass: float) -> float:
    """E = 1 - through / bypass, in per cent; UN R49 Annex 4, 9.3.8 (recalled).

    They are the readings of one gas through the non-methane cutter and past it.
    """
    return 100 * (1 - through / bypass)


def divider_error(
    reading: float, nominal: float, standard_reading: float, standard_reference: float
) -> float:
    """c / nominal - 1, in per cent; UN R49 Annex 4, 9.3.3.3 (read in a related regulation).

    c is the reading of the blend, corrected by the reference / reading of the gas that serves as
    the standard. The zero reading has been subtracted from both readings.
    """
    return 100 * (reading * (standard_reference / standard_reading) / nominal - 1)


def recovery(reading: float, true_value: float) -> float:
    """reading / true value, in per cent: how much of a gas arrives through a line or a dryer.

    UN R49 Annex 4, 9.3.4 and 9.3.9.4 (recalled), and 40 CFR 1065.345(d).
    """
    return 100 * reading / true_value


def humidity_ratio(water: float) -> float:
    """1000 (M_H2O / M_air) x / (1 - x): the g of water per kg of dry air, from x in mol/mol.

    It is the unit of the dryer's limit in UN R49 Annex 4, 9.3.9.4 (read in a related regulation).
    """
    return 1000 * _WATER_TO_AIR * water / (1 - water)


def flow_leak(leak_flow: float, sample_flow: float) -> float:
    """Leak / flow in use, in per cent; UN R49 Annex 4, 9.3.4 (recalled), 40 CFR 1065.345(c)."""
    return 100 * leak_flow / sample_flow


def decay_leak(rise_kpa_s: float, volume_l: float, flow_l_s: float, pressure_kpa: float) -> float:
    """(dp/dt) V / (p q), in per cent; UN R49 Annex 4, 9.3.4 (recalled), and 40 CFR 1065.345(e).

    It is the leak as a part of the flow in use q (l/s), from the pressure rise dp/dt (kPa/s) in
    the evacuated volume V (l). p is the absolute pressure (kPa) to which q refers. It is the molar
    leak rate of 40 CFR 1065.644 (recalled) at a constant temperature, divided by the molar flow.
    """
    return 100 * rise_kpa_s * volume_l / (pressure_kpa * flow_l_s)


def decay_time(
    rise_kpa: float, leak_percent: float, volume_l: float, flow_l_s: float, pressure_kpa: float
) -> float:
    """t = dp V / (leak p q), in s; 40 CFR 1065.345(e)(3), with `decay_leak` solved for the time.

    It is the time in which a leak of so many per cent of the flow in use raises the pressure by
    dp (kPa). The other arguments are those of `decay_leak`.
    """
    return 100 * rise_kpa * volume_l / (leak_percent * pressure_kpa * flow_l_s)
