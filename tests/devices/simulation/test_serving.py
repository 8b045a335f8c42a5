"""The simulator, tested with clients that share no code with Spanzero."""

import math
import socket
import struct
from contextlib import contextmanager
from datetime import datetime

import pytest
from pymodbus.client import ModbusTcpClient

from devices.live.clock import VirtualClock
from devices.simulation.model import AnalyserModel
from devices.simulation.serving import Simulator
from tests.messages import refused

CHANNELS = {
    "NO": {"full_scale": "1000 ppm", "noise": 0, "dead_time": 2, "lag": 1},
    "CO": {"full_scale": "200 ppm", "noise": 0, "offset": 1},
}


def simulator(fault=None):
    faults = [{"kind": fault, "at": "10 s", "lasts": "5 s"}] if fault else []
    model = AnalyserModel.from_table({"channels": CHANNELS, "faults": faults}, "model")
    return Simulator(model, VirtualClock(datetime(2026, 3, 18)), lateness=0)


class Client:
    def __init__(self, connection, clock):
        self.connection, self.wait = connection, clock.sleep

    def reply(self):
        got = b""
        while not got.endswith(b"\x03") and (byte := self.connection.recv(1)):
            got += byte
        return got

    def ask(self, words):
        self.connection.sendall(b"\x02 " + words.encode("latin-1") + b"\x03")
        return self.reply()[2:-1].decode()


@contextmanager
def connected(fault=None):
    own = simulator(fault)
    with own.serving("ak", 0) as port, socket.create_connection(("127.0.0.1", port), 20) as link:
        yield Client(link, own.clock)


def test_a_transcript():
    transcript = [
        ("ASTZ K0", "ASTZ 0 SMAN STBY"),
        ("AKFG K0", "AKFG 0 NO K1 CO K2"),
        ("AKON K0", "AKON 0 0 2"),
        ("AKON K3", "AKON 0 K3 NA"),
        ("AMBE K2", "AMBE 0 M1 200"),
        ("SEGA K0", "SEGA 0 K0 OF"),
        ("SREM K0", "SREM 0"),
        ("SEMB K1", "SEMB 0 SE"),
        ("SEMB K1 M4", "SEMB 0 DF"),
        ("SLST K1 2", "SLST 0 DF"),
        ("SATK K0", "SATK 0 K0 NA"),
        ("\xffXYZ K0", "???? 0"),
        ("", "???? 0"),
        ("SEGA K0", "SEGA 0"),
        ("ASTZ K0", "ASTZ 0 SREM SEGA"),
    ]
    with connected() as client:
        assert [(words, client.ask(words)) for words, _ in transcript] == transcript


def test_frames_may_be_joined_split_and_restarted():
    with connected() as client:
        client.connection.sendall(b"\x02 AKO\x02_AKON K2\x03\r\x02 AST")
        assert client.reply() == b"\x02_AKON 0 2\x03"
        client.connection.sendall(b"F K0\x03")
        assert client.reply() == b"\x02 ASTF 0\x03"


@pytest.mark.parametrize(
    ("commands", "final"), [(["SEGA K0"], 900), (["SLCH K1", "SLST K1 6"], 450)]
)
def test_a_step_follows_dead_time_and_lag(commands, final):
    with connected() as client:
        for words in ["SREM K0", *commands]:
            client.ask(words)
        readings = []
        for _ in range(5):
            client.wait(1)
            readings.append(float(client.ask("AKON K1").split()[2]))
    expected = [final * (1 - math.exp(-t)) for t in (0, 0, 1, 2, 3)]
    assert readings == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("fault", "words", "during", "after"),
    [
        ("invalid", "AKON K0", "AKON 0 # #", "AKON 0 0 2"),
        ("alarm", "ASTF K0", "ASTF 1 1", "ASTF 0"),
        ("busy", "SMAN K0", "SMAN 0 BS", "SMAN 0"),
        ("busy", "STBY K0", "STBY 0", "STBY 0"),
    ],
)
def test_a_fault_lasts_its_time(fault, words, during, after):
    with connected(fault) as client:
        client.ask("SREM K0")
        client.wait(10)
        assert client.ask(words) == during
        client.wait(5)
        assert client.ask(words) == after


def test_a_drop_closes_the_connection():
    with connected("drop") as client:
        client.wait(10)
        client.connection.sendall(b"\x02 AKON K0\x03")
        assert client.reply() == b""


def test_modbus_gives_floats_and_takes_no_writes():
    own = simulator()
    with (
        own.serving("modbus", 0) as port,
        ModbusTcpClient("127.0.0.1", port=port, timeout=20) as client,
    ):
        words = client.read_holding_registers(0, count=4).registers
        assert struct.unpack(">2f", struct.pack(">4H", *words)) == (0, 2)
        assert client.read_input_registers(500, count=2).exception_code == 2
        assert client.write_register(0, 1).exception_code == 1


def test_a_port_that_is_taken_is_refused():
    with (
        simulator().serving("ak", 0) as port,
        refused("simulation.port-unavailable", mentions=str(port)),
        simulator().serving("ak", port),
    ):
        pass
