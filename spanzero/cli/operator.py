"""The operator's side of a guided run, on the terminal."""

import sys
import time
from contextlib import suppress

import numpy as np
from rich.console import Group
from rich.live import Live as LiveDisplay
from rich.progress_bar import ProgressBar
from rich.table import Table

from calib.traces.trace import Trace
from calib.units import duration_text
from procedures.evaluation.display import Scale
from procedures.guided.journal import Attempt
from procedures.guided.operator import Live, RepeatLast, Stopped
from procedures.planning.plan import Stage
from spanzero.cli.terminal import say, screen, words

_BLOCKS = "▁▂▃▄▅▆▇█"
_TRACE_WIDTH = 40


def minutes(seconds: float) -> str:
    return f"{max(1, round(seconds / 60))} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


class TerminalOperator:
    def __init__(self, stages: list[Stage], *, yes: bool, made_up: bool) -> None:
        self._stages, self._yes, self._made_up = stages, yes, made_up
        self._display: LiveDisplay | None = None
        self._drawn = 0.0
        self._can_repeat = self._has_asked = False

    def start(self) -> None:
        if not self._yes and not (self._made_up and not sys.stdin.isatty()):
            self._answer("\nEnter starts; Ctrl-C stops at any time.")

    def begin(self, stage: Stage) -> None:
        self.close()
        self._can_repeat |= self._has_asked
        wait = f"wait until {duration_text(stage.seconds)} after step {stage.since}"
        title = wait if stage.since else stage.title
        say(f"\nStep {stage.number} of {len(self._stages)}: {title}", style="bold")

    def instruct(self, chores: list[str]) -> None:
        self.close()
        for chore in chores:
            say(f"  {chore}", style="bold cyan")
        if not (self._made_up and self._yes):
            self._answer(f"  Enter when done{self._repeat_hint()}:")

    def confirm(self, words: str) -> None:
        say(f"  {words}", style="bold cyan")
        # --yes cannot speak for what must be changed in the middle of a run.
        if self._made_up or (self._yes and not self._can_repeat):
            return
        while (answer := self._answer("  Is that so? y or n:").lower()) not in ("y", "yes"):
            if answer in ("n", "no"):
                raise Stopped(
                    "It was not confirmed. Put it right, or correct the bench file and begin anew."
                )

    def ask(self, question: str) -> str:
        self.close()
        self._has_asked = True
        say(f"  {question}", style="bold cyan")
        return self._answer(f"  Type it{self._repeat_hint()}:")

    def last_chance(self) -> None:
        self._can_repeat |= self._has_asked
        with suppress(Stopped):  # with nobody left to ask, the results are stored
            self._answer(f"\nEnter stores the results{self._repeat_hint()}:")

    def warn(self, words: str) -> None:
        self.close()
        with suppress(OSError):  # the window may be gone
            say(f"  {words}", style="bold yellow")

    def watch(self, live: Live) -> None:
        if not sys.stdout.isatty() or time.monotonic() - self._drawn < 0.1:
            return
        self._drawn = time.monotonic()
        if self._display is None:
            self._display = LiveDisplay(
                console=screen(),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._display.start()
        self._display.update(_picture(live), refresh=True)

    def point(self, stage: Stage, attempt: Attempt) -> None:
        self.close()
        self._can_repeat = True
        for gas, reading in attempt.readings.items():
            full_scale, reference = stage.watch[gas].full_scale, attempt.delivered.get(gas, 0.0)
            scale, off = Scale(full_scale), round(100 * (reading - reference) / full_scale, 2) + 0.0
            against = f"  reference {scale.text(reference):>9}  {off:+.2f} % FS"
            say(
                f"  {gas:<5}{scale.text(reading):>10} {scale.unit:<6}"
                + against * (not stage.gas.made)
            )

    def close(self) -> None:
        display, self._display = self._display, None
        if display:
            with suppress(OSError):
                display.stop()

    def _repeat_hint(self) -> str:
        return " (r: redo last point)" * self._can_repeat

    def _answer(self, prompt: str) -> str:
        self.close()
        _forget_typing()
        screen().print(words(prompt + " "), end="", soft_wrap=True)
        # Unbuffered: a thread that waits on the buffered reader would block Python's exit.
        raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
        line = raw.readline().decode(sys.stdin.encoding, "replace") if raw else sys.stdin.readline()
        if not line:
            raise Stopped(
                "An operator must answer here, but there is no input. Run it in a terminal."
            )
        if not sys.stdin.isatty():
            say(line.strip())
        if line.strip().lower() == "r" and self._can_repeat:
            raise RepeatLast
        return line.strip()


def _forget_typing() -> None:
    """A stray Enter must not answer a question that was not asked yet."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _picture(live: Live) -> Group:
    channels = Table.grid(padding=(0, 2))
    for gas, trace in live.traces.items():
        scale = Scale(full_scale := live.stage.watch[gas].full_scale)
        latest = scale.text(float(trace.values[-1])) if len(trace) else "-"
        reading = words(f"  {gas:<5}{latest:>10} {scale.unit:<6}", "bold")
        channels.add_row(reading, words(_sparkline(trace, full_scale), "cyan"))
    state = Table.grid(padding=(0, 2))
    bar = ProgressBar(total=1, completed=live.progress, width=_TRACE_WIDTH)
    doing = "making sure it settled" if live.doing == "settling" else live.doing
    state.add_row(words(f"  {doing:<22}"), bar, words(f"{100 * live.progress:.0f} %"))
    return Group(channels, state)


def _sparkline(trace: Trace, full_scale: float) -> str:
    """The last two minutes, over at least 1 % of full scale."""
    if len(trace) < 2:
        return ""
    columns = np.minimum((trace.time - trace.time[0]) // 3, _TRACE_WIDTH - 1)
    levels = np.array([trace.values[columns == column].mean() for column in np.unique(columns)])
    heights = (levels - levels.min()) / max(float(np.ptp(levels)), full_scale / 100)
    return "".join(_BLOCKS[round(height * 7)] for height in heights)
