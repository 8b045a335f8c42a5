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
from procedures.display import Scale
from procedures.guided.journal import Attempt
from procedures.guided.operator import Live, RepeatLast, Stopped
from procedures.planning.plan import Stage
from spanzero.app.guided_run import not_confirmed
from spanzero.cli.terminal import say, screen, styled

if sys.platform == "win32":
    import msvcrt
else:
    import termios

_BLOCKS = "▁▂▃▄▅▆▇█"
_TRACE_WIDTH = 40


class TerminalOperator:
    """Shows a run's steps and readings, and reads the answers from standard input."""

    def __init__(self, stages: list[Stage], *, yes: bool, simulated: bool) -> None:
        self._stages, self._yes, self._simulated = stages, yes, simulated
        self._display: LiveDisplay | None = None
        self._drawn = 0.0
        self._can_repeat = self._has_asked = False

    def start(self) -> None:
        """Wait for Enter. A simulation without a terminal starts at once."""
        unattended_simulation = self._simulated and not sys.stdin.isatty()
        if not (self._yes or unattended_simulation):
            self._answer("\nPress Enter to start. Ctrl-C stops the run at any time.")

    def begin(self, stage: Stage) -> None:
        self.close()
        self._can_repeat |= self._has_asked
        wait = f"wait until {duration_text(stage.seconds)} after step {stage.since}"
        title = wait if stage.since else stage.title
        say(f"\nStep {stage.number} of {len(self._stages)}: {title}", style="bold")

    def instruct(self, instructions: list[str]) -> None:
        self.close()
        for instruction in instructions:
            say(f"  {instruction}", style="bold cyan")
        if not (self._simulated and self._yes):
            self._answer(f"  Press Enter when done{self._repeat_hint()}:")

    def confirm(self, statement: str) -> None:
        say(f"  {statement}", style="bold cyan")
        # --yes confirms only the statements before the first measurement.
        if self._simulated or (self._yes and not self._can_repeat):
            return
        while (answer := self._answer("  Is this correct? (y/n):").lower()) not in ("y", "yes"):
            if answer in ("n", "no"):
                raise not_confirmed()

    def ask(self, question: str) -> str:
        self.close()
        self._has_asked = True
        say(f"  {question}", style="bold cyan")
        return self._answer(f"  Type the value{self._repeat_hint()}:")

    def last_chance(self) -> None:
        self._can_repeat |= self._has_asked
        with suppress(Stopped):  # if the input has ended, the results are stored
            self._answer(f"\nPress Enter to store the results{self._repeat_hint()}:")

    def warn(self, text: str) -> None:
        self.close()
        with suppress(OSError):  # the window may have been closed
            say(f"  {text}", style="bold yellow")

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
        self._display.update(_live_view(live), refresh=True)

    def point(self, stage: Stage, attempt: Attempt) -> None:
        self.close()
        self._can_repeat = True
        for gas, reading in attempt.readings.items():
            full_scale = stage.watch[gas].full_scale
            scale = Scale(full_scale)
            line = f"  {gas:<5}{scale.text(reading):>10} {scale.unit:<6}"
            if not stage.gas.made:  # a manually connected gas has no known value
                reference = attempt.delivered.get(gas, 0.0)
                deviation = 100 * (reading - reference) / full_scale
                line += f"  reference {scale.text(reference):>9}  {deviation:+z.2f} % FS"
            say(line)

    def close(self) -> None:
        display, self._display = self._display, None
        if display:
            with suppress(OSError):
                display.stop()

    def _repeat_hint(self) -> str:
        return " (r repeats the last point)" if self._can_repeat else ""

    def _answer(self, prompt: str) -> str:
        self.close()
        _discard_pending_input()
        screen().print(styled(prompt + " "), end="", soft_wrap=True)
        # Unbuffered: a thread that waits on the buffered reader would block Python's exit.
        raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
        line = raw.readline().decode(sys.stdin.encoding, "replace") if raw else sys.stdin.readline()
        if not line:
            raise Stopped(
                "An operator must answer here, but there is no input.",
                "Run the command in a terminal.",
                code="run.no-input",
            )
        if not sys.stdin.isatty():
            say(line.strip())
        if line.strip().lower() == "r" and self._can_repeat:
            raise RepeatLast
        return line.strip()


def _discard_pending_input() -> None:
    """An earlier key press must not answer a question that was not asked yet."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _live_view(live: Live) -> Group:
    channels = Table.grid(padding=(0, 2))
    for gas, trace in live.traces.items():
        full_scale = live.stage.watch[gas].full_scale
        scale = Scale(full_scale)
        latest = scale.text(float(trace.values[-1])) if len(trace) else "-"
        reading = styled(f"  {gas:<5}{latest:>10} {scale.unit:<6}", "bold")
        channels.add_row(reading, styled(_sparkline(trace, full_scale), "cyan"))
    state = Table.grid(padding=(0, 2))
    bar = ProgressBar(total=1, completed=live.progress, width=_TRACE_WIDTH)
    doing = "checking stability" if live.doing == "settling" else live.doing
    state.add_row(styled(f"  {doing:<22}"), bar, styled(f"{100 * live.progress:.0f} %"))
    return Group(channels, state)


def _sparkline(trace: Trace, full_scale: float) -> str:
    """The last two minutes in blocks of 3 s. The height is at least 1 % of full scale."""
    if len(trace) < 2:
        return ""
    columns = np.minimum((trace.time - trace.time[0]) // 3, _TRACE_WIDTH - 1)
    levels = np.array([trace.values[columns == column].mean() for column in np.unique(columns)])
    heights = (levels - levels.min()) / max(float(np.ptp(levels)), full_scale / 100)
    return "".join(_BLOCKS[round(height * 7)] for height in heights)
