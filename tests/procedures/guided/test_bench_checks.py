"""Guided runs of the checks on CLD and FID analysers, sample lines and sensors."""

import io
import sys

import pytest
import tomli_w

import spanzero
from devices.live.bench_file import BenchFile
from devices.simulation.benches import simulated_bench
from devices.simulation.model import Plant
from procedures.catalogue import procedure_named
from procedures.guided.operator import Stopped, Unattended
from procedures.planning.planner import Planner, Target
from procedures.rulebook import packaged
from procedures.subject import Subject
from records.register.register import Register
from spanzero.app.planning import plan_run
from spanzero.app.running import prepare_run, reopen_run
from spanzero.cli.main import run
from tests.laboratory import type_table
from tests.messages import refused
from tests.procedures.evidence.certificates import cylinder
from tests.sheets import figure

RANGES = {"NOx": [1000.0], "THC": [500.0], "CH4": [500.0]}
NO_SPAN = {"name": "NO span", "contains": {"NOx": "800 ppm"}}
# Start; then Enter and a reading for each of the six steps. The efficiency is 1 - 14 / 560.
CONVERTER = ["", "", "800", "", "720", "", "160", "", "706", "", "720", "", "801"]


class FollowsInstructions(Unattended):
    def instruct(self, chores):
        pass


@pytest.fixture(autouse=True)
def analyser():
    add_type()


def add_type(fuel="diesel-B7", *, update=False):
    channels = [
        {"component": "NOx", "technology": "CLD", "dryer": "cooler", "ranges": ["1000 ppm"]},
        *({"component": gas, "ranges": ["500 ppm"]} for gas in ("THC", "CH4")),
        *({"component": quantity} for quantity in ("engine-speed", "pressure")),
    ]
    spanzero.add_type(
        type_table(principle="FID", channel=channels, fuel=[{"name": fuel}]), update=update
    )


def written(folder, bench):
    (folder / "bench.toml").write_text(tomli_w.dumps(bench), encoding="utf-8")
    return folder / "bench.toml"


def manual(folder, **tables):
    return written(folder, {"analyser": {"driver": "manual"}, "cylinder": [NO_SPAN], **tables})


@pytest.fixture
def typing(tmp_path, monkeypatch):
    """Runs a command with these answers. Without a check, it resumes."""

    def command(answers, check=None, *options):
        monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(answers) + "\n"))
        folder = str(tmp_path / "run")
        new = ["run", check, "--analyser", "A1", "--bench", str(tmp_path / "bench.toml"), "--out"]
        return run([*(new if check else ["resume"]), folder, *options])

    return command


def last_result():
    return spanzero.re_evaluate(max(entry.number for entry in spanzero.history("A1")))


@pytest.mark.parametrize(
    ("check", "rules"),
    [
        *((check, "un-r49") for check in ("leak", "converter", "quench", "dryer", "cutter")),
        *((check, "un-r49") for check in ("oxygen-interference", "divider", "sensor-linearity")),
        *((check, "40cfr1065") for check in ("leak", "quench", "sensor-linearity")),
    ],
)
def test_a_good_simulated_bench_passes(check, rules):
    components = ["NOx"] if check == "divider" else []
    guided = prepare_run(check, "A1", None, rules=rules, components=components)
    results = [checked.result for checked in guided.carry_out(FollowsInstructions(confirms=True))]
    assert {(result.verdict, result.simulated) for result in results} == {("pass", True)}
    assert guided.request.plan.left_out == []


def test_the_response_factors_are_those_of_the_model(tmp_path):
    bench = simulated_bench(RANGES, [], special_gases=True)
    bench["analyser"]["channels"]["THC"]["response"] = {"methane": 1.18, "toluene": 0.93}
    [checked] = prepare_run("fid-response", "A1", written(tmp_path, bench)).carry_out(Unattended())
    assert checked.result.verdict == "fail"
    assert figure(checked.result, "methane") == pytest.approx(1.18, abs=0.005)
    assert figure(checked.result, "toluene") == pytest.approx(0.93, abs=0.005)


