"""Evaluating a stored run again, under its own rules or under others."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from calib.errors import InputError, located
from calib.messages import Finding
from calib.wording import listed
from devices.config.toml import toml_table
from procedures.catalogue import procedure_of
from procedures.result import Result
from procedures.rules.ruleset import RuleSet
from procedures.sheets.channel import ChannelSheet
from records.entries import Entry, Run
from records.method_change import MethodChange, change_between
from records.register.results import RE_EVALUATION
from spanzero.app.checking import Checked
from spanzero.app.method_changes import aliases_of, change_of
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.app.rules import rule_set
from spanzero.app.stored_runs import by_current_method, evaluate_run
from spanzero.version import SOFTWARE


def re_evaluate(number: int, *, db: Db = None) -> Result:
    """Evaluate a stored run again from its stored sheet, logs and limits. Nothing is stored.

    If another version stored the run, the installed legal limits apply. A difference from the
    stored result is then the last finding, and `method_change` gives it as data.

    Args:
        number: The number of the stored result.
        db: The register.

    Returns:
        The result as this version of Spanzero computes it. It is invalid if this version cannot
        evaluate another version's run.
    """
    return re_evaluation_of(number, db=db)[0]


def re_evaluation_of(number: int, *, db: Db = None) -> tuple[Result, MethodChange | None]:
    """Like `re_evaluate`, and also gives the change of method that explains a difference."""
    results = open_for_reading(db).results
    record, run = results.record(number), results.run(number)
    software = record.entry.software
    if software == SOFTWARE:
        return evaluate_run(run), None
    result = by_current_method(run, record.result)
    change = change_between(number, record.result, result, software=software, installed=SOFTWARE)
    if change is None:
        return result, None
    finding = Finding(change.code, change.cause, change.remedy)
    findings = {
        "findings": (*result.findings, str(finding)),
        "finding_details": (*result.finding_details, finding),
    }
    return result.model_copy(update=findings), change


def evaluate_under(
    number: int,
    rules: str,
    *,
    keys: Mapping[str, Any] | None = None,
    store: bool = True,
    db: Db = None,
) -> Checked:
    """Evaluate a stored run under other rules, and store that as a new result.

    If the original result is voided, the new one is voided too.

    Args:
        number: The number of the stored result.
        rules: The name of a packaged rule set, or a laboratory's .toml file.
        keys: Facts about the emission test that these rules require and that the sheet omits.
            The key "replaces" gives the number of a voided result that the new one corrects.
        store: False evaluates without storing.
        db: The register.

    Returns:
        The new result, and its number if it is stored.
    """
    register, other_rules = open_for_writing(db), rule_set(rules)
    results = register.results
    original, run = results.record(number), results.run(number)
    entry, added = original.entry, dict(keys or {})
    replaces = _result_number(added.pop("replaces", None))
    _require_usable_original(entry, run)
    _require_addable(added, entry, run, other_rules)
    based_on = [number, *run.supplied.get("rests_on", ())]
    run = replace(
        run,
        supplied=run.supplied | added | {RE_EVALUATION: True, "rests_on": based_on},
        rules=other_rules.model_dump_json().encode(),
    )
    with located(f"result {number}"):
        result = evaluate_run(run)
        if not store:
            return Checked(result, entry.analyser)
        if result.standing != "fail":
            _require_no_earlier_fail(results.re_evaluations(number), other_rules.regulation)
        record, new = results.store(
            entry.analyser,
            result,
            run,
            operator=entry.operator,
            software=SOFTWARE,
            replaces=replaces,
            then=original.analyser,
            aliases=aliases_of(register, entry.analyser, result, run),
        )
    change = None if new else change_of(register, record.entry)
    return Checked(record.result, entry.analyser, record.entry.number, new, change)


# Other public names for the same functions.
rejudge = re_evaluate
judge_under = evaluate_under


def _result_number(replaces: object) -> int | None:
    if replaces is None:
        return None
    if not str(replaces).strip().isdecimal():
        raise InputError(
            f'"{replaces}" is not the number of a result.',
            "Give the number of a voided result.",
            code="re-evaluation.replaces-not-a-number",
            key="replaces",
        )
    return int(str(replaces))


def _require_usable_original(entry: Entry, run: Run) -> None:
    if entry.voided:
        raise InputError(
            f"Result {entry.number} was voided: {entry.voided.reason.rstrip('.')}.",
            "Name a result that is not voided.",
            code="re-evaluation.of-voided",
        )
    if entry.doubt:
        raise InputError(
            f"Result {entry.number} is based on {entry.doubt}.",
            "Repeat the check.",
            code="re-evaluation.in-doubt",
        )
    if RE_EVALUATION in run.supplied:
        raise InputError(
            f"Result {entry.number} is itself a re-evaluation of another result.",
            "Name the original result.",
            code="re-evaluation.not-original",
        )


def _require_addable(added: Mapping[str, Any], entry: Entry, run: Run, rules: RuleSet) -> None:
    """A re-evaluation must not change the sheet, or add anything to the measurement."""
    if added and rules.regulation == entry.regulation:
        raise InputError(
            f"Result {entry.number} was already evaluated under {entry.regulation}, so no key can "
            "be added for that regulation.",
            "Correct the sheet, and check it again.",
            code="re-evaluation.same-regulation",
        )
    table = toml_table(run.sheet, run.sheet_name)
    model = procedure_of(table, run.sheet_name).sheet
    offered = model.for_other_rules if issubclass(model, ChannelSheet) else ()
    addable = [key for key in offered if key not in table | run.supplied]
    for key in added:
        if key not in addable:
            raise InputError(
                "This key cannot be added to the stored run.",
                f"Add only {listed(addable, 'or')}." if addable else "Add no key to this run.",
                code="re-evaluation.key-not-allowed",
                key=key,
            )


def _require_no_earlier_fail(re_evaluations: list[Entry], regulation: str) -> None:
    for earlier in re_evaluations:
        if earlier.regulation == regulation and earlier.standing == "fail":
            raise InputError(
                f"This run already failed under {regulation}, as result {earlier.number}.",
                f"If result {earlier.number} was evaluated with a wrong key, void it first.",
                code="re-evaluation.failed-before",
            )
