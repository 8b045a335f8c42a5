"""Do guided runs give the right verdict? python -m benchmarks.verdicts [ANALYSERS]

Each seeded analyser has its own delay, lag, tail and noise, and one error that is set to 0.6 to
0.8, or 1.2 to 1.5, times its limit. The truth is worked out from the model, not from the log.
"""

import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random
from statistics import stdev

from benchmarks.bench import FULL_SCALES, guided
from procedures.guided.operator import Stopped

# The limits are typed here afresh, so that a wrong one in the rule set would show.
NOISE = {"NO": 2, "NH3": 2, "H2O": 1}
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


def time_to(share, channel):
    low, high, tail = 0.0, 600.0, channel["tail"] / 100
    for _ in range(50):
        t = (low + high) / 2
        left = (1 - tail) * math.exp(-t / channel["lag"]) + tail * math.exp(
            -t / channel["tail_time"]
        )
        low, high = (t, high) if left > 1 - share else (low, t)
    return low


def give_error(error, size, gas, channel, sign):
    """Make the error `size` times its limit. The span gas is 90 % of full scale."""
    if error == "slope":
        channel["gain"] = sign * size
    elif error == "intercept":
        channel["offset"] = sign * size * 0.5 * 0.9
    elif error == "accuracy" and gas == "NH3":
        channel["offset"] = sign * size * 2
    elif error == "accuracy":
        channel["gain"] = 100 / (1 - sign * size * 0.02) - 100
    elif error == "repeatability":
        channel["scatter"] = size * (2 if gas == "NH3" else 1) / 2.5 / 0.9
    elif error == "noise":  # a ripple has a true peak to peak; random noise has none
        channel |= {"ripple": size * NOISE[gas], "noise": NOISE[gas] / 100}
    elif error.endswith("drift"):
        per_hour = sign * size * DRIFT[gas]
        channel |= (
            {"zero_drift": per_hour} if error == "zero drift" else {"span_drift": per_hour / 0.9}
        )
    elif error == "rise time":
        channel["dead_time"] = 1.5
        for _ in range(40):
            channel["lag"] *= (
                size * RISE[gas] / (time_to(0.9, channel) - time_to(0.1, channel))
            ) ** 0.5
    elif error == "response time":
        channel["dead_time"] = size * RESPONSE[gas] - time_to(0.9, channel)
    else:
        limit = 400 if gas == "H2O" else max(2, 0.02 * 0.9 * FULL_SCALES[gas])
        channel["cross"] = {"CO2": sign * size * limit / 13}


def trial(seed):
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
    give_error(error, size, gas, channel, random.choice([-1, 1]))
    try:
        outcome = guided(gas, [ERRORS[error]], channel, seed)
    except Stopped:
        return error, "good" if size < 1 else "bad", "invalid", 0.0, seed
    windows = [(start, end) for _, _, start, end in outcome.stages]
    if error == "repeatability":  # what the ten responses truly were
        finals = [outcome.final(gas, start) for start, _ in windows]
        size = 250 * stdev(finals) / FULL_SCALES[gas] / (2 if gas == "NH3" else 1)
    elif error.endswith("drift"):  # over the time that truly passed
        middles = [sum(window) / 2 for window in windows]
        spans = [middles[3] - middles[1]] + [middles[2] - middles[0]] * (error == "zero drift")
        size *= max(spans) / 3600
    bias = max(
        abs(outcome.bias(gas, start, end)) / stage.watch[gas].tolerance
        for stage, _, start, end in outcome.stages
    )
    side = "good" if size <= 0.8 else "bad" if size >= 1.2 else "between"
    return error, side, outcome.results[ERRORS[error]].verdict, bias, seed


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 1500
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(count), chunksize=10))
    tally = Counter(found[:3] for found in trials)
    print(
        "| Error | ≤ 0.8 ×: passed | failed | no verdict | ≥ 1.2 ×: failed | passed | no verdict |"
    )
    print("|---|---|---|---|---|---|---|")
    columns = [("good", v) for v in ("pass", "fail", "invalid")] + [
        ("bad", v) for v in ("fail", "pass", "invalid")
    ]
    for error in ERRORS:
        print(f"| {error} | {' | '.join(str(tally[error, *column]) for column in columns)} |")
    between = sum(side == "between" for _, side, *_ in trials)
    biased = [(seed, round(bias, 3)) for *_, bias, seed in trials if bias > 0.1]
    print(f"\n{count} analysers; {between} came out between the two bounds.")
    print(
        f"Worst bias of a point: {max(found[3] for found in trials):.3f} of its tolerance. Over "
        f"0.1: {biased}"
    )
    wrong = [found for found in trials if found[1:3] in (("good", "fail"), ("bad", "pass"))]
    print(f"Wrong verdicts: {wrong or 'none'}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
