"""The figures of a check: the true ones from the model, and those that its log seems to show."""

from dataclasses import dataclass

import numpy as np

from .model import TICK, Floats, moving_mean
from .scenario import US_RULES, Scenario, Signals, Step


@dataclass(frozen=True)
class Figure:
    value: float  # in the unit in which a result gives it
    use: float  # the share of its limit that it uses


Figures = dict[str, Figure]


def worst(figures: Figures) -> float:
    return max(figure.use for figure in figures.values())


def true_figures(s: Scenario, signals: Signals) -> Figures:
    """Figures from settled readings without noise or wander, with every gas as it was typed.

    Noise is that of the sensor's own updates. Times are those of the continuous step response.
    """
    if s.procedure == "noise":
        return _noise(s, signals.updates, signals.measured)
    if s.procedure == "response":
        time = np.arange(0.0, 200.0, TICK)
        edge = s.path.carry(np.where(time > 0, 1.0, 0.0))
        if s.sensor.integrates:
            edge = moving_mean(edge, 1 / s.sensor.rate)
        return _times(s, [_crossings(time, s.output.smooth(edge, TICK))])
    return _from_readings(s, np.array([_settled(s, step) for step in s.steps]))


def shown_figures(s: Scenario, stamps: Floats, values: Floats) -> Figures:
    """The figures of someone who takes the samples at face value."""
    if s.procedure == "noise":
        return _noise(s, stamps, values)
    if s.procedure == "response":
        return _times(s, [_logged_edge(step, stamps, values) for step in s.steps])
    return _from_readings(s, np.array([values[inside(step, stamps)].mean() for step in s.steps]))


def inside(step: Step, times: Floats) -> slice:
    first, last = np.searchsorted(times, (step.start, step.end))
    return slice(first, last)


def _settled(s: Scenario, step: Step) -> float:
    middle, fill = (step.start + step.end) / 2, step.fill
    others = {species: np.array([level]) for species, level in fill.others.items()}
    gas = np.array([fill.level + fill.error])
    return float(s.sensor.respond(np.array([middle]), gas, others)[0])


def _of_full_scale(s: Scenario, ppm: float) -> Figure:
    return Figure(float(100 * ppm / s.full_scale), float(abs(ppm) / s.stake))


def _from_readings(s: Scenario, readings: Floats) -> Figures:
    references = np.array([step.fill.level for step in s.steps])
    match s.procedure:
        case "linearity":
            return _linearity(references, readings)
        case "accuracy":
            errors = readings - references
            share = 0.03 if s.component == "NH3" else 0.02
            uses = np.abs(errors) / np.maximum(share * references, s.stake)
            return {"worst_error": Figure(float(errors[uses.argmax()]), float(uses.max()))}
        case "repeatability" if s.rules == US_RULES:
            use = float(2 * readings.std(ddof=1) / s.stake)
            return {"repeatability": Figure(use, use)}  # per cent of the gas, against 1 %
        case "repeatability":
            return {"repeatability": _of_full_scale(s, 2.5 * readings.std(ddof=1))}
        case "drift":
            zero, span = readings[2:] - readings[:2]
            return {"zero_drift": _of_full_scale(s, zero), "span_drift": _of_full_scale(s, span)}
    return _interference(s, readings)


def _linearity(references: Floats, readings: Floats) -> Figures:
    slope, intercept = (float(term) for term in np.polyfit(references, readings, 1))
    squares = float(np.sum((readings - intercept - slope * references) ** 2))
    term = 100 * abs(intercept) / float(references.max())
    see = 100 * (squares / (len(readings) - 2)) ** 0.5 / float(references.max())
    unexplained = squares / (float(readings.var()) * len(readings) or 1.0)
    return {
        "slope": Figure(slope, abs(slope - 1) / 0.01),
        "intercept_term": Figure(term, term / 0.5),
        "see": Figure(see, see),
        "r2": Figure(1 - unexplained, unexplained / 0.002),
    }


def _interference(s: Scenario, readings: Floats) -> Figures:
    by_gas = {step.keys["gas"]: float(x) for step, x in zip(s.steps, readings, strict=True)}
    zero = by_gas.get("zero", 0.0)
    combined = zero + sum(
        (float(reading) - zero) * s.expected[species] / level
        for step, reading in zip(s.steps, readings, strict=True)
        for species, level in step.fill.others.items()
    )
    limit = 400.0 if s.component == "H2O" else max(0.02 * by_gas["span"], 2.0)
    return {"combined": Figure(combined, abs(combined) / limit)}


def _noise(s: Scenario, times: Floats, values: Floats) -> Figures:
    widest = 0.0
    for step in s.steps:
        time, value = times[inside(step, times)], values[inside(step, times)]
        ends = np.searchsorted(time, time + 10 + 1e-6)
        widest = max(widest, *(float(np.ptp(value[i:end])) for i, end in enumerate(ends)))
    return {"peak_to_peak": _of_full_scale(s, widest)}


def _crossings(time: Floats, edge: Floats) -> tuple[float, float]:
    """When an edge from 0 to 1 first reaches 10 % and 90 %; the end of time if it never does."""

    def crossing(level: float) -> float:
        at = int(np.argmax(edge >= level))
        if at == 0:
            return float(time[0] if edge[0] >= level else time[-1])
        return float(np.interp(level, edge[at - 1 : at + 1], time[at - 1 : at + 1]))

    return crossing(0.1), crossing(0.9)


def _logged_edge(step: Step, stamps: Floats, values: Floats) -> tuple[float, float]:
    time, value = stamps[inside(step, stamps)] - step.fill.start, values[inside(step, stamps)]
    first, last = value[time < 0].mean(), value[time > time[-1] - 5].mean()
    return _crossings(time, (value - first) / (last - first or 1.0))


def _times(s: Scenario, edges: list[tuple[float, float]]) -> Figures:
    rise, response = max(t90 - t10 for t10, t90 in edges), max(t90 for _, t90 in edges)
    return {
        "rise_time": Figure(rise, rise / s.rise_limit),
        "response_time": Figure(response, response / (4 * s.rise_limit)),
    }
