"""How long does a guided run take? python -m benchmarks.bench_time

The time is compared with the shortest possible run, and with a run that uses a fixed wait.
The limit for a step is its true settling time plus 30 s. The true settling time ends when the
noise-free signal is within a tenth of the point's tolerance of its final value, in a run without
any delay. The fixed wait is the longest true settling time of any step of any analyser here.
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
    """The true settling time of each step, if every window starts as early as it can."""
    model, steps, times = outcome.model, [], []
    now, level = 0.0, outcome.final(gas, 0)
    for stage, start, _ in outcome.recordings:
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
        bias = max(outcome.worst_bias(gas) for outcome in outcomes)
        rows.append((name, [outcome.seconds for outcome in outcomes], waits, bias))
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
