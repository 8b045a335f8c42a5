"""The AK protocol: frames, replies and refusals."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from devices.config.fields import key
from devices.live.driver import DeviceError
from devices.live.link import Address, Garbled, Link, Marker

# Any other command that begins with S or E could change the calibration under test.
ALLOWED_CONTROLS = frozenset(
    ["SREM", "SMAN", "STBY", "SSPL", "SNGA", "SEGA", "SMGA", "SEMB", "SARA", "SARE", "SLCH", "SLST"]
)

_VALUE = re.compile(r"(?i)#\S*|[-+]?(nan|inf|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)", re.ASCII)
_CHECK_SETTINGS = "Compare the device's settings in the bench file with its manual."

Character = Annotated[str, Field(pattern=r"^[\x01-\x7e]$")]


class Dialect(Address):
    """The address of an AK device, and how its manufacturer frames a message."""

    start: Character = key("The first character of a frame. The default is STX.", '">"', "\x02")
    end: Character = key("The last character of a frame. The default is ETX.", '"<"', "\x03")
    second_byte: Character = key(
        "The second character of a frame, which is the bus address on RS-485.", '"1"', " "
    )
    channel_field: bool = key("The device expects K0 in a command to all channels.", "false", True)


class Refusal(DeviceError):
    """The device received a request, and replied that it will not carry it out."""


@dataclass(frozen=True)
class Reply:
    """The fields of a reply after its function code."""

    status: int
    """0 without a fault. It changes whenever the set of faults does. It is not a result code."""
    data: list[str]


class AkClient:
    """Sends AK commands to one device, and never one that could change its calibration."""

    def __init__(self, dialect: Dialect, link: Link | None = None) -> None:
        self.link = link or Link("AK device", dialect)
        self._dialect = dialect

    def on_same_link(self, other: Dialect) -> "AkClient":
        """A client for another device. It inherits each setting that `other` does not give."""
        given = {name: getattr(other, name) for name in other.model_fields_set}
        return AkClient(self._dialect.model_copy(update=given), self.link)

    def send(self, command: str, channel: int = 0, *parameters: str) -> Reply:
        """Send a command like "AKON" to one channel, or to all with 0. May raise Refusal."""
        well_formed = all(re.fullmatch(r"[A-Z0-9]{1,4}", part) for part in (command, *parameters))
        if not well_formed or not (command.startswith("A") or command in ALLOWED_CONTROLS):
            raise DeviceError(
                f"The command {command} could change the calibration, so it was not sent.",
                "Use only commands that read values or that select a gas or a range.",
                code="ak.forbidden-command",
                file=self.link.name,
            )
        request = self._request(command, channel, *parameters)
        for _ in range(self._dialect.tries - 1):
            try:
                return self._ask(request)
            except Refusal as refusal:
                # A request that was corrupted on the line also counts as unknown, so try again.
                if refusal.code != "ak.unknown-command":
                    raise
        return self._ask(request)

    def _request(self, command: str, channel: int, *parameters: str) -> str:
        if self._dialect.channel_field or channel > 0:
            return " ".join([command, f"K{channel}", *parameters])
        return " ".join([command, *parameters])

    def _framed(self, request: str) -> bytes:
        dialect = self._dialect
        return f"{dialect.start}{dialect.second_byte}{request}{dialect.end}".encode("ascii")

    def _ask(self, request: str) -> Reply:
        return self.link.ask(
            self._framed(request),
            self._dialect.end.encode(),
            lambda raw: self._parse(raw, request),
            Marker(self._framed(self._request("ASTZ", 0)), b"ASTZ"),
        )

    def _parse(self, raw: bytes, request: str) -> Reply:
        # A start character discards any incomplete frame before it.
        _, started, frame = raw.decode("latin-1").rpartition(self._dialect.start)
        tokens = frame[1:].split()
        if not started or len(tokens) < 2 or not re.fullmatch(r"[0-9]", tokens[1]):
            raise Garbled(f"{frame[:40]!r} is not an AK reply")
        command, status, *data = tokens
        if command == "????":
            raise Refusal(
                f"The device does not know the command {request}.",
                _CHECK_SETTINGS,
                code="ak.unknown-command",
                file=self.link.name,
            )
        if command != request[:4]:
            raise Garbled(f"the reply to {request[:4]} was {command[:8]!r}")
        for token in data:
            _raise_if_refusal(token, request, self.link.name)
        if command == "AKON" and not (data and all(map(_VALUE.fullmatch, data))):
            raise Garbled(f"{' '.join(data)[:40]!r} is not a reading")
        return Reply(int(status), data)


def _raise_if_refusal(token: str, request: str, device: str) -> None:
    match token:
        case "OF":
            cause = f"The device refuses {request}, because it is in manual mode."
            raise Refusal(cause, "Switch it to remote mode.", code="ak.manual-mode", file=device)
        case "BS":
            cause = f"The device refuses {request}, because it is busy."
            raise Refusal(cause, "Wait until its own procedure ends.", code="ak.busy", file=device)
        case "SE":
            cause = f"The device does not understand the parameters of {request}."
            raise Refusal(cause, _CHECK_SETTINGS, code="ak.syntax-error", file=device)
        case "DF":
            cause = f"The device cannot use the parameters of {request}."
            raise Refusal(cause, _CHECK_SETTINGS, code="ak.data-error", file=device)
        case "NA":
            cause = f"The device does not have the channel or the function for {request}."
            raise Refusal(cause, _CHECK_SETTINGS, code="ak.not-available", file=device)
