"""Guided runs in process, on the simulated bench and its virtual clock."""

import io
import subprocess
import sys
import time
import tomllib

import pytest
import tomli_w

import spanzero
from benchmarks.verdicts import trial
from devices.live.clock import Clock
from devices.simulation.benches import simulated_bench
from devices.simulation.model import Plant
from procedures.guided.journal import attempts_in, finished
from procedures.guided.operator import Stopped, Unattended
from spanzero.app.run_folder import exclusive
from spanzero.app.running import prepare_run, reopen_run
from spanzero.cli.main import run
from tests.laboratory import type_table
from tests.messages import refused

RANGES = {"NO": [1000.0]}


def bench_file(folder, ranges=RANGES, channel=(), faults=(), **tables):
    channels = [
        {"component": gas, "ranges": [f"{r} ppm" for r in tops]} for gas, tops in ranges.items()
    ]
    analysers = [{"id": "A1", "serial": "1", "simulated": True}]
    spanzero.add_type(type_table(channel=channels, analyser=analysers))
    bench = simulated_bench(ranges, ["diesel-B7"])
    bench["analyser"]["faults"] = list(faults)
    next(iter(bench["analyser"]["channels"].values())).update(channel)
    path = folder / "bench.toml"
    path.write_text(
        tomli_w.dumps({k: v for k, v in (bench | tables).items() if v}), encoding="utf-8"
    )
    return path


def carry_out(what, bench, **options):
    guided = prepare_run(what, "A1", bench, **options)
    return guided, [checked.result for checked in guided.carry_out(Unattended(confirms=True))]


def test_the_figures_are_those_of_the_model(tmp_path):
    model = {"gain": 0.5, "curvature": 0, "offset": 0, "scatter": 0, "dead_time": 3, "lag": 1}
    model |= {"zero_drift": 0, "span_drift": 0, "cross": {"CO2": 0.2, "H2O": 0.1}}
    _, results = carry_out("examination", bench_file(tmp_path, channel=model))
    figures = {name: f.value for result in results for name, f in result.figures.items()}
    assert figures["slope"] == pytest.approx(1.005, abs=2e-4)
    assert figures["rise_time"] == pytest.approx(2.197, abs=0.03)  # ln 9
    assert figures["response_time"] == pytest.approx(5.303, abs=0.03)  # 3 + ln 10
    assert figures["combined"] == pytest.approx(0.2 * 13 + 0.1 * 13, abs=0.2)
    assert figures["interval"] >= 3600
    assert spanzero.declare("T1", tmp_path / "d.pdf").number


def test_a_mixture_and_shared_recordings_add_no_steps(tmp_path):
    bench = bench_file(tmp_path, {"NO": [1000.0], "CO": [500.0], "N2O": [100.0]})
    plan = prepare_run("examination", "A1", bench).request.plan
    # Zero, 10 repeats and 9 lower levels; zero and 3 interferents; zero and span after.
    assert sum(stage.kind == "record" for stage in plan.stages) == 20 + 4 + 2
    assert len(plan.drafts) == 2 + 3 * 7


def test_due_does_what_is_due_and_then_nothing(tmp_path):
    bench = bench_file(tmp_path, {"NO": [100.0, 1000.0]})
    carry_out("examination", bench)
    spanzero.record_service("A1", "new cell")
    _, results = carry_out("due", bench)
    assert {r.procedure for r in results} == {
        "linearity",
        "response",
        "interference",
        "installation",
    }
    stored = spanzero.history("A1")
    assert run(["run", "due", "--analyser", "A1", "--bench", str(bench)]) == 0
    assert spanzero.history("A1") == stored


def test_what_the_bench_cannot_do_is_said_first_and_is_no_pass(tmp_path, capsys):
    arguments = ["--analyser", "A1", "--bench", str(bench_file(tmp_path, divider=None)), "--yes"]
    assert run(["run", "linearity", *arguments]) == 2
    plan = prepare_run("linearity", "A1", tmp_path / "bench.toml").request.plan
    assert plan.left_out_details[0].reason.code == "equipment.too-few-levels"
    assert plan.left_out_details[0].reason.cause in " ".join(capsys.readouterr().err.split())
    assert run(["run", "examination", *arguments]) == 3
    out = capsys.readouterr().out
    assert out.index("Span mix 1") < out.index("linearity of NO") < out.index("Step 1 of")


