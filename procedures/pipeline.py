"""The one evaluation: a sheet, its files and a rule set give a result.

It is a pure function. It reads no clock, file, device or database.
"""

from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.wording import listed
from devices.logs.log import Log, joined
from devices.logs.options import JOINT, LogOptions
from procedures.judgement import Judgement
from procedures.procedure import Procedure, procedure_named
from procedures.result import Result, Traced, Verdict
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.uncertainty.budgets import budgets
from procedures.uncertainty.decision import decide, rule_text

_WOULD: dict[Verdict, str] = {
    "pass": "pass",
    "fail": "fail",
    "invalid": "be invalid",
    "conditional-pass": "pass conditionally",
    "conditional-fail": "fail conditionally",
}


@lru_cache(maxsize=2)  # the many sheets of a guided run share one log
def _log(contents: tuple[tuple[str, bytes], ...], options: LogOptions | None) -> Log:
    return joined(dict(contents), options)


def procedure_of(table: Mapping[str, Any], name: str) -> Procedure[Any]:
    if "calculation" in table and "procedure" not in table:
        raise InputError(f"{name} is the sheet of a calculation. Use `spanzero calc`.")
    if "procedure" not in table:
        raise InputError(
            f'{name}: procedure is not given. Begin the sheet with procedure = "linearity", '
            "or another that `spanzero procedures` lists."
        )
    try:
        procedure = procedure_named(str(table["procedure"]))
        others = (other for key, other in procedure.redirects.items() if key in table)
        return next(map(procedure_named, others), procedure)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def worked_through(
    procedure: Procedure[Any],
    sheet: Sheet,
    files: Mapping[str, bytes],
    rules: RuleSet,
    logs: Callable[[str], Log] | None = None,
    nudged: tuple[list[Any], dict[tuple[int, str], float]] | None = None,
) -> Judgement:
    options = sheet.log_options() if isinstance(sheet, LoggedSheet) else None

    def log_named(name: str) -> Log:
        contents = tuple((part, files[part]) for part in name.split(JOINT))
        # To hash a huge file for the cache would cost a good part of reading it.
        small = sum(len(content) for _, content in contents) < 30_000_000
        return _log(contents, options) if small else joined(dict(contents), options)

    run = Judgement(
        LimitSet(rules, sheet.subject(), procedure.name), logs or cache(log_named), files
    )
    if nudged:
        run.taken, run.nudges = nudged
    # A figure that overflows or divides by zero is not finite, and so is never judged.
    with np.errstate(all="ignore"):
        procedure.judge(sheet, run)
    return run


def evaluate(sheet: Sheet, files: Mapping[str, bytes], rules: RuleSet) -> Result:
    """`files` holds the content of each of `sheet.file_names()`."""
    procedure = procedure_of(
        dict.fromkeys(sheet.model_fields_set) | {"procedure": sheet.procedure}, ""
    )
    if procedure.name not in rules.limits:
        raise InputError(
            f"the rule set {rules.name} defines no {procedure.name} check, and no other's limits "
            "stand in for it. Check procedure and rules."
        )

    def judged(rule_set: RuleSet, logs: Callable[[str], Log] | None, *, weighed: bool) -> Judgement:
        run = worked_through(procedure, sheet, files, rule_set, logs)
        _check_references(sheet, run)
        if weighed:
            again = partial(worked_through, procedure, sheet, files, rule_set, run.log)
            decide(sheet, run, budgets(run, lambda nudges: again((run.taken, nudges))))
        return run

    run = judged(rules, None, weighed=True)
    verdict = run.conclude()

    def under(rule_set: RuleSet) -> Verdict:
        return judged(rule_set, run.log, weighed=sheet.decision_rule != "simple").conclude()

    findings = [*run.unmet, *run.findings, *_unlisted(sheet, rules)]
    findings += [str(finding) for log in run.sources for finding in log.findings]
    findings += _other_readings(run, verdict, under)
    legal = verdict
    if rules.based_on and (legal := _legal(rules.legal(), under)) != verdict:
        findings.append(f"By the limits of {rules.based_on} alone, the run would {_WOULD[legal]}.")
    if rules.based_on and legal == "pass" != _legal(rules.legal(our_guards=True), under):
        findings.append("The run is valid only by guards that the laboratory has loosened.")
    day, started, ended = _when(sheet, run)
    remarks = {
        "The verdict is of": run.scope,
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
        verdict=verdict,
        legal_verdict=legal,
        subject=sheet.subject().model_copy(update={"adjustment": sheet.adjustment}),
        decision_rule=rule_text(sheet),
        references=tuple(
            Traced.model_validate(r, from_attributes=True) for r in run.references.values()
        ),
        figures=run.figures,
        tabled=tuple(sorted(run.tabled)),
        criteria=tuple(run.criteria),
        findings=tuple(dict.fromkeys(findings)),
        unmet=tuple(dict.fromkeys(run.unmet)),
        conditions=run.conditions | {name: text for name, text in remarks.items() if text},
        points=tuple(run.points),
        interferents=tuple(run.interferents),
        tables=tuple(run.tables),
        plots=tuple(run.plots),
        limits=run.limits.used,
        readings=run.limits.readings,
        date=day,
        started=started,
        ended=ended,
        measured=run.measured,
        scope=run.scope,
        typed=any(point.typed for point in run.points),
        simulated=sheet.simulated or any(log.simulated for log in run.sources),
    )


