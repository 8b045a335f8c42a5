"""Guided runs: planning one, and following it."""

from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Response

from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from devices.config.fields import Duration, Line, PositiveLevel, key
from devices.config.model import Model
from procedures.catalogue import all_procedures
from procedures.display import Scale, series
from procedures.guided.journal import attempts_in, finished
from procedures.guided.operator import Live
from procedures.result import Plot
from procedures.sheets.fields import ChannelName, FuelName
from procedures.sheets.sheet import Ambient
from records.register.database import without_password
from spanzero.app.background import BackgroundRun, Command
from spanzero.app.planning import DUE, EXAMINATION
from spanzero.app.run_folder import REQUEST, load_request, runs_beside, unfinished
from spanzero.app.running import GuidedRun, prepare_run, reopen_run
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.rendering import see
from spanzero.web.visit import GET_AND_POST, Operator, RequestContext, Viewer

router = APIRouter()
SIMULATED = "a simulated bench, for practice"
_COMMANDS: dict[str, Command] = {"repeat": "repeat", "pause": "pause", "abort": "abort"}
_SHEET_KEYS = ("ambient", "adjustment", "decision_rule")


class NewRun(Model):
    analyser: Line = key("", "")
    what: Line = key('"examination" is all that a declaration needs; "due" is all that is due.', "")
    bench: Line = key("Real ones are named when the workbench starts, with --bench FILE.", "")
    operator: Line | None = key("Who measures.", "", None)
    component: ChannelName | None = key("Leave it blank for every channel.", "", None)
    full_scale: PositiveLevel | None = key("Leave it blank for every range.", '"1000 ppm"', None)
    fuel: FuelName | None = key("Leave it blank for every fuel.", '"diesel-B7"', None)
    test_duration: Duration | None = key("For drift: a wait in place of a test.", '"30 min"', None)
    ambient: Ambient | None = key("The conditions in the room.", "", None)
    adjustment: Literal["as-found", "as-left"] | None = None
    decision_rule: Literal["simple", "guard-band", "four-way"] | None = None


@router.get("/runs")
def runs(visit: Viewer) -> Response:
    held = dict(visit.workbench.runs)
    found = {folder.name: request for folder, request in unfinished(visit.db)}
    found |= {name: run.run.request for name, run in held.items()}
    running = {name for name, run in held.items() if run.running}
    return visit.page("runs.html", runs=sorted(found.items(), reverse=True), running=running)


@router.api_route("/runs/new", methods=GET_AND_POST)
def new_run(visit: Operator) -> Response:
    workbench = visit.workbench
    guided = [procedure.name for procedure in all_procedures() if procedure.guide]
    options: dict[str, Sequence[str]] = {
        "analyser": [analyser.id for analyser in visit.register.fleet.analysers()],
        "what": [DUE, EXAMINATION, *guided],
        "bench": [*workbench.benches, SIMULATED],
        "component": [*COMPONENTS, *QUANTITIES],
    }
    if not options["analyser"]:
        return see("/")
    form = Form(NewRun, ("operator", "component"), visit.own("operator"), options)
    only = {"bench": options["bench"][0]} if len(workbench.benches) < 2 else {}
    form.read(only | dict(visit.request.query_params))

    def act(table: dict[str, Any]) -> Response:
        run = _prepared(visit, table)
        plan = run.request.plan
        planned = sha256(repr((table, plan.model_dump_json(), run.bench_content)).encode())
        if visit.action == "start" and visit.fields.get("planned") == planned.hexdigest():
            return _start(visit, run)
        return visit.page(
            "new_run.html",
            form=form,
            plan=plan,
            planned=planned.hexdigest(),
            changed=visit.action == "start",
            practice=_is_practice(
                visit, run.request.analyser, run.bench_file.analyser.driver == "simulated"
            ),
            checks=Counter(draft.keys["procedure"] for draft in plan.drafts),
            minutes=max(1, round(plan.timeline()[-1] / 60)),
        )

    return visit.form_page(form, act, template="new_run.html", plan=None)


def _is_practice(visit: RequestContext, analyser: str, simulated: bool | None) -> bool:
    return bool(simulated) and not visit.register.fleet.analyser(analyser).simulated


