"""Writing ordinary sheets from the finished stages. They are evaluated like any other sheet."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from calib.decimals import format_number
from calib.wording import listed
from devices.live.bench_file import located_in_table
from procedures.catalogue import procedure_named
from procedures.guided.journal import LOG, Attempt, finished
from procedures.pipeline import evaluate
from procedures.planning.plan import Draft, DraftStep, Plan, Stage
from procedures.rules.ruleset import RuleSet

_BASELINE = timedelta(seconds=5)  # before a timed gas change


def sheet_of(draft: Draft, attempts: list[Attempt]) -> dict[str, Any] | None:
    """The keys of a draft's sheet, or None while one of its stages is not finished."""
    done = finished(attempts)
    if not draft.stages <= done.keys():
        return None
    keys = dict(draft.keys)
    if draft.answered_in:
        keys |= _nested(done[draft.answered_in].answers)
    if any(done[step.stage].start for step in draft.steps):
        keys["log"] = LOG
    else:
        keys["date"] = min(done[stage].at for stage in draft.stages).replace(tzinfo=None)
    if draft.test_end_at:
        keys["test_end"] = _test_end(draft, draft.test_end_at, attempts)
    note = " ".join(filter(None, [keys.get("note"), *_notes(draft, attempts)]))
    if note:
        keys["note"] = note
    if draft.steps:
        keys["step"] = _steps(draft, done)
    return keys


def dry_run(
    draft: Draft, plan: Plan, rules: RuleSet, shared: dict[str, Any], bench_name: str
) -> None:
    """Check a sheet's keys before any gas flows, so that a typing mistake cannot waste a run.

    `shared` are the keys that every sheet of the run gets. Errors name the bench file's table
    of stated values for the procedure.
    """
    keys = sheet_of(draft, [_ideal_attempt(stage) for stage in plan.stages]) or {}
    model = procedure_named(keys["procedure"]).sheet
    if "source" not in model.by_key():
        shared = {key: value for key, value in shared.items() if key != "source"}
    with located_in_table(bench_name, f"stated.{keys['procedure']}"):
        sheet = model.from_table(shared | keys, "")
        if not draft.steps:
            evaluate(sheet, {}, rules)


def _ideal_attempt(stage: Stage) -> Attempt:
    at = datetime(2000, 1, 1)
    return Attempt(
        event="finished",
        stage=stage.number,
        at=at,
        switch=at,
        start=at,
        delivered=stage.gas.contains,
        answers={asked.key: f"{asked.near:g} {asked.unit}" for asked in stage.questions},
    )


def _test_end(draft: Draft, stage: int, attempts: list[Attempt]) -> datetime:
    if stage not in draft.stages:  # it is the emission test itself
        return finished(attempts)[stage].at
    # The stage's first start, so that a pause or a repeat counts as delay after the test.
    return next(attempt.at for attempt in attempts if attempt.stage == stage)


def _notes(draft: Draft, attempts: list[Attempt]) -> Iterator[str]:
    """What an assessor should know about how the run was made."""
    done = finished(attempts)
    replaced = [*_replaced_readings(draft, attempts), *_replaced_answers(draft, attempts)]
    if replaced:
        yield (
            "Steps were repeated, and the last attempt at each is evaluated. "
            f"Earlier attempts: {'; '.join(replaced)}."
        )
    if any(step.gives == "contains" and not done[step.stage].witnessed for step in draft.steps):
        yield (
            "Not every interfering gas was detected by a channel of the analyser. "
            "These gases are assumed to have flowed as selected at the bench."
        )
    if any(step.gives == "edge" and done[step.stage].by_hand for step in draft.steps):
        yield (
            "The operator switched the gas manually on a signal, so the measured times include "
            "the operator's reaction time."
        )


def _replaced_readings(draft: Draft, attempts: list[Attempt]) -> Iterator[str]:
    done, component = finished(attempts), str(draft.keys.get("component"))
    for number, step in enumerate(draft.steps, 1):
        name = f"step {number}"
        if number != step.stage:
            name += f" (step {step.stage} of the run)"
        for attempt in attempts:
            is_replaced = attempt.stage == step.stage and attempt is not done[step.stage]
            if is_replaced and component in attempt.readings:
                reading = format_number(attempt.readings[component], 6)
                yield f"{name} read {reading} ppm at {attempt.at:%H:%M:%S}"


def _replaced_answers(draft: Draft, attempts: list[Attempt]) -> Iterator[str]:
    done = finished(attempts)
    for attempt in attempts:
        if attempt.stage in draft.stages and attempt.answers and attempt is not done[attempt.stage]:
            values, time = listed(attempt.answers.values()), f"{attempt.at:%H:%M:%S}"
            yield f"in step {attempt.stage} of the run, the operator typed {values} at {time}"


def _steps(draft: Draft, done: dict[int, Attempt]) -> list[dict[str, Any]]:
    component = str(draft.keys.get("component"))
    steps = [_step(step, done[step.stage], component) for step in draft.steps]
    for earlier, later in pairwise(steps):
        if "switch" in later:  # the baseline of a timed change must not overlap the step before
            earlier["to"] = min(earlier["to"], later["from"])
    return steps


def _step(step: DraftStep, attempt: Attempt, component: str) -> dict[str, Any]:
    keys = step.keys | _nested(attempt.answers)
    if "reading" in keys:  # the operator typed the whole step
        return keys
    if step.gives == "edge":
        assert attempt.switch
        start = attempt.switch - _BASELINE
        return keys | {"from": start, "switch": attempt.switch, "to": attempt.at}
    keys |= _gas_keys(step, attempt, component)
    if "cylinder" in keys:  # the concentrations come from its certificate in the register
        for name in ("reference", "contains", "target"):
            keys.pop(name, None)
        keys["share"] = f"{100 * attempt.share:.8g} %"
    if attempt.start:
        return keys | {"from": attempt.start, "to": attempt.at}
    keys["reading"] = _ppm(attempt.readings[component])
    if step.timed:
        keys["at"] = attempt.at
    return keys


def _gas_keys(step: DraftStep, attempt: Attempt, component: str) -> dict[str, Any]:
    """The keys that say what the delivered gas contained."""
    delivered = {gas: _ppm(ppm) for gas, ppm in attempt.delivered.items()}
    own = delivered.pop(component, None)
    humidity: dict[str, Any] = {
        name: f"{value:.10g} {'kPa' if name == 'pressure' else '°C'}"
        for name, value in attempt.humidity.items()
    }
    if step.gives == "reference":
        return humidity or {"reference": own or _ppm(0.0)}
    if step.gives == "contains":
        keys = humidity or {"contains": delivered}
        return keys | {"target": own} if own else keys
    return {}


def _nested(answers: dict[str, str]) -> dict[str, Any]:
    """Turn a key like "contains.CO2" into a table."""
    keys: dict[str, Any] = {}
    for path, text in answers.items():
        key, _, inner = path.partition(".")
        keys[key] = {inner: text} if inner else text
    return keys


def _ppm(value: float) -> str:
    return f"{value:.10g} ppm"
