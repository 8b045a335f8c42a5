"""A whole simulated bench, as the keys of a bench file."""

from typing import Any

from calib.emissions.fuels import FUELS
from calib.gases import STICKY
from calib.units import concentration_text


def sound_channel(component: str, ranges: list[float]) -> dict[str, Any]:
    """A channel that meets the regulation on each of its ranges."""
    small = min(ranges) / max(ranges)
    channel: dict[str, Any] = {
        "full_scale": concentration_text(max(ranges), 12),
        "noise": 0.02 * small,
        "offset": 0.03 * small,
        "zero_drift": 0.03 * small,
        "gain": 0.2,
        "curvature": -0.08,
        "scatter": 0.05,
        "span_drift": -0.1,
        "cross": {
            gas: share * min(ranges)
            for gas, share in (("CO2", 2e-5), ("H2O", 4e-5))
            if gas != component
        },
    }
    if component == "H2O":
        # Its interference limit is so tight that it must be well zeroed.
        channel |= {"cross": {"CO2": 6.0}, "offset": 0.003 * small, "zero_drift": 0.003 * small}
    return channel | ({"tail": 2.0, "tail_time": 15.0} if component in STICKY else {})


def simulated_bench(ranges: dict[str, list[float]], fuels: list[str]) -> dict[str, Any]:
    """With the gases that these channels and fuels need."""
    cylinders = []
    for rank in range(max(map(len, ranges.values()))):
        mix = {
            gas: concentration_text(0.9 * sorted(scales)[-1 - rank], 12)
            for gas, scales in ranges.items()
            if gas != "H2O" and rank < len(scales)
        }
        if mix:
            cylinders.append({"name": f"Span mix {rank + 1}", "contains": mix})
    cylinders.append({"name": "CO2 interferent", "contains": {"CO2": "16 %"}})
    cylinders.append({"name": "CO interferent", "contains": {"CO": "5000 ppm"}})
    expected = {}
    for name in fuels or ["diesel-B7"]:
        exhaust = FUELS.get(name, FUELS["diesel-B7"]).stoichiometric_exhaust()
        levels = {
            gas: f"{min(15 if gas == 'CO2' else 30, round(ppm / 1e4))} %"
            for gas, ppm in exhaust.items()
            if ppm
        }
        expected[name] = levels | {"CO": "4000 ppm" if "CO2" in levels else "100 ppm"}
    return {
        "analyser": {
            "driver": "simulated",
            "channels": {gas: sound_channel(gas, scales) for gas, scales in ranges.items()},
        },
        "valves": {"driver": "simulated", "at_probe": True},
        "divider": {"driver": "simulated"},
        "generator": {"driver": "simulated", "pressure": "101.3 kPa"},
        "cylinder": cylinders,
        "expected": expected,
        "stated": {
            "resolution": {"nominal": "0.5 cm-1"},
            "installation": {
                "path_temperature": "185 °C",
                "path_materials": ["stainless steel", "PTFE"],
                "dryer": "none",
                "zero_gas_water": "2 ppm",
                "generator_uncertainty": "1.5 %",
            },
        },
    }
