"""A scripted device on a loopback port or a pseudo-terminal."""

import os
import select
import socket
import sys
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from threading import Event, Thread

import pytest

from devices.live.catalogue import driver_class
from devices.live.clock import VirtualClock
from devices.live.driver import Context, DeviceError
from tests.messages import refused

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
PTY = pytest.param("pty", marks=needs_pty)
both_wires = pytest.mark.parametrize("wire", ["tcp", PTY])

PATIENT = {"timeout": "20 s"}
"""For a line without faults, so that a busy machine causes no timeout."""
TIMEOUT = 0.2
HASTY = {"timeout": f"{TIMEOUT} s", "tries": 8}
"""For a line with faults. The extra tries allow for timeouts on a busy machine."""


def device_error(code, **expected):
    """The block raises a DeviceError with this code. See `refused` for the other arguments."""
    return refused(code, error=DeviceError, **expected)


def ending(mark):
    def split(pending):
        head, found, rest = pending.partition(mark)
        return (head + found, rest) if found else (None, pending)

    return split


def of_length(length):
    return lambda got: (got[:length], got[length:]) if len(got) >= length else (None, got)


class Peer:
    """Answers requests one by one, in order. An answer of None closes the connection."""

    def __init__(self, answer, split):
        self.answer, self.split = answer, split
        self.heard, self.address = [], {}
        self.ended = Event()

    def talk(self, source, receive, send):
        pending = b""
        with suppress(OSError):
            while not self.ended.is_set():
                if not select.select([source], [], [], 0.01)[0]:
                    continue
                if not (data := receive(4096)):
                    return
                request, pending = self.split(pending + data)
                while request is not None:
                    self.heard.append(request)
                    if (reply := self.answer(request)) is None:
                        return
                    send(reply)
                    request, pending = self.split(pending)


@contextmanager
def served(wire, answer, split):
    peer = Peer(answer, split)
    with {"tcp": _on_loopback, "pty": _on_terminal}[wire](peer) as serve:
        thread = Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield peer
        finally:
            peer.ended.set()
            thread.join()


@contextmanager
def _on_loopback(peer):
    def serve():
        while not peer.ended.is_set():
            if select.select([listener], [], [], 0.01)[0]:
                with listener.accept()[0] as connection:
                    peer.talk(connection, connection.recv, connection.sendall)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        peer.address = {"host": "127.0.0.1", "port": listener.getsockname()[1]}
        yield serve


@contextmanager
def _on_terminal(peer):
    import tty

    def serve():
        with os.fdopen(master, "r+b", buffering=0) as line:
            peer.talk(line, line.read, line.write)

    master, slave = os.openpty()
    tty.setraw(slave)
    peer.address = {"serial": os.ttyname(slave)}
    try:
        yield serve
    finally:
        os.close(slave)  # last, so that no other program gets its name during the test


def scripted(replies, otherwise):
    """The replies in a list are given in turn, and the last one is repeated."""
    turns = {ask: list(r) if isinstance(r, list) else [r] for ask, r in replies.items()}

    def answer(request):
        left = turns.get(request) or [otherwise(request)]
        return left.pop(0) if len(left) > 1 else left[0]

    return answer


def framed(words):
    return b"\x02 " + words.encode("latin-1") + b"\x03"


def unframed(frames):
    return [frame[2:-1].decode("latin-1") for frame in frames]


def ak_peer(replies, wire="tcp"):
    """Accepts every control command. The only queries that it knows are ASTZ and those given."""
    answer = scripted(
        {"ASTZ K0": "ASTZ 0 SMAN STBY"} | replies,
        lambda words: f"{words[:4]} 0" if words.startswith("S") else "???? 0",
    )
    return served(wire, lambda frame: framed(answer(*unframed([frame]))), ending(b"\x03"))


def line_peer(replies, wire="tcp"):
    """Requests end in CR. An unknown request gets no reply."""
    return served(wire, scripted(replies, lambda _: b""), ending(b"\r"))


def new_context(folder=Path()):
    return Context(VirtualClock(datetime(2026, 3, 18, 9)), folder)


@contextmanager
def driven(role, name, keys, context=None):
    """A driver made from the keys of a bench file, and closed afterwards."""
    driver = driver_class(role, name)
    device = driver(driver.settings_model.from_table(keys, "bench.toml"), context or new_context())
    try:
        yield device
    finally:
        device.close()
