import asyncio
import math
import struct
import time
from contextlib import contextmanager
from threading import Thread

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from devices.live.driver import Sample
from tests.devices.wires import (
    HASTY,
    PATIENT,
    TIMEOUT,
    both_wires,
    device_error,
    driven,
    needs_pty,
    of_length,
    served,
)
from tests.messages import refused

ORDERS = [
    ("ABCD", [0x42F6, 0xE979], 123.456),
    ("CDAB", [0xE979, 0x42F6], 123.456),
    ("BADC", [0x8EBF, 0x7B14], -1.11),
    ("DCBA", [0xDA77, 0xFB41], 31.4335),
]
PLAIN = {
    "byte_order": "ABCD",
    "first_address": 0,
    "registers": {"NO": {"address": 0, "unit": "ppm"}},
}


@contextmanager
def pymodbus_server(words):
    async def start():
        device = SimDevice(1, simdata=[SimData(0, values=words, datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    port = server.transport.sockets[0].getsockname()[1]
    thread = Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield {"host": "127.0.0.1", "port": port}
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(20)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def reading(words, **keys):
    with (
        pymodbus_server(words) as address,
        driven("analyser", "modbus", address | PATIENT | PLAIN | keys) as analyser,
    ):
        analyser.open()
        yield analyser


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return frame + crc.to_bytes(2, "little")


def device(wire, registers, spoil=lambda reply: reply):
    """RTU on a terminal, else TCP. `registers` gives the bytes at an address, or an exception."""
    at = 1 if wire == "pty" else 7

    def split(pending):
        body = 4 if pending[at : at + 1] == b"\x2b" else 5
        return of_length(at + body + 2 * (wire == "pty"))(pending)

    def answer(request):
        function = request[at]
        data = 1 if function == 43 else registers(int.from_bytes(request[at + 1 : at + 3]))
        head = [function | 0x80, data] if isinstance(data, int) else [function, len(data), *data]
        body = bytes([request[at - 1], *head])
        reply = with_crc(body) if wire == "pty" else request[:4] + len(body).to_bytes(2) + body
        return reply if function == 43 else spoil(reply)

    return served(wire, answer, split)


@pytest.mark.parametrize(("order", "words", "value"), ORDERS)
def test_byte_orders_over_tcp(order, words, value):
    with reading(words, byte_order=order) as analyser:
        assert analyser.read() == [Sample({"NO": pytest.approx(value, abs=1e-4)})]


@needs_pty
@pytest.mark.parametrize(("order", "words", "value"), ORDERS)
def test_byte_orders_over_rtu(order, words, value):
    keys = PATIENT | PLAIN | {"byte_order": order}
    with (
        device("pty", lambda _: struct.pack(">2H", *words)) as peer,
        driven("analyser", "modbus", peer.address | keys) as analyser,
    ):
        analyser.open()
        assert analyser.read() == [Sample({"NO": pytest.approx(value, abs=1e-4)})]
    assert peer.heard[-1] == bytes.fromhex("01 03 0000 0002 C40B")


def test_the_function_the_unit_and_the_first_address_are_sent():
    registers = {"NO": {"address": 17, "unit": "ppm"}}
    keys = PATIENT | PLAIN | {"function": 4, "unit_id": 9, "first_address": 1}
    with (
        device("tcp", lambda _: bytes(4)) as peer,
        driven("analyser", "modbus", peer.address | keys | {"registers": registers}) as analyser,
    ):
        analyser.open()
    assert peer.heard[0][2:] == bytes.fromhex("0000 0006 09 04 0010 0002")


def test_whole_numbers_are_scaled():
    registers = {
        "NO": {"address": 0, "unit": "ppm", "type": "int16", "scale": 0.1},
        "CO2": {"address": 2, "unit": "%", "type": "uint32", "scale": 0.0001},
    }
    with reading([0xFFF1, 7, 0x0001, 0x86A0], registers=registers) as analyser:
        assert analyser.read()[0].values == pytest.approx({"NO": -1.5, "CO2": 100_000})


@pytest.mark.parametrize(
    "words",
    [[0xE979, 0x42F6], [0x7FC0, 0], [0x7F80, 0], [0xC61C, 0x3C00]],
    ids=["swapped", "nan", "infinite", "-9999"],
)
def test_no_reading_is_told_apart_from_no_sample(words):
    with reading(words) as analyser:
        samples = analyser.read() + analyser.read()
    assert [math.isnan(sample.values["NO"]) for sample in samples] == [True, True]


def test_a_bad_status_is_a_fault():
    with reading([0x42F6, 0xE979, 4], status={"address": 2, "good": [0, 1]}) as analyser:
        assert analyser.read()[0].fault == "fault: status 4"


def test_an_unchanged_value_is_not_fresh():
    with reading([0x42F6, 0xE979]) as analyser:
        assert [len(analyser.read()) for _ in range(2)] == [1, 0]


def test_the_counter_says_what_is_fresh():
    scans = iter([(5, 7), (5, 7), (5, 8), (6, 8)])
    keys = PATIENT | PLAIN | {"counter": {"address": 2}}
    with (
        device("tcp", lambda _: struct.pack(">fH", *next(scans))) as peer,
        driven("analyser", "modbus", peer.address | keys) as analyser,
    ):
        analyser.open()
        assert [len(analyser.read()) for _ in range(3)] == [1, 1, 0]


def test_a_register_that_is_not_there_stops():
    registers = {"NO": {"address": 400, "unit": "ppm"}}
    with (
        device_error("modbus.read-refused", mentions=["register 400", "exception 2"]),
        reading([0, 0], registers=registers),
    ):
        pass


def test_overlapping_registers_are_refused():
    with refused("modbus.registers-overlap"), reading([0, 0], counter={"address": 1}):
        pass


def test_an_address_below_the_first_one_is_refused():
    with refused("modbus.address-too-low", key="first_address"), reading([0, 0], first_address=1):
        pass


def test_a_busy_device_is_asked_again():
    answers = iter([bytes(4), 6, struct.pack(">f", 12.5)])
    with (
        device("tcp", lambda _: next(answers)) as peer,
        driven("analyser", "modbus", peer.address | PATIENT | PLAIN) as analyser,
    ):
        analyser.open()
        assert analyser.read() == [Sample({"NO": 12.5})]


FAULTS = {
    "silence": lambda reply: b"",
    "half-frame": lambda reply: reply[:-3],
    "garbage": lambda reply: bytes(byte ^ 0x5A for byte in reply),
    "late": lambda reply: time.sleep(2.5 * TIMEOUT) or reply,
    "drop": lambda reply: None,
}


@both_wires
@pytest.mark.parametrize("fault", FAULTS)
def test_a_line_fault_never_puts_one_gas_in_the_place_of_another(wire, fault):
    spoilers = []

    def spoil(reply):
        time.sleep(TIMEOUT / 5)
        return spoilers.pop()(reply) if spoilers else reply

    registers = {"NO": {"address": 0, "unit": "ppm"}, "CO": {"address": 10, "unit": "ppm"}}
    keys = HASTY | PLAIN | {"registers": registers, "repeats_are_fresh": True}
    with (
        device(wire, lambda address: struct.pack(">f", 100 + address), spoil) as peer,
        driven("analyser", "modbus", peer.address | keys) as analyser,
    ):
        analyser.open()
        spoilers.append(FAULTS[fault])
        if (wire, fault) == ("pty", "drop"):
            with device_error("device.no-answer"):
                analyser.read()
        else:
            assert analyser.read() + analyser.read() == [Sample({"NO": 100, "CO": 110})] * 2


@both_wires
def test_a_silent_device_stops_with_its_address(wire):
    keys = PLAIN | {"timeout": "0.05 s", "tries": 2}
    with (
        device(wire, lambda _: bytes(4), FAULTS["silence"]) as peer,
        driven("analyser", "modbus", peer.address | keys) as analyser,
        device_error("device.no-answer") as raised,
    ):
        analyser.open()
    assert str(peer.address.get("port") or peer.address["serial"]) in raised.value.place.file
