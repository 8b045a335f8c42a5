"""A guided run on the terminal: its plan, its execution and its results."""

import signal
import sys
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NoReturn

from calib.units import concentration_text
from calib.wording import counted, listed
from devices.live.bench_file import BenchFile
from devices.live.gas import Gas
from procedures.guided.operator import Stopped
from procedures.planning.plan import Plan, Stage
from procedures.result import Verdict, worst
from spanzero.app.checking import Checked
from spanzero.app.fleet import analyser_named
from spanzero.app.guided_run import GuidedRun
from spanzero.app.results import stored_result
from spanzero.cli.exit_status import INTERRUPTED, STOPPED, VERDICT_STATUS, Ended
from spanzero.cli.operator import TerminalOperator
from spanzero.cli.output import harmless, print_error
from spanzero.cli.terminal import Cell, bullets, flag, say, table
from spanzero.cli.verdict import show_result

_SPEED_ON_A_TERMINAL = 25.0


def show_plan(run: GuidedRun, *, steps: bool, repeat: Sequence[int] = ()) -> None:
    """Print the checks, gases and time that remain. With `steps`, list every step too."""
    plan, remaining = run.request.plan, run.to_do(repeat)
    checks = Counter(draft.keys["procedure"] for draft in plan.drafts)
    names = (name if count == 1 else f"{name} ({count})" for name, count in checks.items())
    say(f"{run.request.analyser}: {listed(names)}\n", style="bold")
    _show_gases(plan, remaining, run.bench_file)
    if steps:
        say()
        rows = [
            (str(stage.number), stage.title, ", ".join(stage.watch) or stage.words)
            for stage in plan.stages
        ]
        table(["Step", "Gas or action", "Channels or instruction"], rows)
    _show_duration(plan, remaining)
    recordings = [stage for stage in plan.stages if stage.kind == "record"]
    if any(stage not in remaining for stage in recordings):
        say(
            "Do NOT zero, span or adjust the analyser now. If you have done so, start a new run.",
            style="bold",
        )
    elif recordings:
        say("Warm up, zero and span the analyser first. The run never changes its calibration.")
    if repeat and run.request.stored:
        say("A stored fail counts until it is voided, or until a complete new run passes.")
    if plan.left_out:
        say("\nThis bench cannot perform these checks, so they are left out:", style="bold yellow")
        bullets(plan.left_out)


def _show_gases(plan: Plan, stages: list[Stage], bench: BenchFile) -> None:
    rows = []
    for source, seconds in plan.gases(stages).items():
        gases = [stage.gas for stage in stages if stage.gas.source == source]
        rows.append((*_source_and_contents(gases, bench), _duration_text(seconds)))
    if rows:
        table(["Gas required", "Contents", "Approx. flow time"], rows)


def _source_and_contents(gases: list[Gas], bench: BenchFile) -> tuple[str, str]:
    """The `gases` all come from one source."""
    first = gases[0]
    for cylinder in bench.cylinder:
        if cylinder.name == first.cylinder and not first.made:
            contents = (f"{gas} {concentration_text(v)}" for gas, v in cylinder.contains.items())
            return f'cylinder "{cylinder.name}"', ", ".join(contents)
    source = first.source.removeprefix("the ")
    dew_points = sorted(gas.dew_point for gas in gases if gas.dew_point is not None)
    if not dew_points:
        return source, ""
    ends = dict.fromkeys(f"{end:g}" for end in (dew_points[0], dew_points[-1]))
    return source, f"dew point {' to '.join(ends)} °C"


def _show_duration(plan: Plan, stages: list[Stage]) -> None:
    ends = [0.0, *plan.timeline()]
    duration = _duration_text(sum(ends[stage.number] - ends[stage.number - 1] for stage in stages))
    if any(stage.kind == "test" and not stage.since for stage in stages):
        duration += " plus the emission test"
    say(
        f"\n{counted(len(stages), 'step')} to do, in about {duration}. "
        "Slow settling and manual work add to this time."
    )


def _duration_text(seconds: float) -> str:
    return f"{max(1, round(seconds / 60))} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def guide(
    run: GuidedRun, *, yes: bool, speed: float | None, repeat: Sequence[int] = ()
) -> NoReturn:
    """Carry out a run with the operator at this terminal, and end the command with its status."""
    if speed is None and sys.stdout.isatty():
        speed = _SPEED_ON_A_TERMINAL
    simulated = run.bench_file.analyser.driver == "simulated"
    operator = TerminalOperator(run.request.plan.stages, yes=yes, simulated=simulated)
    try:
        with _signals_as_ctrl_c(), closing(operator):
            operator.start()
            results = run.carry_out(operator, repeat=repeat, speed=speed)
    except (Stopped, KeyboardInterrupt) as stop:
        print_error(f"\nStopped. {stop}".rstrip())
        if run.folder.exists():
            # The command is not wrapped, so that it can be copied.
            advice = f'All finished steps are kept. To continue:\n  spanzero resume "{run.folder}"'
            print(harmless(advice), file=sys.stderr)
        raise Ended(STOPPED if isinstance(stop, Stopped) else INTERRUPTED) from None
    conclude(run, results)


def conclude(run: GuidedRun, results: list[Checked]) -> NoReturn:
    """Print the new `results`, and end the command with the worst verdict of the whole run."""
    request = run.request
    for checked in results:
        if len(results) == 1 or checked.result.verdict != "pass":
            say()
            show_result(checked.result)
    if results:
        say()
        table(["Result", "Check", "Channel", "Verdict", "Findings"], map(_result_row, results))
    say(f"\nStored {counted(len(results), 'result')} for {request.analyser}.")
    say(f"The log and the sheets are in {run.folder}.")
    if request.simulated:
        say("The results are SIMULATED.", style="bold magenta")
        if not analyser_named(request.analyser, db=run.db).simulated:
            say(f"They do not count for {request.analyser}.", style="bold magenta")
    not_done = len(request.plan.left_out) + len(request.plan.drafts) - len(request.stored)
    if not_done:
        say(
            f"Not done: {counted(not_done, 'check')}. `spanzero status` lists what is missing.",
            style="bold yellow",
        )
    verdicts: list[Verdict] = [
        stored_result(number, db=run.db).result.verdict for number in request.stored.values()
    ]
    raise Ended(VERDICT_STATUS[worst([*verdicts, "invalid" if not_done else "pass"])])


def _result_row(checked: Checked) -> list[Cell]:
    result = checked.result
    findings = str(len(result.findings)) if result.findings else ""
    number = str(checked.number)
    return [number, result.procedure, result.subject.where, flag(result.verdict), findings]


@contextmanager
def _signals_as_ctrl_c() -> Iterator[None]:
    """A closed window or a termination request ends the run as safely as Ctrl-C does."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if is_main_thread else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, signal.default_int_handler)
        for number in numbers
        if signal.getsignal(number) == signal.SIG_DFL  # under nohup, SIGHUP stays ignored
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
