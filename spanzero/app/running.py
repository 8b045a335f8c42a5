"""Preparing a new guided run, and reopening one that was started."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

import tomli_w

from calib.errors import InputError
from devices.config.toml import toml_table
from devices.live.bench_file import BenchFile
from devices.live.clock import Clock
from devices.simulation.benches import simulated_bench
from procedures.guided.sheets import dry_run
from procedures.planning.plan import Plan
from procedures.rulebook import names_a_file
from procedures.sheets.references import Reference, ids_in
from records.analysers import AnalyserType
from spanzero.app.files import PathLike, content_of
from spanzero.app.fleet import analyser_named, status, type_named
from spanzero.app.guided_run import GuidedRun
from spanzero.app.location import register_location, register_name
from spanzero.app.planning import plan_run
from spanzero.app.references import reference_named, reference_table
from spanzero.app.register import Db, OpenRegister
from spanzero.app.rules import rule_set
from spanzero.app.run_folder import BENCH, REQUEST, Request, load_request, new_folder

__all__ = ["GuidedRun", "prepare_run", "reopen_run"]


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
    """Plan a procedure, "examination" or "due", and find input errors before any gas flows.

    Without a `bench` file, a simulated bench is generated. `keys` are added to each sheet.
    `choices` are the keyword arguments of `plan_run`.
    """
    register, keys = OpenRegister(db), keys or {}
    location = register.location
    if isinstance(location, Path):
        location = location.resolve()
    registered = analyser_named(analyser, db=register)
    analyser_type = type_named(registered.type, db=register)
    content = _simulated_bench(what, analyser_type) if bench is None else content_of(Path(bench))
    name = Path(bench or BENCH).name
    bench_file, limits = BenchFile.from_table(toml_table(content, name), name), rule_set(rules)
    statuses = status(analyser, db=register, rules=rules)
    plan = plan_run(what, analyser_type, statuses, bench_file, limits, **choices)
    shared_keys = keys | {"source": _sources(bench_file, name, plan, register)}
    for draft in plan.drafts:
        dry_run(draft, plan, limits, shared_keys, name)
    path = Path(folder) if folder else new_folder(location, registered.id, what)
    _require_empty(path)
    request = Request(
        what=what,
        analyser=registered.id,
        operator=operator,
        rules=Path(rules).resolve().as_posix() if names_a_file(rules) else rules,
        register_place=register_name(location),
        keys=keys,
        bench_path=Path(bench).resolve() if bench else None,
        begun=datetime.now().astimezone(),
        plan=plan,
    )
    run = GuidedRun(path, request, content, location)
    run.bench(Clock())  # validates the drivers' settings
    return run


def _simulated_bench(what: str, analyser_type: AnalyserType) -> bytes:
    channels = analyser_type.gas_channels
    ranges = {channel.component: list(channel.ranges) for channel in channels}
    technologies = {analyser_type.subject(channel).technology for channel in channels}
    special_gases = what == "divider" or not technologies <= {"FTIR", "QCL-IR"}
    table = simulated_bench(ranges, analyser_type.fuels, special_gases=special_gases)
    return tomli_w.dumps(table).encode()


def _require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            "This is not an empty folder.",
            "Name a new folder, or resume the run in this one.",
            code="run.folder-not-empty",
            file=str(folder),
        )


def _sources(bench: BenchFile, name: str, plan: Plan, db: Db) -> list[dict[str, Any]]:
    """The register's details of each reference that the plan uses. All must be usable today."""
    tables = [draft.keys for draft in plan.drafts]
    tables += [step.keys for draft in plan.drafts for step in draft.steps]
    ids = ids_in({"zero_gas": bench.zero_gas, "step": tables})
    for id in ids:
        _check_reference(reference_named(id, db=db), bench, name)
    return [reference_table(id, db=db) for id in ids]


def _check_reference(reference: Reference, bench: BenchFile, name: str) -> None:
    lapsed = reference.lapsed(date.today())
    if lapsed:
        raise InputError(
            f"The {reference.kind} {reference.id} {lapsed.rstrip('.')}.",
            "Use a valid reference.",
            code="reference.not-valid",
            file=name,
        )
    certified = {gas: content.value for gas, content in reference.contains.items()}
    for number, cylinder in enumerate(bench.cylinder, 1):
        is_this_reference = (cylinder.reference or "").casefold() == reference.id.casefold()
        if is_this_reference and cylinder.contains != certified:
            raise InputError(
                f'The contents of the cylinder "{cylinder.name}" differ from the certificate of '
                f"{reference.id}.",
                "Correct the contents in the bench file.",
                code="run.cylinder-differs",
                file=name,
                key=f"cylinder.{number}.contains",
            )


def reopen_run(folder: PathLike, *, db: Db = None) -> GuidedRun:
    """Load a started run. Without `db`, it uses the register with which it was started.

    The bench file is read again, so that an address can be corrected. Its gases must not change.
    """
    path = Path(folder)
    if not (path / REQUEST).exists():
        raise InputError(
            "This folder does not contain a guided run.",
            "Give the folder that was shown when the run stopped.",
            code="run.not-found",
            file=str(path),
        )
    request = load_request(path)
    # The folder stores no password, so the default register is preferred if it is the same one.
    is_default = not db and register_name(db) == request.register_place
    location = register_location(db if db or is_default else request.register_place)
    as_planned = GuidedRun(path, request, content_of(path / BENCH), location)
    if not (request.bench_path and request.bench_path.exists()):
        return as_planned
    current = GuidedRun(path, request, content_of(request.bench_path), location)
    if _planned_with(as_planned.bench_file) != _planned_with(current.bench_file):
        raise InputError(
            "The gases or the devices differ from those with which this run was planned.",
            f"Restore them from {path / BENCH}, or start a new run.",
            code="run.bench-changed",
            file=str(request.bench_path),
        )
    return current


def _planned_with(bench: BenchFile) -> object:
    """The parts of a bench file on which a plan depends."""
    cylinders = [(cylinder.name, cylinder.contains) for cylinder in bench.cylinder]
    return cylinders, bench.analyser.manual, bool(bench.generator), bool(bench.divider)
