"""Guided runs: listing, planning, starting and controlling them."""

from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Response

from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from devices.config.fields import Duration, Line, PositiveLevel, key
from devices.config.model import Model
from procedures.display import Scale, series
from procedures.guided.journal import Attempt, attempts_in, finished
from procedures.guided.operator import Live
from procedures.planning.plan import Plan, Stage
from procedures.result import Plot
from procedures.sheets.fields import ChannelName, FuelName
from procedures.sheets.sheet import Ambient, Sheet
from spanzero.app.background import BackgroundRun
from spanzero.app.fleet import all_analysers, analyser_named
from spanzero.app.planning import DUE, EXAMINATION
from spanzero.app.results import stored_result
from spanzero.app.run_folder import REQUEST, run_named, unfinished
from spanzero.app.running import GuidedRun, prepare_run, reopen_run
from spanzero.web.context import GET_AND_POST, Operator, RequestContext, Viewer
from spanzero.web.errors import Forbidden, NotFound
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.pages.links import guided_procedures
from spanzero.web.rendering import redirect

router = APIRouter()
SIMULATED = "a simulated bench, for practice"
_SHEET_KEYS = ("ambient", "adjustment", "decision_rule")
_STOP_TIMEOUT = 3  # s to wait, so that the next page already shows the run as stopped


def _as_in_a_sheet(name: str) -> Any:
    return key(Sheet.by_key()[name].description or "", "", None)


class NewRun(Model):
    """The fields of the form that plans a guided run."""

    analyser: Line = key("The analyser to check.", "")
    what: Line = key(
        'One check, "due" for all checks that are due, or "examination" for all that a '
        "declaration requires.",
        "",
        title="Checks to run",
    )
    bench: Line = key("A real bench is listed if the workbench was started with its file.", "")
    operator: Line | None = key("The person who does the measurement.", "", None)
    component: ChannelName | None = key("If blank, all channels are checked.", "", None)
    full_scale: PositiveLevel | None = key("If blank, all ranges are checked.", '"1000 ppm"', None)
    fuel: FuelName | None = key("If blank, all fuels are checked.", '"diesel-B7"', None)
    test_duration: Duration | None = key(
        "For a drift check: the time to wait in place of an emission test.", '"30 min"', None
    )
    ambient: Ambient | None = _as_in_a_sheet("ambient")
    adjustment: Literal["as-found", "as-left"] | None = _as_in_a_sheet("adjustment")
    decision_rule: Literal["simple", "guard-band", "four-way"] | None = _as_in_a_sheet(
        "decision_rule"
    )


@router.get("/runs")
def list_runs(context: Viewer) -> Response:
    """The runs that were started here, and the register's other unfinished runs."""
    started = dict(context.workbench.runs)
    requests = {folder.name: request for folder, request in unfinished(context.db)}
    requests |= {name: background.run.request for name, background in started.items()}
    running = {name for name, background in started.items() if background.running}
    return context.page("runs.html", runs=sorted(requests.items(), reverse=True), running=running)


@router.api_route("/runs/new", methods=GET_AND_POST)
def new_run(context: Operator) -> Response:
    """Show a run's plan. The run starts only with the plan that the user has already seen."""
    benches = [*context.workbench.benches, SIMULATED]
    options: dict[str, Sequence[str]] = {
        "analyser": [analyser.id for analyser in all_analysers(db=context.db)],
        "what": [DUE, EXAMINATION, *guided_procedures()],
        "bench": benches,
        "component": [*COMPONENTS, *QUANTITIES],
    }
    if not options["analyser"]:
        return redirect("/")
    without = context.supplied_by_account("operator")
    form = Form(NewRun, usual=("operator", "component"), without=without, options=options)
    preselected = {"bench": benches[0]} if len(context.workbench.benches) < 2 else {}
    form.read(preselected | dict(context.request.query_params))

    def submit(table: dict[str, Any]) -> Response:
        run = _prepare(context, table)
        plan = run.request.plan
        contents = (table, plan.model_dump_json(), run.bench_content)
        digest = sha256(repr(contents).encode()).hexdigest()
        if context.action == "start" and context.fields.get("planned") == digest:
            return _start(context, run)
        simulated = run.bench_file.analyser.driver == "simulated"
        return context.page(
            "new_run.html",
            form=form,
            plan=plan,
            planned=digest,
            start_refused=context.action == "start",
            is_practice=_is_practice(context, run.request.analyser, simulated),
            checks=Counter(draft.keys["procedure"] for draft in plan.drafts),
            minutes=max(1, round(plan.timeline()[-1] / 60)),
        )

    return context.form_page(form, submit, template="new_run.html", plan=None)


