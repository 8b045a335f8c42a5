"""The names and keys that the planner gives to every sheet, whatever its procedure."""

import re
from collections.abc import Sequence
from typing import Any

from calib.sensors import QUANTITIES
from calib.units import concentration_text
from devices.live.bench_file import BenchFile
from devices.live.gas import Gas
from procedures.planning.plan import Draft, Stage
from procedures.subject import Subject


def subject_keys(check: str, subject: Subject) -> dict[str, Any]:
    """The keys that say what a sheet checks: one range, one sensor, or whole channels."""
    component = subject.components[0]
    if not subject.full_scale and component in QUANTITIES:
        return {"procedure": check, "quantity": component}
    keys: dict[str, Any] = {"procedure": check, "technology": subject.technology}
    if subject.portable:
        keys["portable"] = True
    if subject.full_scale:
        full_scale = concentration_text(subject.full_scale, 15)
        return keys | {"component": component, "full_scale": full_scale}
    return keys | {"components": list(subject.components)}


def draft_name(check: str, subject: Subject, earlier: Sequence[Draft]) -> str:
    """A file name like "linearity-NO-1000ppm" that differs from those of the earlier drafts."""
    component = subject.components[0]
    if subject.full_scale:
        full_scale = concentration_text(subject.full_scale).replace("%", "pct").replace(" ", "")
        parts = [check, component, full_scale, *subject.fuels]
    elif component in QUANTITIES:
        parts = [check, *subject.fuels, component]
    else:
        parts = [check, *subject.fuels]
    name = re.sub(r"[^A-Za-z0-9.]+", "-", "-".join(parts))[:80]
    is_taken = any(draft.name.lower() == name.lower() for draft in earlier)
    return f"{name}-{len(earlier)}" if is_taken else name


def reference_keys(bench: BenchFile, gas: Gas) -> dict[str, str]:
    """The keys of a step that name the register's references for this gas, for traceability."""
    ids: dict[str, str | None] = {}
    if gas.dew_point is not None:
        ids["generator"] = bench.generator.reference if bench.generator else None
        ids["hygrometer"] = bench.hygrometer.reference if bench.hygrometer else None
    elif gas.cylinder:
        ids["cylinder"] = bench.cylinder_named(gas.cylinder).reference
        if ids["cylinder"] and bench.divider:
            ids["divider"] = bench.divider.reference
    return {key: reference for key, reference in ids.items() if reference}


def add_references(draft: Draft, stages: Sequence[Stage], bench: BenchFile) -> None:
    """Name the references of each step's gas, and the zero gas. The stages must be renumbered."""
    for step in draft.steps:
        if step.gives != "edge":  # timing a change requires no certificate
            step.keys |= reference_keys(bench, stages[step.stage - 1].gas)
    if bench.zero_gas and draft.steps and "component" in draft.keys:
        draft.keys["zero_gas"] = bench.zero_gas


def renumber(stages: Sequence[Stage], drafts: Sequence[Draft]) -> None:
    """Number the stages in this order, and update everything that refers to their numbers."""
    new_numbers = {stage.number: number for number, stage in enumerate(stages, 1)}

    def renumbered(number: int | None) -> int | None:
        return new_numbers.get(number) if number else None

    for stage in stages:
        stage.number = new_numbers[stage.number]
        stage.since = renumbered(stage.since)
    for draft in drafts:
        draft.confirmed_in = renumbered(draft.confirmed_in)
        draft.answered_in = renumbered(draft.answered_in)
        draft.test_end_at = renumbered(draft.test_end_at)
        for step in draft.steps:
            step.stage = new_numbers[step.stage]
        draft.steps.sort(key=lambda step: step.stage)
