"""The simulated analyser as a server on this computer, over AK and Modbus TCP."""

import os
import socket
import socketserver
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock, Thread
from typing import Any

from calib.errors import InputError
from calib.units import concentration_text
from devices.drivers.ak import SIMULATOR
from devices.live.clock import Clock
from devices.simulation.ak_device import SPAN_FRACTION, AkDevice
from devices.simulation.model import AnalyserModel, Plant

HOST = "127.0.0.1"
COUNTER, STATUS = 100, 101  # Modbus addresses; the gases are float32, ABCD, in ppm, from 0

_READ_REGISTERS, _IDENTIFY = (3, 4), 43  # Modbus function codes
_EXCEPTION, _ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 0x80, 1, 2

_Splitter = Callable[[bytes], tuple[bytes | None, bytes]]
"""Splits received bytes into the first complete request, if there is one, and the rest."""


class Simulator:
    """Answers AK and Modbus requests. The "late" fault delays a reply by `lateness` seconds."""

    def __init__(self, model: AnalyserModel, clock: Clock, lateness: float = 3.0) -> None:
        self.device = AkDevice(Plant(model))
        self.clock, self._lateness = clock, lateness
        self._lock = Lock()

    def ak_reply(self, request: bytes) -> bytes:
        """The framed reply to a request that is given without STX and ETX."""
        with self._lock:
            reply = self.device.answer(request[1:].decode("latin-1"), self.clock.now())
        return b"\x02" + request[:1] + reply.encode("ascii") + b"\x03"

    def modbus_reply(self, request: bytes) -> bytes:
        """The reply to a Modbus TCP frame. Only reading and identification are supported."""
        function, body = request[7], request[8:]
        if function == _IDENTIFY:
            answer = bytes([function, 14, 1, 1, 0, 0, 1, 0, len(SIMULATOR)]) + SIMULATOR.encode()
        elif function in _READ_REGISTERS and len(body) == 4:
            first, count = struct.unpack(">HH", body)
            data = self._registers()[2 * first : 2 * (first + count)]
            if count and len(data) == 2 * count:
                answer = bytes([function, len(data)]) + data
            else:
                answer = bytes([function | _EXCEPTION, _ILLEGAL_ADDRESS])
        else:
            answer = bytes([function | _EXCEPTION, _ILLEGAL_FUNCTION])
        return request[:4] + struct.pack(">HB", len(answer) + 1, request[6]) + answer

    def _registers(self) -> bytes:
        with self._lock:
            now, plant = self.clock.now(), self.device.plant
            values = list(plant.read(now).values())
            counter = 0 if plant.has("freeze", now) else round(now * 10) % 65_536
            status = plant.has("alarm", now)
        readings = struct.pack(f">{len(values)}f", *values)
        return readings.ljust(2 * COUNTER, b"\0") + struct.pack(">HH", counter, status)

    def _with_link_faults(self, reply: bytes) -> bytes | None:
        """The reply as it arrives, or None if the connection drops."""
        now, plant = self.clock.now(), self.device.plant
        if plant.has("late", now):
            time.sleep(self._lateness)
        if plant.has("drop", now):
            return None
        if plant.has("garbage", now):
            return bytes(byte ^ 0x5A for byte in reply[:-1]) + reply[-1:]
        if plant.has("silence", now):
            return b""
        return reply[:-3] if plant.has("half-frame", now) else reply

    def _converse(
        self, connection: socket.socket, split: _Splitter, reply_to: Callable[[bytes], bytes]
    ) -> None:
        pending = b""
        while data := connection.recv(4096):
            request, pending = split(pending[-4096:] + data)
            while request is not None:
                reply = self._with_link_faults(reply_to(request))
                if reply is None:
                    return
                connection.sendall(reply)
                request, pending = split(pending)

    @contextmanager
    def serving(self, protocol: str, port: int) -> Iterator[int]:
        """Serve "ak" or "modbus" during the block. Yields the port; 0 selects a free one."""
        split, reply_to = {
            "ak": (_ak_request, self.ak_reply),
            "modbus": (_modbus_request, self.modbus_reply),
        }[protocol]
        converse = self._converse

        class Connection(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                with suppress(OSError):
                    converse(self.request, split, reply_to)

        try:
            server = _Server((HOST, port), Connection)
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}.",
                "Choose another port.",
                code="simulation.port-unavailable",
            ) from None
        with server:
            Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            try:
                yield server.server_address[1]
            finally:
                server.shutdown()

    def bench_table(self, ak_port: int) -> dict[str, Any]:
        """The keys of a bench file for this simulator."""
        channels = self.device.plant.model.channels
        span = {
            gas: concentration_text(SPAN_FRACTION * channel.full_scale, 12)
            for gas, channel in channels.items()
        }
        numbers = {gas: {"number": n, "unit": "ppm"} for n, gas in enumerate(channels, 1)}
        steps = [f"{10 * tenth} %" for tenth in range(1, 11)]
        return {
            "analyser": {"driver": "ak", "host": HOST, "port": ak_port, "channels": numbers},
            "valves": {"driver": "ak", "at_probe": True},
            "divider": {
                "driver": "ak",
                "slch_only_checks": True,
                "valve": "divider",
                "cylinder": "Span mix",
                "steps": steps,
            },
            "cylinder": [{"name": "Span mix", "contains": span, "valve": "span"}],
        }


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would share a port that is in use


def _ak_request(pending: bytes) -> tuple[bytes | None, bytes]:
    frame, ended, rest = pending.partition(b"\x03")
    return (frame.rpartition(b"\x02")[2] or b" ", rest) if ended else (None, pending)


def _modbus_request(pending: bytes) -> tuple[bytes | None, bytes]:
    length = max(8, 6 + int.from_bytes(pending[4:6]))
    return (pending[:length], pending[length:]) if len(pending) >= length else (None, pending)
