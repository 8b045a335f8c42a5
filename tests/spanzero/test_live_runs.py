"""Whole procedures on the simulated analyser, through real sockets and a pseudo-terminal."""

import math
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta

import pytest
import tomli_w

import spanzero
from devices.live.clock import VirtualClock
from devices.simulation.model import AnalyserModel
from devices.simulation.serving import Simulator
from procedures.guided.operator import Stopped, Unattended
from spanzero.app.running import prepare_run, reopen_run
from tests.devices.wires import PATIENT, PTY, ending, served
from tests.messages import refused

CALIBRATING = {"SATK", "SLIN", "SNKA", "SEKA"}
every_wire = pytest.mark.parametrize("wire", ["tcp", "modbus", PTY])


class RecordingSimulator(Simulator):
    def __init__(self, model, clock):
        super().__init__(model, clock)
        self.codes = set()

    def ak_reply(self, request):
        self.codes.add(request[1:5].decode())
        return super().ak_reply(request)


class Rig:
    def __init__(self, stack, folder, wire, channels, faults):
        self.folder, self.bench = folder / "run", folder / "bench.toml"
        channels = {gas: {"full_scale": "1000 ppm"} | own for gas, own in channels.items()}
        model = AnalyserModel.from_table({"channels": channels, "faults": faults}, "model")
        clock = VirtualClock(datetime.now() - timedelta(hours=6))
        self.simulator = simulator = RecordingSimulator(model, clock)
        if wire == "pty":
            peer = served(wire, lambda frame: simulator.ak_reply(frame[1:-1]), ending(b"\x03"))
            address = stack.enter_context(peer).address
        else:
            address = {"host": "127.0.0.1", "port": stack.enter_context(simulator.serving("ak", 0))}
        table = simulator.bench_table(0)
        table["analyser"] = {"driver": "ak", "channels": table["analyser"]["channels"]}
        if wire == "modbus":
            table["analyser"] = PATIENT | {
                "driver": "modbus",
                "host": "127.0.0.1",
                "port": stack.enter_context(simulator.serving("modbus", 0)),
                "byte_order": "ABCD",
                "first_address": 0,
                "registers": {"NO": {"address": 0, "unit": "ppm"}},
                "status": {"address": 101},
            }
        table["valves" if wire == "modbus" else "analyser"] |= address | PATIENT
        table["analyser"]["rate"] = "2 Hz"
        self.bench.write_text(tomli_w.dumps(table), encoding="utf-8")
        spanzero.add_type(
            {
                "name": "T-1",
                "maker": "Example",
                "principle": "FTIR",
                "channel": [{"component": gas, "ranges": ["1000 ppm"]} for gas in channels],
                "analyser": [{"id": "A1", "serial": "1"}],
            }
        )

    def run(self, what, operator=None):
        run = prepare_run(what, "A1", self.bench, folder=self.folder)
        return run.carry_out(operator or Unattended(confirms=True), clock=self.simulator.clock)

    @property
    def verdicts(self):
        return [(entry.procedure, entry.verdict) for entry in spanzero.history("A1")]

    def assert_left_safe(self):
        device, codes = self.simulator.device, self.simulator.codes
        assert (device.mode, device.activity) == ("SMAN", "STBY")
        assert "SREM" in codes
        assert not [code for code in codes if code in CALIBRATING or code.startswith("E")]


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield lambda wire="tcp", faults=(), **channels: Rig(
            stack, tmp_path, wire, channels or {"NO": {}}, faults
        )


class Interrupting(Unattended):
    """It raises `error` while the first gas other than zero is recorded."""

    def __init__(self, error):
        super().__init__(confirms=True)
        self.error = error

    def watch(self, live):
        if live.stage.gas.contains and live.doing == "recording":
            raise self.error


@every_wire
def test_linearity_finds_the_analyser_s_gain(rig, wire):
    bench = rig(wire, NO={"gain": 0.5})
    [checked] = bench.run("linearity")
    assert bench.verdicts == [("linearity", "pass")]
    assert checked.result.figures["slope"].value == pytest.approx(1.005, abs=3e-4)
    assert checked.result.simulated
    bench.assert_left_safe()


@every_wire
def test_response_finds_the_analyser_s_lag(rig, wire):
    bench = rig(wire, NO={"dead_time": 2.5, "lag": 0.8})
    [checked] = bench.run("response")
    assert bench.verdicts == [("response", "pass")]
    rise = checked.result.figures["rise_time"].value
    assert rise == pytest.approx(0.8 * math.log(9), abs=0.15)
    bench.assert_left_safe()


@pytest.mark.parametrize(
    ("what", "channel", "verdict"),
    [
        ("linearity", {"gain": 2}, "fail"),
        ("response", {"dead_time": 12}, "fail"),
        ("noise", {}, "pass"),
        ("noise", {"ripple": 3}, "fail"),
    ],
)
def test_the_verdict_follows_the_analyser(rig, what, channel, verdict):
    bench = rig(NO=channel)
    bench.run(what)
    assert bench.verdicts == [(what, verdict)]
    bench.assert_left_safe()


@every_wire
@pytest.mark.parametrize("error", [Stopped, KeyboardInterrupt])
def test_an_early_end_leaves_the_bench_safe_and_stores_nothing(rig, wire, error):
    bench = rig(wire)
    with pytest.raises(error):
        bench.run("linearity", Interrupting(error))
    assert bench.verdicts == []
    bench.assert_left_safe()


def test_an_interrupted_run_is_resumed(rig):
    bench = rig()
    with pytest.raises(KeyboardInterrupt):
        bench.run("noise", Interrupting(KeyboardInterrupt))
    bench.simulator.clock.sleep(60)
    reopen_run(bench.folder).carry_out(Unattended(confirms=True), clock=bench.simulator.clock)
    assert bench.verdicts == [("noise", "pass")]
    bench.assert_left_safe()


@pytest.mark.parametrize("wire", ["tcp", "modbus"])
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("freeze", "run.no-new-sample"),
        ("invalid", "run.no-valid-value"),
        ("alarm", "run.analyser-fault"),
    ],
)
def test_a_lasting_fault_stops_the_run(rig, wire, fault, code):
    bench = rig(wire, faults=[{"kind": fault, "at": "20 s", "lasts": "1 h"}])
    with refused(code, error=Stopped):
        bench.run("linearity")
    assert bench.verdicts == []
    bench.assert_left_safe()


def test_a_garbled_line_stops_the_run_and_asks_for_the_gas_to_be_shut(rig):
    bench = rig(faults=[{"kind": "garbage", "at": "20 s", "lasts": "1 h"}])
    operator = Unattended(confirms=True)
    with refused("device.no-answer", error=Stopped):
        bench.run("linearity", operator)
    assert bench.verdicts == []
    assert any("Shut off the gas" in warning for warning in operator.warnings)


def test_a_busy_analyser_is_left_to_its_own_procedure(rig):
    bench = rig(faults=[{"kind": "busy", "at": "1 s", "lasts": "1 h"}])
    bench.simulator.device.mode, bench.simulator.device.activity = "SREM", "SATK"
    bench.simulator.clock.sleep(1)
    with refused("ak.busy", error=Stopped):
        bench.run("noise")
    assert bench.simulator.device.activity == "SATK"


def test_a_channel_that_is_frozen_beside_a_live_one_does_not_pass(rig):
    bench = rig(NO={}, CO={"noise": 0})
    with suppress(Stopped):
        bench.run("noise")
    on_co = [entry.verdict for entry in spanzero.history("A1") if "CO" in entry.subject.components]
    assert "pass" not in on_co
