"""A guided run in a thread of its own, whose operator may come and go."""

import logging
import secrets
from collections.abc import Sequence
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from threading import Condition, Thread
from typing import Literal

from calib.errors import InputError
from procedures.guided.journal import Attempt
from procedures.guided.operator import Live, RepeatLast, Stopped
from procedures.planning.plan import Stage
from spanzero.app.running import GuidedRun

Command = Literal["repeat", "pause", "abort"]


@dataclass(frozen=True)
class Prompt:
    kind: Literal["instruct", "confirm", "ask", "store"]
    lines: list[str]
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    """An answer names it, so that a second click cannot answer the next question."""


class BackgroundRun:
    """It is the run's `Operator`, and holds what a page needs to show."""

    def __init__(self, run: GuidedRun, speed: float | None, repeat: Sequence[int] = ()) -> None:
        self.run = run
        self.stage: Stage | None = None
        self.live: Live | None = None
        self.prompt: Prompt | None = None
        self.warnings: list[str] = []
        self.trouble = ""
        """Why it stopped, unless it was told to."""
        self._changed = Condition()
        self._answer: str | None = None
        self._command: Command | None = None
        self._thread = Thread(target=copy_context().run, args=(self._work, speed, repeat))
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def answer(self, prompt: str, words: str) -> None:
        with self._changed:
            if self.prompt and self.prompt.id == prompt:
                self.prompt, self._answer = None, words
                self._changed.notify_all()

    def command(self, command: Command, patience: float = 0.0) -> None:
        """Waits up to `patience` seconds for the run to end."""
        with self._changed:
            if self._command in (None, "repeat") or command == "abort":
                self._command = command
            self._changed.notify_all()
        self._thread.join(patience)

    def _work(self, speed: float | None, repeat: Sequence[int]) -> None:
        try:
            try:
                self.run.carry_out(self, repeat=repeat, speed=speed)
            except Stopped as stop:
                self.trouble = str(stop)
                if self._command == "abort":
                    self.run.store_and_close()
        except InputError as error:
            self.trouble = str(error)
        except Exception:
            logging.getLogger(__name__).exception("A guided run ended on a fault")
            self.trouble = "This is a fault in Spanzero, and no verdict. Please report it."
        finally:
            with self._changed:  # a device may have failed while a question was open
                self.prompt, self._command = None, self._command or "pause"
                self._changed.notify_all()

    def _obey(self) -> None:
        with self._changed:
            if self._command == "repeat":
                self._command = None
                raise RepeatLast
            if self._command:
                raise Stopped

    def _wait_for(self, prompt: Prompt) -> str:
        with self._changed:
            self._obey()
            self.prompt, self._answer, self.live = prompt, None, None
            self._changed.wait_for(lambda: self._answer is not None or self._command)
            self.prompt, self.warnings = None, []
            if self._answer is None:
                self._obey()
            return self._answer or ""

    def begin(self, stage: Stage) -> None:
        # The trace stays until the next comes, or the page's buttons would jump under a hand.
        self.live = self.live and replace(self.live, doing="waiting for the gas", progress=0.0)
        self.stage, self.warnings = stage, []

    def instruct(self, chores: list[str]) -> None:
        self._wait_for(Prompt("instruct", chores))

    def confirm(self, words: str) -> None:
        if self._wait_for(Prompt("confirm", [words])) != "yes":
            raise Stopped("It was not confirmed. Put it right, or correct the bench file.")

    def ask(self, question: str) -> str:
        return self._wait_for(Prompt("ask", [question]))

    def watch(self, live: Live) -> None:
        self.live = live
        self._obey()

    def point(self, stage: Stage, attempt: Attempt) -> None:
        """Pages read the points from the journal, which also outlives the server."""

    def warn(self, words: str) -> None:
        self.warnings = [*self.warnings, words]

    def last_chance(self) -> None:
        self._wait_for(Prompt("store", ["All points are recorded."]))
