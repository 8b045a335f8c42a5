"""Commands for judging runs: check, inspect, new and procedures."""

from dataclasses import asdict
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.errors import InputError
from calib.wording import suggestion
from spanzero.cli.options import (
    BAD_INPUT,
    VERDICT_STATUS,
    AnalyserOption,
    ApprovedBy,
    Db,
    Ended,
    Json,
)

if TYPE_CHECKING:
    from spanzero.app.checking import Checked
    from spanzero.app.inspection import Inspection

app = typer.Typer()


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


class DecimalSign(StrEnum):
    point = "."
    comma = ","


@app.command()
def check(
    sheets: Annotated[list[Path], typer.Argument(metavar="SHEET...", help="Run sheets.")],
    json: Json = False,
    analyser: AnalyserOption = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who measured.")] = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help='When it was measured: 2026-03-18, "today" or "now".'),
    ] = None,
    store: Annotated[bool, typer.Option(help="Store the result, if an analyser is named.")] = True,
    report: Annotated[Path | None, typer.Option(metavar="PDF", help="Write a report too.")] = None,
    approved_by: ApprovedBy = None,
    db: Db = None,
) -> None:
    """Judge a run, and store it if it names an analyser.

    Exit status: 0 pass, 1 fail, 3 invalid, 5 and 6 conditional pass and fail,
    2 input that cannot be used. Of several sheets,
    the worst.
    """
    from procedures.result import worst
    from spanzero.app import checking
    from spanzero.app.files import pdf_path
    from spanzero.cli.terminal import complain, say
    from spanzero.cli.verdict import print_checked, show_checked

    if json and len(sheets) > 1:
        raise InputError("--json prints one object, so it takes one sheet. Check each by itself.")
    if report:
        pdf_path(report)
    clock = datetime.now()
    date = {"today": f"{clock:%Y-%m-%d}", "now": clock.isoformat()}.get(date or "", date)
    done = []
    for sheet in sheets:
        try:
            done.append(
                checking.check(
                    sheet, db=db, analyser=analyser, operator=operator, date=date, store=store
                )
            )
        except InputError as error:
            complain(error)
            continue
        if not json:
            if len(sheets) > 1:
                say(f"\n=== {sheet.name} ===")
            show_checked(done[-1])
    if len(done) < len(sheets):
        raise Ended(BAD_INPUT)
    issued = _report(report, done, operator, approved_by, db) if report else None
    if json:
        print_checked(done[0])
    elif report:
        say(f"Wrote report {issued} to {report}." if issued else f"Wrote {report}.")
    raise Ended(VERDICT_STATUS[worst(checked.result.verdict for checked in done)])


def _report(
    out: Path, done: list["Checked"], by: str | None, approved_by: str | None, db: str | None
) -> str | None:
    from records.entries import Issue
    from records.register.register import Register
    from spanzero.app import documents

    numbers = [checked.number for checked in done if checked.number]
    if len(numbers) == len(done):
        return documents.report(out, numbers, issue=Issue(by, approved_by), db=db)
    known = any(checked.analyser for checked in done)  # else there may be no register
    laboratory = Register(db).issued.laboratory() if known else None
    documents.unregistered_report(out, [checked.result for checked in done], by, laboratory)
    return None


@app.command()
def calc(
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="See: spanzero procedures")],
    json: Json = False,
    db: Db = None,
) -> None:
    """Run an emission calculation."""
    from calib.decimals import format_number
    from spanzero.app import checking
    from spanzero.cli.terminal import bullets, facts, print_json, say, show, table

    done = checking.calc(sheet, db=db)
    if json:
        print_json(done.model_dump(mode="json"))
        return
    say(done.title + " (SIMULATED DATA)" * done.simulated, style="bold")
    facts(done.conditions.items())
    say()
    rows = [
        (f.label, format_number(f.value, 6), f.unit * (f.unit != "1"), name)
        for name, f in done.figures.items()
    ]
    show(table(["Figure", "Value", "Unit", "In JSON"], rows, keep=["Value", "Unit"]))
    if done.findings:
        say("\nFindings", style="bold")
        bullets(done.findings)


