"""Bench time against its limit and against a fixed wait: python -m benchmarks.bench_time

The limit of a step is its true settling time plus 30 s. The true settling time ends when the
noise-free signal comes within a tenth of the point's tolerance of its final value, in a run that
wastes no time. The fixed wait is the longest such time of any step of any analyser here.
"""

from statistics import fmean

from benchmarks.bench import guided

SEEDS = range(10)
CHECKS = ["linearity", "accuracy", "noise", "response"]
ANALYSERS = {
    "fast": ("NO", {"dead_time": 1.0, "lag": 0.3, "noise": 0.02}),
    "usual": ("NO", {"dead_time": 3.0, "lag": 0.8, "noise": 0.03}),
    "slow": ("NO", {"dead_time": 7.0, "lag": 4.0, "noise": 0.03}),
    "noisy": ("NO", {"dead_time": 3.0, "lag": 0.8, "noise": 0.2}),
    "water": ("H2O", {"dead_time": 3.0, "lag": 0.8, "noise": 0.03, "tail": 4, "tail_time": 20}),
    "slow water": (
        "H2O",
        {"dead_time": 4.0, "lag": 1.0, "noise": 0.03, "tail": 8, "tail_time": 90},
    ),
    "noisy water": (
        "H2O",
        {"dead_time": 3.0, "lag": 0.8, "noise": 0.12, "tail": 4, "tail_time": 40},
    ),
}


def settling_times(outcome, gas):
    """Of each step, where each recording begins the moment that it may."""
    model, steps, times = outcome.model, [], []
    now, level = 0.0, outcome.final(gas, 0)
    for stage, _, start, _ in outcome.stages:
        steps.append((now, outcome.final(gas, start) - level))
        level, wait = outcome.final(gas, start), 0.0
        allowed = stage.watch[gas].tolerance / 10
        while any(
            abs(sum(size * model.remaining(now + wait + later - at) for at, size in steps))
            > allowed
            for later in (0, 10, 30)
        ):
            wait += 0.1
        times.append(wait)
        now += wait + stage.seconds
    return times


def main():
    rows = []
    for name, (gas, channel) in ANALYSERS.items():
        outcomes = [guided(gas, CHECKS, channel, seed) for seed in SEEDS]
        waits = settling_times(outcomes[0], gas)
        biases = [
            abs(outcome.bias(gas, start, end)) / stage.watch[gas].tolerance
            for outcome in outcomes
            for stage, _, start, end in outcome.stages
        ]
        rows.append((name, [outcome.seconds for outcome in outcomes], waits, max(biases)))
    longest = max(max(waits) for _, _, waits, _ in rows)
    print(
        "| Analyser | Time (min) | × the limit, mean (worst) | × a fixed wait | Worst bias, of "
        "the tolerance |"
    )
    print("|---|---|---|---|---|")
    for name, seconds, waits, bias in rows:
        limit, fixed = sum(waits) + 30 * len(waits), (longest + 30) * len(waits)
        ratios = f"{fmean(seconds) / limit:.2f} ({max(seconds) / limit:.2f})"
        print(
            f"| {name} | {fmean(seconds) / 60:.1f} | {ratios} | {fmean(seconds) / fixed:.2f} | "
            f"{bias:.3f} |"
        )
    print(f"\nThe fixed wait is {longest:.0f} s.")


if __name__ == "__main__":
    main()
