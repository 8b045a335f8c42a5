"""The stages of a guided drift check."""

from procedures.planning.plan import DraftStep, Question
from procedures.planning.planner import Planner, RunPart, Target
from procedures.planning.supply import MissingEquipment


def guide_r49(planner: Planner, target: Target) -> None:
    """Zero and span gas, then the emission test or a wait in its place, then both gases again."""
    tolerance = planner.limits(target)["drift.drift"].number * target.full_scale / 100
    steps, test = _steps_around_test(planner, target, tolerance)
    # After a wait, each span gas has its own 30 minutes, which start with its zero gas.
    planner.add_sheet(target, steps, test_end_at=steps[2].stage if target.test_seconds else test)


def guide_cfr(planner: Planner, target: Target) -> None:
    """Zero and span gas around an emission test, whose mean and peak the operator then enters."""
    if target.test_seconds:
        raise MissingEquipment(
            "These rules evaluate drift by the result of an emission test, so a wait cannot "
            "replace the test.",
            "Run the drift check around an emission test.",
            code="equipment.needs-emission-test",
        )
    steps, test = _steps_around_test(planner, target, target.full_scale / 100)
    near = target.full_scale / 2
    values = planner.ask(
        target,
        f"Enter the {target.component} values of the test, without drift correction.",
        Question(
            key="test_mean", words="The flow-weighted mean", unit="ppm", near=near, least=-1e3
        ),
        Question(key="test_peak", words="The highest reading", unit="ppm", near=near),
    )
    planner.add_sheet(target, steps, test_end_at=test, answered_in=values)


def _steps_around_test(
    planner: Planner, target: Target, tolerance: float
) -> tuple[list[DraftStep], int]:
    """The four steps, and the stage of the test between them."""
    steps = []
    for when, part in (("before", RunPart.SPANS), ("after", RunPart.AFTER)):
        stages = {
            "zero": planner.record_zero(target, tolerance, part),
            "span": planner.record_span(target, tolerance, part=part),
        }
        steps += [
            DraftStep(stage=stage, keys={"gas": gas, "when": when}, timed=True)
            for gas, stage in stages.items()
        ]
    return steps, planner.emission_test(target, since=steps[1].stage)
