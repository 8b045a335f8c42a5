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
    if component in ("THC", "CH4"):
        channel["response"] = {"methane": 1.07, "toluene": 0.96}
    return channel | ({"tail": 2.0, "tail_time": 15.0} if component in STICKY else {})


def _special_gases(ranges: dict[str, list[float]]) -> list[dict[str, Any]]:
    """For the checks of CLD and FID analysers, and of the divider."""
    fid: list[str] = [gas for gas in ("THC", "CH4") if gas in ranges]
    uses = dict.fromkeys(("methane", "propylene", "toluene", "ethane"), (fid, 0.8))
    uses |= {"NO2": (["NO", "NO2", "NOx"], 0.8), "divider": (list(ranges), 0.35)}
    found = []
    for rank in range(max(map(len, ranges.values()))):
        for use, (gases, share) in uses.items():
            held = {
                gas: concentration_text(share * sorted(ranges[gas])[rank], 12)
                for gas in gases
                if rank < len(ranges.get(gas, ()))
            }
            if held:
                found.append({"name": f"{use} gas {rank + 1}", "use": use, "contains": held})
    found += [
        {
            "name": f"Propane in {share} % O2",
            "use": "oxygen",
            "contains": dict.fromkeys(fid, "350 ppm") | {"O2": f"{share} %"},
        }
        for share in (21, 10, 5)
        if fid
    ]
    found.append({"name": "Strong CO2", "use": "quench", "contains": {"CO2": "28 %"}})
    return [*found, {"name": "HC interferent", "contains": {"THC": "220 ppm"}}]


def simulated_bench(
    ranges: dict[str, list[float]], fuels: list[str], *, special_gases: bool = False
) -> dict[str, Any]:
    """With the gases that these channels and fuels need."""
    ranges = ranges or {"NO": [1000.0]}  # a sensor's check reads no analyser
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
    cylinders += _special_gases(ranges) if special_gases else []
    expected = {}
    for name in fuels or ["diesel-B7"]:
        exhaust = FUELS.get(name, FUELS["diesel-B7"]).stoichiometric_exhaust()
        levels = {
            gas: f"{min(15 if gas == 'CO2' else 30, round(ppm / 1e4))} %"
            for gas, ppm in exhaust.items()
            if ppm
        }
        expected[name] = levels | {"CO": "4000 ppm" if "CO2" in levels else "100 ppm"}
        expected[name] |= {"THC": "200 ppm"} if special_gases and "CO2" in levels else {}
    half = {gas: concentration_text(min(scales) / 2, 12) for gas, scales in ranges.items()}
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
            "interference": {"expected_mean": half},
            "noise": {"highest_expected": half},
            "oxygen-interference": {"ignition": "compression"},
            "resolution": {"nominal": "0.5 cm-1"},
            "installation": {
                "path_temperature": "185 °C",
                "path_materials": ["stainless steel", "PTFE"],
                "zero_gas_water": "2 ppm",
                "generator_uncertainty": "1.5 %",
            },
        },
    }
