"""One guided run on the virtual clock, with the simulator's true values for comparison."""

from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.clock import VirtualClock
from devices.simulation.benches import simulated_bench
from procedures.catalogue import procedure_named
from procedures.guided.journal import LOG, Journal, finished
from procedures.guided.operator import Unattended
from procedures.guided.runner import Runner
from procedures.guided.sheets import sheet_of
from procedures.pipeline import evaluate
from procedures.planning.plan import Stage
from procedures.planning.planner import Planner, Target
from procedures.rulebook import packaged
from procedures.subject import Subject

FULL_SCALES = {"NO": 1000.0, "NH3": 100.0, "H2O": 300_000.0}


class Recording(NamedTuple):
    """A recorded stage, with its window in seconds from the start of the run."""

    stage: Stage
    start: float
    end: float


@dataclass
class Outcome:
    """The results of a run on one channel, and the model that produced its signal."""

    results: dict
    """By procedure."""
    recordings: list[Recording]
    seconds: float
    """The duration of the run."""
    model: object
    changes: list
    """The time of each gas change, with the true final readings."""

    def true_signal(self, gas, time):
        """The reading without noise, ripple or drift."""
        value = level = self.model.steady()
        for at, finals in self.changes:
            if at < time:
                value += (finals[gas] - level) * (1 - self.model.remaining(time - at))
                level = finals[gas]
        return value

    def final(self, gas, time):
        """The reading that the signal would reach if no gas changed after `time`."""
        levels = [finals[gas] for at, finals in self.changes if at < time]
        return levels[-1] if levels else self.model.steady()

    def bias(self, gas, start, end):
        """The settling error of a window's mean, in ppm."""
        times = [start + (end - start) * n / 60 for n in range(60)]
        return sum(self.true_signal(gas, t) for t in times) / 60 - self.final(gas, start)

    def worst_bias(self, gas):
        """The largest settling error of any point, as a fraction of that point's tolerance."""
        return max(
            abs(self.bias(gas, start, end)) / stage.watch[gas].tolerance
            for stage, start, end in self.recordings
        )


def guided(gas, checks, channel, seed, rate="5 Hz"):
    """Plan, run and evaluate the checks. `channel` has the keys of the channel's model."""
    full_scale, rules = FULL_SCALES[gas], packaged("un-r49")
    keys = simulated_bench({gas: [full_scale]}, ["diesel-B7"])
    channels = {gas: {"full_scale": f"{full_scale} ppm", **channel}}
    keys["analyser"] |= {"channels": channels, "seed": seed, "rate": rate}
    file = BenchFile.from_table(keys, "bench")
    subject = Subject(
        components=(gas,), technology="FTIR", full_scale=full_scale, fuels=("diesel-B7",)
    )
    targets = [Target(check, subject, test_seconds=3600) for check in checks]
    guides = {check: procedure_named(check).guide for check in checks}
    plan = Planner(file, rules, targets, {gas: [full_scale]}).plan(guides)
    clock = VirtualClock(datetime(2026, 1, 5, 8))
    with TemporaryDirectory() as name:
        bench = Bench(file, "bench", Path(name), clock)
        with closing(Journal(Path(name), [gas], simulated=True, durable=False)) as journal:
            Runner(plan, bench, journal, Unattended(confirms=True), rules).run()
        files = {LOG: (Path(name) / LOG).read_bytes()}
    results = {}
    for draft in plan.drafts:
        keys = sheet_of(draft, journal.attempts)
        sheet = procedure_named(keys["procedure"]).sheet.from_table(keys, draft.name)
        results[sheet.procedure] = evaluate(sheet, files, rules)
    done = finished(journal.attempts)
    recordings = []
    for stage in plan.stages:
        attempt = done[stage.number]
        if attempt.start:
            start, end = ((at - clock.origin).total_seconds() for at in (attempt.start, attempt.at))
            recordings.append(Recording(stage, start, end))
    plant = bench.analyser.plant
    return Outcome(results, recordings, clock.now(), plant.model.channels[gas], plant.changes)
