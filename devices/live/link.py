"""Requests and replies over TCP or a serial line, with retries that never give a stale answer."""

import socket
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self, TypeVar

from pydantic import Field, model_validator

from calib.errors import InputError
from devices.config.fields import ANY_CASE, Duration, Line
from devices.config.model import Model
from devices.live.driver import DeviceError

T = TypeVar("T")

_LONGEST_REPLY = 16_384


class Address(Model):
    host: Line | None = None
    port: Annotated[int, Field(ge=1, le=65_535)] | None = None
    serial: Line | None = None
    baud: Annotated[int, Field(ge=50)] = 9600
    bits: Literal[7, 8] = 8
    parity: Annotated[Literal["none", "even", "odd"], ANY_CASE] = "none"
    stop_bits: Literal[1, 2] = 1
    xon_xoff: bool = False
    timeout: Duration = 2.0
    tries: Annotated[int, Field(ge=1, le=20)] = 3

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if self.host and self.serial:
            raise InputError("it has both host and serial. Keep one.")
        if self.host and self.port is None:
            raise InputError("host needs its TCP port. Give it like port = 7700.")
        return self

    @property
    def place(self) -> str:
        if not (self.host or self.serial):
            raise InputError('no address is given. Give host and port, or serial = "COM3".')
        return self.serial or f"{self.host}:{self.port}"


class Transport(Protocol):
    """Failures are OSError."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """What has come, waiting up to `timeout` for its first byte."""

    def close(self) -> None: ...


class Tcp:
    def __init__(self, address: Address) -> None:
        self._timeout = address.timeout
        try:
            self._socket = socket.create_connection(
                (address.host, address.port or 0), self._timeout
            )
        except UnicodeError:
            raise OSError("that is no host name") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        self._socket.settimeout(self._timeout)
        self._socket.sendall(data)

    def read(self, timeout: float) -> bytes:
        self._socket.settimeout(timeout)
        try:
            data = self._socket.recv(4096)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("the connection was closed")
        return data

    def close(self) -> None:
        self._socket.close()


class SerialLine:
    def __init__(self, address: Address) -> None:
        import serial

        try:
            self._port: Any = serial.Serial(
                address.serial,
                address.baud,
                address.bits,
                address.parity[0].upper(),
                address.stop_bits,
                timeout=0.02,
                xonxoff=address.xon_xoff,
                write_timeout=address.timeout,
                exclusive=True,
            )
        except OSError:
            raise
        except Exception as error:  # ValueError, or termios.error for a setting the port lacks
            raise OSError(f"the port does not take these settings {error}") from None

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        data: bytes = self._port.read(self._port.in_waiting)
        while not data and time.monotonic() < deadline:
            data = self._port.read(1)
        return data

    def close(self) -> None:
        self._port.close()


class Garbled(Exception):
    """A reply that is no answer to the request. It is worth another try."""


def connect(address: Address) -> Transport:
    return SerialLine(address) if address.serial else Tcp(address)


class Marker(NamedTuple):
    """A harmless request, and what only its reply holds."""

    request: bytes
    sign: bytes


class Link:
    """These protocols number nothing, so a late reply would pass for the next one.

    After any trouble a TCP link is therefore made afresh. A serial line is drained once the
    device talks again, and the question is then put once more. Where replies name their
    request, a `Marker` proves that no older reply is still on its way.
    """

    def __init__(self, name: str, address: Address) -> None:
        self.name = f"{name} at {address.place}"
        self._address = address
        self._transport: Transport | None = None
        self._in_step = True
        self.delays = 0
        """How often trouble has held up a request."""

    def ask(
        self, request: bytes, end: bytes, parse: Callable[[bytes], T], marker: Marker | None = None
    ) -> T:
        """`parse` gets the reply without its `end`, and raises Garbled if it is no answer."""
        cause = ""
        for attempt in range(self._address.tries):
            try:
                if not self._in_step:
                    self._resynchronise(marker or Marker(request, b""), end)
                self._in_step = False  # stays so if this exchange fails or is interrupted
                answer = parse(self._exchange(request, end))
            except (OSError, Garbled) as error:
                cause = getattr(error, "strerror", None) or str(error)
                if attempt or self._address.serial or isinstance(error, TimeoutError):
                    self.delays += 1
                if isinstance(error, OSError) and not isinstance(error, TimeoutError):
                    self.close()
                    time.sleep(min(0.5, self._address.timeout) * attempt)
            except DeviceError:
                self._in_step = True
                raise
            else:
                self._in_step = True
                return answer
        raise DeviceError(
            f"{self.name} does not answer properly: {cause}. Check its power, its cable, and its "
            "address and settings in the bench file."
        )

    def close(self) -> None:
        transport, self._transport = self._transport, None
        if transport:
            transport.close()

    def _resynchronise(self, marker: Marker, end: bytes) -> None:
        if not self._address.serial:
            self.close()
            return
        self._receive(self._send(marker.request), end, after=marker.sign)
        # Without a sign, that may have been the late reply, and this one's has its time to come.
        self._drain(min(0.1, self._address.timeout) if marker.sign else self._address.timeout)

    def _drain(self, quiet: float) -> None:
        deadline = time.monotonic() + quiet + self._address.tries * self._address.timeout
        while self._transport and self._transport.read(quiet):
            if time.monotonic() > deadline:
                raise Garbled("it sends without being asked")

    def _exchange(self, request: bytes, end: bytes) -> bytes:
        answer, _, rest = self._receive(self._send(request), end).partition(end)
        if rest.strip():
            raise Garbled("it sent two replies to one request")
        return answer

    def _send(self, request: bytes) -> Transport:
        transport = self._transport = self._transport or connect(self._address)
        self._drain(0)
        transport.write(request)
        return transport

    def _receive(self, transport: Transport, end: bytes, after: bytes = b"") -> bytes:
        reply, deadline = b"", time.monotonic() + self._address.timeout
        while after not in reply or end not in reply[reply.index(after) :]:
            if len(reply) > _LONGEST_REPLY:
                raise Garbled("its reply has no end")
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError("its reply broke off" if reply else "it stays silent")
            reply += transport.read(left)
        return reply


def number_in(reply: bytes | str) -> float:
    """A plain or scientific number and nothing else."""
    text = reply.decode("ascii", "replace") if isinstance(reply, bytes) else reply
    try:
        if set(text.strip()) <= set("+-.0123456789eE"):
            return float(text)
    except ValueError:
        pass
    raise Garbled(f"{text.strip()[:40]!r} is no number")
