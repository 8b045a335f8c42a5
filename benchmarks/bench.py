"""One guided run on the virtual clock, with the simulator's truth at hand."""

from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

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
from procedures.planning.planner import Planner, Target
from procedures.rulebook import packaged
from procedures.subject import Subject

FULL_SCALES = {"NO": 1000.0, "NH3": 100.0, "H2O": 300_000.0}


@dataclass
class Outcome:
    results: dict
    stages: list
    """Each recording, with its attempt, the times of its window, and the changes before it."""
    seconds: float
    model: object
    changes: list

    def true_signal(self, gas, time):
        """Without noise, ripple or drift."""
        value = level = self.model.steady({})
        for at, finals in self.changes:
            if at < time:
                value += (finals[gas] - level) * (1 - self.model.remaining(time - at))
                level = finals[gas]
        return value

    def final(self, gas, time):
        """Where the signal would end if no gas changed after `time`."""
        levels = [finals[gas] for at, finals in self.changes if at < time]
        return levels[-1] if levels else self.model.steady({})

    def bias(self, gas, start, end):
        times = [start + (end - start) * n / 60 for n in range(60)]
        return sum(self.true_signal(gas, t) for t in times) / 60 - self.final(gas, start)


def guided(gas, checks, channel, seed, rate="5 Hz"):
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
    stages = [
        (stage, *((moment - clock.origin).total_seconds() for moment in (a.switch, a.start, a.at)))
        for stage in plan.stages
        if (a := done[stage.number]).start
    ]
    plant = bench.analyser.plant
    return Outcome(results, stages, clock.now(), plant.model.channels[gas], plant.changes)
