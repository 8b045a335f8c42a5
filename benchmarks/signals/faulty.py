"""Faults, each with a habit that hides it and leaves a trace in the log that an expert can see.

A function here draws one candidate. It is kept only if its true figure is 1.2 to 4 times the limit
and the log shows less than that. Noise is always above the last digit, unless the habit is a coarse
one, so a flat stretch is itself a trace.
"""

import math

from .gases import lay_out
from .model import GasPath
from .scenario import Habits, Scenario, round_digit


def _fault(s: Scenario, sign: int = 0, at: str = "") -> float:
    """Put a figure outside its limit, `at` "zero" or "span". Returns its error in ppm."""
    factor = s.spread(1.2, 4.0)
    signed = factor * (sign or s.pick(-1, 1))
    at = at or s.pick("zero", "span")
    sensor, error = s.sensor, signed * s.stake
    match s.procedure:
        case "linearity" | "accuracy" if at == "zero":
            sensor.offset = error
        case "linearity":
            sensor.gain = 1 + 0.01 * signed
        case "accuracy":
            sensor.gain = 1 + (0.03 if s.component == "NH3" else 0.02) * signed
        case "repeatability":
            s.scatter = abs(error) / 2.5
        case "noise" if at == "span":
            sensor.white = s.between(0.04, 0.1) * s.stake
            sensor.noise_growth = abs(error) / 4.5 / sensor.white
        case "noise":
            sensor.white, sensor.noise_growth = abs(error) / 4.5, 0.0
        case "drift" if at == "zero":
            sensor.zero_drift = error
            sensor.gain_drift = (s.between(-0.5, 0.5) * s.stake - error) / s.span
        case "drift":
            sensor.gain_drift = error / s.span
        case "response":
            tau = factor * s.rise_limit / 2.2
            s.path.lags = s.pick((tau,), (0.85 * tau, 0.4 * tau))
            sensor.integrates = False
        case "interference":
            species = s.pick(*s.expected)
            sensor.cross[species] = error / s.expected[species]
    if s.procedure in ("linearity", "accuracy") and at == "span":
        return (sensor.gain - 1) * s.span
    return error


def _noise_or_spikes(s: Scenario) -> None:
    if s.chance(0.3):
        s.sensor.spike = s.between(1.2, 3.0) * s.stake
        s.sensor.spikes_per_second = s.between(0.03, 0.1)
    else:
        _fault(s)


def clipped(s: Scenario) -> None:
    error = _fault(s, -1, "zero")
    s.output.floor = s.pick(0.0, 0.0, -round_digit(0.3 * s.stake))
    if s.procedure in ("linearity", "accuracy"):
        # A flat zero is harmless in itself. Here the other points lie on a line that ends below it.
        s.sensor.bow = 0.0
        if s.procedure == "accuracy":
            s.levels = [share * s.span for share in (0, 0.25, 0.4, 0.6, 0.8, 1)]
    elif s.procedure == "noise":
        # Span gas would show the noise, so it lies on the other rail.
        s.span = s.output.ceiling = s.full_scale
        s.sensor.offset = error * s.between(0.1, 0.6)
        s.sensor.gain = 1 - 2 * s.sensor.offset / s.span


def saturated(s: Scenario) -> None:
    s.span = s.full_scale
    rail = s.output.ceiling = s.full_scale * s.pick(1.0, 1.0, 1.005, 1.01, 1.024)
    error, sensor = _fault(s, 1, "span"), s.sensor
    match s.procedure:
        case "linearity" | "accuracy":
            if s.chance(0.6):
                sensor.top_error, sensor.gain = error * s.between(1.0, 1.4), 1.0
        case "repeatability" | "noise":
            sensor.gain = (rail + error * s.between(0.1, 0.7)) / s.span
        case "drift":
            sensor.gain = (rail + s.stake * s.between(-0.7, 1.0)) / s.span
            if s.chance(0.3):  # it starts beyond the rail and drifts back
                sensor.gain, sensor.gain_drift = sensor.gain + error / s.span, -error / s.span
        case "response":
            s.span = s.full_scale * s.pick(1.1, 1.2, 1.5)


def held(s: Scenario) -> None:
    s.logger.rate = s.pick(None, 2.0, 5.0, 10.0)
    if s.procedure == "noise":
        _noise_or_spikes(s)
        s.output.hold, s.output.hold_is_mean = s.pick(2, 3, 5, 10), s.chance(0.8)
        s.logger.interpolates = s.chance(0.3)
    else:
        _fault(s)
        s.output.hold = s.pick(1, 2, 3, 5)


def coarse(s: Scenario) -> None:
    if s.procedure in ("linearity", "accuracy"):
        s.span = s.full_scale  # the divider's steps are then round numbers
    s.output.digit = round_digit(abs(_fault(s)) * s.between(1.5, 6.0))


def smoothed(s: Scenario) -> None:
    """The filter alone would fail the rise time, as the edge from zero to span gas shows."""
    _noise_or_spikes(s)
    rise = s.rise_limit * s.between(1.6, 5.0)
    if s.chance(0.5):
        s.output.mean_over = rise / 0.8
    else:
        s.output.filter_tau = rise / 2.2
    s.wait = (round(4 * rise) + 10, round(4 * rise) + 40)


