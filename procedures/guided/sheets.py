"""From finished stages to ordinary run sheets, which are then judged like any other."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from calib.decimals import format_number
from calib.errors import InputError
from calib.wording import listed
from procedures.catalogue import procedure_named
from procedures.guided.journal import LOG, Attempt, finished
from procedures.pipeline import evaluate
from procedures.planning.plan import Draft, DraftStep, Plan
from procedures.rules.ruleset import RuleSet

_BASELINE = timedelta(seconds=5)


def sheet_of(draft: Draft, attempts: list[Attempt]) -> dict[str, Any] | None:
    """None while one of its stages is not finished."""
    done = finished(attempts)
    if not draft.stages <= done.keys():
        return None
    keys, component = dict(draft.keys), str(draft.keys.get("component"))
    if draft.answered_in:
        keys |= _nested(done[draft.answered_in].answers)
    if any(done[step.stage].start for step in draft.steps):
        keys["log"] = LOG
    else:
        keys["date"] = _local(min(done[stage].at for stage in draft.stages))
    if stage := draft.test_end_at:
        # The first beginning, so that a pause or a repeat counts towards the 30 minutes.
        begun = next(attempt for attempt in attempts if attempt.stage == stage)
        keys["test_end"] = (begun if stage in draft.stages else done[stage]).at
    repeated = [
        f"step {number}{f' ({step.stage} of the run)' * (number != step.stage)} "
        f"read {format_number(earlier.readings[component], 6)} ppm at {earlier.at:%H:%M:%S}"
        for number, step in enumerate(draft.steps, 1)
        for earlier in attempts
        if earlier.stage == step.stage
        and component in earlier.readings
        and earlier is not done[step.stage]
    ]
    repeated += [
        f"step {earlier.stage} of the run was given {listed(earlier.answers.values())} at "
        f"{earlier.at:%H:%M:%S}"
        for earlier in attempts
        if earlier.stage in draft.stages and earlier.answers and earlier is not done[earlier.stage]
    ]
    notes = [keys.get("note")]
    if repeated:
        notes.append(
            f"Steps were repeated, and their last attempts count. Before, {'; '.join(repeated)}."
        )
    if any(step.gives == "contains" and not done[step.stage].witnessed for step in draft.steps):
        notes.append(
            "No channel showed that each interferent was flowing; the bench's word is taken."
        )
    if any(step.gives == "edge" and done[step.stage].by_hand for step in draft.steps):
        notes.append(
            "The gas was switched by hand on a cue, so the times hold the operator's delay."
        )
    if any(notes):
        keys["note"] = " ".join(filter(None, notes))
    if draft.steps:
        keys["step"] = [_step(step, done[step.stage], component) for step in draft.steps]
        for first, second in pairwise(keys["step"]):
            if "switch" in second:  # its lead-in is the end of the change before
                first["to"] = min(first["to"], second["from"])
    return keys


def _nested(answers: dict[str, str]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for path, text in answers.items():
        key, _, inner = path.partition(".")
        keys[key] = {inner: text} if inner else text
    return keys


def _local(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)


def _ppm(value: float) -> str:
    return f"{value:.10g} ppm"


def _step(step: DraftStep, attempt: Attempt, component: str) -> dict[str, Any]:
    keys = step.keys | _nested(attempt.answers)
    if "reading" in keys:
        return keys
    if step.gives == "edge":
        assert attempt.switch
        return keys | {
            "from": attempt.switch - _BASELINE,
            "switch": attempt.switch,
            "to": attempt.at,
        }
    humidity: dict[str, Any] = {
        name: f"{value:.10g} {'kPa' if name == 'pressure' else '°C'}"
        for name, value in attempt.humidity.items()
    }
    if step.gives == "reference":
        keys |= humidity or {"reference": _ppm(attempt.delivered.get(component, 0.0))}
    elif step.gives == "contains":
        others = {gas: _ppm(ppm) for gas, ppm in attempt.delivered.items() if gas != component}
        keys |= humidity or {"contains": others}
        keys |= (
            {"target": _ppm(attempt.delivered[component])} if component in attempt.delivered else {}
        )
    if "cylinder" in keys:  # its certificate gives the values
        keys = {k: v for k, v in keys.items() if k not in ("reference", "contains", "target")}
        keys["share"] = f"{100 * attempt.share:.8g} %"
    if attempt.start:
        return keys | {"from": attempt.start, "to": attempt.at}
    return (
        keys
        | {"reading": _ppm(attempt.readings[component])}
        | ({"at": attempt.at} if step.timed else {})
    )


def dry_run(draft: Draft, plan: Plan, rules: RuleSet, shared: dict[str, Any], place: str) -> None:
    """Try a sheet's keys before any gas flows, so that no run ends on a mistyped one."""
    at = datetime(2000, 1, 1)
    attempts = [
        Attempt(
            event="finished",
            stage=s.number,
            at=at,
            switch=at,
            start=at,
            delivered=s.gas.contains,
            answers={one.key: f"{one.near:g} {one.unit}" for one in s.questions},
        )
        for s in plan.stages
    ]
    keys = sheet_of(draft, attempts) or {}
    model = procedure_named(keys["procedure"]).sheet
    sheet = model.from_table(
        {k: v for k, v in shared.items() if k != "source" or k in model.by_key()} | keys, place
    )
    if not draft.steps:
        try:
            evaluate(sheet, {}, rules)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
