"""Status and history, on the terminal and as JSON."""

from collections import Counter
from dataclasses import asdict
from datetime import date, datetime

from rich.text import Text

from calib.wording import listed
from procedures.rules.ruleset import RuleSet
from records.analysers import Analyser
from records.entries import Entry, Service
from records.status import CheckStatus
from spanzero.app.overview import Overview
from spanzero.cli.terminal import bullets, flag, print_json, say, show, table


def print_standings(found: dict[Analyser, list[CheckStatus]], on: date, rules: RuleSet) -> None:
    described = [Overview(*pair).described() for pair in found.items()]
    print_json({"on": on, "rules": rules.name, "omits": rules.omits, "analysers": described})


def show_rules(rules: RuleSet) -> None:
    say(f"By the rules {rules.name}: {rules.title}.", style="dim")
    if rules.omits:
        say(f"Not covered, and so not asked for here: {rules.omits}.")


def _summary(standings: list[CheckStatus]) -> str:
    return listed(
        f"{count} {state}" for state, count in Counter(s.state for s in standings).items()
    )


def show_analyser(analyser: Analyser, standings: list[CheckStatus], on: date) -> None:
    simulated = " (SIMULATED)" * analyser.simulated
    say(
        f"{analyser.id}{simulated}: {analyser.type}, serial number {analyser.serial}, on {on}\n",
        style="bold",
    )
    rows, last = [], None
    for s in sorted(standings, key=lambda s: _place(s, standings)):
        channel = s.need.subject.channel
        rows.append(
            (
                channel if channel != last else "",
                s.need.check + (f", {s.need.fuel}" if s.need.fuel else ""),
                flag(s.state),
                str(s.entry.number) if s.entry else "",
                str(s.entry.date) if s.entry else "",
                str(s.valid_until or ""),
            )
        )
        last = channel
    columns = ["Channel", "Check", "State", "Result", "Measured", "Valid until"]
    show(table(columns, rows, keep=["State", "Result", "Measured", "Valid until"]))
    remarks: dict[str, list[str]] = {}
    for s in standings:
        remarks.setdefault(s.remark, []).append(s.need.check)
    bullets(
        f"{listed(dict.fromkeys(checks))}: {remark}."
        for remark, checks in remarks.items()
        if remark
    )
    holds = all(standing.usable for standing in standings)
    verdict = "Every needed check holds" if holds else "NOT every needed check holds"
    say(f"\n{verdict}: {_summary(standings)}.", style="bold green" if holds else "bold red")


def _place(standing: CheckStatus, standings: list[CheckStatus]) -> int:
    return [other.need.subject.channel for other in standings].index(standing.need.subject.channel)


def show_fleet(found: dict[Analyser, list[CheckStatus]], on: date) -> None:
    if not found:
        say("The register has no analyser yet. `spanzero analyser add` enters one.")
        return
    rows = [
        (
            analyser.id + " (SIMULATED)" * analyser.simulated,
            analyser.test_cell or "",
            Text("yes", "green") if all(s.usable for s in standings) else Text("NO", "bold red"),
            _summary(standings),
            str(min((s.valid_until for s in standings if s.valid_until), default="")),
        )
        for analyser, standings in found.items()
    ]
    show(table(["Analyser", "Test cell", "All hold", "Checks", "Next expiry"], rows))
    say(f"\nOn {on}. For the details: spanzero status ANALYSER")


def print_history(name: str, entries: list[Entry], services: list[Service]) -> None:
    results = [
        {
            "number": entry.number,
            "date": entry.date,
            "procedure": entry.procedure,
            "regulation": entry.regulation,
            "subject": entry.subject.model_dump(),
            "verdict": entry.verdict,
            "standing": entry.standing,
            "counts_as": entry.counts_as,
            "operator": entry.operator,
            "simulated": entry.simulated,
            "voided": entry.voided and asdict(entry.voided),
        }
        for entry in entries
    ]
    serviced = [
        {
            "date": s.period.earliest.date(),
            "description": s.description,
            "components": s.components,
            "by": s.by,
        }
        for s in services
    ]
    print_json({"analyser": name, "results": results, "services": serviced})


def show_history(name: str, entries: list[Entry], services: list[Service]) -> None:
    rows: list[tuple[datetime, list[str | Text]]] = []
    for entry in entries:
        remarks = ["simulated"] * entry.simulated + entry.remarks
        channel, verdict = entry.subject.where, flag(entry.counts_as)
        cells: list[str | Text] = [
            str(entry.number),
            str(entry.date),
            entry.procedure,
            channel,
            verdict,
        ]
        rows.append((entry.period.earliest, [*cells, entry.operator, "; ".join(remarks)]))
    for done in services:
        cells = ["", str(done.period.earliest.date()), "major service", ", ".join(done.components)]
        rows.append((done.period.latest, [*cells, "", done.by, done.description]))
    if not rows:
        say(f"{name} has no results yet. `spanzero check SHEET --analyser {name}` stores one.")
        return
    columns = ["Result", "Date", "Check", "Channel", "Verdict", "By", "Remark"]
    ordered = [cells for _, cells in sorted(rows, key=lambda row: row[0])]
    show(table(columns, ordered, keep=["Result", "Date", "Check", "Verdict"]))
