"""An analyser's measured errors, as typed into a sheet or taken from its stored results."""

from collections.abc import Mapping
from typing import Any

from calib.units import concentration_text
from devices.config.fields import Duration, Level, Mixture, PositiveLevel, Reading, key
from devices.config.model import Model
from procedures.result import Result
from procedures.sheets.fields import Component, FuelName

CHECK_OF_SOURCE = {
    "linearity": "linearity",
    "interference": "interference",
    "drift": "drift",
    "lag": "response",
    "noise": "noise",
}
"""Each source of error, with the check that measures it."""


class InterferenceEffect(Model):
    """The response of a channel to one interfering gas or mixture."""

    at: Mixture = key(
        "The concentrations of the interfering gases.", '{ H2O = "14 %" }', min_length=1
    )
    reads: Reading = key("The error that these gases cause in the reading.", '"2 ppm"')
    fuels: tuple[FuelName, ...] = key(
        "The fuels for which the interference was measured.", '["diesel-B7"]', ()
    )


class DriftError(Model):
    """The drift of a channel during one interval."""

    zero: Reading = key("The change of the zero reading.", '"1 ppm"')
    span: Reading = key("The change of the span reading.", '"-3 ppm"')
    span_gas: PositiveLevel = key("The concentration of the span gas.", '"900 ppm"')
    interval: Duration = key("The time in which the readings changed.", '"1 h"')


class ChannelErrors(Model):
    """The errors of one range. An error that is None was not measured."""

    component: Component = key("The gas that the channel measures.", '"NO"')
    full_scale: PositiveLevel = key("The full scale of the range.", '"1000 ppm"')
    linearity: tuple[tuple[Level, Reading], ...] | None = key(
        "Pairs of a reference and its reading.",
        '[["0 ppm", "0.3 ppm"], ["900 ppm", "903 ppm"]]',
        None,
        min_length=2,
    )
    interference: tuple[InterferenceEffect, ...] | None = key(
        "The effect of each interfering gas. An empty list means that there is none.",
        '[{ at = { H2O = "14 %" }, reads = "2 ppm" }]',
        None,
    )
    drift: DriftError | None = key(
        "The zero and span drift.",
        '{ zero = "1 ppm", span = "-3 ppm", span_gas = "900 ppm", interval = "1 h" }',
        None,
    )
    lag: Duration | None = key("The rise time from t10 to t90.", '"1.5 s"', None)
    noise: Level | None = key("The standard deviation of one sample.", '"0.2 ppm"', None)
    results: tuple[int, ...] = key(
        "The numbers of the stored results that give these errors.", "[12, 13]", ()
    )

    def effects_for(self, fuel: str) -> list[InterferenceEffect]:
        """The interference measured for this fuel, or else that with the largest sum."""
        by_fuels: dict[tuple[str, ...], list[InterferenceEffect]] = {}
        for effect in self.interference or ():
            by_fuels.setdefault(effect.fuels, []).append(effect)

        def rank(effects: list[InterferenceEffect]) -> tuple[bool, float]:
            return fuel in effects[0].fuels, abs(sum(effect.reads for effect in effects))

        return max(by_fuels.values(), key=rank, default=[])


def errors_in(results: Mapping[int, Result]) -> list[dict[str, Any]]:
    """The keys of ChannelErrors for each range, from an analyser's current results."""
    ranges: dict[tuple[str, float], dict[str, Any]] = {}
    for number, result in results.items():
        full_scale = result.subject.full_scale
        if not (full_scale and result.measured and result.procedure in CHECK_OF_SOURCE.values()):
            continue
        component = result.subject.components[0]
        keys = ranges.setdefault(
            (component, full_scale),
            {"component": component, "full_scale": _ppm(full_scale), "results": []},
        )
        keys["results"].append(number)
        if result.procedure == "interference":  # there can be one result for each fuel
            keys.setdefault("interference", []).extend(_interference_in(result))
        else:
            keys.update(_error_in(result, full_scale))
    return list(ranges.values())


def _ppm(value: float) -> str:
    return concentration_text(value, 12) if abs(value) > 1e-6 else "0 ppm"


def _interference_in(result: Result) -> list[dict[str, Any]]:
    return [
        {
            "at": {gas: _ppm(ppm) for gas, ppm in interferent.stands_for.items()},
            "reads": _ppm(interferent.effect),
            "fuels": list(result.subject.fuels),
        }
        for interferent in result.interferents
        if interferent.counted
    ]


def _error_in(result: Result, full_scale: float) -> dict[str, Any]:
    figures, points = {name: one.value for name, one in result.figures.items()}, result.points
    if result.procedure == "linearity":
        return {"linearity": [[_ppm(p.reference or 0), _ppm(p.reading or 0)] for p in points]}
    if result.procedure == "drift":
        drift = {
            "zero": _ppm(figures["zero_drift"] * full_scale / 100),
            "span": _ppm(figures["span_drift"] * full_scale / 100),
            "span_gas": _ppm(max(point.reading or 0 for point in points)),
            "interval": f"{figures['interval']} s",
        }
        return {"drift": drift}
    if result.procedure == "response":
        return {"lag": f"{figures['rise_time']} s"}
    return {"noise": _ppm(max(point.sd or 0 for point in points))}
