"""A guided run in its own thread, which continues while no browser is connected."""

import logging
import secrets
from collections.abc import Sequence
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from threading import Condition, Thread
from typing import Literal

from calib.errors import InputError, SpanzeroError
from procedures.guided.journal import Attempt
from procedures.guided.operator import Live, RepeatLast, Stopped
from procedures.planning.plan import Stage
from spanzero.app.guided_run import GuidedRun, not_confirmed

Command = Literal["repeat", "pause", "abort"]


@dataclass(frozen=True)
class Prompt:
    """An instruction or a question that waits for the operator."""

    kind: Literal["instruct", "confirm", "ask", "store"]
    lines: list[str]
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    """An answer must name this ID, so that a second click cannot answer the next question."""


class BackgroundRun:
    """The `Operator` of a run in the workbench. Its attributes are what the run's page shows."""

    def __init__(self, run: GuidedRun, speed: float | None, repeat: Sequence[int] = ()) -> None:
        self.run = run
        self.stage: Stage | None = None
        self.live: Live | None = None
        self.prompt: Prompt | None = None
        self.warnings: list[str] = []
        self.error: SpanzeroError | None = None
        """Why the run stopped. None if it finished, or if the operator stopped it."""
        self._changed = Condition()
        self._answer: str | None = None
        self._command: Command | None = None
        self._thread = Thread(target=copy_context().run, args=(self._work, speed, repeat))
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def answer(self, prompt: str, text: str) -> None:
        """Answer the prompt with this ID. An answer to an earlier prompt is ignored."""
        with self._changed:
            if self.prompt and self.prompt.id == prompt:
                self.prompt, self._answer = None, text
                self._changed.notify_all()

    def command(self, command: Command, timeout: float = 0.0) -> None:
        """Send a command, and wait up to `timeout` seconds for the run to end."""
        with self._changed:
            if self._command in (None, "repeat") or command == "abort":
                self._command = command
            self._changed.notify_all()
        self._thread.join(timeout)

    def _work(self, speed: float | None, repeat: Sequence[int]) -> None:
        try:
            try:
                self.run.carry_out(self, repeat=repeat, speed=speed)
            except Stopped as stop:
                self.error = stop if stop.cause else None
                if self._command == "abort":
                    self.run.store_and_close()
        except InputError as error:
            self.error = error
        except Exception:
            logging.getLogger(__name__).exception("A guided run ended with an internal error")
            self.error = SpanzeroError(
                "An internal error occurred in Spanzero. This is not a verdict.",
                "Please report the error.",
                code="internal.error",
            )
        finally:
            with self._changed:  # a device may have failed while a question was open
                self.prompt, self._command = None, self._command or "pause"
                self._changed.notify_all()

    def _apply_command(self) -> None:
        with self._changed:
            if self._command == "repeat":
                self._command = None
                raise RepeatLast
            if self._command:
                raise Stopped

    def _wait_for(self, prompt: Prompt) -> str:
        with self._changed:
            self._apply_command()
            self.prompt, self._answer, self.live = prompt, None, None
            self._changed.wait_for(lambda: self._answer is not None or self._command)
            self.prompt, self.warnings = None, []
            if self._answer is None:
                self._apply_command()
            return self._answer or ""

    def begin(self, stage: Stage) -> None:
        # The previous trace stays visible, so that the page's buttons do not move.
        if self.live:
            self.live = replace(self.live, doing="waiting for the gas", progress=0.0)
        self.stage, self.warnings = stage, []

    def instruct(self, instructions: list[str]) -> None:
        self._wait_for(Prompt("instruct", instructions))

    def confirm(self, statement: str) -> None:
        if self._wait_for(Prompt("confirm", [statement])) != "yes":
            raise not_confirmed()

    def ask(self, question: str) -> str:
        return self._wait_for(Prompt("ask", [question]))

    def watch(self, live: Live) -> None:
        self.live = live
        self._apply_command()

    def point(self, stage: Stage, attempt: Attempt) -> None:
        """Pages read the points from the journal, which also survives a restart."""

    def warn(self, text: str) -> None:
        self.warnings = [*self.warnings, text]

    def last_chance(self) -> None:
        self._wait_for(Prompt("store", ["All points are recorded."]))
