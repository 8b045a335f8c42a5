"""The demo: one sound analyser is examined and declared, and a faulty one is refused."""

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
from records.declaration.refusal import Refused
from records.entries import Issue
from records.register.register import Register
from spanzero.app.checking import Checked, check
from spanzero.app.documents import declare, report
from spanzero.app.files import write
from spanzero.app.fleet import add_type
from spanzero.app.running import prepare_run
from spanzero.cli.terminal import bullets, facts, flag, say, show, table
from spanzero.demo.emissions import write_sheets

_BY = "Demo"
_NAMES = [
    "register.db",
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
    """Gives the folder that it filled."""
    folder = _unused(out)
    db = folder / "register.db"
    text = (files("spanzero.demo") / "type.toml").read_text(encoding="utf-8")
    write(folder / "type.toml", text.encode())
    kind, _ = add_type(folder / "type.toml", db=db)
    laboratory = {"name": "Example Laboratory", "address": "Emission metrology", "prefix": "DEMO"}
    Register(db).issued.set_laboratory(dict(laboratory), _BY)

    say(
        "All of this is SIMULATED, but goes through the same code as real measurements.\n",
        style="magenta",
    )
    say(f"1. FTIR-1, a sound {kind.name}, gets every check that a declaration needs.", style="bold")
    bench = simulated_bench({c.component: list(c.ranges) for c in kind.channel}, kind.fuels)
    _examine("FTIR-1", bench, folder)
    number = declare(kind.name, folder / "declaration.pdf", issue=Issue(by=_BY), db=db).number
    report(folder / "report.pdf", analyser="FTIR-1", issue=Issue(by=_BY), db=db)
    say(f"The declaration {number} is issued.\n", style="green")

    say("2. FTIR-2, a prototype, has a bowed NO curve and reads water as NO.", style="bold")
    prototype = tomllib.loads(text)
    prototype |= {"name": "MG-1 prototype", "fuel": prototype["fuel"][:1]}
    prototype["channel"] = [{"component": "NO", "ranges": ["1000 ppm"]}]
    prototype["analyser"] = [{"id": "FTIR-2", "serial": "SIM-0002", "simulated": True}]
    add_type(prototype, db=db)
    bench = simulated_bench({"NO": [1000.0]}, ["diesel-B7"])
    bench["analyser"]["channels"]["NO"] |= {"curvature": 1.6, "cross": {"H2O": 1.9}}
    failed = [
        c.number or 0 for c in _examine("FTIR-2", bench, folder) if c.result.verdict != "pass"
    ]
    report(folder / "report-faulty.pdf", failed, issue=Issue(by=_BY), db=db)
    try:
        declare("MG-1 prototype", folder / "declaration-faulty.pdf", issue=Issue(by=_BY), db=db)
    except Refused as refusal:
        say("Its declaration is refused:", style="red")
        bullets(refusal.reasons)

    say("\n3. Emission tests: two correlations, and what each analyser's errors do.", style="bold")
    _emissions(folder)

    say(f"\n4. In {folder} you find:", style="bold")
    facts(
        [
            ("declaration.pdf", "the compliance declaration"),
            ("report*.pdf", "each check with its points and plots"),
            ("register.db", "the register"),
            ("FTIR-1, FTIR-2", "the raw logs and the run sheets"),
            ("emissions", "the logs and sheets of the emission tests"),
            ("type.toml", "the analyser type, to copy for your own"),
        ]
    )
    say(f'\nNext: spanzero status FTIR-1 --db "{db}"')
    return folder


def _emissions(folder: Path) -> None:
    db, rows = folder / "register.db", []
    done = [check(sheet, db=db, operator=_BY) for sheet in write_sheets(folder / "emissions")]
    for checked in done:
        result = checked.result
        tightest = min(result.criteria, key=lambda c: (c.margin or 0) / (c.upper or 1))
        words = f"{tightest.label}: {tightest.value_text}"
        cells: list[Any] = [result.procedure, checked.analyser, flag(result.verdict), words]
        rows.append(cells)
    show(table(["Check", "Analyser", "Verdict", "Nearest to its limit"], rows))
    report(
        folder / "report-emissions.pdf",
        [checked.number or 0 for checked in done],
        issue=Issue(by=_BY),
        db=db,
    )


def _unused(out: Path) -> Path:
    """The demo never writes over anything, so a second one goes beside the first."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder with --out.")
    folder, number = out, 1
    while any((folder / name).exists() for name in _NAMES):
        number += 1
        folder = out / f"demo-{number}"
    return folder


def _certify(bench: dict[str, Any], analyser: str, folder: Path) -> None:
    """Enter a made-up certificate for each of the bench's references, and name them in it."""
    certificate = {
        "certificate": "none (simulated)",
        "issuer": "the demo",
        "expires": date.today() + timedelta(365),
    }
    kinds: dict[str, dict[str, Any]] = {
        "divider": {"uncertainty": "0.2 % of value"},
        "generator": {"dew_point_uncertainty": "0.05 K", "pressure_uncertainty": "0.1 kPa"},
    }
    tables = [
        {"id": f"{kind[:3].upper()}-1", "kind": kind, **keys, **certificate}
        for kind, keys in kinds.items()
    ]
    for kind in kinds:
        bench[kind]["reference"] = f"{kind[:3].upper()}-1"
    for number, cylinder in enumerate(bench["cylinder"], 1):
        cylinder["reference"] = f"{analyser} gas {number}"
        held = {
            gas: {"value": value, "uncertainty": "0.5 % of value"}
            for gas, value in cylinder["contains"].items()
        }
        tables.append(
            {"id": cylinder["reference"], "kind": "cylinder", "contains": held, **certificate}
        )
    Register(folder / "register.db").references.enter(tables, "the demo", by=_BY)


def _examine(analyser: str, bench: dict[str, Any], folder: Path) -> list[Checked]:
    path = folder / f"bench-{analyser}.toml"
    _certify(bench, analyser, folder)
    write(path, bench_text(bench))
    run = prepare_run(
        "examination",
        analyser,
        path,
        db=folder / "register.db",
        operator=_BY,
        folder=folder / analyser,
        keys={"ambient": {"temperature": "22 °C", "pressure": "101.3 kPa", "humidity": "45 %"}},
    )
    results = run.carry_out(Unattended(confirms=True))
    attempts = attempts_in(run.folder)
    took = duration_text(round((attempts[-1].at - attempts[0].at).total_seconds() / 60) * 60)
    say(
        f"{counted(len(results), 'check')} in {len(run.request.plan.stages)} steps and {took} of "
        "bench time:"
    )
    gases = run.request.plan.components
    verdicts: dict[str, dict[str, str]] = {}
    for checked in results:
        subject = checked.result.subject
        row = verdicts.setdefault(", ".join([checked.result.procedure, *subject.fuels]), {})
        row |= dict.fromkeys(subject.components, checked.result.verdict)
    rows: list[list[Any]] = [
        [name, *(flag(row.get(gas, "")) for gas in gases)] for name, row in verdicts.items()
    ]
    show(table(["Check", *gases], rows))
    return results
