"""Commands for the bench: run, resume, bench and simulate."""

import re
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from calib.errors import InputError
from calib.wording import listed
from spanzero.cli.options import STOPPED, Ambient, Db, Ended, Json, Rules

app = typer.Typer()
benches = typer.Typer(help="Describe and try a bench's devices.", no_args_is_help=True)

_DEFAULT_BENCH = Path("bench.toml")

Yes = Annotated[
    bool,
    typer.Option("--yes", "-y", help="Start at once, and confirm the first statements unasked."),
]
Speed = Annotated[
    float | None,
    typer.Option(
        min=0, help="For a simulation: times the real pace; 0 is at once. On a terminal, 25."
    ),
]


@app.command()
def run(
    what: Annotated[
        str, typer.Argument(metavar="WHAT", help='A procedure, "examination" or "due".')
    ],
    analyser: Annotated[
        str, typer.Option("--analyser", "--analyzer", metavar="ID", help="The analyser's ID.")
    ],
    bench: Annotated[Path | None, typer.Option(metavar="FILE", help="Else bench.toml.")] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Practise on a simulated bench.")
    ] = False,
    component: Annotated[
        list[str] | None, typer.Option(help="Only this channel. Repeat it.")
    ] = None,
    full_scale: Annotated[str | None, typer.Option(help='Only this range, like "100 ppm".')] = None,
    fuel: Annotated[list[str] | None, typer.Option(help="Only this fuel. Repeat it.")] = None,
    test_duration: Annotated[
        str | None,
        typer.Option(help='For drift: wait this long, like "30 min", in place of a test.'),
    ] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who measures.")] = None,
    rules: Rules = "un-r49",
    plan: Annotated[
        bool, typer.Option("--plan", help="Only list the gases, steps and time.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Else runs/ beside the register.")
    ] = None,
    ambient: Ambient = None,
    adjustment: Annotated[str | None, typer.Option(help='"as-found" or "as-left".')] = None,
    decision_rule: Annotated[
        str | None, typer.Option(help='"simple", "guard-band" or "four-way".')
    ] = None,
    yes: Yes = False,
    speed: Speed = None,
    db: Db = None,
) -> None:
    """Do checks at the bench, and store their verdicts.

    Exit status: 0 all pass, 1 a fail, 3 one is invalid or was left out, 4 stopped.
    """
    from spanzero.app.running import prepare_run
    from spanzero.cli import guiding
    from spanzero.cli.terminal import say

    if simulate and bench:
        raise InputError("--simulate makes up its own bench. Give it or --bench, not both.")
    room = re.split(r"[,;] +", ambient) if ambient else []
    if len(room) > 3:
        raise InputError(
            '--ambient takes temperature, pressure and humidity: "22 C, 100.4 kPa, 45 %".'
        )
    stated = {
        "adjustment": adjustment,
        "decision_rule": decision_rule,
        "ambient": dict(zip(("temperature", "pressure", "humidity"), room, strict=False)),
    }
    guided = prepare_run(
        what,
        analyser,
        None if simulate else _bench_path(bench),
        db=db,
        operator=operator,
        rules=rules,
        folder=out,
        keys={key: value for key, value in stated.items() if value},
        components=component or (),
        full_scale=full_scale,
        fuels=fuel or (),
        test_duration=test_duration,
    )
    planned = guided.request.plan
    if not planned.drafts:
        if planned.left_out:
            raise InputError("\n - ".join(["This bench cannot do that.", *planned.left_out]))
        say(f"Nothing is due for {guided.request.analyser}.")
        return
    guiding.show_plan(guided, steps=plan)
    if not plan:
        guiding.guide(guided, yes=yes, speed=speed)


@app.command()
def resume(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Else the one unfinished run.")
    ] = None,
    repeat: Annotated[
        list[int] | None, typer.Option(metavar="STEP", help="Do this step again.")
    ] = None,
    store_only: Annotated[
        bool,
        typer.Option("--store-only", help="Measure no more; store the checks that are complete."),
    ] = False,
    yes: Yes = False,
    speed: Speed = None,
    db: Db = None,
) -> None:
    """Go on with a run from its last finished step."""
    from records.register.database import register_place
    from spanzero.app.run_folder import unfinished
    from spanzero.app.running import reopen_run
    from spanzero.cli import guiding
    from spanzero.cli.terminal import say

    if folder is None:
        found = [path for path, _ in unfinished(register_place(db))]
        if not found:
            raise InputError("No unfinished run lies beside the register. Name the run's folder.")
        if len(found) > 1:
            raise InputError(
                "\n  ".join(["Several runs are unfinished. Name one:", *map(str, found)])
            )
        folder = found[0]
    guided = reopen_run(folder, db=db)
    if store_only:
        guiding.conclude(guided, guided.store_and_close())
    elif guided.request.is_done and not repeat:
        say(f"This run is finished, as results {listed(guided.request.stored.values())}.")
        guiding.conclude(guided, [])
    guiding.show_plan(guided, steps=False, repeat=repeat or ())
    guiding.guide(guided, yes=yes, speed=speed, repeat=repeat or ())


