"""A guided run on the terminal: its plan, its course and its end."""

import signal
import sys
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NoReturn

from calib.units import concentration_text
from calib.wording import counted, listed
from procedures.guided.operator import Stopped
from procedures.result import Verdict, worst
from spanzero.app.checking import Checked
from spanzero.app.fleet import analyser_named
from spanzero.app.results import stored_result
from spanzero.app.running import GuidedRun
from spanzero.cli.operator import TerminalOperator, minutes
from spanzero.cli.options import INTERRUPTED, STOPPED, VERDICT_STATUS, Ended
from spanzero.cli.terminal import bullets, complain, flag, harmless, say, show, table
from spanzero.cli.verdict import show_result


def show_plan(run: GuidedRun, *, steps: bool, repeat: Sequence[int] = ()) -> None:
    request, remaining, file = run.request, run.to_do(repeat), run.bench_file
    plan = request.plan
    checks = Counter(draft.keys["procedure"] for draft in plan.drafts)
    named = listed(name + f" ({count})" * (count > 1) for name, count in checks.items())
    say(f"{request.analyser}: {named}\n", style="bold")
    holds = {
        f'the cylinder "{c.name}"': ", ".join(
            f"{g} {concentration_text(ppm)}" for g, ppm in c.contains.items()
        )
        for c in file.cylinder
    }
    if dew_points := [s.gas.dew_point for s in remaining if s.gas.dew_point is not None]:
        ends = dict.fromkeys((min(dew_points), max(dew_points)))
        holds["the humidity generator"] = f"dew point {' to '.join(f'{end:g}' for end in ends)} °C"
    gases = [
        (
            source.removeprefix("the ").replace("cylinder ", ""),
            holds.get(source, ""),
            minutes(seconds),
        )
        for source, seconds in plan.gases(remaining).items()
    ]
    if gases:
        show(table(["Gas needed", "It holds", "Flows for about"], gases))
    if steps:
        say()
        rows = [(str(s.number), s.title, ", ".join(s.watch) or s.words) for s in plan.stages]
        show(table(["Step", "Gas", "For"], rows))
    ends_at = [0.0, *plan.timeline()]
    seconds = sum(ends_at[stage.number] - ends_at[stage.number - 1] for stage in remaining)
    test = any(stage.kind == "test" and not stage.since for stage in remaining)
    say(
        f"\n{counted(len(remaining), 'step')} to do, in about {minutes(seconds)}"
        f"{' and the emission test' * test}. Slow settling and work by hand add to that."
    )
    if any(stage.kind == "record" and stage not in remaining for stage in plan.stages):
        say(
            "Do NOT zero, span or adjust the analyser now. If you have, begin a new run.",
            style="bold",
        )
    elif any(stage.kind == "record" for stage in remaining):
        say("Warm up, zero and span the analyser first. The run never changes its calibration.")
    if repeat and request.stored:
        say("A fail that is stored stands until it is voided, or a whole new run passes.")
    if plan.left_out:
        say("\nLeft out, as this bench cannot do them:", style="bold yellow")
        bullets(plan.left_out)


def guide(
    run: GuidedRun, *, yes: bool, speed: float | None, repeat: Sequence[int] = ()
) -> NoReturn:
    made_up = run.bench_file.analyser.driver == "simulated"
    pace = speed if speed is not None else 25.0 if sys.stdout.isatty() else None
    stages = run.request.plan.stages
    try:
        with (
            _ending_gently(),
            closing(TerminalOperator(stages, yes=yes, made_up=made_up)) as operator,
        ):
            operator.start()
            results = run.carry_out(operator, repeat=repeat, speed=pace)
    except (Stopped, KeyboardInterrupt) as stop:
        kept = f'All that was recorded is kept. To go on:\n  spanzero resume "{run.folder}"'
        complain(Stopped(f"\nStopped. {stop}".rstrip()))
        if run.folder.exists():
            print(harmless(kept), file=sys.stderr)
        raise Ended(STOPPED if isinstance(stop, Stopped) else INTERRUPTED) from None
    conclude(run, results)


def conclude(run: GuidedRun, results: list[Checked]) -> NoReturn:
    request = run.request
    for checked in results:
        if len(results) == 1 or checked.result.verdict != "pass":
            say()
            show_result(checked.result)
    rows = [
        (
            str(checked.number),
            checked.result.procedure,
            checked.result.subject.where,
            flag(checked.result.verdict),
            counted(len(checked.result.findings), "finding") * bool(checked.result.findings),
        )
        for checked in results
    ]
    if rows:
        say()
        show(table(["Result", "Check", "Channel", "Verdict", ""], rows))
    say(
        f"\nStored for {request.analyser}: {counted(len(results), 'result')}. The log and the "
        f"sheets are in {run.folder}."
    )
    if request.simulated:
        real = not analyser_named(request.analyser, db=run.db).simulated
        say(
            f"They are SIMULATED{', and do not count for this analyser' * real}.",
            style="bold magenta",
        )
    undone = len(request.plan.left_out) + len(request.plan.drafts) - len(request.stored)
    if undone:
        say(
            f"Not done: {counted(undone, 'check')}. `spanzero status` lists what is missing.",
            style="bold yellow",
        )
    verdicts: list[Verdict] = [
        stored_result(n, db=run.db).result.verdict for n in request.stored.values()
    ]
    raise Ended(VERDICT_STATUS[worst([*verdicts, "invalid" if undone else "pass"])])


@contextmanager
def _ending_gently() -> Iterator[None]:
    """A closed window or a kill that can be caught ends the run as Ctrl-C does."""
    names = (
        ("SIGTERM", "SIGHUP", "SIGBREAK")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {
        number: signal.signal(number, signal.default_int_handler)
        for number in numbers
        if signal.getsignal(number) == signal.SIG_DFL  # nohup's wish is respected
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
