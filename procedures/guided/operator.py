"""The person at the bench, as a run sees them."""

from dataclasses import dataclass
from typing import Literal, Protocol

from calib.traces.trace import Trace
from procedures.guided.journal import Attempt
from procedures.planning.plan import Stage


class Stopped(Exception):
    """The run cannot go on now. All that was recorded is kept."""


class RepeatLast(Exception):
    """The operator answered a prompt by asking for the last step again."""


@dataclass(frozen=True)
class Live:
    """What is going on, about once a second."""

    stage: Stage
    doing: Literal["purging", "waiting for the gas", "settling", "recording", "waiting"]
    progress: float
    traces: dict[str, Trace]


class Operator(Protocol):
    def begin(self, stage: Stage) -> None: ...

    def instruct(self, chores: list[str]) -> None:
        """Returns once the chores are done."""

    def confirm(self, words: str) -> None:
        """Returns if the operator says that it is so, and else raises Stopped."""

    def ask(self, question: str) -> str: ...

    def watch(self, live: Live) -> None: ...

    def point(self, stage: Stage, attempt: Attempt) -> None: ...

    def warn(self, words: str) -> None: ...

    def last_chance(self) -> None:
        """Before the results are stored; may raise RepeatLast."""


class Unattended:
    """Nobody is there. It confirms the bench file's statements only if told to."""

    def __init__(self, *, confirms: bool = False) -> None:
        self.confirms = confirms
        self.warnings: list[str] = []

    def begin(self, stage: Stage) -> None:
        pass

    def instruct(self, chores: list[str]) -> None:
        raise Stopped(f"An operator is needed: {' '.join(chores)}")

    def confirm(self, words: str) -> None:
        if not self.confirms:
            self.instruct([words])

    def ask(self, question: str) -> str:
        raise Stopped(f"An operator is needed: {question}")

    def watch(self, live: Live) -> None:
        pass

    def point(self, stage: Stage, attempt: Attempt) -> None:
        pass

    def warn(self, words: str) -> None:
        self.warnings.append(words)

    def last_chance(self) -> None:
        pass