def _bench_path(given: Path | None) -> Path:
    if given is None and not _DEFAULT_BENCH.exists():
        raise InputError(
            "There is no bench.toml here. Make one with `spanzero bench new > bench.toml`, or name "
            "another file. To practise, `spanzero run` takes --simulate."
        )
    return given or _DEFAULT_BENCH


@benches.command("new")
def new_bench() -> None:
    """Print a commented bench file to fill in."""
    from importlib.resources import files

    print((files("devices.live") / "bench-template.toml").read_text(encoding="utf-8"), end="")


@benches.command("test")
def test_bench(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Else bench.toml.")] = None,
    bench: Annotated[Path | None, typer.Option(hidden=True)] = None,
    seconds: Annotated[float, typer.Option(min=0.5, help="How long to listen.")] = 3.0,
    json: Json = False,
) -> None:
    """Say what answers and what it reads. Nothing is switched.

    Exit status: 0 if every device is ready, else 4.
    """
    from spanzero.app.benches import try_bench
    from spanzero.cli.terminal import print_json, show, table, words

    answers = try_bench(_bench_path(file or bench), seconds)
    if json:
        print_json({"devices": [asdict(answer) for answer in answers]})
    else:
        states = {True: words("ready", "green"), False: words("NOT READY", "bold red")}
        rows = [(a.role, a.driver, states[a.ok], a.says) for a in answers]
        show(table(["Role", "Driver", "State", "It says"], rows, keep=["Role", "Driver", "State"]))
    raise Ended(0 if all(answer.ok for answer in answers) else STOPPED)


@app.command()
def simulate(
    ak_port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes a free one.")] = 7700,
    modbus_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="Serve Modbus TCP too.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its channels and faults.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="For its noise.")] = None,
    write_bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bench file that goes with it.")
    ] = None,
) -> None:
    """Serve a simulated analyser on this computer, until Ctrl-C."""

    from calib.units import concentration_text
    from devices.config.toml import toml_table
    from devices.live.bench_file import bench_text
    from devices.live.clock import Clock
    from devices.simulation.benches import sound_channel
    from devices.simulation.model import AnalyserModel
    from devices.simulation.serving import COUNTER, HOST, STATUS, Simulator
    from spanzero.app.files import content_of, write
    from spanzero.cli.terminal import say, show, table

    ranges = {"NO": 1000.0, "CO2": 200_000.0, "NH3": 100.0, "H2O": 350_000.0}  # the demo's
    keys: dict[str, object] = {
        "channels": {gas: sound_channel(gas, [top]) | {"cross": {}} for gas, top in ranges.items()}
    }
    if model:
        keys |= toml_table(content_of(model), model.name)
    analyser = AnalyserModel.from_table(keys | ({} if seed is None else {"seed": seed}), str(model))
    if write_bench and write_bench.exists():
        raise InputError(f"{write_bench} exists. Name a new file for --write-bench.")
    simulator = Simulator(analyser, Clock())
    with ExitStack() as servers:
        port = servers.enter_context(simulator.serving("ak", ak_port))
        if modbus_port is not None:
            modbus_port = servers.enter_context(simulator.serving("modbus", modbus_port))
        if write_bench:
            write(write_bench, bench_text(simulator.bench_table(port)))
        say(f"A SIMULATED analyser answers AK on {HOST}:{port}. It reads in ppm.")
        if modbus_port is not None:
            say(
                f"It answers Modbus on {HOST}:{modbus_port}: float32, ABCD; counter {COUNTER}, "
                f"status {STATUS}."
            )
        rows = [
            (
                gas,
                concentration_text(channel.full_scale),
                f"K{n + 1}",
                str(2 * n) * (modbus_port is not None),
            )
            for n, (gas, channel) in enumerate(analyser.channels.items())
        ]
        show(table(["Gas", "Full scale", "AK channel", "Modbus address"], rows))
        say("Ctrl-C stops it.")
        try:
            while True:
                simulator.clock.sleep(0.5)
        except KeyboardInterrupt:
            return