def test_a_blend_that_never_comes_is_not_read_from_the_one_before(monkeypatch):
    flow = Plant.flow
    monkeypatch.setattr(
        Plant, "flow", lambda plant, gas, time: gas.get("O2") == 50_000 or flow(plant, gas, time)
    )
    with refused("run.gas-not-arrived", error=Stopped, mentions="350 ppm"):
        prepare_run("oxygen-interference", "A1", None).carry_out(Unattended())


def test_a_dry_cld_can_be_verified_for_hydrogen():
    add_type("hydrogen", update=True)
    [checked] = prepare_run("quench", "A1", None).carry_out(FollowsInstructions())
    assert checked.result.verdict == "pass"


def test_a_converter_on_a_manual_bench(tmp_path, typing):
    manual(tmp_path)
    mistyped = [*CONVERTER[:6], "116", "r", *CONVERTER[5:], ""]
    assert typing(mistyped, "converter") == 0
    assert figure(last_result(), "efficiency") == pytest.approx(97.5)
    assert "step 3 read 116 ppm" in last_result().conditions["Note"]


def test_a_check_that_was_interrupted_begins_again(tmp_path, typing, capsys):
    manual(tmp_path)
    assert typing(CONVERTER[:7], "converter") != 0
    capsys.readouterr()
    assert typing([*CONVERTER, ""]) == 0
    assert "6 steps to do" in capsys.readouterr().out
    assert figure(last_result(), "efficiency") == pytest.approx(97.5)


def test_to_repeat_a_step_later_repeats_its_whole_check():
    guided = prepare_run("converter", "A1", None)
    [first] = guided.carry_out(FollowsInstructions())
    [again] = reopen_run(guided.folder).carry_out(FollowsInstructions(), repeat=[3])
    assert again.result.verdict == "pass"
    assert again.result.points[0].start > first.result.points[-1].end


def test_a_typed_leak_can_be_corrected_and_the_result_says_so(tmp_path, typing, capsys):
    manual(tmp_path)
    answers = ["", "", "10", "-1", "0.3", "r", "", "10", "0.03", "y", ""]
    assert typing(answers, "leak", "--component", "NOx") == 0
    assert "the line to NOx" in capsys.readouterr().out
    assert figure(last_result(), "leak") == pytest.approx(0.3)
    assert "10 l/min and 0.3 l/min" in last_result().conditions["Note"]


def test_a_vacuum_takes_what_the_bench_file_states(tmp_path, typing):
    stated = {"method": "Pressure", "sample_flow": "10 l/min", "volume": "2 l"}
    manual(tmp_path, stated={"leak": stated})
    assert typing(["", "", "0.01", "80", "60", "83", "y", ""], "leak", "--component", "NOx") == 1
    assert figure(last_result(), "leak") == pytest.approx(0.75)


def test_an_engine_speed_gets_its_zero_and_its_own_standard(tmp_path, typing):
    standards = {"engine-speed": {"standard": "Counter 1"}, "pressure": {"standard": "Gauge 2"}}
    manual(tmp_path, stated={"sensor-linearity": standards})
    answers = ["", "", "800", "2150"]
    for speed in (0, *range(800, 2151, 150)):
        answers += ["", str(speed), f"{1.005 * speed:g}"]
    assert typing([*answers, ""], "linearity", "--component", "engine-speed") == 0
    assert figure(last_result(), "slope") == pytest.approx(1.005)
    assert last_result().conditions["Standard"] == "Counter 1"


def test_a_gas_that_is_connected_manually_is_traced_to_its_cylinder(tmp_path, typing):
    Register().references.enter(
        [cylinder(gas="NOx", value="800 ppm", expires="2099-01-01")], "file"
    )
    manual(tmp_path, cylinder=[NO_SPAN | {"reference": "NO-17"}])
    assert typing([*CONVERTER, ""], "converter") == 0
    assert [reference.id for reference in last_result().references] == ["NO-17"]


