"""The simulated analyser on loopback, over AK and Modbus TCP."""

import os
import socketserver
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock, Thread
from typing import Any

from calib.errors import InputError
from calib.units import concentration_text
from devices.drivers.ak import SIMULATOR
from devices.live.clock import Clock
from devices.simulation.ak_device import SPAN_SHARE, AkDevice
from devices.simulation.model import AnalyserModel, Plant

HOST = "127.0.0.1"
COUNTER, STATUS = 100, 101  # Modbus addresses; the gases are float32, ABCD, in ppm, from 0


class Simulator:
    def __init__(self, model: AnalyserModel, clock: Clock, lateness: float = 3.0) -> None:
        self.device = AkDevice(Plant(model))
        self.clock, self._lateness = clock, lateness
        self._lock = Lock()

    def ak_reply(self, request: bytes) -> bytes:
        with self._lock:
            reply = self.device.answer(request[1:].decode("latin-1"), self.clock.now())
        return b"\x02" + request[:1] + reply.encode("ascii") + b"\x03"

    def modbus_reply(self, request: bytes) -> bytes:
        function, body = request[7], request[8:]
        answer = bytes([function | 0x80, 1])
        if function == 43:
            answer = bytes([43, 14, 1, 1, 0, 0, 1, 0, len(SIMULATOR)]) + SIMULATOR.encode()
        elif function in (3, 4) and len(body) == 4:
            first, count = struct.unpack(">HH", body)
            with self._lock:
                now, plant = self.clock.now(), self.device.plant
                values = list(plant.read(now).values())
                scans = 0 if plant.has("freeze", now) else round(now * 10) % 65_536
                flags = struct.pack(">HH", scans, plant.has("alarm", now))
            image = struct.pack(f">{len(values)}f", *values).ljust(2 * COUNTER, b"\0") + flags
            words = image[2 * first : 2 * (first + count)]
            whole = 0 < 2 * count == len(words)
            answer = bytes([function, len(words)]) + words if whole else bytes([function | 0x80, 2])
        return request[:4] + struct.pack(">HB", len(answer) + 1, request[6]) + answer

    def as_sent(self, reply: bytes) -> bytes | None:
        """What the line's faults leave of a reply; None where the connection drops."""
        now, plant = self.clock.now(), self.device.plant
        if plant.has("late", now):
            time.sleep(self._lateness)
        if plant.has("drop", now):
            return None
        if plant.has("garbage", now):
            return bytes(byte ^ 0x5A for byte in reply[:-1]) + reply[-1:]
        return (
            b""
            if plant.has("silence", now)
            else reply[:-3]
            if plant.has("half-frame", now)
            else reply
        )

    @contextmanager
    def serving(self, protocol: str, port: int) -> Iterator[int]:
        """Gives the port, which is a free one if 0 was asked for."""
        split, reply = {
            "ak": (ak_request, self.ak_reply),
            "modbus": (_modbus_request, self.modbus_reply),
        }[protocol]
        as_sent = self.as_sent

        class Connection(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                pending = b""
                with suppress(OSError):
                    while data := self.request.recv(4096):
                        request, pending = split(pending[-4096:] + data)
                        while request is not None:
                            if (sent := as_sent(reply(request))) is None:
                                return
                            self.request.sendall(sent)
                            request, pending = split(pending)

        try:
            server = _Server((HOST, port), Connection)
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}. Choose another."
            ) from None
        with server:
            Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            try:
                yield server.server_address[1]
            finally:
                server.shutdown()

    def bench_table(self, ak_port: int) -> dict[str, Any]:
        """The bench file that goes with it."""
        channels = self.device.plant.model.channels
        span = {
            gas: concentration_text(SPAN_SHARE * c.full_scale, 12) for gas, c in channels.items()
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
    allow_reuse_address = os.name != "nt"  # on Windows it would share a port that is taken


def ak_request(pending: bytes) -> tuple[bytes | None, bytes]:
    frame, ended, rest = pending.partition(b"\x03")
    return (frame.rpartition(b"\x02")[2] or b" ", rest) if ended else (None, pending)


def _modbus_request(pending: bytes) -> tuple[bytes | None, bytes]:
    length = max(8, 6 + int.from_bytes(pending[4:6]))
    return (pending[:length], pending[length:]) if len(pending) >= length else (None, pending)
