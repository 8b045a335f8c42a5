"""The demo: a good analyser gets its declaration, and that of a faulty one is refused."""

import tomllib
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any

from calib.errors import InputError
from calib.units import duration_text
from calib.wording import counted
from devices.live.bench_file import bench_text
from devices.simulation.benches import simulated_bench
from procedures.guided.journal import attempts_in
from procedures.guided.operator import Unattended
from procedures.result import Result
from records.declaration.refusal import Refused
from records.entries import Issue
from spanzero.app.checking import Checked, check
from spanzero.app.documents import declare, report
from spanzero.app.files import write
from spanzero.app.fleet import add_type
from spanzero.app.guided_run import GuidedRun
from spanzero.app.register import open_for_writing
from spanzero.app.running import prepare_run
from spanzero.cli.terminal import Cell, bullets, facts, flag, say, table
from spanzero.demo.emissions import write_sheets

_BY = "Demo"
_ISSUE = Issue(by=_BY)
_REGISTER = "register.db"
_OUTPUTS = [
    _REGISTER,
    "type.toml",
    "declaration.pdf",
    "report.pdf",
    "report-faulty.pdf",
    "FTIR-1",
    "FTIR-2",
    "emissions",
    "report-emissions.pdf",
]


def tour(out: Path) -> Path:
    """Run the demo, and return the folder that contains its files."""
    folder = _unused_folder(out)
    type_file = folder / "type.toml"
    write(type_file, (files("spanzero.demo") / "type.toml").read_text(encoding="utf-8").encode())
    say(
        "All data is SIMULATED. It is evaluated in the same way as real measurements.\n",
        style="magenta",
    )
    _good_analyser(type_file, folder)
    _faulty_analyser(type_file, folder)
    _emission_tests(folder)
    say(f"\n4. The folder {folder} contains:", style="bold")
    facts(
        [
            ("declaration.pdf", "the compliance declaration"),
            ("report*.pdf", "each check with its points and plots"),
            ("register.db", "the register"),
            ("FTIR-1, FTIR-2", "the raw logs and the run sheets"),
            ("emissions", "the logs and sheets of the emission tests"),
            ("type.toml", "the analyser type, as a template for your own"),
        ]
    )
    say(f'\nNext: spanzero status FTIR-1 --db "{folder / _REGISTER}"')
    return folder


def _unused_folder(out: Path) -> Path:
    """The demo never overwrites a file, so a second demo gets a subfolder."""
    if out.exists() and not out.is_dir():
        raise InputError(
            "This is a file, not a folder.",
            "Name a folder with --out.",
            code="file.not-a-folder",
            file=str(out),
        )
    folder, number = out, 1
    while any((folder / name).exists() for name in _OUTPUTS):
        number += 1
        folder = out / f"demo-{number}"
    return folder


def _good_analyser(type_file: Path, folder: Path) -> None:
    db = folder / _REGISTER
    analyser_type, _ = add_type(type_file, db=db)
    laboratory = {"name": "Example Laboratory", "address": "Emission metrology", "prefix": "DEMO"}
    open_for_writing(db).issued.set_laboratory(dict(laboratory), _BY)
    say(
        f"1. FTIR-1, a good {analyser_type.name}, gets every check that a declaration requires.",
        style="bold",
    )
    ranges = {channel.component: list(channel.ranges) for channel in analyser_type.channel}
    _examine("FTIR-1", simulated_bench(ranges, analyser_type.fuels), folder)
    declaration = declare(analyser_type.name, folder / "declaration.pdf", issue=_ISSUE, db=db)
    report(folder / "report.pdf", analyser="FTIR-1", issue=_ISSUE, db=db)
    say(f"The declaration {declaration.number} is issued.\n", style="green")


