"""A guided run as data: the stages at the bench, and the sheets that they will fill."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import BaseModel

from calib.gases import STICKY
from devices.live.gas import ZERO, Gas


class Watch(BaseModel):
    """A channel that a stage records."""

    full_scale: float
    tolerance: float
    """The tightest of the checks that use the point, in ppm."""


class Question(BaseModel):
    """A number that the operator types, for a key of the sheet or of its step."""

    key: str
    """Like "volume", or "contains.CO2"."""
    words: str
    unit: str
    near: float
    """What a sound bench would give: a simulated one does."""
    least: float = 1e-9
    most: float = 1e9


class Stage(BaseModel):
    number: int = 0
    kind: Literal["record", "confirm", "test", "ask"] = "record"
    """A test is the emission test, or the wait, between the two halves of a drift check."""
    gas: Gas = ZERO
    watch: dict[str, Watch] = {}
    witness: dict[str, float] = {}
    """Of an interferent: the channels that can show that it flows, and what they must exceed."""
    seconds: float = 0.0
    """The recording; for a test, the least time since the stage `since`, or 0 to ask."""
    since: int | None = None
    lead_in: Literal["none", "purge", "timed"] = "none"
    """Zero gas first: briefly, between repeats; or until settled, for a timed gas change."""
    origin: Gas = ZERO
    """The gas from which a timed change starts."""
    check: str = ""
    """The one for which it asks."""
    words: str = ""
    questions: list[Question] = []

    @property
    def title(self) -> str:
        return {
            "record": self.gas.name,
            "confirm": "Confirm",
            "test": "Test",
            "ask": f"{self.check}, read and type",
        }[self.kind]

    @property
    def expected_seconds(self) -> float:
        if self.kind != "record":
            return 0.0
        settling = 50 if any(component in STICKY for component in self.watch) else 10
        return self.seconds + settling + 8 * (self.lead_in == "purge")


class DraftStep(BaseModel):
    stage: int
    keys: dict[str, Any] = {}
    gives: Literal["reference", "contains", "edge", "nothing"] = "reference"
    """What the sheet's step takes from the stage, besides its window."""
    timed: bool = False


class Draft(BaseModel):
    """A sheet that waits for its measurements."""

    name: str
    keys: dict[str, Any]
    steps: list[DraftStep] = []
    confirmed_in: int | None = None
    answered_in: int | None = None
    test_end_at: int | None = None
    """The test stage, whose end it is; or the first stage after a wait, whose start it is."""
    unbroken: bool = False
    """Its readings are compared with one another, so they are taken in one sitting."""

    @property
    def stages(self) -> set[int]:
        return {step.stage for step in self.steps} | set(
            filter(None, [self.confirmed_in, self.answered_in])
        )


class Plan(BaseModel):
    stages: list[Stage]
    drafts: list[Draft]
    left_out: list[str]
    """The checks that this bench cannot do, each with what it lacks."""
    several_ranges: set[str]

    @property
    def components(self) -> list[str]:
        return list(dict.fromkeys(gas for stage in self.stages for gas in stage.watch))

    def to_redo(self, done: Collection[int], repeat: Collection[int]) -> list[int]:
        """At the start of a sitting: `repeat`, and what is done of each check that it breaks."""
        again = set(repeat)
        for draft in self.drafts:
            if draft.unbroken and not draft.stages <= set(done) - set(repeat):
                again |= draft.stages
        return sorted(again.intersection(done))

    def logged(self, readable: list[str]) -> list[str]:
        """The channels that are judged, and the witnesses that the analyser's driver can read."""
        witnesses = [gas for stage in self.stages for gas in stage.witness if gas in readable]
        return list(dict.fromkeys([*self.components, *witnesses]))

    def timeline(self) -> list[float]:
        """The expected time from the start to the end of each stage."""
        ends: list[float] = []
        for stage in self.stages:
            end = (ends[-1] if ends else 0.0) + stage.expected_seconds
            ends.append(max(end, ends[stage.since - 1] + stage.seconds) if stage.since else end)
        return ends

    def gases(self, stages: list[Stage]) -> dict[str, float]:
        """Each source, with the seconds for which it is expected to flow."""
        flowing: dict[str, float] = {}
        for stage in stages:
            if stage.kind == "record":
                flowing[stage.gas.source] = (
                    flowing.get(stage.gas.source, 0) + stage.expected_seconds
                )
        return flowing
