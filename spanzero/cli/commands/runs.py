"""The commands `run` and `resume`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from calib.errors import InputError
from calib.messages import Message
from calib.wording import named
from procedures.planning.plan import Plan
from spanzero.app.run_folder import unfinished
from spanzero.app.running import prepare_run, reopen_run
from spanzero.cli import guiding
from spanzero.cli.options import Db, Rules, analyser_option, argument, bench_path, option, switch
from spanzero.cli.terminal import say

Yes = Annotated[
    bool,
    switch(
        "--yes", "Start at once, and confirm the statements before the first measurement.", "-y"
    ),
]
Speed = Annotated[
    float | None,
    option(
        "How many times faster than real time a simulation runs. 0 means no waiting. "
        "Default: 25 on a terminal, otherwise 0.",
        "FACTOR",
        min=0,
    ),
]


def run(
    what: Annotated[
        str,
        argument(
            'A procedure; "examination" for every required check; or "due" for those that are '
            "not valid or expire soon.",
            "WHAT",
        ),
    ],
    analyser: Annotated[str, analyser_option("The analyser to check.")],
    bench: Annotated[Path | None, option("The bench file. Default: bench.toml.", "FILE")] = None,
    simulate: Annotated[bool, switch("--simulate", "Practise on a simulated bench.")] = False,
    component: Annotated[
        list[str] | None, option("Check only this channel. Repeatable.", "GAS")
    ] = None,
    full_scale: Annotated[
        str | None, option('Check only this range, like "100 ppm".', "VALUE")
    ] = None,
    fuel: Annotated[
        list[str] | None, option("Check only for this fuel. Repeatable.", "NAME")
    ] = None,
    test_duration: Annotated[
        str | None,
        option('For drift: wait this long, like "30 min", instead of an emission test.', "TIME"),
    ] = None,
    operator: Annotated[str | None, option("Who measures.", "NAME")] = None,
    rules: Rules = "un-r49",
    plan: Annotated[
        bool, switch("--plan", "List the gases, steps and duration, but do not start.")
    ] = False,
    out: Annotated[
        Path | None,
        option("The run's folder. Default: a new one in runs/ beside the register.", "DIR"),
    ] = None,
    ambient: Annotated[
        str | None, option('The ambient conditions, like "22 C, 100.4 kPa, 45 %".', "TEXT")
    ] = None,
    adjustment: Annotated[
        str | None, option('"as-found" before an adjustment, or "as-left" after it.', "WORD")
    ] = None,
    decision_rule: Annotated[
        str | None, option('The decision rule: "simple", "guard-band" or "four-way".', "RULE")
    ] = None,
    yes: Yes = False,
    speed: Speed = None,
    db: Db = None,
) -> None:
    """Perform checks at the bench step by step, and store their results.

    Exit status: 0 all checks pass, 1 a check fails, 3 a check is invalid or was left out,
    4 the run was stopped.
    """
    if simulate and bench:
        raise InputError(
            "--simulate generates its own bench.",
            "Give either --simulate or --bench.",
            code="command.conflicting-options",
        )
    keys = {"adjustment": adjustment, "decision_rule": decision_rule, "ambient": _ambient(ambient)}
    guided = prepare_run(
        what,
        analyser,
        None if simulate else bench_path(bench),
        db=db,
        operator=operator,
        rules=rules,
        folder=out,
        keys={key: value for key, value in keys.items() if value},
        components=component or (),
        full_scale=full_scale,
        fuels=fuel or (),
        test_duration=test_duration,
    )
    planned = guided.request.plan
    if planned.drafts:
        guiding.show_plan(guided, steps=plan)
        if not plan:
            guiding.guide(guided, yes=yes, speed=speed)
    elif planned.left_out:
        raise _nothing_possible(planned)
    else:
        say(f"No check is due for {guided.request.analyser}.")


def _nothing_possible(plan: Plan) -> InputError:
    summary = Message(
        "run.nothing-possible",
        "This bench cannot perform any of the requested checks.",
        "See the reasons below.",
    )
    reasons = [
        replace(one.reason, cause=f"For {one.check} of {one.where}: {one.reason.cause}")
        for one in plan.left_out_details
    ]
    return InputError.of([summary, *reasons])


def _ambient(text: str | None) -> dict[str, str]:
    values = re.split(r"[,;] +", text) if text else []
    if len(values) > 3:
        raise InputError(
            "--ambient accepts at most three values: temperature, pressure and humidity.",
            'Write it like "22 C, 100.4 kPa, 45 %".',
            code="command.too-many-ambient-values",
        )
    return dict(zip(("temperature", "pressure", "humidity"), values, strict=False))


def resume(
    folder: Annotated[
        Path | None, argument("The run's folder. Default: the only unfinished run.", "[FOLDER]")
    ] = None,
    repeat: Annotated[list[int] | None, option("Do this step again. Repeatable.", "STEP")] = None,
    store_only: Annotated[
        bool, switch("--store-only", "End the run, and store the checks that are complete.")
    ] = False,
    yes: Yes = False,
    speed: Speed = None,
    db: Db = None,
) -> None:
    """Continue a guided run after its last finished step.

    The exit status is as for `spanzero run`.
    """
    guided = reopen_run(folder or _only_unfinished_run(db), db=db)
    if store_only:
        guiding.conclude(guided, guided.store_and_close())
    elif guided.request.is_done and not repeat:
        stored = named("result", list(guided.request.stored.values()))
        say(f"This run is already finished, and stored as {stored}.")
        guiding.conclude(guided, [])
    guiding.show_plan(guided, steps=False, repeat=repeat or ())
    guiding.guide(guided, yes=yes, speed=speed, repeat=repeat or ())


def _only_unfinished_run(db: str | None) -> Path:
    folders = [folder for folder, _ in unfinished(db)]
    if not folders:
        raise InputError(
            "The register's runs folder contains no unfinished run.",
            "Name the run's folder.",
            code="run.none-unfinished",
        )
    if len(folders) > 1:
        raise InputError(
            "\n  ".join(["Several runs are unfinished:", *map(str, folders)]),
            "Name one of these folders.",
            code="run.several-unfinished",
        )
    return folders[0]