def test_a_mistyped_statement_is_found_before_any_gas_flows(tmp_path):
    bench = bench_file(tmp_path, stated={"resolution": {"nominal": "0.5"}})
    with refused("quantity.no-unit", key="stated.resolution.nominal"):
        prepare_run("examination", "A1", bench)


@pytest.mark.parametrize("kind", ["invalid", "alarm", "freeze", "silence"])
def test_a_short_fault_is_left_out_of_the_window(tmp_path, kind):
    faults = [{"kind": kind, "at": "30 s", "lasts": "8 s"}]
    _, [result] = carry_out("noise", bench_file(tmp_path, faults=faults))
    assert result.verdict == "pass" and result.points[0].start >= 34.8


@pytest.mark.parametrize(
    ("kind", "code", "fact"),
    [
        ("invalid", "run.no-valid-value", "NO"),
        ("alarm", "run.analyser-fault", "fault 1"),
        ("freeze", "run.no-new-sample", "15 s"),
    ],
)
def test_a_long_fault_stops_the_run_which_resumes(tmp_path, kind, code, fact):
    bench = bench_file(tmp_path, faults=[{"kind": kind, "at": "200 s", "lasts": "1 h"}])
    guided = prepare_run("linearity", "A1", bench)
    with refused(code, error=Stopped, mentions=fact) as raised:
        guided.carry_out(Unattended())
    before = finished(attempts_in(guided.folder))
    assert raised.value.place.step == len(before) + 1
    assert before and spanzero.history("A1") == []
    bench_file(tmp_path)
    [checked] = reopen_run(guided.folder).carry_out(Unattended())
    assert checked.result.verdict == "pass"
    assert before.items() <= finished(attempts_in(guided.folder)).items()


def test_a_gas_that_never_comes_stops_the_run(tmp_path):
    with refused("run.gas-not-arrived", error=Stopped, step=2, mentions="900 ppm"):
        carry_out("noise", bench_file(tmp_path, channel={"gain": -100}))


def test_a_signal_that_does_not_settle_in_time_stops_the_run(tmp_path):
    with refused("run.not-settled", error=Stopped, step=1, mentions="20 s"):
        carry_out("noise", bench_file(tmp_path, waiting={"longest_wait": "20 s"}))


def test_a_damaged_journal_names_its_line(tmp_path):
    guided, _ = carry_out("noise", bench_file(tmp_path))
    with (guided.folder / "journal.jsonl").open("ab") as file:
        file.write(b"edited\n")
    with refused("run.journal-damaged", line=5):
        attempts_in(guided.folder)


def test_a_check_that_is_left_out_is_stored_as_text_and_as_data(tmp_path):
    guided, _ = carry_out(
        "noise", bench_file(tmp_path, {"NO": [1000.0], "H2O": [200_000.0]}, generator=None)
    )
    plan = reopen_run(guided.folder).request.plan
    [text], [check] = plan.left_out, plan.left_out_details
    reason = check.reason
    assert (reason.code, reason.place.key) == ("equipment.no-humid-span-gas", "generator")
    assert text == f"noise of H2O, 0–20 %: {reason.cause} {reason.remedy}"


def test_an_analyser_with_a_large_error_fails(tmp_path):
    _, [result] = carry_out("linearity", bench_file(tmp_path, channel={"gain": -30}))
    assert result.verdict == "fail"


def test_a_killed_run_goes_on_from_its_last_finished_step(tmp_path):
    bench, folder = bench_file(tmp_path), tmp_path / "runs" / "killed"
    command = [sys.executable, "-m", "spanzero", "run", "linearity", "--analyser", "A1", "--yes"]
    options = ["--bench", bench, "--out", folder, "--speed", "60"]
    with subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL) as process:
        while len(finished(attempts_in(folder))) < 2 and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    before, samples = finished(attempts_in(folder)), (folder / "log.csv").read_bytes()
    assert 2 <= len(before) < 11
    for name, half_line in (("log.csv", b"2030-01-01T00:0"), ("journal.jsonl", b'{"event":"fin')):
        with (folder / name).open("ab") as file:
            file.write(half_line)

    assert run(["resume", "--yes"]) == 0
    assert before.items() <= finished(attempts_in(folder)).items()
    assert (folder / "log.csv").read_bytes().startswith(samples)
    assert [entry.verdict for entry in spanzero.history("A1")] == ["pass"]
    assert run(["resume", str(folder)]) == 0 and len(spanzero.history("A1")) == 1


