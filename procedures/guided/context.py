"""What the parts of a guided run share: the bench, the operator, and the recording."""

from collections.abc import Callable
from typing import TypeVar

from calib.units import duration_text
from devices.live.bench import Bench
from procedures.guided.journal import Journal
from procedures.guided.operator import Activity, Live, Operator
from procedures.guided.recorder import Recorder
from procedures.guided.watching import Watcher
from procedures.planning.plan import Stage

T = TypeVar("T")

WAIT_REMEDY = (
    "Check for a leak, a cold spot or an empty cylinder, or increase waiting.longest_wait in the "
    "bench file."
)
"""The remedy for every wait that times out."""

_DISPLAYED_SECONDS = 120


class RunContext:
    """All waiting goes through this class or its recorder, so that the log has no gaps."""

    def __init__(self, bench: Bench, journal: Journal, operator: Operator) -> None:
        self.bench, self.journal, self.operator = bench, journal, operator
        self.clock = bench.clock
        self.recorder = Recorder(bench, journal)
        self.watcher = Watcher(self.recorder, journal.components, bench.file.waiting)
        self.attended = False
        """True once the operator has been given an instruction or a question."""

    def instruct(self, instructions: list[str]) -> None:
        """Wait until the operator has carried out the instructions, if there are any."""
        if instructions:
            self._prompt(lambda: self.operator.instruct(instructions))

    def ask(self, question: str) -> str:
        """Wait for the text that the operator types."""
        return self._prompt(lambda: self.operator.ask(question))

    def confirm(self, statement: str) -> None:
        """Wait for a confirmation. It can be given in advance, so the run may be unattended."""
        self.recorder.record_during(lambda: self.operator.confirm(statement))

    def wait_second(self, stage: Stage, activity: Activity, progress: float = 0.0) -> None:
        """Record for one second, and show the stage's channels to the operator."""
        channels = stage.watch if self.bench.analyser else {}
        self.recorder.record_second(channels)
        since = self.clock.now() - _DISPLAYED_SECONDS
        traces = {component: self.recorder.trace(component, since) for component in channels}
        self.operator.watch(Live(stage, activity, progress, traces))

    def timed_out(self, began: float) -> bool:
        """True if a wait that began at this time has exceeded the bench's longest wait."""
        return self.clock.now() - began > self.bench.file.waiting.longest_wait

    @property
    def timeout_text(self) -> str:
        """The bench's longest wait, like "20 min"."""
        return duration_text(self.bench.file.waiting.longest_wait)

    def _prompt(self, prompt: Callable[[], T]) -> T:
        self.attended = True
        return self.recorder.record_during(prompt)
