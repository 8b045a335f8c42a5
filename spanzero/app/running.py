"""Guided runs: preparing one, carrying it out, and storing its results."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import tomli_w

from calib.errors import InputError
from devices.config.toml import toml_table
from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.clock import Clock, VirtualClock
from devices.live.driver import DeviceError
from devices.simulation.benches import simulated_bench
from procedures.guided.journal import Attempt, Journal, attempts_in, finished, last_moment
from procedures.guided.operator import Operator, Stopped
from procedures.guided.runner import Runner
from procedures.guided.sheets import dry_run, sheet_of
from procedures.planning.plan import Plan, Stage
from procedures.rulebook import names_a_file
from procedures.sheets.references import ids_in
from records.register.database import register_place, without_password
from records.register.register import Register
from spanzero.app.checking import Checked, check
from spanzero.app.files import PathLike, beside, content_of, rule_set, write
from spanzero.app.fleet import status
from spanzero.app.location import register_location
from spanzero.app.planning import plan_run
from spanzero.app.register import Db, open_for_reading
from spanzero.app.run_folder import BENCH, REQUEST, Request, exclusive, load_request, new_folder


@dataclass
class GuidedRun:
    """A run that is planned, or was begun. Nothing is on the disk until it is carried out."""

    folder: Path
    request: Request
    bench_content: bytes
    db: Db

    @property
    def remaining(self) -> list[Stage]:
        return self.to_do()

    def to_do(self, repeat: Sequence[int] = ()) -> list[Stage]:
        plan, done = self.request.plan, finished(attempts_in(self.folder))
        kept = done.keys() - plan.to_redo(done, repeat)
        return [stage for stage in plan.stages if stage.number not in kept]

    @property
    def bench_file(self) -> BenchFile:
        name = (self.request.bench_path or Path(BENCH)).name
        return BenchFile.from_table(toml_table(self.bench_content, name), name)

    def bench(self, clock: Clock) -> Bench:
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
        """Do what remains and store the results. On Stopped, all so far is kept for `resume`."""
        request = self.request
        recordings = [
            stage.number for stage in request.plan.stages if stage.kind in ("record", "ask")
        ]
        if stray := next((number for number in repeat if number not in recordings), None):
            raise InputError(f"Step {stray} of this run is no recording. Give one that was shown.")
        with exclusive(self.db, request.analyser, *self.bench_file.addresses()):
            if self.remaining or repeat:
                try:
                    self._at_the_bench(operator, repeat, clock or self._clock(speed))
                except DeviceError as error:
                    raise Stopped(str(error)) from None
                except OSError as error:
                    raise Stopped(
                        f"{self.folder} cannot be written: {error}. Free some space."
                    ) from None
            return self._store()

    def store_and_close(self) -> list[Checked]:
        """Give up the rest, and store the checks that are complete."""
        with exclusive(self.db, self.request.analyser):
            self.request.given_up = True
            self.request.save(self.folder)
            return self._store()

    def _store(self) -> list[Checked]:
        """Write, judge and store each sheet that is complete and not stored yet."""
        request, attempts, stored = self.request, attempts_in(self.folder), []
        header: dict[str, Any] = {"analyser": request.analyser, "operator": request.operator}
        header |= {"rules": request.rules, "simulated": request.simulated, **request.keys}
        for draft in request.plan.drafts:
            if draft.name not in request.stored and (keys := sheet_of(draft, attempts)):
                table = (
                    {"procedure": keys["procedure"]} | {k: v for k, v in header.items() if v} | keys
                )
                path = self.folder / f"{draft.name}.toml"
                write(path, tomli_w.dumps(table).encode())
                stored.append(check(path, db=self.db))
                request.stored[draft.name] = stored[-1].number or 0
                request.save(self.folder)
        return stored

    def _at_the_bench(self, operator: Operator, repeat: Sequence[int], clock: Clock) -> None:
        request, bench = self.request, self.bench(clock)
        plan, rules = request.plan, rule_set(request.rules, beside(self.folder))
        if (last := last_moment(self.folder)) and last >= clock.at(clock.now()):
            raise Stopped(f"This computer's clock is behind the run's last sample, {last}. Set it.")
        with bench.opened():
            bench.require(set(plan.components))
            if request.simulated not in (None, bench.simulated):
                raise Stopped("One run cannot mix simulated and real instruments. Begin a new one.")
            registered = open_for_reading(self.db).fleet.analyser(request.analyser)
            if registered.simulated and not bench.simulated:
                operator.warn(
                    f"{request.analyser} is registered as simulated, so its results are too."
                )
            elif bench.simulated and not registered.simulated:
                operator.warn(
                    "This bench is SIMULATED, so its results will not count for "
                    f"{request.analyser}."
                )
            if request.simulated is None and bench.analyser:
                request.logged = plan.logged(bench.analyser.components())
            request.simulated = bench.simulated
            repeat = plan.to_redo(finished(attempts_in(self.folder)), repeat)
            for draft in plan.drafts:
                if not draft.stages.isdisjoint(repeat):
                    request.stored.pop(draft.name, None)
            write(self.folder / BENCH, self.bench_content)
            request.save(self.folder)
            journal = Journal(
                self.folder, request.logged, simulated=bench.simulated, durable=clock.real
            )
            with closing(journal), bench.controlled(operator.warn):
                if last:  # the cylinders may have been moved meanwhile
                    bench.forget_connections()
                for number in repeat:
                    journal.note(Attempt(event="again", stage=number, at=clock.at(clock.now())))
                Runner(plan, bench, journal, operator, rules).run()

    def _clock(self, speed: float | None) -> Clock:
        if self.bench_file.analyser.driver != "simulated":
            return Clock()
        # As far in the past as the records allow, so that simulated hours do not end tomorrow.
        register, name = open_for_reading(self.db), self.request.analyser
        events = [entry.period for entry in register.results.history(name)]
        events += [service.period for service in register.fleet.services(name)]
        moments = [period.latest.astimezone() for period in events]
        # A pass that lasts only hours must not be stored as overdue.
        duties = rule_set(self.request.rules).schedule.values()
        hours = min((duty.hours - 2 for own in duties for duty in own if duty.hours), default=24)
        moments.append(
            last_moment(self.folder) or self.request.begun - timedelta(hours=max(1, hours))
        )
        return VirtualClock(max(moments) + timedelta(seconds=5), speed)


def prepare_run(
    what: str,
    analyser: str,
    bench: PathLike | None,
    *,
    db: Db = None,
    operator: str | None = None,
    rules: str = "un-r49",
    folder: PathLike | None = None,
    keys: dict[str, Any] | None = None,
    **choices: Any,
) -> GuidedRun:
    """Plan a procedure, "examination" or "due". Without a `bench`, a simulated one is made up."""
    register = open_for_reading(db)
    held = where.resolve() if isinstance(where := register.database.place, Path) else where
    instrument = register.fleet.analyser(analyser)
    kind = register.fleet.type(instrument.type)
    if bench is None:
        ranges = {channel.component: list(channel.ranges) for channel in kind.gas_channels}
        technologies = {kind.subject(channel).technology for channel in kind.gas_channels}
        special = what == "divider" or not technologies <= {"FTIR", "QCL-IR"}
        content = tomli_w.dumps(simulated_bench(ranges, kind.fuels, special_gases=special)).encode()
    else:
        content = content_of(Path(bench))
    name = Path(bench or BENCH).name
    file, rule = BenchFile.from_table(toml_table(content, name), name), rule_set(rules)
    plan = plan_run(what, kind, status(analyser, db=db, rules=rules), file, rule, **choices)
    sources = _references_of(file, plan, register, name)
    for draft in plan.drafts:
        dry_run(
            draft, plan, rule, (keys or {}) | sources, f"{name}, stated.{draft.keys['procedure']}"
        )
    place = Path(folder) if folder else new_folder(held, instrument.id, what)
    if place.exists() and (not place.is_dir() or any(place.iterdir())):
        raise InputError(f"{place} is not empty. Name a new folder, or resume the run in it.")
    request = Request(
        what=what,
        analyser=instrument.id,
        operator=operator,
        rules=Path(rules).resolve().as_posix() if names_a_file(rules) else rules,
        register_place=without_password(held),
        keys=keys or {},
        bench_path=Path(bench).resolve() if bench else None,
        begun=datetime.now().astimezone(),
        plan=plan,
    )
    run = GuidedRun(place, request, content, held)
    run.bench(Clock())  # refuses a driver's bad settings now
    return run


def _references_of(file: BenchFile, plan: Plan, register: Register, name: str) -> dict[str, Any]:
    """Refuse a lapsed reference, or a bench file at odds with one, before any gas flows."""
    tables = [draft.keys for draft in plan.drafts]
    tables += [step.keys for draft in plan.drafts for step in draft.steps]
    ids = ids_in({"zero_gas": file.zero_gas, "step": tables})
    for reference in map(register.references.named, ids):
        if lapsed := reference.lapsed(datetime.now().date()):
            raise InputError(
                f"{name}: the {reference.kind} {reference.id} {lapsed.rstrip('.')}. Use another."
            )
        certified = {gas: content.value for gas, content in reference.contains.items()}
        for cylinder in file.cylinder:
            if (
                cylinder.reference or ""
            ).casefold() == reference.id.casefold() and cylinder.contains != certified:
                raise InputError(
                    f'{name}: the cylinder "{cylinder.name}" does not hold what the certificate of '
                    f"{reference.id} says. Correct contains."
                )
    return {"source": [register.references.table(each) for each in ids]}


def reopen_run(folder: PathLike, *, db: Db = None) -> GuidedRun:
    """The bench file is read afresh, so that an address can be mended.

    Its gases must not change.
    """
    place = Path(folder)
    if not (place / REQUEST).exists():
        raise InputError(f"{place} holds no run. Give the folder that `spanzero run` named.")
    request = load_request(place)
    held = register_location(db)
    register = (
        held
        if db or without_password(held) == request.register_place
        else register_place(request.register_place)
    )
    then = GuidedRun(place, request, content_of(place / BENCH), register)
    if not (request.bench_path and request.bench_path.exists()):
        return then
    now = GuidedRun(place, request, content_of(request.bench_path), register)

    def fixed(file: BenchFile) -> object:
        return (
            [(c.name, c.contains) for c in file.cylinder],
            file.analyser.manual,
            bool(file.generator),
            bool(file.divider),
        )

    if fixed(then.bench_file) != fixed(now.bench_file):
        raise InputError(
            f"The gases or the devices in {request.bench_path} are no longer those that this run "
            f"was planned with. Put them back ({place / BENCH} has them), or begin a new run."
        )
    return now
