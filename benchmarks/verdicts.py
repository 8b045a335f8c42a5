"""Do guided runs give the right verdict? python -m benchmarks.verdicts [ANALYSERS]

Each simulated analyser has a random dead time, lag, tail and noise. It also has one error, of
0.6 to 0.8 or 1.2 to 1.5 times its limit. The true error comes from the model, not from the log.
"""

import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random
from statistics import stdev
from typing import NamedTuple

from benchmarks.bench import FULL_SCALES, guided
from procedures.guided.operator import Stopped

# The limits are repeated here, so that a wrong limit in the rule set gives wrong verdicts.
NOISE = {"NO": 2, "NH3": 2, "H2O": 1}
REPEATABILITY = {"NO": 1, "NH3": 2, "H2O": 1}
DRIFT = {"NO": 1, "NH3": 2, "H2O": 2}
RISE = {"NO": 2.5, "NH3": 5, "H2O": 2.5}
RESPONSE = {"NO": 10, "NH3": 20, "H2O": 10}
ERRORS = {
    "slope": "linearity",
    "intercept": "linearity",
    "accuracy": "accuracy",
    "repeatability": "repeatability",
    "noise": "noise",
    "zero drift": "drift",
    "span drift": "drift",
    "rise time": "response",
    "response time": "response",
    "interference": "interference",
}


class Trial(NamedTuple):
    """One simulated analyser and the verdict of its run."""

    error: str
    side: str
    """The true error is "good" (up to 0.8 times the limit), "bad" (from 1.2), or "between"."""
    verdict: str
    bias: float
    """The largest settling error of a point, as a fraction of its tolerance."""
    seed: int


def time_to(fraction, channel):
    """The seconds after the dead time at which a step has reached this fraction, by bisection."""
    low, high, tail = 0.0, 600.0, channel["tail"] / 100
    for _ in range(50):
        t = (low + high) / 2
        fast, slow = math.exp(-t / channel["lag"]), math.exp(-t / channel["tail_time"])
        remaining = (1 - tail) * fast + tail * slow
        low, high = (t, high) if remaining > 1 - fraction else (low, t)
    return low


def lag_for(rise_time, channel):
    """The time constant that gives this rise time from 10 to 90 %, by iteration."""
    model = dict(channel)
    for _ in range(40):
        model["lag"] *= (rise_time / (time_to(0.9, model) - time_to(0.1, model))) ** 0.5
    return model["lag"]


def error_keys(error, size, sign, gas, channel):
    """The model keys that make the error `size` times its limit. The span gas is 90 % of range."""
    if error == "rise time":
        return {"dead_time": 1.5, "lag": lag_for(size * RISE[gas], channel)}
    signed = sign * size
    interference_limit = 400 if gas == "H2O" else max(2, 0.02 * 0.9 * FULL_SCALES[gas])
    gain = 100 / (1 - signed * 0.02) - 100
    return {
        "slope": {"gain": signed},
        "intercept": {"offset": signed * 0.5 * 0.9},
        "accuracy": {"offset": signed * 2} if gas == "NH3" else {"gain": gain},
        "repeatability": {"scatter": size * REPEATABILITY[gas] / 2.5 / 0.9},
        # A ripple has a true peak-to-peak value. Random noise has none.
        "noise": {"ripple": size * NOISE[gas], "noise": NOISE[gas] / 100},
        "zero drift": {"zero_drift": signed * DRIFT[gas]},
        "span drift": {"span_drift": signed * DRIFT[gas] / 0.9},
        "response time": {"dead_time": size * RESPONSE[gas] - time_to(0.9, channel)},
        "interference": {"cross": {"CO2": signed * interference_limit / 13}},
    }[error]


def true_size(error, intended, gas, outcome):
    """The error that the run really contained, as a multiple of its limit."""
    if error == "repeatability":  # the ten responses are a random sample
        finals = [outcome.final(gas, recording.start) for recording in outcome.recordings]
        return 250 * stdev(finals) / FULL_SCALES[gas] / REPEATABILITY[gas]
    if error.endswith("drift"):  # the readings are not exactly one hour apart
        middles = [(start + end) / 2 for _, start, end in outcome.recordings]
        zero_before, span_before, zero_after, span_after = middles
        interval = span_after - span_before
        if error == "zero drift":  # which also moves the span reading
            interval = max(interval, zero_after - zero_before)
        return intended * (interval / 3600)
    return intended


def trial(seed):
    """Run the check for one random analyser. The seeds take the errors in turn."""
    random = Random(seed)
    error, gas = list(ERRORS)[seed % len(ERRORS)], random.choice(list(FULL_SCALES))
    channel = {
        "dead_time": random.uniform(1, 4),
        "lag": random.uniform(0.3, 0.6),
        "noise": random.uniform(0.005, 0.05),
        "tail": random.uniform(0, 3),
        "tail_time": random.uniform(5, 25) if gas == "NO" else random.uniform(10, 90),
    }
    size = random.choice([random.uniform(0.6, 0.8), random.uniform(1.2, 1.5), 0.8, 1.2])
    channel |= error_keys(error, size, random.choice([-1, 1]), gas, channel)
    try:
        outcome = guided(gas, [ERRORS[error]], channel, seed)
    except Stopped:
        return Trial(error, "good" if size < 1 else "bad", "invalid", 0.0, seed)
    size = true_size(error, size, gas, outcome)
    side = "between"
    if size <= 0.8:
        side = "good"
    elif size >= 1.2:
        side = "bad"
    return Trial(error, side, outcome.results[ERRORS[error]].verdict, outcome.worst_bias(gas), seed)


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(count), chunksize=10))
    tally = Counter((one.error, one.side, one.verdict) for one in trials)
    print(
        "| Error | ≤ 0.8 ×: passed | failed | no verdict | ≥ 1.2 ×: failed | passed | no verdict |"
    )
    print("|---|---|---|---|---|---|---|")
    columns = [("good", verdict) for verdict in ("pass", "fail", "invalid")]
    columns += [("bad", verdict) for verdict in ("fail", "pass", "invalid")]
    for error in ERRORS:
        print(f"| {error} | {' | '.join(str(tally[error, *column]) for column in columns)} |")
    between = sum(one.side == "between" for one in trials)
    biased = [(one.seed, round(one.bias, 3)) for one in trials if one.bias > 0.1]
    worst = max(one.bias for one in trials)
    print(f"\n{count} analysers; the true error of {between} was between the two bounds.")
    print(f"Worst bias of a point: {worst:.3f} of its tolerance. Over 0.1: {biased}")
    wrong = [
        one for one in trials if (one.side, one.verdict) in (("good", "fail"), ("bad", "pass"))
    ]
    print(f"Wrong verdicts: {wrong or 'none'}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
