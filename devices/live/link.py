"""Requests and replies over TCP or a serial line, with retries that never return an old reply."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self, TypeVar

import serial
from pydantic import Field, model_validator

from calib.errors import InputError
from devices.config.fields import ANY_CASE, Duration, Line, key
from devices.config.model import Model
from devices.live.driver import DeviceError

T = TypeVar("T")

_LONGEST_REPLY = 16_384  # bytes


class Address(Model):
    """The keys that say how a device is connected: by TCP or by a serial line."""

    host: Line | None = key("The device's host name or IP address.", '"ADDRESS"', None)
    port: Annotated[int, Field(ge=1, le=65_535)] | None = key("The TCP port.", "7700", None)
    serial: Line | None = key("The serial port, instead of a host.", '"COM3"', None)
    baud: Annotated[int, Field(ge=50)] = key("The baud rate of the serial line.", "9600", 9600)
    bits: Literal[7, 8] = key("The number of data bits on the serial line.", "8", 8)
    parity: Annotated[Literal["none", "even", "odd"], ANY_CASE] = key(
        "The parity of the serial line.", '"none"', "none"
    )
    stop_bits: Literal[1, 2] = key("The number of stop bits on the serial line.", "1", 1)
    xon_xoff: bool = key("The serial line uses XON/XOFF flow control.", "true", False)
    timeout: Duration = key("The longest time to wait for one reply.", '"2 s"', 2.0)
    tries: Annotated[int, Field(ge=1, le=20)] = key(
        "How many times a request is sent before the run stops.", "3", 3
    )

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if self.host and self.serial:
            raise InputError(
                "Both a host and a serial port are given.",
                "Remove either host or serial.",
                code="address.host-and-serial",
                key="serial",
            )
        if self.host and self.port is None:
            raise InputError(
                "The host has no TCP port.",
                "Give it like port = 7700.",
                code="address.no-port",
                key="port",
            )
        return self

    @property
    def location(self) -> str:
        """Like "COM3" or "HOST:7700". Raises InputError if no address is given."""
        if not (self.host or self.serial):
            raise InputError(
                "The device has no address.",
                'Give host and port, or a serial port like serial = "COM3".',
                code="address.missing",
                key="host",
            )
        return self.serial or f"{self.host}:{self.port}"


class Transport(Protocol):
    """A stream of bytes to and from a device. Every failure is an OSError."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """The bytes received so far. Waits up to `timeout` seconds for the first one."""

    def close(self) -> None: ...


class Tcp:
    """A TCP connection that sends each request without delay."""

    def __init__(self, address: Address) -> None:
        self._timeout = address.timeout
        try:
            self._socket = socket.create_connection(
                (address.host, address.port or 0), self._timeout
            )
        except UnicodeError:
            raise OSError("the host name is not valid") from None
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
    """A serial port that no other program can open at the same time."""

    def __init__(self, address: Address) -> None:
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
        except Exception as error:  # ValueError, or termios.error for an unsupported setting
            raise OSError(f"the port does not support these settings ({error})") from None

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
    """A reply that does not fit the request, which is then sent again.

    Its text completes the sentence "The device does not answer properly: ...".
    """


def connect(address: Address) -> Transport:
    """Open the serial port or the TCP connection. Raises OSError."""
    return SerialLine(address) if address.serial else Tcp(address)


class Marker(NamedTuple):
    """A request that changes nothing, and bytes that only its reply contains."""

    request: bytes
    signature: bytes


class Link:
    """A connection that never mistakes a late reply for the reply to the next request.

    These protocols have no sequence numbers. After a failure, a TCP connection is therefore
    opened again. A serial line is drained once the device answers again, and the request is then
    repeated. If replies name their request, a `Marker` proves that no older reply is pending.
    """

    def __init__(self, device: str, address: Address) -> None:
        self.name = f"{device} at {address.location}"
        self._address = address
        self._transport: Transport | None = None
        self._synchronised = True
        self.delays = 0
        """How many times a failure has delayed a request."""

    def ask(
        self, request: bytes, end: bytes, parse: Callable[[bytes], T], marker: Marker | None = None
    ) -> T:
        """Send a request, with retries, and return its parsed reply.

        `parse` gets the reply without its `end`, and raises Garbled if the reply does not fit.
        """
        reason = ""
        for attempt in range(self._address.tries):
            try:
                if not self._synchronised:
                    self._resynchronise(marker or Marker(request, b""), end)
                self._synchronised = False  # remains False if this exchange fails or is interrupted
                answer = parse(self._exchange(request, end))
            except (OSError, Garbled) as error:
                reason = getattr(error, "strerror", None) or str(error)
                self._prepare_retry(error, attempt)
            except DeviceError:  # a refusal is a complete reply
                self._synchronised = True
                raise
            else:
                self._synchronised = True
                return answer
        raise DeviceError(
            f"The device does not answer properly: {reason}.",
            "Check its power, its cable, and its address and settings in the bench file.",
            code="device.no-answer",
            file=self.name,
        )

    def close(self) -> None:
        """Disconnect. The next request connects again."""
        transport, self._transport = self._transport, None
        if transport:
            transport.close()

    def _prepare_retry(self, error: Exception, attempt: int) -> None:
        timed_out = isinstance(error, TimeoutError)
        # Only the first retry over TCP, after an immediate failure, takes no time.
        if attempt or self._address.serial or timed_out:
            self.delays += 1
        if isinstance(error, OSError) and not timed_out:
            self.close()
            time.sleep(min(0.5, self._address.timeout) * attempt)

    def _resynchronise(self, marker: Marker, end: bytes) -> None:
        if not self._address.serial:
            self.close()
            return
        self._receive(self._send(marker.request), end, after=marker.signature)
        # Without a signature, that may have been the late reply. Then the new one is still to come.
        timeout = self._address.timeout
        self._drain(min(0.1, timeout) if marker.signature else timeout)

    def _drain(self, quiet: float) -> None:
        """Discard input until there is none for `quiet` seconds."""
        deadline = time.monotonic() + quiet + self._address.tries * self._address.timeout
        while self._transport and self._transport.read(quiet):
            if time.monotonic() > deadline:
                raise Garbled("data arrives without a request")

    def _exchange(self, request: bytes, end: bytes) -> bytes:
        reply, _, rest = self._receive(self._send(request), end).partition(end)
        if rest.strip():
            raise Garbled("one request got two replies")
        return reply

    def _send(self, request: bytes) -> Transport:
        if self._transport is None:
            self._transport = connect(self._address)
        self._drain(0)
        self._transport.write(request)
        return self._transport

    def _receive(self, transport: Transport, end: bytes, after: bytes = b"") -> bytes:
        """Read until `end` has arrived, later in the stream than `after`."""
        reply, deadline = b"", time.monotonic() + self._address.timeout
        while after not in reply or end not in reply[reply.index(after) :]:
            if len(reply) > _LONGEST_REPLY:
                raise Garbled(f"the reply has no end mark within {_LONGEST_REPLY} bytes")
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                raise TimeoutError("the reply is incomplete" if reply else "there is no reply")
            reply += transport.read(remaining)
        return reply


def number_in(reply: bytes | str) -> float:
    """Parse a decimal or scientific number. Anything else, such as "nan" or "4_5", is Garbled."""
    text = reply.decode("ascii", "replace") if isinstance(reply, bytes) else reply
    if set(text.strip()) <= set("+-.0123456789eE"):
        with suppress(ValueError):
            return float(text)
    raise Garbled(f"{text.strip()[:40]!r} is not a number")
