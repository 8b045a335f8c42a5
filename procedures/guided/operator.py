"""The interface between a guided run and the operator at the bench."""

from dataclasses import dataclass
from typing import Literal, Protocol

from calib.errors import SpanzeroError
from calib.traces.trace import Trace
from procedures.guided.journal import Attempt
from procedures.planning.plan import Stage

Activity = Literal["purging", "waiting for the gas", "settling", "recording", "waiting"]


class Stopped(SpanzeroError):
    """The run cannot continue now. Everything recorded is kept, and the run can be resumed.

    Without a cause, the operator has asked for the stop.
    """

    default_code = "run.stopped"


class RepeatLast(Exception):
    """Instead of answering a prompt, the operator asked to repeat the last point."""


@dataclass(frozen=True)
class Live:
    """The state of the run, for display. It is updated about once a second."""

    stage: Stage
    doing: Activity
    progress: float
    """From 0 to 1."""
    traces: dict[str, Trace]
    """The last two minutes of each channel that the stage records."""


class Operator(Protocol):
    """A user interface for a run. Its prompts and `watch` may raise Stopped or RepeatLast."""

    def begin(self, stage: Stage) -> None:
        """Show that a stage starts."""

    def instruct(self, instructions: list[str], /) -> None:
        """Show instructions, and return when the operator has carried them out."""

    def confirm(self, statement: str, /) -> None:
        """Return if the operator confirms the statement. Otherwise raise Stopped."""

    def ask(self, question: str) -> str:
        """The text that the operator types."""

    def watch(self, live: Live) -> None:
        """Show the current state."""

    def point(self, stage: Stage, attempt: Attempt) -> None:
        """Show a point that has been measured."""

    def warn(self, text: str, /) -> None:
        """Show a warning or an urgent instruction, without waiting."""

    def last_chance(self) -> None:
        """Offer to repeat the last point before the results are stored."""


class Unattended:
    """Stops the run at any prompt. With `confirms`, it confirms every statement instead."""

    def __init__(self, *, confirms: bool = False) -> None:
        self.confirms = confirms
        self.warnings: list[str] = []

    def begin(self, stage: Stage) -> None:
        pass

    def instruct(self, instructions: list[str]) -> None:
        raise _operator_needed(" ".join(instructions))

    def confirm(self, statement: str) -> None:
        if not self.confirms:
            self.instruct([statement])

    def ask(self, question: str) -> str:
        raise _operator_needed(question)

    def watch(self, live: Live) -> None:
        pass

    def point(self, stage: Stage, attempt: Attempt) -> None:
        pass

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def last_chance(self) -> None:
        pass


def _operator_needed(prompt: str) -> Stopped:
    return Stopped(
        f"This step requires an operator: {prompt}",
        "Resume the run with an operator at the bench.",
        code="run.operator-needed",
    )