@app.command()
def inspect(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="A log, or its several files.")
    ],
    json: Json = False,
    date_order: Annotated[DateOrder | None, typer.Option(help="Where it is in doubt.")] = None,
    decimal: Annotated[DecimalSign | None, typer.Option(help="Where it is in doubt.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, like cp1250.")] = None,
    time_column: Annotated[str | None, typer.Option(help="Where it is not found.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="s, ms, min, h or d.")] = None,
    worksheet: Annotated[str | None, typer.Option(help="Of a workbook with several.")] = None,
    steps: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Print this gas's plateaus as [[step]] tables."),
    ] = None,
) -> None:
    """Say what is read in a log: times, channels and plateaus."""
    from calib.decimals import format_number
    from calib.units import DURATION, duration_text
    from spanzero.app import inspection
    from spanzero.cli.terminal import bullets, facts, print_json, say, show, table

    signs: dict[str, Any] = {
        "date_order": date_order and date_order.value,
        "decimal": decimal and decimal.value,
    }
    unit = DURATION.known_unit(time_unit) if time_unit else None
    found = inspection.inspect(
        *logs,
        worksheet=worksheet,
        encoding=encoding,
        time_column=time_column,
        time_unit=unit,
        **signs,
    )
    if json:
        print_json(asdict(found))
        return
    if steps:
        _print_steps(found, steps)
        return
    say(", ".join(log.name for log in logs) + " (SIMULATED DATA)" * found.simulated, style="bold")
    spacing = f"{format_number(found.period)} s apart; the longest gap is {format_number(found.longest_gap)} s"
    rows = f"{found.rows}" + f" over {duration_text(found.duration)}, {spacing}" * bool(
        found.duration
    )
    facts(
        [
            ("Format", found.format),
            ("Times", found.time_base),
            ("First row", found.start),
            ("Rows", rows),
        ]
    )
    say()
    channels = [
        [
            c.label,
            c.component or "",
            c.unit or "",
            str(c.count),
            "" if c.mean is None else format_number(c.mean, 6),
        ]
        for c in found.channels
    ]
    show(table(["Column", "Gas", "Unit", "Valid values", "Mean"], channels))
    for channel in found.channels:
        if 1 < len(channel.plateaus) <= 60:
            say(f'\nPlateaus of "{channel.name}"', style="bold")
            plateaus = [
                [str(number), str(p.start), str(p.end), format_number(p.mean, 5)]
                for number, p in enumerate(channel.plateaus, 1)
            ]
            show(table(["", "from", "to", "Mean"], plateaus))
    if any(len(channel.plateaus) > 1 for channel in found.channels):
        say("\nWith --steps GAS, the plateaus are printed ready to paste in a sheet.", style="dim")
    if found.findings:
        say("\nFindings", style="bold")
        bullets(found.findings)


def _print_steps(found: "Inspection", wanted: str) -> None:
    from calib.decimals import format_number
    from spanzero.cli.terminal import harmless

    chosen = [
        c
        for c in found.channels
        if wanted.lower() in (c.label.lower(), (c.component or "").lower())
    ]
    if len(chosen) != 1:
        labels = [c.label for c in chosen or found.channels if c.component]
        raise InputError(
            f'--steps "{wanted}" does not name one gas column. {suggestion("", labels)}'
        )
    for plateau in chosen[0].plateaus:
        start, end = (
            f'"{at}"' if isinstance(at, str) else format_number(at, 9)
            for at in (plateau.start, plateau.end)
        )
        reads = harmless(f"{format_number(plateau.mean, 5)} {chosen[0].unit or ''}".strip())
        print(f'[[step]]  # reads {reads}\nreference = ""\nfrom = {start}\nto = {end}\n')


@app.command()
def new(
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE", help="See: spanzero procedures")],
    analyser: AnalyserOption = None,
) -> None:
    """Print a commented run sheet to fill in."""
    from procedures.catalogue import all_calculations, all_procedures
    from procedures.template import template

    known = {found.name: found for found in all_procedures()} | all_calculations()
    if (name := procedure.lower().replace("_", "-")) not in known:
        raise InputError(f'"{procedure}" is not a procedure. {suggestion(procedure, known)}')
    print(template(known[name], analyser), end="")


@app.command()
def procedures(json: Json = False) -> None:
    """List the checks and the calculations."""
    from procedures.catalogue import all_calculations, all_procedures
    from spanzero.cli.terminal import print_json, say, show, table

    groups = {"procedures": all_procedures(), "calculations": list(all_calculations().values())}
    if json:
        print_json(
            {
                kind: [{"name": p.name, "title": p.title, "summary": p.summary} for p in found]
                for kind, found in groups.items()
            }
        )
        return
    for command, found in zip(("check", "calc"), groups.values(), strict=True):
        columns = [f"For {command}", "What is done"]
        show(table(columns, [(p.name, p.summary) for p in found], keep=columns[:1]))
        say()
    say("For a sheet to fill in: spanzero new NAME > run.toml")