def _is_practice(context: RequestContext, analyser: str, simulated: bool | None) -> bool:
    """A simulated bench's results do not count for a real analyser."""
    return bool(simulated) and not analyser_named(analyser, db=context.db).simulated


def _prepare(context: RequestContext, table: dict[str, Any]) -> GuidedRun:
    given, benches = NewRun.from_table(table, SOURCE), context.workbench.benches
    if given.bench not in (*benches, SIMULATED):
        raise InputError(
            "The workbench has no such bench.",
            "Choose one from the list.",
            code="form.unknown-bench",
            key="bench",
        )
    run = prepare_run(
        given.what,
        given.analyser,
        benches.get(given.bench),
        db=context.db,
        operator=context.account.name if context.account else given.operator,
        rules=context.settings.rules,
        keys={name: table[name] for name in _SHEET_KEYS if name in table},
        components=[given.component] if given.component else [],
        fuels=[given.fuel] if given.fuel else [],
        full_scale=table.get("full_scale"),
        test_duration=table.get("test_duration"),
    )
    _refuse_empty(run.request.plan)
    return run


def _refuse_empty(plan: Plan) -> None:
    if plan.drafts:
        return
    if plan.left_out:
        raise InputError(
            "\n".join(["This bench cannot do any of these checks.", *plan.left_out]),
            "Choose another bench, or add the missing equipment to its bench file.",
            code="form.bench-unsuitable",
        )
    raise InputError(
        "No check is due.",
        "To repeat a check, choose it by its name.",
        code="form.nothing-due",
        key="what",
    )


def _start(context: RequestContext, run: GuidedRun, repeat: Sequence[int] = ()) -> Response:
    workbench, analyser = context.workbench, run.request.analyser
    with workbench.start_lock:
        running = [other.run for other in workbench.runs.values() if other.running]
        if any(other.request.analyser == analyser for other in running):
            raise InputError(
                f"Another run is using {analyser}.",
                "Wait until that run has ended, or stop it.",
                code="run.in-use",
            )
        workbench.runs[run.folder.name] = BackgroundRun(run, context.settings.speed, repeat)
    return redirect(f"/runs/{run.folder.name}")


def _find(context: RequestContext, name: str) -> tuple[GuidedRun, BackgroundRun | None]:
    """The run, and its thread if this workbench has started it."""
    background = context.workbench.runs.get(name)
    if background and background.running:
        return background.run, background
    saved = run_named(name, context.db)
    if saved:
        # The bench file is not read, so that a run can still be aborted after that has changed.
        folder, request = saved
        return GuidedRun(folder, request, b"", context.db), background
    if background:  # it stopped before anything was recorded
        return background.run, background
    raise NotFound(
        "The register has no guided run of this name.",
        'Choose one under "Guided runs".',
        code="request.unknown-run",
    )


def _is_own(context: RequestContext, run: GuidedRun) -> bool:
    """A run's results name one operator, so nobody else may measure in it."""
    return context.account is None or context.account.name == run.request.operator


