"""The command `status`."""

from collections import Counter
from datetime import date
from typing import Annotated

from calib.wording import listed
from procedures.sheets.fields import day_or_moment
from records.status import CheckStatus
from spanzero.app import fleet
from spanzero.app.overview import Overview
from spanzero.app.register import OpenRegister
from spanzero.app.rules import rule_set
from spanzero.cli.exit_status import Ended
from spanzero.cli.method_changes import show_changes
from spanzero.cli.options import Db, Json, Rules, argument, option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import Cell, flag, marked_simulated, say, section, styled, table


def status(
    analyser: Annotated[
        str | None, argument("The analyser's ID. Default: all analysers.", "[ANALYSER]")
    ] = None,
    on: Annotated[str | None, option("A date, or a date and time. Default: today.", "DATE")] = None,
    rules: Rules = "un-r49",
    json: Json = False,
    db: Db = None,
) -> None:
    """Show which required checks are valid, due, overdue, failed or missing.

    A pass that another version stored stays valid. If this version would not give that pass, the
    check is marked REPEAT.

    Exit status: 0 if every required check is valid on that day, otherwise 1.
    """
    day = day_or_moment(on) if on else date.today()
    applied, register = rule_set(rules), OpenRegister(db)
    if analyser:
        analysers = [fleet.analyser_named(analyser, db=register)]
    else:
        analysers = fleet.all_analysers(db=register)
    overviews = [
        Overview(one, fleet.status(one.id, db=register, on=day, rules=rules)) for one in analysers
    ]
    if json:
        described = [overview.described() for overview in overviews]
        print_json(
            {"on": day, "rules": applied.name, "omits": applied.omits, "analysers": described}
        )
    elif not overviews:
        say("The register has no analyser yet. Add one with `spanzero analyser add`.")
    else:
        if analyser:
            _show_analyser(overviews[0], day)
        else:
            _show_fleet(overviews, day)
        say(f"Rule set {applied.name}: {applied.title}.", style="dim")
        if applied.omits:
            say(f"This status does not cover: {applied.omits}.")
    raise Ended(0 if overviews and all(map(_all_valid, overviews)) else 1)


def _all_valid(overview: Overview) -> bool:
    return all(status.usable for status in overview.statuses)


def _summary(overview: Overview) -> str:
    counts = Counter(status.state for status in overview.statuses)
    return listed(f"{count} {state}" for state, count in counts.items())


def _show_analyser(overview: Overview, day: date) -> None:
    analyser = overview.analyser
    name = marked_simulated(analyser.id, analyser.simulated)
    say(f"{name}: {analyser.type}, serial number {analyser.serial}, on {day}\n", style="bold")
    by_channel: dict[str, list[CheckStatus]] = {}
    checks_by_remark: dict[str, list[str]] = {}
    for status in overview.statuses:
        by_channel.setdefault(status.required_check.subject.channel, []).append(status)
        remarks = [str(message) for message in status.messages if message != status.refused_pass]
        if remarks:
            checks_by_remark.setdefault(" ".join(remarks), []).append(status.required_check.check)
    rows = [
        [channel if index == 0 else "", *_status_cells(status)]
        for channel, statuses in by_channel.items()
        for index, status in enumerate(statuses)
    ]
    columns = ["Channel", "Check", "Status", "Result", "Measured", "Valid until"]
    table(columns, rows, keep=columns[2:])
    section(
        "Remarks",
        [f"{listed(dict.fromkeys(checks))}: {text}" for text, checks in checks_by_remark.items()],
    )
    refused = list(dict.fromkeys(one.refused_pass for one in overview.statuses if one.refused_pass))
    show_changes(refused)
    if _all_valid(overview):
        style = "bold" if refused else "bold green"
        say(f"\nEvery required check is valid: {_summary(overview)}.", style=style)
    else:
        say(f"\nNOT every required check is valid: {_summary(overview)}.", style="bold red")
    if refused:
        say(_warning(overview), style="bold yellow")


def _warning(overview: Overview) -> str:
    checks = dict.fromkeys(status.required_check.check for status in overview.with_refused_pass)
    return (
        f"REPEAT the {listed(checks)} {'check' if len(checks) == 1 else 'checks'} of "
        f"{overview.analyser.id}: this version would not give the stored pass."
    )


def _status_cells(status: CheckStatus) -> list[Cell]:
    required, entry = status.required_check, status.entry
    return [
        f"{required.check}, {required.fuel}" if required.fuel else required.check,
        styled(f"{status.state}, REPEAT", "bold yellow")
        if status.refused_pass
        else flag(status.state),
        str(entry.number) if entry else "",
        str(entry.date) if entry else "",
        str(status.valid_until or ""),
    ]


def _show_fleet(overviews: list[Overview], day: date) -> None:
    table(["Analyser", "Test cell", "All valid", "Checks", "Next expiry"], map(_row, overviews))
    for overview in overviews:
        if overview.with_refused_pass:
            say(f"\n{_warning(overview)}", style="bold yellow")
    say(f"\nStatus on {day}. For details: spanzero status ANALYSER")


def _row(overview: Overview) -> list[Cell]:
    analyser = overview.analyser
    expiries = [status.valid_until for status in overview.statuses if status.valid_until]
    return [
        marked_simulated(analyser.id, analyser.simulated),
        analyser.test_cell or "",
        styled("yes", "green") if _all_valid(overview) else styled("NO", "bold red"),
        _summary(overview),
        str(min(expiries, default="")),
    ]
