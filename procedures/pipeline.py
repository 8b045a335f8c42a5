"""The one evaluation: a sheet, its files and a rule set give a result.

    sheet and files --gather--> evidence --evaluate--> outcome --decide--> result

It is a pure function. It reads no clock, file, device or database.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.errors import InputError
from calib.messages import Finding, remark
from calib.signals.summary import HEADINGS
from calib.wording import listed
from procedures.catalogue import AnyProcedure, procedure_of
from procedures.decision.budgets import budgets
from procedures.decision.ranges import ranges
from procedures.decision.rules import Decision, decide, rule_text
from procedures.display import table_of
from procedures.evaluation.outcome import Outcome
from procedures.evidence.dates import RunTime, check_expiry, run_time
from procedures.evidence.evidence import Evidence
from procedures.evidence.files import SheetFiles
from procedures.result import Calculation, CitedReference, Figure, Result, Verdict
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.sheets.sheet import Sheet

_WOULD: dict[Verdict, str] = {
    "pass": "pass",
    "fail": "fail",
    "invalid": "be invalid",
    "conditional-pass": "pass conditionally",
    "conditional-fail": "fail conditionally",
}


@dataclass(frozen=True)
class _Stages:
    """What each stage gave under one rule set."""

    limits: LimitSet
    evidence: Evidence
    when: RunTime
    outcome: Outcome
    decision: Decision


# In both entry points, a figure that overflows or divides by zero is not finite, and never passes.
@np.errstate(all="ignore")
def evaluate(sheet: Sheet, files: Mapping[str, bytes], rules: RuleSet) -> Result:
    """Evaluate a check. `files` has the content of each of `sheet.file_names()`."""
    keys = dict.fromkeys(sheet.model_fields_set) | {"procedure": sheet.procedure}
    procedure = procedure_of(keys, "")
    if not rules.defines(procedure.name):
        raise InputError(
            f"The rule set {rules.name} defines no {procedure.name} check.",
            "Check procedure and rules.",
            code="rules.check-not-defined",
            key="rules",
        )
    run_stages = partial(_run_stages, procedure, sheet, SheetFiles(files, sheet.log_options()))
    stages = run_stages(rules, with_budgets=True)
    verdict = stages.decision.verdict

    def verdict_under(other: RuleSet) -> Verdict:
        return run_stages(other, with_budgets=sheet.decision_rule != "simple").decision.verdict

    findings = [
        *stages.decision.findings,
        *_check_technology(sheet, rules),
        *_file_findings(stages.evidence),
        *_check_other_interpretations(stages.limits, verdict, verdict_under),
    ]
    legal_verdict = verdict
    if rules.based_on:
        legal_verdict = _legal_verdict(rules.legal(), verdict_under)
        findings += _check_laboratory_rules(rules, verdict, legal_verdict, verdict_under)
    return _result(procedure, sheet, stages, legal_verdict, _in_order(findings))


@np.errstate(all="ignore")
def calculate(
    calculation: AnyProcedure, sheet: Sheet, files: Mapping[str, bytes], rules: RuleSet
) -> Calculation:
    """Run a calculation, which gives figures and findings but no verdict."""
    if rules.calculations is not None and calculation.name not in rules.calculations:
        raise InputError(
            f"The rule set {rules.name} has no {calculation.name} calculation, only "
            f"{listed(rules.calculations)}.",
            "Check calculation and rules.",
            code="rules.calculation-not-defined",
            key="rules",
        )
    method = calculation.method(rules)
    limits = LimitSet(rules, sheet.subject(), calculation.name, method.requires)
    evidence = (method.gather or calculation.gather)(
        sheet, SheetFiles(files, sheet.log_options()), limits
    )
    outcome = method.evaluate(sheet, evidence, limits)
    findings = _in_order(
        [*evidence.findings, *outcome.findings, *_file_findings(evidence), *_check_figures(outcome)]
    )
    return Calculation(
        calculation=calculation.name,
        title=calculation.title,
        figures=_figures(outcome),
        findings=tuple(map(str, findings)),
        finding_details=findings,
        conditions={**evidence.conditions, **outcome.conditions},
        tables=tuple(outcome.tables),
        simulated=_is_simulated(sheet, evidence),
    )


def _run_stages(
    procedure: AnyProcedure, sheet: Sheet, files: SheetFiles, rules: RuleSet, *, with_budgets: bool
) -> _Stages:
    method = procedure.method(rules)
    limits = LimitSet(rules, sheet.subject(), procedure.name, method.requires)

    evidence = (method.gather or procedure.gather)(sheet, files, limits)
    when = run_time(sheet, evidence)

    outcome = method.evaluate(sheet, evidence, limits)

    # Perturbed evidence may consult other limits, which the result must not list.
    scratch = LimitSet(rules, sheet.subject(), procedure.name, method.requires)

    def again(perturbed: Evidence) -> Outcome:
        return method.evaluate(sheet, perturbed, scratch)

    possible = ranges(outcome, evidence, again)
    uncertain = budgets(outcome, evidence, again) if with_budgets else {}
    expiry = check_expiry(evidence.references, when)
    outcome = replace(outcome, findings=[*outcome.findings, *expiry])
    decision = decide(sheet, evidence, outcome, possible, uncertain)
    return _Stages(limits, evidence, when, outcome, decision)


def _result(
    procedure: AnyProcedure,
    sheet: Sheet,
    stages: _Stages,
    legal_verdict: Verdict,
    findings: tuple[Finding, ...],
) -> Result:
    rules, evidence, outcome = stages.limits.rules, stages.evidence, stages.outcome
    points = evidence.result_points()
    signal_rows = [signal.cells() for signal in evidence.signals]
    signal_tables = [table_of("Signal", HEADINGS, signal_rows)] if signal_rows else []
    recorded = {
        "The verdict is of": outcome.scope,
        "Adjustment": (sheet.adjustment or "").replace("-", " "),
        "Ambient": str(sheet.ambient or ""),
        "Note": sheet.note,
    }
    return Result(
        procedure=procedure.name,
        title=procedure.title,
        rules=rules.name,
        regulation=rules.regulation,
        rules_title=rules.title,
        verdict=stages.decision.verdict,
        legal_verdict=legal_verdict,
        subject=sheet.subject().model_copy(update={"adjustment": sheet.adjustment}),
        decision_rule=rule_text(sheet),
        references=tuple(
            CitedReference.model_validate(reference, from_attributes=True)
            for reference in evidence.references
        ),
        figures=_figures(outcome),
        tabled=tuple(sorted(name for name, figure in outcome.figures.items() if figure.in_table)),
        criteria=stages.decision.criteria,
        findings=tuple(map(str, findings)),
        finding_details=findings,
        unmet=tuple(str(finding) for finding in findings if finding.invalidates),
        conditions={
            **evidence.conditions,
            **outcome.conditions,
            **{name: text for name, text in recorded.items() if text},
        },
        points=points,
        signals=evidence.signals,
        interferents=tuple(outcome.interferents),
        tables=(*outcome.tables, *signal_tables, *stages.decision.tables),
        plots=(*evidence.plots, *outcome.plots),
        limits=stages.limits.used_limits,
        readings=stages.limits.used_interpretations,
        date=stages.when.day,
        started=stages.when.started,
        ended=stages.when.ended,
        measured=outcome.measured,
        scope=outcome.scope,
        typed=any(point.typed for point in points),
        simulated=_is_simulated(sheet, evidence),
    )


def _figures(outcome: Outcome) -> dict[str, Figure]:
    """Those that could be calculated."""
    return {
        name: Figure(value=float(figure.value) + 0.0, unit=figure.unit, label=figure.label)
        for name, figure in outcome.figures.items()
        if math.isfinite(figure.value)
    }


def _is_simulated(sheet: Sheet, evidence: Evidence) -> bool:
    return sheet.simulated or any(file.simulated for file in evidence.files)


def _in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each once, with the reasons for an invalid run first."""
    once = {str(finding): finding for finding in findings}
    return tuple(sorted(once.values(), key=lambda finding: not finding.invalidates))


