"""Judge simulated runs, and measure false passes, refusals and the coverage of U.

The exit status is 1 if a rate misses its requirement or the product raises an unexpected error.
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import spanzero

from .gases import PROCEDURES
from .runs import HABITS, TRIALS, simulate, subject

MOST_LISTED = 40

# Trial: what its rate counts, and the range required of it in per cent.
RATES = {
    "faulty": ("faulty analysers pass", 0.0, 0.0),
    "sound": ("sound analysers are refused", 0.0, 2.0),
    "coverage": ("stated U cover the true drift", 90.0, 99.5),
}


@dataclass
class Outcome:
    trial: str
    seed: int
    procedure: str
    habit: str
    truth: str
    verdict: str = ""
    notes: list[str] = field(default_factory=list)
    stated: int = 0  # criteria with a U
    covered: int = 0
    unstated: int = 0

    @property
    def wrong(self) -> bool:
        if self.verdict == "crash":
            return True
        if self.trial == "coverage":
            return self.covered < self.stated
        return (self.verdict == "pass") == (self.trial == "faulty")

    @property
    def listed(self) -> bool:
        return self.wrong or self.verdict == "InputError"


def judge(trial: str, keep: Path | None, seed: int) -> Outcome:
    run = simulate(trial, seed)
    outcome = Outcome(trial, seed, run.procedure, run.habit, run.summary)
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = spanzero.check(run.write(Path(folder))).result
        except Exception as error:
            outcome.verdict = "InputError" if isinstance(error, spanzero.InputError) else "crash"
            message = " ".join(str(error).replace(folder, "").split())
            outcome.notes.append(f"{type(error).__name__}: {message[:160]}")
        else:
            outcome.verdict = str(result.verdict)
            codes = (d.code + "!" * bool(d.invalidates) for d in result.finding_details)
            outcome.notes += dict.fromkeys(codes)
            for criterion in result.criteria if trial == "coverage" else ():
                expanded = criterion.budget.expanded if criterion.budget else None
                if expanded is None or criterion.name not in run.truth:
                    continue
                miss = abs(result.figures[criterion.name].value - run.truth[criterion.name])
                outcome.stated += 1
                outcome.covered += bool(miss <= expanded)
                if miss > expanded:
                    outcome.notes.append(f"{criterion.name} off by {miss:.3g}, U {expanded:.3g}")
    outcome.unstated = len(run.truth) - outcome.stated
    if keep and outcome.listed:
        run.write(keep)
    return outcome


def counts(outcomes: list[Outcome]) -> tuple[int, int]:
    """The numerator and denominator of a trial's rate."""
    if outcomes[0].trial == "coverage":
        return sum(o.covered for o in outcomes), sum(o.stated for o in outcomes)
    if outcomes[0].trial == "faulty":
        return sum(o.verdict == "pass" for o in outcomes), len(outcomes)
    return sum(o.verdict != "pass" for o in outcomes), len(outcomes)


def print_table(trial: str, outcomes: list[Outcome]) -> None:
    cells = defaultdict(list)
    for o in outcomes:
        for key in ((o.habit, o.procedure), (o.habit, "all"), ("all", o.procedure), ("all", "all")):
            cells[key].append(o)
    columns = [name for name in (*PROCEDURES, "all") if ("all", name) in cells]
    print(f"\n{trial}: {RATES[trial][0]}")
    heads = [*columns, "no U"] if trial == "coverage" else columns
    print(" " * 22 + "".join(f"{name:>14}" for name in heads))
    for habit in (*HABITS[trial], "all"):
        if (habit, "all") not in cells:
            continue
        groups = (cells.get((habit, name)) for name in columns)
        row = ["{}/{}".format(*counts(group)) if group else "" for group in groups]
        if trial == "coverage":
            row.append(str(sum(o.unstated for o in cells[habit, "all"])))
        print(f"{habit:22}" + "".join(f"{cell:>14}" for cell in row))


def print_wrong(outcomes: list[Outcome]) -> None:
    listed = sorted((o for o in outcomes if o.listed), key=lambda o: not o.wrong)
    if listed:
        print("\nWrong runs and input errors (! marks a finding that invalidates):")
    for o in listed[:MOST_LISTED]:
        print(f"  {o.seed} {o.procedure} {o.habit}: {o.verdict}; {o.truth}; {', '.join(o.notes)}")
    if len(listed) > MOST_LISTED:
        print(f"  and {len(listed) - MOST_LISTED} more")


def rate(trial: str, outcomes: list[Outcome]) -> tuple[str, bool]:
    """A trial's rate as a line of text, and whether it meets its requirement."""
    what, low, high = RATES[trial]
    count, total = counts(outcomes)
    percent = 100 * count / total if total else float("nan")
    met = low <= percent <= high
    required = f"{low:g} to {high:g} %" if high else "none"
    line = f"{count} of {total} {what}: {percent:.1f} % (required: {required}; "
    line += "met)" if met else "NOT MET)"
    if trial == "coverage":
        unstated = sum(o.unstated for o in outcomes)
        line += f"; {100 * unstated / (unstated + total):.1f} % state no U"
    crashes = sum(o.verdict == "crash" for o in outcomes)
    return line + (f"; {crashes} crashed" if crashes else ""), met and not crashes


def seed_range(text: str) -> range:
    first, last = (int(part) for part in text.split(":"))
    if not 0 <= first <= last:
        raise ValueError(text)
    return range(first, last + 1)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.signals", description=__doc__)
    habits = sorted({habit for table in HABITS.values() for habit in table})
    parser.add_argument("--trial", choices=TRIALS)
    parser.add_argument("--habit", choices=habits, metavar="H", help=", ".join(habits))
    parser.add_argument("--procedure", choices=PROCEDURES)
    parser.add_argument(
        "--seeds",
        type=seed_range,
        default=range(300_000, 300_800),
        metavar="FIRST:LAST",
        help="both included; the default, 300000:300799, is for reporting: tune under 10000",
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the wrong runs here")
    parser.add_argument("--jobs", type=int, default=1, metavar="N")
    args = parser.parse_args()

    def wanted(procedure: str, habit: str) -> bool:
        return args.procedure in (None, procedure) and args.habit in (None, habit)

    started, rates, total = time.perf_counter(), [], 0
    with ProcessPoolExecutor(max(args.jobs, 1)) as pool:
        for trial in [args.trial] if args.trial else TRIALS:
            seeds = [seed for seed in args.seeds if wanted(*subject(trial, seed))]
            if not seeds:
                continue
            outcomes = list(pool.map(partial(judge, trial, args.keep), seeds, chunksize=4))
            print_table(trial, outcomes)
            print_wrong(outcomes)
            rates.append(rate(trial, outcomes))
            total += len(outcomes)
    if not rates:
        parser.error("none of these seeds has that trial, habit and procedure")
    print("", *(line for line, _ in rates), sep="\n")
    print(f"{total} runs in {time.perf_counter() - started:.0f} s")
    return 0 if all(met for _, met in rates) else 1


if __name__ == "__main__":
    sys.exit(main())
