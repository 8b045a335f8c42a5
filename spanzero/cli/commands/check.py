"""The command `check`."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from calib.errors import InputError
from procedures.result import worst
from spanzero.app import checking
from spanzero.app.checking import Checked
from spanzero.app.files import output_path
from spanzero.cli.exit_status import BAD_INPUT, VERDICT_STATUS, Ended
from spanzero.cli.options import ApprovedBy, Db, Json, analyser_option, argument, option
from spanzero.cli.output import print_error
from spanzero.cli.terminal import say
from spanzero.cli.verdict import print_checked_json, show_checked, status_verdict


def check(
    sheets: Annotated[list[Path], argument("One or more run sheets.", "SHEET...")],
    json: Json = False,
    analyser: Annotated[str | None, analyser_option("The analyser that was checked.")] = None,
    operator: Annotated[str | None, option("Who measured.", "NAME")] = None,
    date: Annotated[
        str | None, option('When it was measured: like 2026-03-18, "today" or "now".', "WHEN")
    ] = None,
    store: Annotated[bool, option("Store the result, if an analyser is named.")] = True,
    report: Annotated[Path | None, option("Also write a report to this file.", "PDF")] = None,
    approved_by: ApprovedBy = None,
    db: Db = None,
) -> None:
    """Evaluate a run sheet. If an analyser is named, store the result in the register.

    --analyser, --operator and --date supply the keys that the sheet omits.

    Exit status: 0 pass, 1 fail, 2 input error, 3 invalid, 5 conditional pass, 6 conditional
    fail. For several sheets, the worst status applies.
    """
    if json and len(sheets) > 1:
        raise InputError(
            "--json prints one object, so it accepts only one sheet.",
            "Run the command once for each sheet.",
            code="command.conflicting-options",
        )
    if report:
        output_path(report, ".pdf")  # before anything is stored
    evaluate = partial(
        checking.check,
        db=db,
        analyser=analyser,
        operator=operator,
        date=_resolved(date),
        store=store,
    )
    if len(sheets) > 1:
        checks = _check_each(sheets, evaluate)
    else:
        checks = [evaluate(sheets[0])]
        if not json:
            show_checked(checks[0])
    if report:
        _write_report(report, checks, operator, approved_by, db, quiet=json)
    if json:
        print_checked_json(checks[0])
    raise Ended(VERDICT_STATUS[worst(map(status_verdict, checks))])


def _check_each(sheets: list[Path], evaluate: Callable[[Path], Checked]) -> list[Checked]:
    """An input error in one sheet ends the command only after the others are evaluated."""
    checks = []
    for sheet in sheets:
        try:
            checked = evaluate(sheet)
        except InputError as error:
            print_error(error)
        else:
            checks.append(checked)
            say(f"\n=== {sheet.name} ===")
            show_checked(checked)
    if len(checks) < len(sheets):
        raise Ended(BAD_INPUT)
    return checks


def _resolved(date: str | None) -> str | None:
    now = datetime.now()
    return {"today": now.date().isoformat(), "now": now.isoformat()}.get(date or "", date)


def _write_report(
    out: Path,
    checks: list[Checked],
    by: str | None,
    approved_by: str | None,
    db: str | None,
    *,
    quiet: bool,
) -> None:
    # reportlab and SQLAlchemy take longer to load than a check takes to run.
    from spanzero.app.documents import report_checks

    number = report_checks(out, checks, by=by, approved_by=approved_by, db=db)
    if not quiet:
        say(f"Wrote report {number} to {out}." if number else f"Wrote {out}.")
