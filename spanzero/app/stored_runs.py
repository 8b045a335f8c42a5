"""Evaluating a run from a register or an archive."""

import json
from dataclasses import replace

from pydantic import ValidationError

from calib.errors import InputError
from calib.messages import Finding, invalid
from devices.config.toml import toml_table
from procedures.catalogue import procedure_of
from procedures.pipeline import evaluate
from procedures.result import Result
from procedures.rulebook import packaged, stored_rules
from procedures.rules.ruleset import RuleSet
from records.entries import Run
from records.register.results import RE_EVALUATION


def evaluate_run(run: Run) -> Result:
    """Evaluate a run under the rule set that is stored with it."""
    keys = toml_table(run.sheet, run.sheet_name) | run.supplied
    table = {key: value for key, value in keys.items() if key not in ("rests_on", RE_EVALUATION)}
    sheet = procedure_of(table, run.sheet_name).sheet.from_table(table, run.sheet_name)
    return evaluate(sheet, run.files, stored_rules(run.rules))


def by_current_method(run: Run, stored: Result) -> Result:
    """Evaluate another version's run as a new check would be evaluated.

    The stored rule set lacks this version's guards and corrections, so the installed one applies.
    A run that this version cannot use is invalid, and its findings are the errors.
    """
    try:
        return evaluate_run(with_installed_limits(run))
    except InputError as error:
        reasons = [Finding(m.code, m.cause, m.remedy, m.place, True) for m in error.messages]
    except ValidationError:
        reasons = [
            invalid(
                "This version cannot read the laboratory's rule set that is stored with the run.",
                "Repeat the check.",
                code="method.rules-unreadable",
            )
        ]
    texts = tuple(map(str, reasons))
    kept = ("procedure", "title", "rules", "regulation", "rules_title", "subject", "decision_rule")
    return Result(
        **{name: getattr(stored, name) for name in (*kept, "date", "started", "ended")},
        simulated=stored.simulated,
        verdict="invalid",
        legal_verdict="invalid",
        figures={},
        criteria=(),
        findings=texts,
        finding_details=tuple(reasons),
        unmet=texts,
    )


def is_evaluated(result: Result) -> bool:
    """False for a result of `by_current_method` whose run this version cannot use."""
    return bool(result.figures or result.criteria or result.points)


def with_installed_limits(run: Run) -> Run:
    """The run with this installation's legal limits. The laboratory's own limits are kept."""
    table = json.loads(run.rules)
    rules = packaged(table.get("based_on") or table["name"])
    if table.get("based_on"):
        rules = _on_legal_rules(RuleSet.model_validate_json(run.rules), rules)
    return replace(run, rules=rules.model_dump_json().encode())


def _on_legal_rules(own: RuleSet, legal: RuleSet) -> RuleSet:
    limits = {group: dict(named) for group, named in legal.limits.items()}
    for group, named in limits.items():
        for name, entries in named.items():
            stored = own.entries(f"{group}.{name}")
            named[name] = (*(one for one in stored if one.provenance == "laboratory"), *entries)
    chosen = {
        name: choice
        for name, choice in own.chosen.items()
        if name in legal.interpretations and choice in legal.interpretations[name].choices
    }
    laboratory_parts = {
        "name": own.name,
        "title": own.title,
        "based_on": own.based_on,
        "editions": own.editions | legal.editions,
        "chosen": chosen,
        "limits": limits,
        "schedule": own.schedule,
    }
    return legal.model_copy(update=laboratory_parts)