def _faulty_analyser(type_file: Path, folder: Path) -> None:
    db = folder / _REGISTER
    say("2. FTIR-2, a prototype, is non-linear and has a cross-sensitivity to water.", style="bold")
    prototype = tomllib.loads(type_file.read_text(encoding="utf-8"))
    prototype |= {
        "name": "MG-1 prototype",
        "fuel": prototype["fuel"][:1],
        "channel": [{"component": "NO", "ranges": ["1000 ppm"]}],
        "analyser": [{"id": "FTIR-2", "serial": "SIM-0002", "simulated": True}],
    }
    add_type(prototype, db=db)
    bench = simulated_bench({"NO": [1000.0]}, ["diesel-B7"])
    bench["analyser"]["channels"]["NO"] |= {"curvature": 1.6, "cross": {"H2O": 1.9}}
    checks = _examine("FTIR-2", bench, folder)
    failed = [checked.number or 0 for checked in checks if checked.result.verdict != "pass"]
    report(folder / "report-faulty.pdf", failed, issue=_ISSUE, db=db)
    try:
        declare("MG-1 prototype", folder / "declaration-faulty.pdf", issue=_ISSUE, db=db)
    except Refused as refusal:
        say("Its declaration is refused:", style="red")
        bullets(refusal.reasons)


def _emission_tests(folder: Path) -> None:
    db = folder / _REGISTER
    say(
        "\n3. Emission tests: two correlations, and the effect of each analyser's errors.",
        style="bold",
    )
    checks = [check(sheet, db=db, operator=_BY) for sheet in write_sheets(folder / "emissions")]
    rows: list[list[Cell]] = [
        [one.result.procedure, one.analyser or "", flag(one.result.verdict), _closest(one.result)]
        for one in checks
    ]
    table(["Check", "Analyser", "Verdict", "Criterion with the least margin"], rows)
    numbers = [checked.number or 0 for checked in checks]
    report(folder / "report-emissions.pdf", numbers, issue=_ISSUE, db=db)


def _closest(result: Result) -> str:
    criterion = min(result.criteria, key=lambda one: (one.margin or 0) / (one.upper or 1))
    return f"{criterion.label}: {criterion.value_text}"


def _examine(analyser: str, bench: dict[str, Any], folder: Path) -> list[Checked]:
    """Run every required check of an analyser on a simulated bench."""
    path = folder / f"bench-{analyser}.toml"
    _certify(bench, analyser, folder)
    write(path, bench_text(bench))
    run = prepare_run(
        "examination",
        analyser,
        path,
        db=folder / _REGISTER,
        operator=_BY,
        folder=folder / analyser,
        keys={"ambient": {"temperature": "22 °C", "pressure": "101.3 kPa", "humidity": "45 %"}},
    )
    checks = run.carry_out(Unattended(confirms=True))
    _show_verdicts(run, checks)
    return checks


def _certify(bench: dict[str, Any], analyser: str, folder: Path) -> None:
    """Enter a fictitious certificate for each reference, and name the references in `bench`."""
    certificate = {
        "certificate": "none (simulated)",
        "issuer": "the demo",
        "expires": date.today() + timedelta(days=365),
    }
    tables: list[dict[str, Any]] = [
        {"id": "DIV-1", "kind": "divider", "uncertainty": "0.2 % of value"},
        {
            "id": "GEN-1",
            "kind": "generator",
            "dew_point_uncertainty": "0.05 K",
            "pressure_uncertainty": "0.1 kPa",
        },
    ]
    for device in tables:
        bench[device["kind"]]["reference"] = device["id"]
    for number, cylinder in enumerate(bench["cylinder"], 1):
        cylinder["reference"] = f"{analyser} gas {number}"
        contents = {
            gas: {"value": value, "uncertainty": "0.5 % of value"}
            for gas, value in cylinder["contains"].items()
        }
        tables.append({"id": cylinder["reference"], "kind": "cylinder", "contains": contents})
    certified = [keys | certificate for keys in tables]
    open_for_writing(folder / _REGISTER).references.enter(certified, "the demo", by=_BY)


def _show_verdicts(run: GuidedRun, checks: list[Checked]) -> None:
    plan, attempts = run.request.plan, attempts_in(run.folder)
    minutes = round((attempts[-1].at - attempts[0].at).total_seconds() / 60)
    say(
        f"{counted(len(checks), 'check')} in {len(plan.stages)} steps and "
        f"{duration_text(60 * minutes)} of bench time:"
    )
    verdicts: dict[str, dict[str, str]] = {}
    for checked in checks:
        result = checked.result
        by_gas = verdicts.setdefault(", ".join([result.procedure, *result.subject.fuels]), {})
        by_gas |= dict.fromkeys(result.subject.components, result.verdict)
    rows: list[list[Cell]] = [
        [name, *(flag(by_gas.get(gas, "")) for gas in plan.components)]
        for name, by_gas in verdicts.items()
    ]
    table(["Check", *plan.components], rows)