def _file_findings(evidence: Evidence) -> list[Finding]:
    return [finding for file in evidence.files for finding in file.findings]


def _check_figures(outcome: Outcome) -> Iterator[Finding]:
    for figure in outcome.figures.values():
        if not math.isfinite(figure.value):
            yield remark(
                f"{figure.label} cannot be calculated from this input.",
                "Check for values that are zero or missing.",
                code="figure.undefined",
            )


def _check_technology(sheet: Sheet, rules: RuleSet) -> Iterator[Finding]:
    subject = sheet.subject()
    for component in subject.components:
        known = rules.technologies.get(component)
        if known and subject.technology not in (None, *known.listed):
            yield remark(
                f"For {component}, the regulation lists {listed(known.listed, 'or')}, not "
                f"{subject.technology}.",
                f"Have the authority approve the system as equivalent ({known.clause}).",
                code="technology.not-listed",
                key="technology",
            )


def _check_other_interpretations(
    limits: LimitSet, verdict: Verdict, verdict_under: Callable[[RuleSet], Verdict]
) -> Iterator[Finding]:
    """Say where another interpretation of an ambiguous clause would change the verdict."""
    for name, chosen in limits.used_interpretations.items():
        ambiguous = limits.rules.interpretations[name]
        for choice, words in ambiguous.choices.items():
            other = (
                verdict if choice == chosen else verdict_under(limits.rules.choosing(name, choice))
            )
            if other != verdict:
                yield remark(
                    f"{ambiguous.clause} is interpreted here as {ambiguous.choices[chosen]}. "
                    f"Interpreted as {words}, the run would {_WOULD[other]}.",
                    f"Agree the interpretation with the authority; a rule file can set {name}.",
                    code="rules.interpretation-decides",
                )


def _legal_verdict(rules: RuleSet, verdict_under: Callable[[RuleSet], Verdict]) -> Verdict:
    try:
        return verdict_under(rules)
    except InputError:  # only the laboratory defines this check for the channel
        return "invalid"


def _check_laboratory_rules(
    rules: RuleSet,
    verdict: Verdict,
    legal_verdict: Verdict,
    verdict_under: Callable[[RuleSet], Verdict],
) -> Iterator[Finding]:
    if legal_verdict != verdict:
        yield remark(
            f"By the limits of {rules.based_on} alone, the run would {_WOULD[legal_verdict]}.",
            "Act on the worse of the two verdicts.",
            code="rules.legal-verdict-differs",
        )
    with_default_guards = rules.legal(default_guards=True)
    if legal_verdict == "pass" and _legal_verdict(with_default_guards, verdict_under) != "pass":
        yield remark(
            "The run is valid only because the laboratory has loosened non-regulatory guards.",
            "Keep the reason for that with the laboratory's rule file.",
            code="rules.guards-loosened",
        )