@pytest.mark.parametrize("expired", [False, True])
def test_the_co2_of_a_quench_check_is_traced(tmp_path, typing, expired):
    until = "2020-01-01" if expired else "2099-01-01"
    Register().references.enter([cylinder("CO2-4", "CO2", "20 %", expires=until)], "file")
    co2 = {"name": "CO2", "contains": {"CO2": "20 %"}, "reference": "CO2-4"}
    bench = manual(
        tmp_path, cylinder=[NO_SPAN, co2], expected={"B7": {"CO2": "12 %", "H2O": "12 %"}}
    )
    if expired:
        with refused("reference.not-valid", mentions=["CO2-4", "2020-01-01"]):
            prepare_run("quench", "A1", bench)
        return
    assert typing(["", "", "800", "", "396", "100", "10", ""], "quench") == 0
    assert figure(last_result(), "combined") == pytest.approx(1)
    assert [reference.id for reference in last_result().references] == ["CO2-4"]


def test_a_check_of_a_whole_channel_takes_the_range_that_its_gases_fit():
    ranges = {"THC": [100.0, 500.0, 5000.0]}
    bench = BenchFile.from_table(simulated_bench(ranges, [], special_gases=True), "bench")
    target = Target("oxygen-interference", Subject(components=("THC",), technology="FID"))
    planner = Planner(bench, packaged("un-r49"), [target], ranges)
    [draft] = planner.plan({target.check: procedure_named(target.check).guide}).drafts
    assert draft.keys["full_scale"] == "500 ppm"


def reserved(use, level, **others):
    return {"name": use, "use": use, "contains": {"THC": f"{level} ppm", **others}}


PROPANE = {"name": "propane", "contains": {"THC": "450 ppm"}}
COMPRESSION = {"oxygen-interference": {"ignition": "compression"}}


@pytest.mark.parametrize(
    ("check", "tables", "code", "mentions"),
    [
        (
            "leak",
            {"stated": {"leak": {"method": "span"}}},
            "equipment.leak-method",
            ['"flow"', '"pressure"'],
        ),
        (
            "quench",
            {"expected": {"B7": {"H2O": "12 %"}}},
            "equipment.expected-level-missing",
            ["CO2"],
        ),
        (
            "quench",
            {"expected": {"B7": {"CO2": "10 %", "H2O": "12 %"}}},
            "equipment.no-co2-cylinder",
            [" 8 %"],
        ),
        (
            "fid-response",
            {"cylinder": [PROPANE, reserved("methane", 100)]},
            "equipment.no-reserved-gas",
            ['"methane"', "300 ppm"],
        ),
        ("oxygen-interference", {}, "equipment.ignition-missing", []),
        (
            "oxygen-interference",
            {"stated": COMPRESSION, "cylinder": [reserved("oxygen", 450, O2="21 %")]},
            "equipment.no-oxygen-blend",
            ["275 to 425 ppm"],
        ),
        (
            "converter",
            {
                "cylinder": [NO_SPAN | {"contains": {"NOx": "2000 ppm"}}],
                "divider": {"driver": "ak", "steps": ["45 %"]},
            },
            "equipment.no-undiluted-gas",
            ["600 ppm"],
        ),
    ],
)
def test_a_run_that_could_not_be_valid_is_left_out(check, tables, code, mentions):
    file = BenchFile.from_table(
        {"analyser": {"driver": "manual"}, "cylinder": [NO_SPAN]} | tables, "b"
    )
    plan = plan_run(check, Register().fleet.type("T1"), [], file, packaged("un-r49"))
    assert plan.stages == []
    reason = plan.left_out_details[0].reason
    assert reason.code == code
    assert all(fact in str(reason) for fact in mentions), reason
