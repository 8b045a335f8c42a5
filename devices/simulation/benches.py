"""A complete simulated bench, as the keys of a bench file."""

from collections.abc import Iterator
from typing import Any

from calib.emissions.fuels import FUELS
from calib.gases import STICKY
from calib.units import concentration_text


def passing_channel(component: str, ranges: list[float]) -> dict[str, Any]:
    """The model keys of a channel that passes every check on each of its ranges."""
    small = min(ranges) / max(ranges)  # scales the errors to the lowest range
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
            gas: effect * min(ranges)
            for gas, effect in (("CO2", 2e-5), ("H2O", 4e-5))
            if gas != component
        },
    }
    if component == "H2O":
        # The interference limit for H2O is so low that it requires a smaller zero error.
        channel |= {"cross": {"CO2": 6.0}, "offset": 0.003 * small, "zero_drift": 0.003 * small}
    if component in ("THC", "CH4"):
        channel["response"] = {"methane": 1.07, "toluene": 0.96}
    if component in STICKY:
        channel |= {"tail": 2.0, "tail_time": 15.0}
    return channel


def simulated_bench(
    ranges: dict[str, list[float]], fuels: list[str], *, special_gases: bool = False
) -> dict[str, Any]:
    """A bench with the gases for these channels and fuels. `ranges` are full scales in ppm.

    `special_gases` adds the gases for the checks of CLD and FID analysers and of the divider.
    """
    ranges = ranges or {"NO": [1000.0]}  # a bench needs a channel, even to check only a sensor
    cylinders = [
        *_span_mixtures(ranges),
        {"name": "CO2 interferent", "contains": {"CO2": "16 %"}},
        {"name": "CO interferent", "contains": {"CO": "5000 ppm"}},
    ]
    if special_gases:
        cylinders += _special_gases(ranges)
    half_scale = {gas: concentration_text(min(scales) / 2, 12) for gas, scales in ranges.items()}
    return {
        "analyser": {
            "driver": "simulated",
            "channels": {gas: passing_channel(gas, scales) for gas, scales in ranges.items()},
        },
        "valves": {"driver": "simulated", "at_probe": True},
        "divider": {"driver": "simulated"},
        "generator": {"driver": "simulated", "pressure": "101.3 kPa"},
        "cylinder": cylinders,
        "expected": {
            fuel: _expected_levels(fuel, hydrocarbons=special_gases)
            for fuel in fuels or ["diesel-B7"]
        },
        "stated": {
            "interference": {"expected_mean": half_scale},
            "noise": {"highest_expected": half_scale},
            "oxygen-interference": {"ignition": "compression"},
            "resolution": {"nominal": "0.5 cm-1"},
            "installation": {
                "path_temperature": "185 °C",
                "path_materials": ["stainless steel", "PTFE"],
                "zero_gas_water": "2 ppm",
                "generator_uncertainty": "1.5 %",
                "CLD": {"converter_temperature": "350 °C"},
            },
        },
    }


def _span_mixtures(ranges: dict[str, list[float]]) -> Iterator[dict[str, Any]]:
    """One mixture for the highest range of every channel, one for the next, and so on."""
    for rank in range(max(map(len, ranges.values()))):
        contains = {
            gas: concentration_text(0.9 * sorted(scales, reverse=True)[rank], 12)
            for gas, scales in ranges.items()
            if gas != "H2O" and rank < len(scales)
        }
        if contains:
            yield {"name": f"Span mix {rank + 1}", "contains": contains}


def _special_gases(ranges: dict[str, list[float]]) -> Iterator[dict[str, Any]]:
    fid_channels: list[str] = [gas for gas in ("THC", "CH4") if gas in ranges]
    # For each use: the channels that read the gas, and its fraction of their full scale.
    uses = dict.fromkeys(("methane", "propylene", "toluene", "ethane"), (fid_channels, 0.8))
    uses |= {"NO2": (["NO", "NO2", "NOx"], 0.8), "divider": (list(ranges), 0.35)}
    for rank in range(max(map(len, ranges.values()))):
        for use, (gases, fraction) in uses.items():
            contains = {
                gas: concentration_text(fraction * sorted(ranges[gas])[rank], 12)
                for gas in gases
                if rank < len(ranges.get(gas, ()))
            }
            if contains:
                yield {"name": f"{use} gas {rank + 1}", "use": use, "contains": contains}
    if fid_channels:
        for percent in (21, 10, 5):
            contains = dict.fromkeys(fid_channels, "350 ppm") | {"O2": f"{percent} %"}
            yield {"name": f"Propane in {percent} % O2", "use": "oxygen", "contains": contains}
    yield {"name": "Strong CO2", "use": "quench", "contains": {"CO2": "28 %"}}
    yield {"name": "HC interferent", "contains": {"THC": "220 ppm"}}


def _expected_levels(fuel: str, *, hydrocarbons: bool) -> dict[str, str]:
    """The fuel's stoichiometric exhaust, limited to what the simulated gases can cover."""
    exhaust = FUELS.get(fuel, FUELS["diesel-B7"]).stoichiometric_exhaust()
    levels = {
        gas: f"{min(15 if gas == 'CO2' else 30, round(ppm / 1e4))} %"
        for gas, ppm in exhaust.items()
        if ppm
    }
    has_carbon = "CO2" in levels
    levels["CO"] = "4000 ppm" if has_carbon else "100 ppm"
    if hydrocarbons and has_carbon:
        levels["THC"] = "200 ppm"
    return levels
