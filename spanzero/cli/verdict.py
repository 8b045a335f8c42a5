"""A result on the terminal, and as JSON."""

from typing import Any

from procedures.result import Criterion, Result, Verdict, worst
from procedures.rules.limit import PROVENANCE_LABELS, PROVENANCES
from spanzero.app.checking import Checked
from spanzero.cli.method_changes import change_json, show_change
from spanzero.cli.output import print_json
from spanzero.cli.terminal import Cell, facts, flag, say, section, styled, table


def show_result(result: Result) -> None:
    """Print the conditions, points, criteria, findings and verdict."""
    say(_heading(result), style="bold")
    if result.simulated:
        say("SIMULATED DATA: no real instrument was measured.", style="bold magenta")
    facts(
        [
            ("Rules", result.rules_title),
            ("Measured", result.date),
            *result.conditions.items(),
            ("References", ", ".join(reference.id for reference in result.references)),
        ]
    )
    for part in result.tables:
        say(f"\n{part.title}" if len(result.tables) > 1 else "", style="bold")
        table(part.columns, part.rows, keep=["Step", "Window"])
    if result.criteria:
        say()
        _show_criteria(result)
    other_figures = [f"{figure.label} {figure.text}" for figure in result.other_figures()]
    if other_figures:
        say(f"{'; '.join(other_figures)}.", style="dim")
    section("Why the run is invalid", result.unmet)
    section("Findings", [finding for finding in result.findings if finding not in result.unmet])
    say("\nVerdict: ", flag(result.verdict))


def show_checked(checked: Checked) -> None:
    """Print a result, and whether it was stored."""
    show_result(checked.result)
    stored_as = f"result {checked.number} of {checked.analyser}"
    if not checked.analyser:
        say("The result was not stored, because no analyser is named.", style="dim")
    elif checked.number is None:
        say("The result was not stored.", style="dim")
    elif checked.new:
        say(f"Stored as {stored_as}.")
    else:
        say(f"This run is already stored as {stored_as}. Nothing was added.")
    show_change(checked.method_change)


def status_verdict(checked: Checked) -> Verdict:
    """The verdict for the exit status. A stored result does not hide a worse current verdict."""
    change = checked.method_change
    if change and change.current_verdict != change.stored_verdict:
        return worst([checked.result.verdict, change.current_verdict])
    return checked.result.verdict


def print_result_json(result: Result, **more: Any) -> None:
    """Print a result without its plots, with `more` keys."""
    print_json(result.model_dump(mode="json", exclude={"plots"}) | more)


def print_checked_json(checked: Checked) -> None:
    """Print a result with its analyser and number."""
    change = change_json(checked.method_change)
    print_result_json(
        checked.result, analyser=checked.analyser, number=checked.number, method_change=change
    )


def _heading(result: Result) -> str:
    subject = result.subject
    heading = f"{result.title}: {subject.where}" if subject.where else result.title
    principle = " ".join(filter(None, ["portable" if subject.portable else "", subject.technology]))
    return f"{heading} ({principle})" if principle else heading


def _show_criteria(result: Result) -> None:
    keep = ["Margin", "Verdict"]
    compares_words = any(one.value is None and one.holds is not None for one in result.criteria)
    if not compares_words:
        keep += ["Value", "Limit"]
    columns = ["Criterion", "Value", "U", "Limit", "Margin", "Clause", "Verdict"]
    table(columns, map(_criterion_row, result.criteria), keep)
    for remark in [f"Decision rule: {result.decision_rule}.", *result.without_uncertainty()]:
        say(remark, style="dim")
    for provenance in dict.fromkeys(criterion.provenance for criterion in result.criteria):
        if provenance != "read":
            label, meaning = PROVENANCE_LABELS[provenance], PROVENANCES[provenance]
            say(f"[{label}] The limit is {meaning}.", style="dim")


def _criterion_row(criterion: Criterion) -> list[Cell]:
    clause = criterion.clause
    if criterion.provenance != "read":
        clause += f" [{PROVENANCE_LABELS[criterion.provenance]}]"
    margin, _, _unit = criterion.margin_text.partition(" ")
    is_invalid = criterion.verdict == "invalid"
    return [
        criterion.label,
        criterion.value_text,
        criterion.uncertainty_text,
        criterion.limit_text,
        margin,
        clause,
        styled("no verdict", "dim") if is_invalid else flag(criterion.verdict),
    ]
