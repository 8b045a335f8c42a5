"""Carrying out a guided run, and storing its results."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import tomli_w

from calib.errors import InputError
from devices.config.toml import toml_table
from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.clock import Clock, VirtualClock
from devices.live.driver import DeviceError
from procedures.guided.journal import Attempt, Journal, attempts_in, finished, last_moment
from procedures.guided.operator import Operator, Stopped
from procedures.guided.runner import Runner
from procedures.guided.sheets import sheet_of
from procedures.planning.plan import Stage
from spanzero.app.checking import Checked, check
from spanzero.app.files import beside, write
from spanzero.app.fleet import analyser_named, services
from spanzero.app.register import Db
from spanzero.app.results import history
from spanzero.app.rules import rule_set
from spanzero.app.run_folder import BENCH, Request, exclusive


@dataclass
class GuidedRun:
    """A run that is planned or started. Nothing is written to disk until it is carried out."""

    folder: Path
    request: Request
    bench_content: bytes
    db: Db

    @property
    def remaining(self) -> list[Stage]:
        """The stages that are not finished."""
        return self.to_do()

    def to_do(self, repeat: Sequence[int] = ()) -> list[Stage]:
        """The stages that are not finished, and those that must be done again for `repeat`."""
        plan, done = self.request.plan, finished(attempts_in(self.folder))
        kept = done.keys() - plan.to_redo(done, repeat)
        return [stage for stage in plan.stages if stage.number not in kept]

    @property
    def bench_file(self) -> BenchFile:
        name = (self.request.bench_path or Path(BENCH)).name
        return BenchFile.from_table(toml_table(self.bench_content, name), name)

    def bench(self, clock: Clock) -> Bench:
        """The bench's devices, not yet connected."""
        path = self.request.bench_path or self.folder / BENCH
        return Bench(self.bench_file, path.name, path.parent, clock)

    def carry_out(
        self,
        operator: Operator,
        *,
        repeat: Sequence[int] = (),
        speed: float | None = None,
        clock: Clock | None = None,
    ) -> list[Checked]:
        """Do the remaining stages, and store the results.

        If this raises `Stopped`, all finished stages are kept and the run can be resumed.
        """
        self._require_repeatable(repeat)
        with exclusive(self.db, self.request.analyser, *self.bench_file.addresses()):
            if self.remaining or repeat:
                try:
                    self._measure(operator, repeat, clock or self._clock(speed))
                except DeviceError as error:
                    raise Stopped.of(error.messages) from None
                except OSError as error:
                    raise Stopped(
                        f"The run's folder cannot be written: {error}.",
                        "Free some disk space.",
                        code="run.folder-unwritable",
                        file=str(self.folder),
                    ) from None
            return self._store()

    def store_and_close(self) -> list[Checked]:
        """Abandon the remaining stages, and store the checks that are complete."""
        with exclusive(self.db, self.request.analyser):
            self.request.given_up = True
            self.request.save(self.folder)
            return self._store()

    def _require_repeatable(self, repeat: Sequence[int]) -> None:
        stages = self.request.plan.stages
        measurements = [stage.number for stage in stages if stage.kind in ("record", "ask")]
        for number in repeat:
            if number not in measurements:
                raise InputError(
                    f"Step {number} of this run is not a measurement.",
                    "Give the number of a step in which a value was recorded or typed.",
                    code="run.step-not-repeatable",
                )

    def _store(self) -> list[Checked]:
        """Write, evaluate and store each sheet that is complete and not stored yet."""
        request, attempts, stored = self.request, attempts_in(self.folder), []
        common: dict[str, Any] = {
            "analyser": request.analyser,
            "operator": request.operator,
            "rules": request.rules,
            "simulated": request.simulated,
            **request.keys,
        }
        header = {key: value for key, value in common.items() if value}
        for draft in request.plan.drafts:
            keys = None if draft.name in request.stored else sheet_of(draft, attempts)
            if not keys:
                continue
            path = self.folder / f"{draft.name}.toml"
            write(path, tomli_w.dumps({"procedure": keys["procedure"]} | header | keys).encode())
            checked = check(path, db=self.db)
            stored.append(checked)
            request.stored[draft.name] = checked.number or 0
            request.save(self.folder)
        return stored

    def _measure(self, operator: Operator, repeat: Sequence[int], clock: Clock) -> None:
        request, bench = self.request, self.bench(clock)
        plan, rules = request.plan, rule_set(request.rules, beside(self.folder))
        last_sample = last_moment(self.folder)
        if last_sample and last_sample >= clock.at(clock.now()):
            raise Stopped(
                f"This computer's clock is earlier than the run's last sample, {last_sample}.",
                "Set the clock.",
                code="run.clock-behind",
            )
        with bench.opened():
            bench.require(set(plan.components))
            self._check_simulation(bench, operator)
            repeat = plan.to_redo(finished(attempts_in(self.folder)), repeat)
            self._save_start(bench, repeat)
            journal = Journal(
                self.folder, request.logged, simulated=bench.simulated, durable=clock.real
            )
            with closing(journal), bench.controlled(operator.warn):
                if last_sample:  # the cylinders may have been moved during the interruption
                    bench.forget_connections()
                for number in repeat:
                    journal.note(Attempt(event="again", stage=number, at=clock.at(clock.now())))
                Runner(plan, bench, journal, operator, rules).run()

    def _check_simulation(self, bench: Bench, operator: Operator) -> None:
        if self.request.simulated not in (None, bench.simulated):
            raise Stopped(
                "One run cannot use both simulated and real instruments.",
                "Start a new run.",
                code="run.simulated-and-real",
            )
        id = self.request.analyser
        analyser = analyser_named(id, db=self.db)
        if analyser.simulated and not bench.simulated:
            operator.warn(f"{id} is registered as simulated, so its results are marked as such.")
        elif bench.simulated and not analyser.simulated:
            operator.warn(f"This bench is SIMULATED, so its results will not count for {id}.")

    def _save_start(self, bench: Bench, repeat: Sequence[int]) -> None:
        """Write the folder. A sheet with a repeated stage must be stored again."""
        request = self.request
        if request.simulated is None and bench.analyser:
            request.logged = request.plan.logged(bench.analyser.components())
        request.simulated = bench.simulated
        for draft in request.plan.drafts:
            if not draft.stages.isdisjoint(repeat):
                request.stored.pop(draft.name, None)
        write(self.folder / BENCH, self.bench_content)
        request.save(self.folder)

    def _clock(self, speed: float | None) -> Clock:
        """A simulation starts as early as the records allow, so that it does not end tomorrow."""
        if self.bench_file.analyser.driver != "simulated":
            return Clock()
        id = self.request.analyser
        periods = [entry.period for entry in history(id, db=self.db)]
        periods += [service.period for service in services(id, db=self.db)]
        # A pass that is valid for only some hours must not be overdue when it is stored.
        schedule = rule_set(self.request.rules).schedule.values()
        intervals = [rule.hours for rules in schedule for rule in rules if rule.hours]
        hours_ago = max(1, min(intervals) - 2) if intervals else 24
        earliest = last_moment(self.folder) or self.request.begun - timedelta(hours=hours_ago)
        start = max([earliest, *(period.latest.astimezone() for period in periods)])
        return VirtualClock(start + timedelta(seconds=5), speed)


def not_confirmed() -> Stopped:
    """The error for an operator who answers "no" to a statement about the bench."""
    return Stopped(
        "The statement was not confirmed.",
        "Correct the bench and resume the run, or correct the bench file and start a new run.",
        code="run.not-confirmed",
    )