def _prepared(visit: RequestContext, table: dict[str, Any]) -> GuidedRun:
    given, benches = NewRun.from_table(table, SOURCE), visit.workbench.benches
    if given.bench not in (*benches, SIMULATED):
        raise InputError(f"{SOURCE}, bench: the workbench has no such bench. Choose one.")
    run = prepare_run(
        given.what,
        given.analyser,
        benches.get(given.bench),
        db=visit.db,
        operator=visit.account.name if visit.account else given.operator,
        rules=visit.workbench.settings.rules,
        keys={name: table[name] for name in _SHEET_KEYS if name in table},
        components=[given.component] if given.component else [],
        fuels=[given.fuel] if given.fuel else [],
        full_scale=table.get("full_scale"),
        test_duration=table.get("test_duration"),
    )
    if not (plan := run.request.plan).drafts:
        words = "This bench cannot do that." if plan.left_out else "Nothing is due."
        raise InputError("\n".join([words, *plan.left_out]))
    return run


def _start(visit: RequestContext, run: GuidedRun, repeat: Sequence[int] = ()) -> Response:
    workbench, name = visit.workbench, run.request.analyser
    with workbench.starting:
        if any(
            held.running and held.run.request.analyser == name for held in workbench.runs.values()
        ):
            raise InputError(f"Another run is using {name}. Let it end, or stop it first.")
        workbench.runs[run.folder.name] = BackgroundRun(run, workbench.settings.speed, repeat)
    return see(f"/runs/{run.folder.name}")


def _found(visit: RequestContext, name: str) -> tuple[GuidedRun, BackgroundRun | None]:
    held = visit.workbench.runs.get(name)
    if held and held.running:
        return held.run, held
    # The name is looked for among the folders, and is never made into a path.
    for folder in (path.parent for path in runs_beside(visit.db).glob(f"*/{REQUEST}")):
        if folder.name == name:
            # The bench file is not read, so that a changed one cannot hide a run or its Abort.
            request = load_request(folder)
            if Path(request.register_place).name == Path(without_password(visit.db)).name:
                return GuidedRun(folder, request, b"", visit.db), held
    if held:  # it stopped before anything was recorded
        return held.run, held
    raise HTTPException(404, "There is no such run.")


@router.get("/runs/{name}")
def run_page(visit: Viewer, name: str, part: bool = False) -> Response:
    run, held = _found(visit, name)
    running, request = bool(held and held.running), run.request
    done = finished(attempts_in(run.folder))
    points = [
        (
            stage,
            gas,
            Scale(watch.full_scale),
            attempt.readings[gas],
            attempt.delivered.get(gas, 0.0),
        )
        for stage in reversed(request.plan.stages)
        if (attempt := done.get(stage.number))
        for gas, watch in stage.watch.items()
    ]
    live = held.live if held and running else None
    return visit.page(
        "run_now.html" if part else "run.html",
        name=name,
        request=request,
        held=held,
        running=running,
        prompt=held.prompt if held else None,
        live=live,
        traces=_traces(live) if live else [],
        points=points,
        done=len(done),
        practice=_is_practice(visit, request.analyser, request.simulated),
        is_own=_is_own(visit, run),
        results=[visit.register.results.record(n).entry for n in list(request.stored.values())],
    )


def _is_own(visit: RequestContext, run: GuidedRun) -> bool:
    """Its results bear one name, so nobody else measures in it. Any operator may stop it."""
    return visit.account is None or visit.account.name == run.request.operator


def _traces(live: Live) -> list[tuple[str, str, str, Plot]]:
    """Of each channel: its gas, its reading, its unit and its last two minutes."""
    found = []
    for gas, trace in live.traces.items():
        if len(trace) > 1:
            scale, shown = Scale(live.stage.watch[gas].full_scale), trace.thinned(300)
            line = series("", "line", shown.time - shown.time[-1], shown.values / scale.factor)
            plot = Plot(title=gas, x_label="Seconds", y_label=scale.unit, series=(line,))
            found.append((gas, scale.text(float(trace.values[-1])), scale.unit, plot))
    return found


@router.post("/runs/{name}")
def steer(visit: Operator, name: str) -> Response:
    run, held = _found(visit, name)
    verb, _, step = visit.action.partition(":")
    request = run.request
    if verb not in ("pause", "abort") and not _is_own(visit, run):
        owner = request.operator or "someone else"
        raise HTTPException(403, f"This run was begun by {owner}. Abort it, and begin your own.")
    if held and held.running:
        if verb == "answer":
            held.answer(visit.fields.get("prompt", ""), step or visit.fields.get("answer", ""))
        elif verb in _COMMANDS:
            held.command(_COMMANDS[verb], patience=0 if verb == "repeat" else 3)
    elif not (request.is_done or request.given_up):
        if verb == "abort":
            run.store_and_close()
            if held:
                held.run = run
        elif verb == "resume":
            if (run.folder / REQUEST).exists():
                run = reopen_run(run.folder, db=visit.db)
            return _start(visit, run, [int(step[:6])] if step.isdecimal() else [])
    return see(f"/runs/{name}")
