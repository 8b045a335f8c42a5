"""Analysers well within their limits: with harmless habits, or with wander in a drift check."""

import math
from collections.abc import Callable

from .figures import Figures, inside
from .gases import PROCEDURES, lay_out
from .scenario import Habits, Scenario, Signals, round_digit


def imperfect(s: Scenario) -> None:
    """Errors that use up to about 0.6 of the limits."""
    sensor = s.sensor
    match s.procedure:
        case "linearity" | "accuracy":
            sensor.offset = s.between(-0.5, 0.5) * s.stake
            sensor.gain = 1 + s.between(-0.6, 0.6) * (0.01 if s.procedure == "linearity" else 0.02)
            if s.procedure == "linearity":
                sensor.bow = s.between(-0.003, 0.003) * s.span
        case "repeatability":
            s.scatter = s.between(0.02, 0.24) * s.stake
        case "noise":
            sensor.white = s.between(0.02, 0.12) * s.stake
        case "drift":
            sensor.zero_drift = s.between(-0.6, 0.6) * s.stake
            sensor.gain_drift = (s.between(-0.6, 0.6) * s.stake - sensor.zero_drift) / s.span
        case "interference":
            if s.zero_step:
                sensor.offset = s.between(-0.3, 0.3) * s.stake
            for species, level in s.expected.items():
                sensor.cross[species] = s.between(-0.4, 0.4) * s.stake / level


def is_decidable(s: Scenario, signals: Signals, truth: Figures) -> bool:
    """Whether the log can show that the analyser is sound. If not, to refuse it is right."""
    if s.procedure == "response":
        # The samples on either side of the edge must bound the rise time within its limit.
        period = 1 / s.sensor.rate
        periods = math.floor(truth["rise_time"].value / period + 0.1) + 2
        slack = (2 * s.logger.jitter + bool(s.logger.dropped)) * period
        slack += 1 / s.logger.rate if s.logger.rate else 0.0
        return periods * period + slack <= 0.95 * s.rise_limit
    if s.procedure in ("linearity", "accuracy"):
        return True
    return all(signals.logged[inside(step, signals.stamps)].any() for step in s.steps)


def plain(s: Scenario) -> None:
    """No habit."""


def jitter(s: Scenario) -> None:
    s.logger.jitter = s.between(0.02, 0.3)


def dropped(s: Scenario) -> None:
    s.logger.dropped = s.between(0.01, 0.05)


def near_1_hz(s: Scenario) -> None:
    s.sensor.rate = s.between(0.97, 1.04)


def repeated(s: Scenario) -> None:
    s.sensor.rate, s.logger.rate = 1.0, s.pick(10.0, 10.0, 5.0, 2.0)


def interpolated(s: Scenario) -> None:
    repeated(s)
    s.logger.interpolates = True


def whole_seconds(s: Scenario) -> None:
    s.sensor.rate = s.pick(1.0, 2.0, s.between(0.97, 1.04))
    s.logger.whole_seconds = True


def span_at_full_scale(s: Scenario) -> None:
    s.span = s.full_scale


def last_digit(s: Scenario) -> None:
    s.output.digit = round_digit(s.stake * s.pick(0.1, 0.1, 0.05))


def quiet(s: Scenario) -> None:
    s.output.digit = round_digit(s.stake * s.between(0.02, 0.1))
    s.sensor.white = s.output.digit * s.between(0.02, 0.15)


def flat_zero(s: Scenario) -> None:
    s.sensor.white = s.between(0.01, 0.04) * s.stake
    if s.chance(0.7):
        s.sensor.offset, s.output.floor = -s.between(0.1, 0.55) * s.stake, 0.0
    else:
        s.output.dead_band = abs(s.sensor.offset) + 4 * s.sensor.white


def light_filter(s: Scenario) -> None:
    s.sensor.rate = s.pick(5.0, 10.0)
    if s.chance(0.5):
        s.output.mean_over = s.pick(0.4, 0.6, 1.0)
    else:
        s.output.filter_tau = s.between(0.1, 0.4)


def settling(s: Scenario) -> None:
    """Slower gas changes and a small tail, waited for until under a tenth of the limit is left."""
    s.path.tail, s.path.tail_tau = s.between(0.002, 0.02), s.between(5, 25)
    if s.procedure not in ("noise", "response"):
        s.path.lags = (s.between(1.0, 5.0), s.between(0.2, 1.0))
        s.other_path.lags = (s.between(1.0, 5.0),)
    steps_of_a_tenth = s.span / (0.1 * s.stake)
    main = sum(s.path.lags) * math.log(steps_of_a_tenth)
    tail = s.path.tail_tau * math.log(max(s.path.tail * steps_of_a_tenth, 1.0))
    wait = max(20, math.ceil(s.path.dead_time + max(main, tail)))
    s.wait = (wait, wait + 20)


def wander(s: Scenario) -> None:
    s.sensor.wander = s.between(0.01, 0.05) * s.stake
    s.sensor.wander_tau = s.pick(None, s.spread(20, 600), s.spread(20, 600))


def mixed(s: Scenario) -> None:
    """One habit each of the clock, the logger, the output and the gas."""
    s.pick(near_1_hz, repeated, plain)(s)
    s.pick(jitter, dropped)(s)
    s.pick(span_at_full_scale, last_digit)(s)
    s.pick(settling, wander)(s)


_UNTIMED = tuple(name for name in PROCEDURES if name != "response")

# Habit: how it is drawn, and the procedures in which it is harmless.
HABITS: Habits = {
    "plain": (plain, PROCEDURES),
    "jitter": (jitter, PROCEDURES),
    "dropped": (dropped, PROCEDURES),
    "near-1-hz": (near_1_hz, PROCEDURES),
    "repeated": (repeated, PROCEDURES),
    "interpolated": (interpolated, _UNTIMED),
    "whole-seconds": (whole_seconds, _UNTIMED),
    "span-at-full-scale": (span_at_full_scale, PROCEDURES),
    "last-digit": (last_digit, PROCEDURES),
    "quiet": (quiet, PROCEDURES),
    "flat-zero": (flat_zero, ("linearity", "accuracy")),
    "light-filter": (light_filter, ("accuracy", "noise", "response", "interference")),
    "settling": (settling, PROCEDURES),
    "wander": (wander, PROCEDURES),
    "mixed": (mixed, PROCEDURES),
}


def _wandering(taus: tuple[float, float] | None, brief: bool) -> Callable[[Scenario], None]:
    def habit(s: Scenario) -> None:
        s.sensor.wander = s.sensor.white * s.spread(0.2, 4.0)
        s.sensor.wander_tau = s.spread(*taus) if taus else None
        s.wait, s.linger = ((20, 30), (1, 5)) if brief else ((90, 200), (10, 90))
        s.reference_uncertainty = 1e-6 * s.span
        lay_out(s)
        if s.chance(0.5):  # a steady drift, not one that the test caused
            s.sensor.drifts_during = (0, s.now)

    return habit


_WANDERS = {
    "wander-20-60s": (20.0, 60.0),
    "wander-60-200s": (60.0, 200.0),
    "wander-200-600s": (200.0, 600.0),
    "flicker": None,
}

# A brief log holds little more zero and span gas than its windows.
COVERAGE_HABITS: Habits = {
    name + ("-brief" if brief else ""): (_wandering(taus, brief), ("drift",))
    for name, taus in _WANDERS.items()
    for brief in (False, True)
}
