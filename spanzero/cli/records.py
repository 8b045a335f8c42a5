"""Commands for stored results: status, history, show, void and service."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from calib.errors import InputError
from calib.wording import counted, listed
from spanzero.cli.options import (
    VERDICT_STATUS,
    AnalyserId,
    AnalyserOption,
    By,
    Db,
    Ended,
    Json,
    Number,
    Rules,
)

app = typer.Typer()


@app.command()
def status(
    analyser: Annotated[
        str | None, typer.Argument(metavar="[ANALYSER]", help="Without one, all of them.")
    ] = None,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Another day, or a date and time.")
    ] = None,
    rules: Rules = "un-r49",
    json: Json = False,
    db: Db = None,
) -> None:
    """Say which checks are valid, due, overdue, failed or missing.

    Exit status: 0 if every needed check holds on that day, else 1.
    """
    from procedures.sheets.fields import day_or_moment
    from records.register.register import Register
    from spanzero.app import fleet
    from spanzero.app.files import rule_set
    from spanzero.cli import standings

    day = day_or_moment(on) if on else datetime.now().date()
    used = rule_set(rules)
    known = Register(db).fleet
    chosen = [known.analyser(analyser)] if analyser else known.analysers()
    found = {each: fleet.status(each.id, db=db, on=day, rules=rules) for each in chosen}
    if json:
        standings.print_standings(found, day, used)
    elif analyser:
        standings.show_analyser(chosen[0], found[chosen[0]], day)
    else:
        standings.show_fleet(found, day)
    if found and not json:
        standings.show_rules(used)
    raise Ended(0 if found and all(s.usable for each in found.values() for s in each) else 1)


@app.command()
def history(analyser: AnalyserId, json: Json = False, db: Db = None) -> None:
    """List an analyser's results and services."""
    from records.register.register import Register
    from spanzero.cli import standings

    register = Register(db)
    name = register.fleet.analyser(analyser).id
    present = standings.print_history if json else standings.show_history
    present(name, register.results.history(name), register.fleet.services(name))


@app.command()
def show(
    number: Number,
    files: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write its sheet and raw log here.")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Show a stored result."""
    from dataclasses import asdict

    from records.register.register import Register
    from spanzero.app.results import write_run_files
    from spanzero.cli.terminal import print_json, say
    from spanzero.cli.verdict import show_result

    results = Register(db).results
    record = results.record(number)
    entry = record.entry
    written = write_run_files(number, files, db=db) if files else []
    if json:
        stored = {"analyser": entry.analyser, "number": number, "operator": entry.operator}
        more = {"software": record.software, "voided": entry.voided and asdict(entry.voided)}
        more["counts_as"] = entry.counts_as
        print_json(record.result.model_dump(mode="json", exclude={"plots"}) | stored | more)
        return
    show_result(record.result)
    say(f"Result {number} of {entry.analyser}, by {entry.operator}, judged by {record.software}.")
    if void := entry.voided:
        say(f"VOID since {void.at.date()}, by {void.by}: {void.reason}", style="bold red")
    elif entry.doubt:
        say(f"IN DOUBT: it rests on {entry.doubt}.", style="bold red")
    if written:
        say(f"Wrote {listed(written)}.")


@app.command()
def export(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .xlsx or .csv.")],
    results: Annotated[
        list[int] | None, typer.Argument(metavar="[RESULT]...", help="Else all.")
    ] = None,
    analyser: AnalyserOption = None,
    table: Annotated[
        str | None, typer.Option(help="results, points or history. A workbook has all three.")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="For CSV, with semicolons.")
    ] = False,
    db: Db = None,
) -> None:
    """Write results, points and history to Excel or CSV."""
    from spanzero.app import exporting
    from spanzero.cli.terminal import say

    count = exporting.export(
        out, results or (), analyser=analyser, table=table, decimal_comma=decimal_comma, db=db
    )
    say(f"Wrote {counted(count, 'result')} to {out}.")


@app.command()
def rejudge(
    number: Number,
    rules: Annotated[
        str | None, typer.Option(help="By this rule set or file, and store it as a new result.")
    ] = None,
    add: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A key that those rules need. Repeat it."),
    ] = None,
    store: Annotated[bool, typer.Option(help="With --rules.")] = True,
    json: Json = False,
    db: Db = None,
) -> None:
    """Judge a stored run again, by its own limits or by other rules."""
    from records.register.register import Register
    from spanzero.app import checking
    from spanzero.cli.terminal import print_json, say
    from spanzero.cli.verdict import print_checked, show_checked, show_result

    if add and not (rules and all("=" in pair for pair in add)):
        raise InputError('--add goes with --rules. Write it like --add "test_mean=435 ppm".')
    if rules:
        keys = {key.strip(): value for key, value in (pair.split("=", 1) for pair in add or ())}
        done = checking.judge_under(number, rules, keys=keys, store=store, db=db)
        (print_checked if json else show_checked)(done)
        raise Ended(VERDICT_STATUS[done.result.verdict])
    record, result = Register(db).results.record(number), checking.rejudge(number, db=db)
    same = result.agrees_with(record.result)
    if json:
        compared = {"agrees": same, "void": bool(record.entry.voided)}
        print_json(result.model_dump(mode="json", exclude={"plots"}) | compared)
    else:
        show_result(result)
        stored = f"result {number}, a {record.result.verdict} judged by {record.software}"
        say(f"It agrees with {stored}." if same else f"It DIFFERS from {stored}.", style="bold")
        if record.entry.voided:
            say(f"That result is VOID: {record.entry.voided.reason}", style="bold red")
        elif record.entry.doubt:
            say(f"That result is IN DOUBT: it rests on {record.entry.doubt}.", style="bold red")
    raise Ended(VERDICT_STATUS[result.verdict])


@app.command()
def void(
    number: Number,
    reason: Annotated[str, typer.Option(help="Why it must not count.")],
    by: By = None,
    db: Db = None,
) -> None:
    """Void a result. It stays in the history, and no longer counts."""
    from records.register.register import Register
    from spanzero.app import fleet
    from spanzero.cli.terminal import say

    others = [entry.number for entry in Register(db).results.judged_again(number)]
    citing = fleet.void(number, reason, by=by, db=db)
    say(f"Result {number} is void.")
    for other in others:
        say(f"So is result {other}, which judged the same run by other rules.")
    if citing:
        numbers = listed(f"{document.kind} {document.number}" for document in citing)
        say(f"It is cited by {numbers}. Tell those who hold a copy.", style="bold")


@app.command()
def service(
    analyser: AnalyserId,
    description: Annotated[str, typer.Argument(metavar="DESCRIPTION", help="What was done.")],
    date: Annotated[str | None, typer.Option(metavar="WHEN", help="If not just now.")] = None,
    component: Annotated[
        list[str] | None, typer.Option(help="If it touched only this channel. Repeat it.")
    ] = None,
    by: By = None,
    db: Db = None,
) -> None:
    """Record a major service, which makes checks due again."""
    from spanzero.app import fleet
    from spanzero.cli.terminal import say

    held = [s.need for s in fleet.status(analyser, db=db) if s.usable]
    done = fleet.record_service(
        analyser, description, date=date, components=component or (), by=by, db=db
    )
    due = [s for s in fleet.status(analyser, db=db) if s.need in held and not s.usable]
    say(f"The service of {done.analyser} on {done.period.earliest.date()} is recorded.")
    if due:
        kinds = listed(dict.fromkeys(standing.need.check for standing in due))
        say(f"Due again: {kinds} ({counted(len(due), 'check')}). `spanzero status` lists them.")