@router.post("/runs/{name}")
def control_run(context: Operator, name: str) -> Response:
    """Answer, repeat, pause, resume or abort. Any operator may pause or abort."""
    run, background = _find(context, name)
    verb, _, argument = context.action.partition(":")
    if verb not in ("pause", "abort") and not _is_own(context, run):
        raise Forbidden(
            f"This run was started by {run.request.operator or 'another operator'}.",
            "Abort it, and start a run of your own.",
            code="request.other-operator",
        )
    is_open = not (run.request.is_done or run.request.given_up)
    if background and background.running:
        _command(context, background, verb, argument)
    elif is_open and verb == "abort":
        run.store_and_close()
        if background:
            background.run = run
    elif is_open and verb == "resume":
        return _resume(context, run, argument)
    return redirect(f"/runs/{name}")


def _command(context: RequestContext, background: BackgroundRun, verb: str, answer: str) -> None:
    if verb == "answer":
        fields = context.fields
        background.answer(fields.get("prompt", ""), answer or fields.get("answer", ""))
    elif verb == "repeat":
        background.command("repeat")
    elif verb == "pause":
        background.command("pause", _STOP_TIMEOUT)
    elif verb == "abort":
        background.command("abort", _STOP_TIMEOUT)


def _resume(context: RequestContext, run: GuidedRun, step_to_repeat: str) -> Response:
    if (run.folder / REQUEST).exists():
        run = reopen_run(run.folder, db=context.db)
    return _start(context, run, [int(step_to_repeat[:6])] if step_to_repeat.isdecimal() else [])


class _Point(NamedTuple):
    """One channel's reading in a finished step. Concentrations are in ppm."""

    stage: Stage
    gas: str
    scale: Scale
    reading: float
    reference: float

    @property
    def error_text(self) -> str:
        """The reading's error in % FS. Adding 0.0 turns a negative zero into a positive one."""
        percent = 100 * (self.reading - self.reference) / self.stage.watch[self.gas].full_scale
        return f"{round(percent, 2) + 0.0:+.2f}"


class _LiveChannel(NamedTuple):
    gas: str
    reading: str
    unit: str
    plot: Plot


@router.get("/runs/{name}")
def show_run(context: Viewer, name: str, part: bool = False) -> Response:
    """With `part`, only what the page's script replaces as the run goes on."""
    run, background = _find(context, name)
    request, done = run.request, finished(attempts_in(run.folder))
    running = bool(background and background.running)
    live = background.live if background and running else None
    numbers = list(request.stored.values())
    return context.page(
        "run_now.html" if part else "run.html",
        name=name,
        request=request,
        background=background,
        running=running,
        prompt=background.prompt if background else None,
        live=live,
        channels=_live_channels(live) if live else [],
        points=_points(request.plan, done),
        done=len(done),
        is_practice=_is_practice(context, request.analyser, request.simulated),
        is_own=_is_own(context, run),
        results=[stored_result(number, db=context.db).entry for number in numbers],
    )


def _points(plan: Plan, done: dict[int, Attempt]) -> list[_Point]:
    """The newest first."""
    points = []
    for stage in reversed(plan.stages):
        if stage.number not in done:
            continue
        attempt = done[stage.number]
        for gas, watch in stage.watch.items():
            reading, reference = attempt.readings[gas], attempt.delivered.get(gas, 0.0)
            points.append(_Point(stage, gas, Scale(watch.full_scale), reading, reference))
    return points


def _live_channels(live: Live) -> list[_LiveChannel]:
    channels = []
    for gas, trace in live.traces.items():
        if len(trace) > 1:
            scale, drawn = Scale(live.stage.watch[gas].full_scale), trace.thinned(300)
            line = series("", "line", drawn.time - drawn.time[-1], drawn.values / scale.factor)
            plot = Plot(title=gas, x_label="Time (s)", y_label=scale.unit, series=(line,))
            reading = scale.text(float(trace.values[-1]))
            channels.append(_LiveChannel(gas, reading, scale.unit, plot))
    return channels
