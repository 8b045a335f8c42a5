"""An analyser's measured errors, and what each does to a trace."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.arrays import Array
from calib.emissions.alignment import advanced, lagged
from calib.units import concentration_text
from devices.config.fields import Duration, Level, Mixture, PositiveLevel, Reading, key
from devices.config.model import Model
from procedures.result import Result
from procedures.sheets.fields import Component, FuelName

SOURCES = ("linearity", "interference", "drift", "lag", "noise")
CHECKS = dict(
    zip(SOURCES, ("linearity", "interference", "drift", "response", "noise"), strict=True)
)


class Effect(Model):
    at: Mixture = key("", '{ H2O = "14 %" }', min_length=1)
    reads: Reading = key("", '"2 ppm"')
    fuels: tuple[FuelName, ...] = ()


class DriftError(Model):
    zero: Reading = key("", '"1 ppm"')
    span: Reading = key("", '"-3 ppm"')
    span_gas: PositiveLevel = key("", '"900 ppm"')
    interval: Duration = key("", '"1 h"')


class ChannelErrors(Model):
    """Of one range. What is None was not measured."""

    component: Component = key("The gas.", '"NO"')
    full_scale: PositiveLevel = key("The range.", '"1000 ppm"')
    linearity: tuple[tuple[Level, Reading], ...] | None = key(
        "References and readings.",
        '[["0 ppm", "0.3 ppm"], ["900 ppm", "903 ppm"]]',
        None,
        min_length=2,
    )
    interference: tuple[Effect, ...] | None = None
    drift: DriftError | None = None
    lag: Duration | None = key("The rise time.", '"1.5 s"', None)
    noise: Level | None = key("The SD of one sample.", '"0.2 ppm"', None)
    results: tuple[int, ...] = ()

    def applied(
        self, source: str, time: Array, ppm: Array, others: Mapping[str, Array], fuel: str
    ) -> Array:
        """The trace as it would be read with this one error. Noise has no sign, and is left out."""
        if source == "linearity" and self.linearity:
            references, readings = np.array(sorted(self.linearity)).T
            beyond = np.maximum(1, ppm / references[-1]) if references[-1] else 1
            errors: Array = np.interp(ppm, references, readings - references) * beyond
            return ppm + errors
        if source == "interference":
            # A gas that the log lacks is taken to stand at the level tried, all the time.
            return ppm + sum(
                effect.reads
                * np.mean(
                    [others.get(gas, level + 0 * ppm) / level for gas, level in effect.at.items()],
                    axis=0,
                )
                for effect in self.effects(fuel)
            )
        if source == "drift" and (drift := self.drift):
            shift = drift.zero + (drift.span - drift.zero) * ppm / drift.span_gas
            return ppm + shift * (time - float(time[0])) / drift.interval
        if source == "lag" and self.lag:
            constant = self.lag / math.log(9)
            return advanced(
                time, lagged(time, ppm, constant), constant * math.log(2)
            )  # aligned by t50
        return ppm

    def effects(self, fuel: str) -> list[Effect]:
        """Those measured for this fuel; else those of the fuel with the largest sum."""
        by_fuels: dict[tuple[str, ...], list[Effect]] = {}
        for effect in self.interference or ():
            by_fuels.setdefault(effect.fuels, []).append(effect)
        return max(
            by_fuels.values(),
            key=lambda run: (fuel in run[0].fuels, abs(sum(e.reads for e in run))),
            default=[],
        )


def errors_in(results: Mapping[int, Result]) -> list[dict[str, Any]]:
    """The keys of ChannelErrors for each range, from an analyser's current results."""
    ranges: dict[tuple[str, float], dict[str, Any]] = {}
    for number, result in results.items():
        subject = result.subject
        if subject.full_scale and result.measured and result.procedure in CHECKS.values():
            keys = ranges.setdefault(
                (subject.components[0], subject.full_scale),
                {
                    "component": subject.components[0],
                    "full_scale": _ppm(subject.full_scale),
                    "results": [],
                },
            )
            keys["results"].append(number)
            _take(result, subject.full_scale, keys)
    return list(ranges.values())


def _ppm(value: float) -> str:
    return concentration_text(value, 12) if abs(value) > 1e-6 else "0 ppm"


def _take(result: Result, full_scale: float, keys: dict[str, Any]) -> None:
    figures = {name: figure.value for name, figure in result.figures.items()}
    if result.procedure == "linearity":
        keys["linearity"] = [[_ppm(p.reference or 0), _ppm(p.reading or 0)] for p in result.points]
    elif result.procedure == "interference":
        keys.setdefault("interference", []).extend(
            {
                "at": {gas: _ppm(ppm) for gas, ppm in found.stands_for.items()},
                "reads": _ppm(found.effect),
                "fuels": list(result.subject.fuels),
            }
            for found in result.interferents
            if found.counted
        )
    elif result.procedure == "drift":
        keys["drift"] = {
            "zero": _ppm(figures["zero_drift"] * full_scale / 100),
            "span": _ppm(figures["span_drift"] * full_scale / 100),
            "span_gas": _ppm(max(point.reading or 0 for point in result.points)),
            "interval": f"{figures['interval']} s",
        }
    elif result.procedure == "response":
        keys["lag"] = f"{figures['rise_time']} s"
    else:
        keys["noise"] = _ppm(max(point.sd or 0 for point in result.points))
