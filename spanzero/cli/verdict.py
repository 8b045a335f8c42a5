"""A result on the terminal."""

from procedures.result import Result
from procedures.rules.limit import PROVENANCES
from spanzero.app.checking import Checked
from spanzero.cli.terminal import bullets, facts, flag, print_json, say, show, table, words


def heading_of(result: Result) -> str:
    subject = result.subject
    technology = f"{'portable ' * subject.portable}{subject.technology or ''}"
    return f"{result.title}: {subject.where}".rstrip(": ") + f" ({technology})" * bool(technology)


def show_result(result: Result) -> None:
    say(heading_of(result), style="bold")
    if result.simulated:
        say("SIMULATED DATA: no real instrument was measured.", style="bold magenta")
    facts(
        [
            ("Rules", result.rules_title),
            ("Measured", result.date),
            *result.conditions.items(),
            ("References", ", ".join(r.id for r in result.references)),
        ]
    )
    for part in result.tables:
        say(f"\n{part.title}" if len(result.tables) > 1 else "", style="bold")
        show(table(part.columns, part.rows, keep=["Step", "Window"]))
    if result.criteria:
        say()
        show_criteria(result)
    if others := result.unjudged_figures():
        say("; ".join(f"{figure.label} {figure.text}" for figure in others) + ".", style="dim")
    remarks = [finding for finding in result.findings if finding not in result.unmet]
    for title, lines in (("Why the run is invalid", result.unmet), ("Findings", remarks)):
        if lines:
            say(f"\n{title}", style="bold")
            bullets(lines)
    say("\nVerdict: ", flag(result.verdict))


def show_criteria(result: Result) -> None:
    marked = [c.provenance for c in result.criteria if c.provenance != "read"]
    rows = [
        (
            c.label,
            c.value_text,
            c.uncertainty_text,
            c.limit_text,
            c.margin_text.split(" ")[0],
            c.clause + f" [{c.provenance}]" * (c.provenance != "read"),
            words("not judged", "dim") if c.verdict == "invalid" else flag(c.verdict),
        )
        for c in result.criteria
    ]
    columns = ["Criterion", "Value", "U", "Limit", "Margin", "Clause", "Verdict"]
    numeric = all(c.value is not None or c.holds is None for c in result.criteria)
    show(table(columns, rows, keep=["Margin", "Verdict", *["Value", "Limit"] * numeric]))
    for remark in [f"Decision rule: {result.decision_rule}.", *result.without_uncertainty()]:
        say(remark, style="dim")
    for provenance in dict.fromkeys(marked):
        say(f"[{provenance}] The limit is {PROVENANCES[provenance]}.", style="dim")


def show_checked(checked: Checked) -> None:
    show_result(checked.result)
    if checked.number is None:
        say("Not stored." if checked.analyser else "Not stored: no analyser is named.", style="dim")
    elif checked.new:
        say(f"Stored as result {checked.number} of {checked.analyser}.")
    else:
        say(
            f"This run is result {checked.number} of {checked.analyser} already. Nothing was added."
        )


def print_checked(checked: Checked) -> None:
    stored = {"analyser": checked.analyser, "number": checked.number}
    print_json(checked.result.model_dump(mode="json", exclude={"plots"}) | stored)