def _check_references(sheet: Sheet, run: Judgement) -> None:
    if not run.references:
        return
    day, _, ended = _when(sheet, run)
    if day is None:
        run.unmet.append(
            "The day is not known, so the references' expiry cannot be checked. Give date."
        )
        return
    for reference in run.references.values():
        if lapsed := reference.lapsed(day) or reference.lapsed(ended.date() if ended else day):
            run.unmet.append(
                f"The {reference.kind} {reference.id} {lapsed.rstrip('.')}. Repeat the run with a "
                "valid one."
            )


def _legal(rules: RuleSet, verdict_under: Callable[[RuleSet], Verdict]) -> Verdict:
    try:
        return verdict_under(rules)
    except InputError:  # only the laboratory defines this check
        return "invalid"


def _unlisted(sheet: Sheet, rules: RuleSet) -> list[str]:
    subject = sheet.subject()
    return [
        f"The text lists {listed(listing.listed, 'or')} for {component}, not {subject.technology}. "
        f"Another system needs the authority's approval as equivalent ({listing.clause})."
        for component in subject.components
        if (listing := rules.technologies.get(component))
        and subject.technology not in (None, *listing.listed)
    ]


def _other_readings(
    run: Judgement, verdict: Verdict, verdict_under: Callable[[RuleSet], Verdict]
) -> list[str]:
    rules = run.limits.rules
    findings = []
    for name, chosen in run.limits.readings.items():
        reading = rules.readings[name]
        for choice, words in reading.choices.items():
            if (
                choice != chosen
                and (other := verdict_under(rules.choosing(name, choice))) != verdict
            ):
                findings.append(
                    f"{reading.clause} is read here as {reading.choices[chosen]}. "
                    f"Read as {words}, the run would {_WOULD[other]}."
                )
    return findings


def _when(sheet: Sheet, run: Judgement) -> tuple[date | None, datetime | None, datetime | None]:
    """The day of the measurement, and its first and last moment where they are known."""
    given = sheet.date.date() if isinstance(sheet.date, datetime) else sheet.date
    spans = []
    for log in run.logs.values():
        base, first, last = log.time_base, 0.0, float(log.time[-1])
        if windows := [(p.start, p.end) for p in run.points if p.start is not None and p.end]:
            first = min(max(min(start for start, _ in windows), 0), last)
            last = min(max(max(end for _, end in windows), first), last)
        if base.start_clock is None:
            continue
        start, end = (timedelta(seconds=base.start_clock + at) for at in (first, last))
        days = list(base.start_days)
        if given and days and len(run.logs) == 1:
            days = [day for day in days if start.days <= (given - day).days <= end.days]
            if not days:
                logged = listed((day + timedelta(start.days) for day in base.start_days), "or")
                raise InputError(
                    f"date is {given}, but {log.name} was recorded on {logged}. "
                    "Remove date, or correct it."
                )
        elif given and not days:
            days = [given - timedelta(start.days)]
        if len(days) == 1:
            midnight = datetime.combine(days[0], time())
            spans.append((midnight + start, midnight + end))
    if spans:
        started = min(start for start, _ in spans)
        return started.date(), started, max(end for _, end in spans)
    moment = sheet.date if isinstance(sheet.date, datetime) else None
    return given, moment, moment
