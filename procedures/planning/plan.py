"""A guided run as data: the stages at the bench, and the sheets that they will fill.

A run's folder stores its plan as JSON. Keep the field names, and give each new field a default.
The operator sees a stage as a "step" of the run. In the code, a step always belongs to a sheet.
"""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import BaseModel

from calib.gases import STICKY
from calib.messages import Message
from devices.live.gas import ZERO, Gas

LeadIn = Literal["none", "purge", "timed"]

# Typical times in s, for the estimate that the operator sees before a run.
_SETTLING, _STICKY_SETTLING, _PURGE = 10, 50, 8


class Watch(BaseModel):
    """A channel that a stage records."""

    full_scale: float
    """The range to select, in ppm."""
    tolerance: float
    """The smallest tolerance of the checks that use the point, in ppm.

    The run waits until the remaining settling error is under a tenth of it.
    """


class Question(BaseModel):
    """A number that the operator types. It becomes a key of the sheet or of one of its steps."""

    key: str
    """The key in the sheet, like "volume" or "contains.CO2"."""
    words: str
    """The name of the value, like "The sample flow". The prompt adds the unit."""
    unit: str
    near: float
    """A typical value that passes. A simulated bench and the dry run use it as the answer."""
    least: float = 1e-9
    """The lowest answer that is accepted."""
    most: float = 1e9
    """The highest answer that is accepted."""


class Stage(BaseModel):
    """One action at the bench. Several sheets can use the same stage."""

    number: int = 0
    """The position in the run, from 1."""
    kind: Literal["record", "confirm", "test", "ask"] = "record"
    """Record a gas, confirm a statement, wait between two drift readings, or ask for values."""
    gas: Gas = ZERO
    watch: dict[str, Watch] = {}
    """The channels to record, by component."""
    witness: dict[str, float] = {}
    """For an interfering gas: the channels that can detect it, and their least reading in ppm."""
    seconds: float = 0.0
    """The length of the window. For a test, the least time after the stage `since`."""
    since: int | None = None
    """The stage from which a wait is counted. A test without one is run by the operator."""
    lead_in: LeadIn = "none"
    """What comes before the gas: a short purge with zero gas, or a settled reading of `origin`."""
    origin: Gas = ZERO
    """The gas from which a timed change starts."""
    check: str = ""
    """The check for which the stage asks for values."""
    words: str = ""
    """The instruction, or the statement to confirm."""
    questions: list[Question] = []

    @property
    def title(self) -> str:
        """The stage's name in the operator's list of steps."""
        return {
            "record": self.gas.name,
            "confirm": "Confirmation",
            "test": "Wait" if self.since else "Emission test",
            "ask": f"{self.check}, typed values",
        }[self.kind]

    @property
    def expected_seconds(self) -> float:
        """An estimate of the stage's duration, without any manual work."""
        if self.kind != "record":
            return 0.0
        sticky = any(component in STICKY for component in self.watch)
        settling = _STICKY_SETTLING if sticky else _SETTLING
        return self.seconds + settling + (_PURGE if self.lead_in == "purge" else 0)


class DraftStep(BaseModel):
    """One step of a future sheet, and the stage that will supply its measurement."""

    stage: int
    """The stage's number, as the planner returned it."""
    keys: dict[str, Any] = {}
    """The keys of the step that are known before the run, like {"gas": "span"}."""
    gives: Literal["reference", "contains", "edge", "nothing"] = "reference"
    """What the step takes from the stage, besides its window or its typed reading.

    "reference" is the delivered concentration of the sheet's component. "contains" is that of
    the interfering gases. "edge" is the time of the switch, with a window around the change.
    """
    timed: bool = False
    """A typed reading also gets its time, as a drift check requires."""


class Draft(BaseModel):
    """A sheet without its measurements."""

    name: str
    """The sheet's file name, without the extension."""
    keys: dict[str, Any]
    steps: list[DraftStep] = []
    confirmed_in: int | None = None
    """The stage in which the operator confirms the sheet's statements."""
    answered_in: int | None = None
    """The stage whose answers become keys of the sheet."""
    test_end_at: int | None = None
    """The stage that gives `test_end`: the test by its end, or the next stage by its start."""
    unbroken: bool = False
    """The readings are compared with each other, so an interrupted check starts again."""

    @property
    def stages(self) -> set[int]:
        """The stages that must be finished before the sheet can be written."""
        others = {stage for stage in (self.confirmed_in, self.answered_in) if stage}
        return {step.stage for step in self.steps} | others


class LeftOut(BaseModel):
    """A requested check that the bench cannot perform."""

    check: str
    where: str
    """The channels and the range, like "NO, 0–1000 ppm"."""
    reason: Message
    """What is missing. The key of its place is a key of the bench file."""

    def __str__(self) -> str:
        return f"{self.check} of {self.where}: {self.reason.cause} {self.reason.remedy}".rstrip()


class Plan(BaseModel):
    """Everything that a guided run will do. It is fixed before any gas flows."""

    stages: list[Stage]
    drafts: list[Draft]
    left_out: list[str]
    """The checks that the bench cannot perform, each as text with its cause and remedy."""
    left_out_details: list[LeftOut] = []
    """The same checks as data. A run folder may have only the text."""
    several_ranges: set[str]
    """The components whose channels have more than one range."""

    @property
    def components(self) -> list[str]:
        """The components that are evaluated, in the order of their first stage."""
        return list(dict.fromkeys(gas for stage in self.stages for gas in stage.watch))

    def to_redo(self, done: Collection[int], repeat: Collection[int]) -> list[int]:
        """The finished stages to do again when a run resumes.

        These are the stages in `repeat`, and those of each `unbroken` check that is incomplete
        without them.
        """
        kept = set(done) - set(repeat)
        again = set(repeat)
        for draft in self.drafts:
            if draft.unbroken and not draft.stages <= kept:
                again |= draft.stages
        return sorted(again.intersection(done))

    def logged(self, readable: list[str]) -> list[str]:
        """The components to log: those evaluated, and any `readable` one that is a witness."""
        witnesses = [gas for stage in self.stages for gas in stage.witness if gas in readable]
        return list(dict.fromkeys([*self.components, *witnesses]))

    def timeline(self) -> list[float]:
        """The expected seconds from the start of the run to the end of each stage."""
        ends: list[float] = []
        end = 0.0
        for stage in self.stages:
            end += stage.expected_seconds
            if stage.since:
                end = max(end, ends[stage.since - 1] + stage.seconds)
            ends.append(end)
        return ends

    def gases(self, stages: list[Stage]) -> dict[str, float]:
        """The source of each gas in these stages, with the seconds that it is expected to flow."""
        seconds: dict[str, float] = {}
        for stage in stages:
            if stage.kind == "record":
                source = stage.gas.source
                seconds[source] = seconds.get(source, 0) + stage.expected_seconds
        return seconds