def frozen(s: Scenario) -> None:
    _fault(s, at="span")
    s.rises_only = True
    lay_out(s)
    last = s.steps[-1]
    match s.procedure:
        case "noise":
            time = last.start - s.between(0, 12)
        case "repeatability":
            time = s.steps[s.seconds(0, 3)].start + s.between(0, 25)
        case "response":  # on the way up
            time = last.fill.start + s.path.dead_time + sum(s.path.lags) * s.between(1.2, 2.2)
        case _:  # on zero gas, before an interferent
            time = s.pick(*(f.start for f in s.fills if f.others)) - s.between(0, 10)
    s.output.frozen_from = time


def dead(s: Scenario) -> None:
    """Nothing in the log shows that the channel responds."""
    _fault(s, at="zero" if s.procedure == "accuracy" else "")
    s.output.dead_noise = s.pick(0.0, s.between(0.01, 0.05) * s.stake)
    if s.procedure == "accuracy":
        s.levels = [0.0, round_digit(0.4 * s.stake), round_digit(0.9 * s.stake)]
        s.levels = sorted(set(s.levels))


def dead_band(s: Scenario) -> None:
    s.output.dead_band = abs(_fault(s, at="zero")) * s.between(1.2, 2.0)


def settling(s: Scenario) -> None:
    """The windows are set while a slow lag is still running."""
    if s.procedure == "interference":
        _fault(s)
        s.other_path.lags, s.wait, s.purges = (s.between(25, 90),), (8, 25), False
        return
    # What the rising span gas still lacks in its window cancels a reading that is too high.
    lacking = _fault(s, 1, "span") / s.span * s.between(0.6, 1.2)
    tau = s.between(8, 16)
    mean_in_window = tau / 30 * (1 - math.exp(-30 / tau))
    wait = max(5, round(s.path.dead_time + tau * math.log(mean_in_window / lacking)))
    s.path.lags = (tau,)
    if s.procedure == "drift":
        s.wait, s.wait_after_test = (130, 180), (wait, wait + 1)
    else:
        s.wait, s.purges = (wait, wait + 1), True


def slow_tail(s: Scenario) -> None:
    """Adsorption holds back a part of each change, and the plateaus creep."""
    path = s.path
    path.tail_tau, s.wait = s.between(50, 150), (25, 40)
    match s.procedure:
        case "response":
            path.tail, path.tail_tau = s.between(0.1, 0.13), s.between(30, 150)
            s.sensor.integrates, s.rises_only = False, True
        case "interference":
            _fault(s)
            s.other_path = GasPath(path.dead_time, (1.0,), s.between(0.5, 0.9), path.tail_tau)
        case "drift":  # the tail holds down a span that has risen, and lifts a zero that has fallen
            error = _fault(s, 1, "span")
            s.sensor.zero_drift = -error * s.between(0.1, 0.6)
            s.sensor.gain_drift -= s.sensor.zero_drift / s.span
            path.tail = error / s.span * s.between(1.5, 3.5)
            s.wait, s.wait_after_test = (200, 300), (25, 40)
        case _:
            path.tail, s.purges = _fault(s, 1, "span") / s.span * s.between(1.2, 3.0), True


def set_point(s: Scenario) -> None:
    _fault(s)
    s.logs_set_point = True


def interferent_absent(s: Scenario) -> None:
    _fault(s)
    s.logs_interferents = True
    strongest = max(s.expected, key=lambda name: abs(s.sensor.cross[name]) * s.expected[name])
    s.delivered = dict.fromkeys(s.pick([strongest], list(s.expected)), 0.0)


def interferent_weak(s: Scenario) -> None:
    interferent_absent(s)
    s.delivered = {species: s.between(0.1, 0.65) for species in s.delivered}


def rezeroed(s: Scenario) -> None:
    """After the test the log shows the drifted zero for 15 s or more, and then the adjustment."""
    s.sensor.zero_drift = _fault(s, at="zero")
    s.sensor.gain_drift = s.between(-0.3, 0.3) * s.stake / s.span
    s.wait_after_test = (70, 150)
    lay_out(s)
    step = s.steps[2]
    s.output.rezero_at = s.between(step.fill.start + 35, step.start - 5)


_LEVELS = ("linearity", "accuracy")

# Habit: how it is drawn, and the procedures in which it can hide a fault.
HABITS: Habits = {
    "clipped": (clipped, (*_LEVELS, "noise", "drift", "interference")),
    "saturated": (saturated, (*_LEVELS, "repeatability", "noise", "drift", "response")),
    "held": (held, ("noise", "response")),
    "coarse": (coarse, (*_LEVELS, "repeatability", "noise", "drift", "interference")),
    "smoothed": (smoothed, ("noise",)),
    "frozen": (frozen, ("repeatability", "noise", "response", "interference")),
    "dead": (dead, ("accuracy", "noise", "drift", "interference")),
    "dead-band": (dead_band, ("drift", "interference")),
    "settling": (settling, (*_LEVELS, "drift", "interference")),
    "slow-tail": (slow_tail, (*_LEVELS, "drift", "response", "interference")),
    "set-point": (set_point, (*_LEVELS, "repeatability", "noise", "drift", "response")),
    "interferent-absent": (interferent_absent, ("interference",)),
    "interferent-weak": (interferent_weak, ("interference",)),
    "re-zeroed": (rezeroed, ("drift",)),
}
