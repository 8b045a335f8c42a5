"""The formulas of the checks on CLD and FID analysers and their sample lines.

Each gives per cent. Readings are in any one unit.
"""

__all__ = [
    "co2_quench",
    "converter_efficiency",
    "cutter_efficiency",
    "decay_leak",
    "oxygen_interference",
    "water_quench",
]


def converter_efficiency(a: float, b: float, c: float, d: float) -> float:
    """E = (1 + (a - b) / (c - d)) 100; UN R49 Annex 4, 9.3.6 (recalled), and 40 CFR 1065.378.

    In NOx mode, a is read with the ozonator on and b with it off. In NO mode, c is read with it
    off and d with it on.
    """
    return 100 * (1 + (a - b) / (c - d))


def co2_quench(no_diluted: float, no_undiluted: float, co2_share: float) -> float:
    """E = (1 - C A / (D A - D B)) 100; UN R49 Annex 4, 9.3.9.2.1 (recalled). A loss is positive.

    `co2_share` is B / A: the blend's CO2 over that of its cylinder.
    """
    return 100 * (1 - no_diluted / (no_undiluted * (1 - co2_share)))


def water_quench(no_wet: float, no_dry: float, water: float, expected_water: float) -> float:
    """E = 100 ((De - C) / De) (Hm / H), with De = D (1 - H); 9.3.9.2.2 (recalled).

    Both waters are in mol/mol. With the other sign, it is the first term of 40 CFR 1065.675.
    """
    return 100 * (1 - no_wet / (no_dry * (1 - water))) * expected_water / water


def oxygen_interference(
    reading: float, reference: float, span_reading: float, span_reference: float
) -> float:
    """E = (c_ref - c) 100 / c_ref, with c scaled by the span gas; 9.3.7.3 (recalled)."""
    return 100 * (1 - reading * span_reference / span_reading / reference)


def cutter_efficiency(through: float, bypass: float) -> float:
    """E = (1 - through / bypass) 100; UN R49 Annex 4, 9.3.8 (recalled)."""
    return 100 * (1 - through / bypass)


def decay_leak(rise_kpa_s: float, volume_l: float, flow_l_s: float, pressure_kpa: float) -> float:
    """The leak's share of the flow in use, from the rise of a vacuum; 9.3.4 (recalled).

    100 (dp/dt) V / (p q), where p is the absolute pressure at which q is taken.
    """
    return 100 * rise_kpa_s * volume_l / (pressure_kpa * flow_l_s)