def test_a_repeated_step_keeps_its_attempts_and_the_result_says_so(tmp_path):
    guided, _ = carry_out("linearity", bench_file(tmp_path))
    [again] = reopen_run(guided.folder).carry_out(Unattended(), repeat=[4])
    assert [a.event for a in attempts_in(guided.folder) if a.stage == 4].count("finished") == 2
    assert "step 4 read 72" in again.result.conditions["Note"]
    assert len(spanzero.history("A1")) == 2


def test_a_run_does_not_resume_on_other_gases(tmp_path):
    guided, _ = carry_out("noise", bench_file(tmp_path))
    bench_file(tmp_path, cylinder=[{"name": "Span mix 1", "contains": {"NO": "850 ppm"}}])
    with refused("run.bench-changed"):
        reopen_run(guided.folder)


def test_two_runs_cannot_take_one_analyser(tmp_path):
    bench = bench_file(tmp_path)
    with exclusive(tmp_path / "register.db", "A1"), refused("run.in-use"):
        carry_out("noise", bench)


def test_a_manual_bench_takes_typed_readings(tmp_path, monkeypatch, capsys):
    manual = {"analyser": {"driver": "manual"}, "valves": None, "divider": None, "generator": None}
    arguments = ["--analyser", "A1", "--bench", str(bench_file(tmp_path, **manual))]
    # Start; mistype the zero twice; repeat it from the span's prompt; then finish.
    answers = ["", "", "abc", "9", "r", "", "0,4", "", "0.0905 %", ""]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(answers) + "\n"))
    assert run(["run", "accuracy", *arguments, "--out", str(tmp_path / "run")]) == 0
    assert 'the cylinder "Span mix 1"' in capsys.readouterr().out
    sheet = tomllib.loads(
        (tmp_path / "run" / "accuracy-NO-1000ppm.toml").read_text(encoding="utf-8")
    )
    assert [step["reading"] for step in sheet["step"]] == ["0.4 ppm", "905 ppm"]
    assert "step 1 read 9 ppm" in sheet["note"]
    assert run(["run", "noise", *arguments]) == 2


@pytest.mark.parametrize("seed", range(20))
def test_seeded_analysers_get_the_right_verdict(seed):
    _, side, verdict, bias, _ = trial(seed)
    assert verdict in {"good": ["pass"], "bad": ["fail"], "between": ["pass", "fail"]}[side]
    assert bias <= 0.1


def test_the_real_clock_keeps_the_milliseconds_that_the_log_does():
    assert Clock().at(12.3456).microsecond == 346_000


def test_an_interferent_that_its_own_channel_does_not_show_stops_the_run(tmp_path, monkeypatch):
    bench, flow = bench_file(tmp_path, {"NO": [1000.0], "CO2": [200_000.0]}), Plant.flow
    monkeypatch.setattr(
        Plant,
        "flow",
        lambda plant, gas, time: flow(plant, {} if set(gas) == {"CO2"} else gas, time),
    )
    with refused("run.interferent-not-detected", error=Stopped, mentions="CO2 channel"):
        carry_out("interference", bench, components=["NO"])


def test_a_mistyped_dew_point_is_asked_for_again(tmp_path, monkeypatch):
    manual = {"analyser": {"driver": "manual"}, "valves": None, "divider": None}
    generator = {"driver": "manual", "pressure": "100 kPa"}
    bench = bench_file(tmp_path, **manual, generator=generator, expected={"B7": {"H2O": "13 %"}})
    answers = ["", "y", "", "900", "", "0", "", "50", "81.5", "51.8", ""]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(answers) + "\n"))
    assert run(["run", "interference", "--analyser", "A1", "--bench", str(bench)]) == 1
